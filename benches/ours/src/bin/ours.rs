//! Does one run of one row on fairchan.

fn main() -> std::process::ExitCode {
    fairchan_bench::runner::main(fairchan_bench_ours::run)
}
