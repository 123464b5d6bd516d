//! Finishing a run of users' code although some of it panics.

/// Whether a panic out of a destructor would now abort the process. Unknown without `std`.
pub(crate) fn is_unwinding() -> bool {
    #[cfg(feature = "std")]
    return std::thread::panicking();
    #[cfg(not(feature = "std"))]
    false
}

/// Calls `step` until it returns `false`. After a panic the remaining steps still run, and then
/// the first panic goes on, unless the thread is unwinding already.
#[cfg(all(feature = "std", not(any(loom, fairchan_shuttle))))]
pub(crate) fn run_to_end(step: &mut dyn FnMut() -> bool) {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    let mut first_panic = None;
    while let Err(panic) = catch_unwind(AssertUnwindSafe(|| while step() {})) {
        first_panic.get_or_insert(panic);
    }
    if let Some(panic) = first_panic.filter(|_| !is_unwinding()) {
        resume_unwind(panic);
    }
}

/// Calls `step` until it returns `false`. After a panic the remaining steps run during the
/// unwinding, so a second one aborts, as it does in `Vec`'s destructor.
#[cfg(not(all(feature = "std", not(any(loom, fairchan_shuttle)))))]
pub(crate) fn run_to_end(step: &mut dyn FnMut() -> bool) {
    let mut step = scopeguard::guard(step, |step| while step() {});
    while step() {}
    _ = scopeguard::ScopeGuard::into_inner(step);
}
