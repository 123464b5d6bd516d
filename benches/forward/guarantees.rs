//! Starts `benches/suite/src/bin/guarantees`.

mod suite;

fn main() -> std::process::ExitCode {
    suite::run("guarantees")
}
