//! Starts `benches/suite/src/bin/compare`.

mod suite;

fn main() -> std::process::ExitCode {
    suite::run("compare")
}
