//! A heap that keeps freed blocks in quarantine until the run ends, filled with poison.
//!
//! The channels' atomics and cells check that they are in no such block. Any other write to one
//! spoils the poison, and any other read gets it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::mem::{self, ManuallyDrop};
use std::slice;

use super::failure::fail;

const POISON: u8 = 0xDD;
const UNINITIALIZED: u8 = 0xAB;
/// No other block in these tests has this alignment.
const SEGMENT_ALIGN: usize = 512;

/// Counts the blocks that channels allocate through their shim: segments, rings and given-back messages.
#[derive(Clone, Copy, Debug)]
pub struct Blocks {
    pub allocated: usize,
    pub freed: usize,
    /// The most that were live at once.
    pub peak: usize,
    /// How many of the live ones are segments.
    pub segments: usize,
}

impl Blocks {
    const NONE: Self = Self { allocated: 0, freed: 0, peak: 0, segments: 0 };

    pub fn live(self) -> usize {
        self.allocated - self.freed
    }
}

/// What happens to a block that a channel frees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Addresses {
    /// It stays in quarantine, so that every stale pointer is caught.
    Fresh,
    /// It is the next to be allocated, so that a stale pointer compares equal to a new one.
    Reused,
}

struct Freed {
    block: *mut u8,
    layout: Layout,
}

impl Freed {
    fn check_poison(&self) {
        // SAFETY: the quarantine owns the block, and has filled it.
        let bytes = unsafe { slice::from_raw_parts(self.block, self.layout.size()) };
        if bytes.iter().fold(0, |changed, byte| changed | (byte ^ POISON)) != 0 {
            fail(format_args!("use of freed memory: a write to a block of {} bytes", bytes.len()));
        }
    }
}

struct Heap {
    /// By address.
    quarantine: BTreeMap<usize, Freed>,
    addresses: Addresses,
    /// The channels' blocks that may leave the quarantine early, oldest first.
    reusable: Vec<usize>,
    /// Whether futures, wakers, messages and all else go into quarantine too.
    takes_everything: bool,
    blocks: Blocks,
}

impl Heap {
    const fn new(addresses: Addresses) -> Self {
        Self {
            quarantine: BTreeMap::new(),
            addresses,
            reusable: Vec::new(),
            takes_everything: false,
            blocks: Blocks::NONE,
        }
    }

    /// # Safety
    /// `block` came from `System` with this layout.
    unsafe fn confine(&mut self, block: *mut u8, layout: Layout) {
        if self.quarantine.insert(block.addr(), Freed { block, layout }).is_some() {
            fail(format_args!("use of freed memory: {} bytes are freed again", layout.size()));
        }
        // SAFETY: the block is now the quarantine's.
        unsafe { block.write_bytes(POISON, layout.size()) };
    }

    fn reuse(&mut self, layout: Layout) -> Option<*mut u8> {
        let fits = |address| self.quarantine[address].layout == layout;
        let address = self.reusable.remove(self.reusable.iter().rposition(fits)?);
        let freed = self.quarantine.remove(&address)?;
        freed.check_poison();
        Some(freed.block)
    }
}

thread_local! {
    // It has no destructor, so the allocator can use it at any time. While it is borrowed, its own
    // collections bypass it.
    static HEAP: ManuallyDrop<RefCell<Heap>> =
        const { ManuallyDrop::new(RefCell::new(Heap::new(Addresses::Fresh))) };
}

fn with_heap<R>(act: impl FnOnce(&mut Heap) -> R) -> R {
    HEAP.with(|heap| act(&mut heap.borrow_mut()))
}

/// Runs `body`, and requires that the channels free all that they allocate in it.
pub(super) fn checked<R>(addresses: Addresses, body: impl FnOnce() -> R) -> R {
    with_heap(|heap| heap.addresses = addresses);
    let result = body();
    let heap = with_heap(|heap| mem::replace(heap, Heap::new(addresses)));
    for freed in heap.quarantine.into_values() {
        freed.check_poison();
        // SAFETY: the block came from `System` with this layout, and leaves the quarantine.
        unsafe { System.dealloc(freed.block, freed.layout) };
    }
    assert!(heap.blocks.live() == 0, "blocks were leaked: {:?}", heap.blocks);
    result
}

/// Keeps whatever this thread frees during `body` in quarantine.
pub(super) fn confining_everything<R>(body: impl FnOnce() -> R) -> R {
    with_heap(|heap| heap.takes_everything = true);
    let result = body();
    with_heap(|heap| heap.takes_everything = false);
    result
}

pub(super) fn is_freed(address: usize) -> bool {
    with_heap(|heap| {
        let below = heap.quarantine.range(..=address).next_back();
        below.is_some_and(|(start, freed)| address - start < freed.layout.size())
    })
}

pub fn blocks() -> Blocks {
    with_heap(|heap| heap.blocks)
}

/// The allocator behind the channels' shim.
pub(super) struct ChannelHeap;

// SAFETY: each block comes from `System`, and goes out again only after it has been freed.
unsafe impl GlobalAlloc for ChannelHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let reused = with_heap(|heap| {
            heap.blocks.allocated += 1;
            heap.blocks.segments += usize::from(layout.align() == SEGMENT_ALIGN);
            heap.blocks.peak = heap.blocks.peak.max(heap.blocks.live());
            heap.reuse(layout)
        });
        // SAFETY: the caller keeps `alloc`'s contract.
        let block = reused.unwrap_or_else(|| unsafe { System.alloc(layout) });
        if !block.is_null() {
            // SAFETY: the block has that size.
            unsafe { block.write_bytes(UNINITIALIZED, layout.size()) };
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        with_heap(|heap| {
            // SAFETY: the caller got it from `alloc` with this layout.
            unsafe { heap.confine(block, layout) };
            heap.blocks.freed += 1;
            heap.blocks.segments -= usize::from(layout.align() == SEGMENT_ALIGN);
            heap.reusable.extend((heap.addresses == Addresses::Reused).then_some(block.addr()));
        });
    }
}

struct ProcessHeap;

#[global_allocator]
static PROCESS_HEAP: ProcessHeap = ProcessHeap;

// SAFETY: every request goes to `System`, some of them later.
unsafe impl GlobalAlloc for ProcessHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps `alloc`'s contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from `System` with this layout.
        HEAP.with(|heap| unsafe {
            match heap.try_borrow_mut() {
                Ok(mut heap) if heap.takes_everything => heap.confine(block, layout),
                _ => System.dealloc(block, layout),
            }
        });
    }
}
