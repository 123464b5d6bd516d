//! Offering the core to other threads while an operation has its place in line.
//!
//! The thread that it waits for may need this very core. And being served meanwhile spares both a
//! trip through the kernel's scheduler.

use core::cell::Cell;
use core::time::Duration;
use std::time::Instant;

use crate::sync::{TINY, thread};

const YIELDS: u32 = if TINY { 0 } else { 32 };
/// Yields that take longer than this have lost the core for a time slice, which a sleeper would not.
const TOO_LONG: Duration = Duration::from_micros(500);
/// The waits that go without yields, after those were in vain and after they took too long.
const SHORT_REST: u32 = 8;
const LONG_REST: u32 = 256;

std::thread_local! {
    static REST_LEFT: Cell<u32> = const { Cell::new(0) };
}

/// Yields a few times, unless that has lately been a loss. Says whether it saw `is_done`.
pub(super) fn yield_until(mut is_done: impl FnMut() -> bool) -> bool {
    if REST_LEFT.replace(REST_LEFT.get().saturating_sub(1)) > 0 {
        return false;
    }
    let start = Instant::now();
    let rest = (0..YIELDS).find_map(|_| {
        thread::yield_now();
        if start.elapsed() > TOO_LONG { Some(LONG_REST) } else { is_done().then_some(0) }
    });
    REST_LEFT.set(rest.unwrap_or(SHORT_REST));
    rest == Some(0)
}

/// Keeps the thread's next wait from yielding, which could overrun a deadline by a time slice.
pub(super) fn skip_once() {
    REST_LEFT.set(REST_LEFT.get().max(1));
}
