//! The primitives of a `--cfg loom` build.
//!
//! The atomics are loom's, wrapped for three reasons: to mend gaps in loom's search (see [`Past`]),
//! to let a test stop a thread at any step, and to let a script weaken one ordering.

use core::cell::{Cell, RefCell};
use core::mem::MaybeUninit;
use core::ops::Deref;
use core::panic::Location;
use core::ptr::NonNull;
use std::boxed::Box;
use std::rc::Rc;
use std::string::String;
use std::sync::LazyLock;
use std::vec::Vec;

pub(crate) use loom::alloc::{alloc, dealloc};
pub(crate) use loom::cell::UnsafeCell;
use loom::sync::Notify;
pub(crate) use loom::thread;

use super::Ordering::{self, *};

/// What a thread is about to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelStep {
    /// An atomic operation.
    Atomic,
    /// Sleep until a lock is released. The observer must not switch threads.
    WaitForLock,
}

type Observer = Rc<dyn Fn(ModelStep)>;

// Loom runs all of a model's threads on one real thread, so these are the model's globals.
std::thread_local! {
    static OBSERVER: RefCell<Option<Observer>> = const { RefCell::new(None) };
    static SHELF: Box<[Compartment]> = (0..4).map(|_| Compartment::new()).collect();
}

impl ModelStep {
    /// Has every thread of the running model call `observer` ahead of each of its steps.
    pub fn observe(observer: Option<Observer>) {
        OBSERVER.set(observer);
    }

    fn announce(self) {
        if let Some(observer) = OBSERVER.with_borrow(Clone::clone) {
            observer(self);
        }
    }
}

/// Bounded spins only pass time, which the model does not have.
pub(crate) fn spin_loop() {}

#[track_caller]
pub(crate) fn fence(order: Ordering) {
    let order = chosen(order);
    if order != Relaxed {
        loom::sync::atomic::fence(order);
    }
}

/// Applies `FAIRCHAN_WEAKEN=<file>:<line>=<ordering>`, which `scripts/weaken_orderings.py` sets to
/// see whether a model notices.
#[track_caller]
fn chosen(order: Ordering) -> Ordering {
    static WEAKEN: LazyLock<Option<(String, u32, Ordering)>> = LazyLock::new(|| {
        let setting = std::env::var("FAIRCHAN_WEAKEN").ok()?;
        let parsed = setting.split_once('=').and_then(|(site, name)| {
            let (file, line) = site.split_once(':')?;
            let mut orderings = [Relaxed, Acquire, Release, AcqRel].into_iter();
            let weaker = orderings.find(|weaker| std::format!("{weaker:?}") == name)?;
            Some((file.into(), line.parse().ok()?, weaker))
        });
        Some(parsed.expect("FAIRCHAN_WEAKEN should be <file>:<line>=<ordering>"))
    });
    let caller = Location::caller();
    match &*WEAKEN {
        Some((file, line, weaker)) if caller.line() == *line && caller.file() == file => *weaker,
        _ => order,
    }
}

/// The part of `order` that a load can have.
fn for_load(order: Ordering) -> Ordering {
    match order {
        AcqRel => Acquire,
        Release => Relaxed,
        _ => order,
    }
}

/// Runs loom operations as part of the step before them, with no thread switch in between.
fn in_same_step<R>(operations: impl FnOnce() -> R) -> R {
    loom::stop_exploring();
    let result = operations();
    loom::explore();
    result
}

/// What loom forgets about an atomic.
struct Past<V> {
    /// Loom tries a write ahead of the *last* access only. So a thread that loads and then swaps
    /// hides every other thread's load, and that race is never explored. Here each reader leaves a
    /// marker, which the next writer touches.
    readers: RefCell<Vec<(thread::ThreadId, Notify)>>,
    /// The values since the last `SeqCst` write. Loom lets a `SeqCst` load see older ones, if they
    /// were written with a weaker ordering; the memory model does not.
    current: RefCell<Vec<V>>,
}

// SAFETY: loom runs all of a model's threads on one real thread.
unsafe impl<V> Send for Past<V> {}
// SAFETY: as above.
unsafe impl<V> Sync for Past<V> {}

impl<V: PartialEq> Past<V> {
    fn new(value: V) -> Self {
        Self { readers: RefCell::default(), current: RefCell::new(std::vec![value]) }
    }

    fn note_read(&self) {
        let (me, marker) = (thread::current().id(), Notify::new());
        in_same_step(|| marker.notify());
        let mut readers = self.readers.borrow_mut();
        readers.retain(|(reader, _)| *reader != me);
        readers.push((me, marker));
    }

    /// `written` is `None` for a compare-and-swap that failed, which loom counts as a write.
    fn note_write(&self, written: Option<V>, order: Ordering) {
        let me = thread::current().id();
        for (_, marker) in self.readers.borrow_mut().drain(..).filter(|(reader, _)| *reader != me) {
            in_same_step(|| marker.notify());
        }
        let mut current = self.current.borrow_mut();
        if written.is_some() && order == SeqCst {
            current.clear();
        }
        current.extend(written);
    }

    fn is_outdated(&self, value: V) -> bool {
        !self.current.borrow().contains(&value)
    }
}

