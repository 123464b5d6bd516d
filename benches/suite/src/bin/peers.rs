//! Does one run of one row on a peer.

use fairchan_bench::{peers, runner};

fn main() -> std::process::ExitCode {
    runner::main(peers::run)
}
