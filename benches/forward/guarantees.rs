//! Starts the program of this name in `benches/ours`.

mod member;

fn main() -> std::process::ExitCode {
    member::run("fairchan-bench-ours", "guarantees")
}
