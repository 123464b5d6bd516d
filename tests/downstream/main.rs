//! What a crate that depends on this one sees of the model checkers. Each test builds one of the
//! programs in this folder, in a scratch package of its own.
#![cfg(not(miri))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Whether a build has `--cfg loom`.
#[derive(Clone, Copy, Debug)]
enum Flag {
    Set,
    Unset,
}

struct Package(PathBuf);

impl Package {
    /// Writes a package that has `features` on, in itself and in fairchan. Only a package with
    /// `loom` among its `features` mentions loom at all.
    fn new(name: &str, program: &str, features: &[&str]) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("downstream").join(name);
        let program = Path::new(ROOT).join("tests/downstream").join(program);
        let mut manifest = format!(
            "[workspace]\n[package]\nname = {name:?}\nedition = '2024'\n\
             [[bin]]\nname = {name:?}\npath = {program:?}\n\
             [profile.dev]\ndebug = false\n\
             [features]\ndefault = {features:?}\nstd = []\ntokio = []\nloom = []\n\
             [dependencies]\n\
             fairchan = {{ path = {ROOT:?}, default-features = false, features = {features:?} }}\n"
        );
        if features.contains(&"loom") {
            manifest += "[target.'cfg(loom)'.dependencies]\n\
                         loom = { version = '0.7', features = ['futures'] }\n\
                         [profile.dev.package.loom]\nopt-level = 1\ndebug-assertions = false\n";
        }
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("Cargo.toml"), manifest).unwrap();
        // With the versions of this build, cargo needs the network only until it has loom on disk.
        fs::copy(Path::new(ROOT).join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        Self(folder)
    }

    fn cargo(&self, subcommand: &str, flag: Flag) -> Output {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(&self.0).args([subcommand, "--quiet", "--color=never"]);
        // The packages share their builds, and those of one flag do not displace the other's.
        cargo.env("CARGO_TARGET_DIR", format!("../target-{flag:?}")).env("CARGO_INCREMENTAL", "0");
        cargo.env("RUSTFLAGS", if matches!(flag, Flag::Set) { "--cfg loom" } else { "" });
        cargo.output().expect("cargo should start")
    }

    /// Runs the program, which must succeed.
    fn run(&self, flag: Flag) {
        let output = self.cargo("run", flag);
        let errors = String::from_utf8_lossy(&output.stderr);
        println!("{}", String::from_utf8_lossy(&output.stdout));
        assert!(output.status.success(), "{}\n{errors}", output.status);
    }

    /// Whether the lockfile, which cargo has cut down to this package's needs, lists `name`.
    fn locks(&self, name: &str) -> bool {
        let lockfile = fs::read_to_string(self.0.join("Cargo.lock")).unwrap();
        lockfile.contains(&format!("name = \"{name}\""))
    }
}

#[test]
fn the_flag_alone_changes_nothing_and_no_model_checker_is_locked() {
    for (name, features) in [("flag", &["std", "tokio"][..]), ("flag_without_std", &[])] {
        let package = Package::new(name, "ordinary.rs", features);
        package.run(Flag::Set);
        assert!(package.locks("fairchan"));
        assert!(!package.locks("loom") && !package.locks("shuttle"));
    }
}

#[test]
fn the_feature_alone_changes_nothing() {
    let package = Package::new("feature", "ordinary.rs", &["std", "loom"]);
    package.run(Flag::Unset);
    assert!(package.locks("loom") && !package.locks("shuttle"));
}

#[test]
fn with_both_loom_explores_a_users_models() {
    Package::new("models", "models.rs", &["std", "loom"]).run(Flag::Set);
}

#[test]
fn with_both_loom_explores_a_users_models_without_std() {
    Package::new("models_without_std", "models.rs", &["loom"]).run(Flag::Set);
}

#[test]
fn with_both_the_manuals_model_passes() {
    let page = include_str!("../../docs/loom.md");
    let (_, rest) = page.split_once("```rust\n").unwrap();
    let (example, _) = rest.split_once("```").unwrap();
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("loom_example.rs");
    fs::write(&program, example).unwrap();
    let package = Package::new("manual", program.to_str().unwrap(), &["std", "loom"]);
    let output = package.cargo("test", Flag::Set);
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
}

#[test]
fn with_both_the_hooks_of_our_own_models_stay_private() {
    let output = Package::new("hooks", "hooks.rs", &["std", "loom"]).cargo("build", Flag::Set);
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(errors.contains("unresolved import `fairchan::ModelStep`"), "{errors}");
}
