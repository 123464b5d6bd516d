//! The primitives of a `--cfg loom` build.

use core::panic::Location;
use std::string::String;
use std::sync::LazyLock;
use std::vec::Vec;

pub(crate) use loom::alloc::{alloc, dealloc};
pub(crate) use loom::cell::UnsafeCell;
pub(crate) use loom::sync::Arc;
pub(crate) use loom::thread;

use super::Ordering::{self, *};

/// Bounded spins only pass time, which the model does not have.
pub(crate) fn spin_loop() {}

pub(crate) fn fence(order: Ordering) {
    loom::sync::atomic::fence(order);
}

#[derive(Clone, Copy)]
enum Operation {
    Load,
    Store,
    Update,
}

/// Applies `FAIRCHAN_WEAKEN=<file>:<line>=<ordering>`, which `scripts/weaken_orderings.py` sets to
/// see whether a model notices.
#[track_caller]
fn chosen(order: Ordering, operation: Operation) -> Ordering {
    static WEAKEN: LazyLock<Option<(String, u32, String)>> = LazyLock::new(|| {
        let setting = std::env::var("FAIRCHAN_WEAKEN").ok()?;
        let (site, weaker) = setting.split_once('=')?;
        let (file, line) = site.split_once(':')?;
        Some((file.into(), line.parse().ok()?, weaker.into()))
    });
    let caller = Location::caller();
    let order = match &*WEAKEN {
        Some((file, line, weaker)) if caller.line() == *line && caller.file() == file => {
            match weaker.as_str() {
                "Relaxed" => Relaxed,
                "Acquire" => Acquire,
                "Release" => Release,
                "AcqRel" => AcqRel,
                other => panic!("FAIRCHAN_WEAKEN: unknown ordering {other}"),
            }
        }
        _ => order,
    };
    match (operation, order) {
        (Operation::Load, AcqRel) => Acquire,
        (Operation::Load, Release) => Relaxed,
        (Operation::Store, AcqRel) => Release,
        _ => order,
    }
}

/// Wraps a loom atomic so that its orderings go through [`chosen`].
macro_rules! atomic {
    ($name:ident $(<$param:ident>)?, $value:ty $(, $update:ident)*) => {
        pub(crate) struct $name$(<$param>)?(loom::sync::atomic::$name$(<$param>)?);

        #[allow(dead_code, reason = "not every width uses every operation")]
        impl$(<$param>)? $name$(<$param>)? {
            #[track_caller]
            pub(crate) fn new(value: $value) -> Self {
                let atomic = loom::sync::atomic::$name::new(value);
                // Loom keeps a `SeqCst` load from reading an outdated value only if that too was
                // stored with `SeqCst`, which an initial value is not.
                atomic.store(value, SeqCst);
                Self(atomic)
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                self.0.load(chosen(order, Operation::Load))
            }

            #[track_caller]
            pub(crate) fn store(&self, value: $value, order: Ordering) {
                self.0.store(value, chosen(order, Operation::Store));
            }

            #[track_caller]
            pub(crate) fn compare_exchange(
                &self,
                old: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                let failure = if failure == Relaxed { failure } else { chosen(failure, Operation::Load) };
                self.0.compare_exchange(old, new, chosen(success, Operation::Update), failure)
            }

            $(
                #[track_caller]
                pub(crate) fn $update(&self, value: $value, order: Ordering) -> $value {
                    self.0.$update(value, chosen(order, Operation::Update))
                }
            )*
        }
    };
}

atomic!(AtomicBool, bool, swap);
atomic!(AtomicPtr<T>, *mut T);
atomic!(AtomicU8, u8);
atomic!(AtomicU32, u32, fetch_or);
atomic!(AtomicU64, u64, fetch_or);
atomic!(AtomicUsize, usize, fetch_add, fetch_sub, fetch_or, fetch_and);

/// How threads wait for a taken lock: asleep, because two that yield to each other would give
/// loom an endless schedule.
#[derive(Default)]
pub(crate) struct Contenders(core::cell::RefCell<Vec<thread::Thread>>);

// SAFETY: loom runs all of a model's threads on one real thread.
unsafe impl Send for Contenders {}
// SAFETY: as above.
unsafe impl Sync for Contenders {}

impl Contenders {
    pub(crate) fn wait_while(&self, _taken: impl Fn() -> bool, _backoff: &mut super::Backoff) {
        // Loom switches threads only ahead of an atomic operation, so the lock is still taken.
        self.0.borrow_mut().push(thread::current());
        thread::park();
    }

    pub(crate) fn release(&self) {
        for contender in self.0.take() {
            contender.unpark();
        }
    }
}
