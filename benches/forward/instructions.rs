//! Starts the program of this name in `benches/costs`.

mod member;

fn main() -> std::process::ExitCode {
    member::run("fairchan-costs", "instructions")
}
