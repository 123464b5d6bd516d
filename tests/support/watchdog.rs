//! Turning a hang into a failure.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, panic, thread};

/// How long a test may run: far longer than any needs, even on a loaded machine.
/// `FAIRCHAN_WATCHDOG_SECS` overrides it, for slow tools or for hangs that are expected.
fn patience() -> Duration {
    let default = if cfg!(miri) { 3600 } else { 120 };
    let seconds = env::var("FAIRCHAN_WATCHDOG_SECS").map_or(default, |text| {
        text.parse().expect("FAIRCHAN_WATCHDOG_SECS should be a whole number")
    });
    Duration::from_secs(seconds)
}

/// Runs `test` on a thread of its own, and panics if it panics or never ends.
pub fn watchdog<R: Send + 'static>(test: impl FnOnce() -> R + Send + 'static) -> R {
    let (running, ended) = mpsc::channel::<()>();
    let name = thread::current().name().unwrap_or("watched").to_owned();
    let watched = thread::Builder::new()
        .name(name)
        .spawn(move || {
            let _running = running;
            test()
        })
        .expect("the test thread should start");
    let limit = patience();
    if ended.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
        panic!("the test hung: it did not end within {limit:?}");
    }
    watched.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
}

/// Yields to other threads until `condition` holds. Use it under [`watchdog`].
pub fn spin_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        thread::yield_now();
    }
}
