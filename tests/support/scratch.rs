//! Programs that are built on their own, in a package that depends on this crate alone.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The crate's `tests` folder.
pub fn tests_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests")
}

/// Writes a package with a binary for each of `programs`, and prepares `cargo <subcommand>` in it.
pub fn cargo(subcommand: &str, package: &str, programs: &[PathBuf]) -> Command {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join(package);
    fs::create_dir_all(&scratch).unwrap();
    let mut manifest = format!(
        "[workspace]\n[package]\nname = {package:?}\nedition = '2024'\n\
         [dependencies]\nfairchan = {{ path = {root:?} }}\n"
    );
    for program in programs {
        let name = program.file_stem().unwrap();
        manifest += &format!("[[bin]]\nname = {name:?}\npath = {program:?}\n");
    }
    fs::write(scratch.join("Cargo.toml"), manifest).unwrap();
    // The same versions as in this build, which are therefore on disk.
    fs::copy(root.join("Cargo.lock"), scratch.join("Cargo.lock")).unwrap();
    let mut command = Command::new(env!("CARGO"));
    command.args([subcommand, "--offline", "--quiet", "--color=never", "--target-dir=target"]);
    command.current_dir(scratch);
    command
}