/// Wraps a loom atomic. Each update is named with the value that it writes.
macro_rules! atomic {
    ($name:ident $(<$param:ident>)?, $value:ty $(, $update:ident: $written:expr)*) => {
        pub(crate) struct $name$(<$param>)? {
            atomic: loom::sync::atomic::$name$(<$param>)?,
            past: Box<Past<$value>>,
        }

        #[allow(dead_code, reason = "not every width uses every operation")]
        impl$(<$param>)? $name$(<$param>)? {
            #[track_caller]
            pub(crate) fn new(value: $value) -> Self {
                let atomic = loom::sync::atomic::$name::new(value);
                // Spares loom the runs in which a `SeqCst` load sees an outdated initial value.
                in_same_step(|| atomic.store(value, SeqCst));
                Self { atomic, past: Box::new(Past::new(value)) }
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                ModelStep::Atomic.announce();
                let order = for_load(chosen(order));
                let value = self.atomic.load(order);
                self.past.note_read();
                if order == SeqCst && self.past.is_outdated(value) {
                    // Fails, and so reads the newest value.
                    let newest = || self.atomic.compare_exchange(value, value, SeqCst, SeqCst);
                    return in_same_step(newest).unwrap_or_else(|newest| newest);
                }
                value
            }

            /// A swap, because loom leaves a plain store unordered with a swap that came before
            /// it, and a lock could then look taken for ever.
            #[track_caller]
            pub(crate) fn store(&self, value: $value, order: Ordering) {
                self.swap(value, order);
            }

            #[track_caller]
            pub(crate) fn compare_exchange(
                &self,
                old: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                ModelStep::Atomic.announce();
                let success = chosen(success);
                let failure = if failure == Relaxed { failure } else { for_load(chosen(failure)) };
                let result = self.atomic.compare_exchange(old, new, success, failure);
                self.past.note_write(result.is_ok().then_some(new), success);
                result
            }

            atomic!(@update $value, swap: |_, new| new);
            $(atomic!(@update $value, $update: $written);)*
        }
    };
    (@update $value:ty, $update:ident: $written:expr) => {
        #[track_caller]
        pub(crate) fn $update(&self, operand: $value, order: Ordering) -> $value {
            ModelStep::Atomic.announce();
            let order = chosen(order);
            let old = self.atomic.$update(operand, order);
            let written: fn($value, $value) -> $value = $written;
            self.past.note_write(Some(written(old, operand)), order);
            old
        }
    };
}

macro_rules! atomic_integers {
    ($($name:ident: $value:ty),*) => {$(
        atomic!(
            $name,
            $value,
            fetch_add: <$value>::wrapping_add,
            fetch_sub: <$value>::wrapping_sub,
            fetch_or: |old, bits| old | bits,
            fetch_and: |old, bits| old & bits
        );
    )*};
}

atomic!(AtomicBool, bool);
atomic!(AtomicPtr<T>, *mut T);
atomic_integers!(AtomicU8: u8, AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize);

/// Loom's `Arc`, with the value in the first free compartment of a shelf. A select locks channels
/// in the order of their addresses, which has to be the same each time that a model runs.
pub(crate) struct Arc<T>(loom::sync::Arc<Shelved<T>>);

struct Shelved<T>(NonNull<T>, &'static Cell<bool>);

struct Compartment {
    space: core::cell::UnsafeCell<MaybeUninit<Space>>,
    is_taken: Cell<bool>,
}

#[repr(align(256))]
struct Space(#[allow(dead_code, reason = "only its size matters")] [u8; 4096]);

impl Compartment {
    fn new() -> Self {
        Self { space: MaybeUninit::uninit().into(), is_taken: Cell::new(false) }
    }
}

// SAFETY: it owns a `T`, and the flag is only used on loom's one real thread.
unsafe impl<T: Send> Send for Shelved<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Shelved<T> {}

impl<T> Arc<T> {
    #[track_caller]
    pub(crate) fn new(value: T) -> Self {
        assert!(size_of::<T>() <= size_of::<Space>() && align_of::<T>() <= align_of::<Space>());
        let free = SHELF.with(|shelf| {
            shelf.iter().find(|free| !free.is_taken.replace(true)).map(NonNull::from)
        });
        // SAFETY: the shelf outlives every model on its thread.
        let free = unsafe { free.expect("a model has only a few channels").as_ref() };
        let address = NonNull::from(&free.space).cast::<T>();
        // SAFETY: the compartment was free, and a `T` fits.
        unsafe { address.write(value) };
        Self(loom::sync::Arc::new(Shelved(address, &free.is_taken)))
    }
}

impl<T> Clone for Arc<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the value stays until the last `Arc` is dropped.
        unsafe { self.0.0.as_ref() }
    }
}

impl<T> Drop for Shelved<T> {
    fn drop(&mut self) {
        // SAFETY: the last `Arc` is gone.
        unsafe { self.0.drop_in_place() };
        self.1.set(false);
    }
}

/// How threads wait for a taken lock: asleep, because two that yield to each other would give
/// loom an endless schedule.
#[derive(Default)]
pub(crate) struct Contenders(RefCell<Vec<thread::Thread>>);

// SAFETY: loom runs all of a model's threads on one real thread.
unsafe impl Send for Contenders {}
// SAFETY: as above.
unsafe impl Sync for Contenders {}

impl Contenders {
    pub(crate) fn wait_while(&self, _taken: impl Fn() -> bool, _backoff: &mut super::Backoff) {
        ModelStep::WaitForLock.announce();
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
