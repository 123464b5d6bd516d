//! Mistakes inside the crate that the compiler must stop.
//!
//! Each test copies the source, makes a mistake in the copy, and checks it.
#![cfg(not(any(miri, fairchan_loom, fairchan_shuttle)))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const MARKER: &str = "//~ ";

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() { copy_folder(&from, &to) } else { _ = fs::copy(from, to).unwrap() }
    }
}

/// A package with a copy of the library and of its dependencies' versions.
struct CopiedPackage(PathBuf);

impl CopiedPackage {
    fn new(name: &str) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("safe_boundary").join(name);
        _ = fs::remove_dir_all(&copy);
        copy_folder(&root.join("src"), &copy.join("src"));
        let manifest = fs::read_to_string(root.join("Cargo.toml")).unwrap();
        // The other tables name targets and members that are not copied.
        let is_kept = |table: &&str| {
            let name = table.lines().next().unwrap();
            name == "features]" || (name.ends_with("dependencies]") && !name.contains("dev-"))
        };
        let tables: Vec<_> = manifest.split("\n[").filter(is_kept).collect();
        let package = "[workspace]\n[package]\nname = 'fairchan'\nedition = '2024'";
        fs::write(copy.join("Cargo.toml"), format!("{package}\n[{}", tables.join("\n["))).unwrap();
        fs::copy(root.join("Cargo.lock"), copy.join("Cargo.lock")).unwrap();
        Self(copy)
    }

    fn replace(&self, file: &str, old: &str, new: &str) {
        let source = fs::read_to_string(self.0.join(file)).unwrap();
        assert!(source.contains(old), "{file} no longer has {old:?}");
        fs::write(self.0.join(file), source.replacen(old, new, 1)).unwrap();
    }

    /// The errors of `cargo check`, one to a line.
    fn errors(&self) -> Vec<String> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["check", "--offline", "--quiet", "--message-format=short", "--color=never"]);
        let output = cargo.arg("--target-dir=../target").current_dir(&self.0).output().unwrap();
        let diagnostics = String::from_utf8(output.stderr).unwrap();
        println!("{diagnostics}");
        diagnostics.lines().filter(|line| line.contains(": error")).map(String::from).collect()
    }
}

/// Adds `mistakes` as a module of `folder`, and requires errors on the marked lines and on no others.
fn assert_refused(folder: &str, mistakes: &str) {
    let copy = CopiedPackage::new(&folder.replace('/', "_"));
    fs::write(copy.0.join(format!("src/{folder}/mistakes.rs")), mistakes).unwrap();
    copy.replace(&format!("src/{folder}/mod.rs"), "\n\n", "\n\nmod mistakes;\n");
    let errors = copy.errors();
    for (number, line) in (1..).zip(mistakes.lines()) {
        let mut here = errors.iter().filter(|it| it.contains(&format!("mistakes.rs:{number}:")));
        match line.split_once(MARKER) {
            Some((_, code)) => assert!(here.any(|it| it.contains(code)), "{line} is accepted"),
            None => assert_eq!(here.next(), None),
        }
    }
}

#[test]
fn code_in_api_cannot_misuse_the_layers_below() {
    assert_refused("api", include_str!("mistakes.rs"));
}

#[test]
fn safe_code_cannot_use_an_unprotected_segment() {
    assert_refused("flavors/segmented", include_str!("segmented_mistakes.rs"));
}

#[test]
fn a_field_that_threads_cannot_share_is_refused() {
    let copy = CopiedPackage::new("header");
    let header = "src/engine/header.rs";
    copy.replace(header, "struct Header {", "struct Header { calls: core::cell::Cell<u8>,");
    copy.replace(
        header,
        "_margin: MaybeUninit::uninit(),",
        "_margin: MaybeUninit::uninit(), calls: 0.into(),",
    );
    let errors = copy.errors();
    assert!(!errors.is_empty());
    assert!(errors.iter().all(|it| it.contains("E0277") && it.contains("Cell<u8>")));
}

#[test]
fn code_in_api_cannot_unpin_an_operation() {
    let copy = CopiedPackage::new("unpin");
    let unpin =
        "impl<T, C: crate::channel::ChannelRef<T>> Unpin for crate::channel::Operation<T, C> {}";
    copy.replace("src/api/mod.rs", "\n\n", &format!("\n\n{unpin}\n"));
    assert!(copy.errors().iter().any(|it| it.contains("E0119")));
}
