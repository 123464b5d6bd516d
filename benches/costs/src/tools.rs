//! Paths, arguments, and running cargo and other tools.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::{env, fs};

pub type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// The checkout that this program was built from.
pub fn root() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.ancestors().nth(2).expect("the package is two levels down")
}

/// Where the benchmarks keep their builds and raw results.
pub fn scratch() -> Fallible<PathBuf> {
    let directory = root().join("target/bench");
    fs::create_dir_all(&directory)?;
    Ok(directory)
}

pub fn read(path: &Path) -> Fallible<String> {
    Ok(fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?)
}

/// The user's arguments.
pub fn arguments() -> impl Iterator<Item = String> {
    env::args().skip(1)
}

pub fn exit_code(outcome: Fallible) -> ExitCode {
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Runs `command` to a successful end, and gives what it printed.
pub fn output_of(command: &mut Command) -> Fallible<String> {
    let name = command.get_program().display().to_string();
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| format!("cannot start {name}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{name} ended with {}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Runs cargo with `arguments`, which must build one program, and gives that program's path.
pub fn build(subcommand: &str, arguments: &[&str]) -> Fallible<PathBuf> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root()).env("CARGO_INCREMENTAL", "0");
    cargo.args([subcommand, "--message-format=json-render-diagnostics"]).args(arguments);
    let messages = output_of(&mut cargo)?;
    let (_, rest) = messages.rsplit_once(r#""executable":""#).ok_or("cargo built no program")?;
    Ok(rest.split('"').next().unwrap_or(rest).into())
}
