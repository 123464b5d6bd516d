//! The programs that need other channel crates are in packages of their own, so that tests and
//! examples do not build those crates.

use std::env;
use std::process::{Command, ExitCode};

/// Builds and runs one program of a workspace member, with this process's arguments.
pub fn run(package: &str, program: &str) -> ExitCode {
    let status = Command::new(env!("CARGO"))
        .args(["run", "--release", "--package", package, "--bin", program, "--"])
        .args(env::args_os().skip(1))
        .status()
        .expect("cargo should start");
    if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
