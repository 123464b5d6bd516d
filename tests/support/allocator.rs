//! A global allocator that counts. Naming this module installs it.

// Each binary uses a different part.
#![allow(dead_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering};

/// What one thread has done to the heap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// Calls that allocated or reallocated.
    pub allocations: usize,
    /// Bytes allocated minus bytes freed.
    pub bytes: isize,
}

thread_local! {
    static THREAD_USAGE: Cell<Usage> = const { Cell::new(Usage { allocations: 0, bytes: 0 }) };
}

static PROCESS_BYTES: AtomicIsize = AtomicIsize::new(0);

/// The bytes that the whole process holds now.
pub fn live_bytes() -> isize {
    PROCESS_BYTES.load(Ordering::Relaxed)
}

/// Measures the calling thread alone, so tests that run beside it do not disturb it.
pub struct Meter {
    start: Usage,
}

impl Meter {
    pub fn start() -> Self {
        Self { start: THREAD_USAGE.get() }
    }

    /// The usage since the start.
    pub fn usage(&self) -> Usage {
        let now = THREAD_USAGE.get();
        Usage {
            allocations: now.allocations - self.start.allocations,
            bytes: now.bytes - self.start.bytes,
        }
    }
}

fn record(allocations: usize, bytes: isize) {
    PROCESS_BYTES.fetch_add(bytes, Ordering::Relaxed);
    let before = THREAD_USAGE.get();
    THREAD_USAGE
        .set(Usage { allocations: before.allocations + allocations, bytes: before.bytes + bytes });
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to `System` unchanged, and `record` neither allocates nor unwinds.
// The provided `realloc` and `alloc_zeroed` go through these two methods.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        record(1, layout.size() as isize);
        // SAFETY: the caller keeps `alloc`'s contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        record(0, -(layout.size() as isize));
        // SAFETY: `block` came from `System.alloc` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}
