//! A global allocator that fails on request, and notices a write to freed memory.

use std::alloc::{GlobalAlloc, Layout, System, set_alloc_error_hook};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::{ptr, slice};

const POISON: u8 = 0xdd;

/// A block that the program has freed, and that is poisoned and kept.
struct Freed {
    block: *mut u8,
    layout: Layout,
    next: *mut Freed,
}

thread_local! {
    /// How many more allocations succeed before one fails.
    static COUNTDOWN: Cell<Option<usize>> = const { Cell::new(None) };
    static QUARANTINE: Cell<*mut Freed> = const { Cell::new(ptr::null_mut()) };
}

struct FaultyHeap;

#[global_allocator]
static HEAP: FaultyHeap = FaultyHeap;

// SAFETY: blocks come from `System`, or the request fails with null. Neither method unwinds. The
// provided `realloc` and `alloc_zeroed` go through these two.
unsafe impl GlobalAlloc for FaultyHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match COUNTDOWN.replace(COUNTDOWN.get().and_then(|left| left.checked_sub(1))) {
            Some(0) => ptr::null_mut(),
            // SAFETY: the caller keeps `alloc`'s contract.
            _ => unsafe { System.alloc(layout) },
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` is ours again, and the record is written only if it was allocated.
        unsafe {
            block.write_bytes(POISON, layout.size());
            let record = System.alloc(Layout::new::<Freed>()).cast::<Freed>();
            if !record.is_null() {
                record.write(Freed { block, layout, next: QUARANTINE.replace(record) });
            }
        }
    }
}

/// Really frees what was freed since the last call. Panics if any of it was written to.
pub fn assert_freed_memory_untouched() {
    let mut record = QUARANTINE.replace(ptr::null_mut());
    while !record.is_null() {
        // SAFETY: `dealloc` made this record and filled its block, and both are still allocated.
        unsafe {
            let Freed { block, layout, next } = record.read();
            let bytes = slice::from_raw_parts(block, layout.size());
            // Comparing slices is fast also in a debug build.
            let is_poisoned = |part: &[u8]| part == &[POISON; 4096][..part.len()];
            assert!(bytes.chunks(4096).all(is_poisoned), "freed memory was written to");
            System.dealloc(block, layout);
            System.dealloc(record.cast(), Layout::new::<Freed>());
            record = next;
        }
    }
}

/// The payload of a failed allocation's panic.
struct OutOfMemory;

/// What became of a call in which an allocation was to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It made fewer allocations than that.
    Undisturbed,
    /// It did without the memory.
    Coped,
    Unwound,
}

/// Runs `call`, in which `successes` allocations succeed and the next one fails.
pub fn fail_after(successes: usize, call: impl FnOnce()) -> Outcome {
    set_alloc_error_hook(|_| panic::resume_unwind(Box::new(OutOfMemory)));
    COUNTDOWN.set(Some(successes));
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    match (result, COUNTDOWN.take()) {
        (Ok(()), Some(_)) => Outcome::Undisturbed,
        (Ok(()), None) => Outcome::Coped,
        (Err(payload), _) if payload.is::<OutOfMemory>() => Outcome::Unwound,
        (Err(other), _) => panic::resume_unwind(other),
    }
}
