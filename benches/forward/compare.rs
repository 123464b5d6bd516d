//! Starts the program of this name in `benches/suite`.

mod member;

fn main() -> std::process::ExitCode {
    member::run("fairchan-bench", "compare")
}
