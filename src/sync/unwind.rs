//! Finishing a series of calls into users' code although some of them panic.
//!
//! One waker or destructor that panics must not leave other tasks unwoken, or other messages
//! undropped.

/// Whether a panic out of a destructor would now abort the process. Without `std` that cannot be
/// known, and this returns `false`.
pub(crate) fn is_unwinding() -> bool {
    #[cfg(feature = "std")]
    return std::thread::panicking();
    #[cfg(not(feature = "std"))]
    false
}

/// Calls `step` until it returns `false`. After a panic the remaining steps still run, and then
/// the first panic goes on, unless the thread is unwinding already.
///
/// Without `std`, and in a model, the remaining steps run during the unwinding, so a second panic
/// aborts, as it does in `Vec`'s destructor.
pub(crate) fn run_to_end(step: &mut dyn FnMut() -> bool) {
    // A model checker ends a thread by unwinding it, which must not be caught.
    #[cfg(feature = "std")]
    if !super::IS_MODEL {
        return run_catching_panics(step);
    }
    let mut step = scopeguard::guard(step, |step| while step() {});
    while step() {}
    _ = scopeguard::ScopeGuard::into_inner(step);
}

#[cfg(feature = "std")]
fn run_catching_panics(step: &mut dyn FnMut() -> bool) {
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    let mut first_panic = None;
    while let Err(panic) = catch_unwind(AssertUnwindSafe(|| while step() {})) {
        first_panic.get_or_insert(panic);
    }
    if let Some(panic) = first_panic.filter(|_| !is_unwinding()) {
        resume_unwind(panic);
    }
}
