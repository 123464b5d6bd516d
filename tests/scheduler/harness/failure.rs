//! A failed run ends the process at once, since unwinding would run destructors on a broken channel.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{Write, stderr};
use std::sync::Once;
use std::{panic, process, thread};

thread_local! {
    /// The number and the description of the case that this thread is running.
    static CASE: RefCell<Option<(u64, String)>> = const { RefCell::new(None) };
}

/// Has a panic or a crash inside `body` name the case.
pub fn naming_case<R>(number: u64, description: String, body: impl FnOnce() -> R) -> R {
    static HOOKS: Once = Once::new();
    HOOKS.call_once(|| {
        let ordinary = panic::take_hook();
        panic::set_hook(Box::new(move |panic| match CASE.with_borrow(Option::is_some) {
            true => fail(panic),
            false => ordinary(panic),
        }));
        #[cfg(unix)]
        report_segfaults();
    });
    CASE.set(Some((number, description)));
    let result = body();
    CASE.set(None);
    result
}

pub fn fail(reason: impl Display) -> ! {
    let mut report = format!("\nFAILED: {reason}\n");
    if let Some((number, description)) = CASE.take() {
        let thread = thread::current();
        let test = thread.name().filter(|&name| name != "main").unwrap_or_default();
        report += &format!("in case {number}: {description}\nTo replay it, with each step:\n");
        report += &format!("  FAIRCHAN_SCHEDULER_REPLAY={number} scripts/scheduler.sh {test}\n");
    }
    // `eprintln` would go to the test runner's buffer, which ends with the process.
    _ = stderr().write_all(report.as_bytes());
    process::exit(101);
}

/// Following a pointer that was read from freed memory ends here.
#[cfg(unix)]
fn report_segfaults() {
    const SIGSEGV: i32 = 11;

    unsafe extern "C" {
        fn signal(number: i32, handler: extern "C" fn(i32)) -> usize;
    }

    extern "C" fn report(_: i32) {
        fail("segmentation fault");
    }

    // SAFETY: the handler never returns to the code that it interrupts.
    unsafe { signal(SIGSEGV, report) };
}
