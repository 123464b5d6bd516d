//! Reaching the code that spins before it parks, which polling by hand otherwise never does.

use std::task::Waker;
use std::thread;

use crate::support::park;

/// Lets the task behind `waker` spin in its next wait on this thread, by finishing the longest run
/// of waits that `docs/architecture.md` asks for, all ended by another thread. `waker` is neither
/// cloned nor woken. Nothing ever spins without `std`, or with `--cfg fairchan_tiny`.
pub fn earn_spins(waker: &Waker) {
    const RUN: usize = 64;
    let (tx, rx) = fairchan::bounded::<()>(0);
    let waits = [(); RUN].map(|()| park(rx.recv()));
    thread::spawn(move || drop(tx)).join().unwrap();
    for mut wait in waits {
        assert!(wait.poll_with(waker).is_ready());
    }
}
