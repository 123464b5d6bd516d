//! Counts heap bytes, and can stop a thread inside an allocation. Both are per thread, so that they
//! add no contention to the timed runs.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// Bytes that this thread has allocated, less those that it has freed.
    static BALANCE: Cell<isize> = const { Cell::new(0) };
    static HOOK: Cell<Option<Hook>> = const { Cell::new(None) };
}

type Hook = &'static dyn Fn();

/// Has this thread call `hook` once, from within its next allocation.
pub fn in_next_allocation(hook: Hook) {
    HOOK.set(Some(hook));
}

/// An allocator must not unwind, and a panic in an `extern "C"` function aborts instead.
#[cold]
extern "C" fn run_hook() {
    HOOK.take().inspect(|hook| hook());
}

/// A point from which to measure this thread's use of the heap.
pub struct Mark(isize);

impl Mark {
    pub fn now() -> Self {
        Self(BALANCE.get())
    }

    pub fn bytes_held_since(&self) -> isize {
        BALANCE.get() - self.0
    }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(allocated: usize, freed: usize) {
    BALANCE.set(BALANCE.get().wrapping_add_unsigned(allocated).wrapping_sub_unsigned(freed));
    if allocated > 0 && HOOK.get().is_some() {
        run_hook();
    }
}

// SAFETY: every call goes to `System` unchanged, and `count` never unwinds. It removes a hook
// before it calls it, so a hook that allocates does not recurse.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        count(new_size, layout.size());
        // SAFETY: `block` came from `System`, and the caller keeps the contract of `realloc`.
        unsafe { System.realloc(block, layout, new_size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: `block` came from `System`, and the caller keeps the contract of `dealloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
