//! One value on the heap.

use alloc::alloc::handle_alloc_error;
use alloc::boxed::Box;
use core::alloc::Layout;
use core::ptr::NonNull;

use super::slot::{MessageLayout, SlotRef};
use crate::sync::{Tracker, alloc, dealloc};

/// Allocates first. So the value is built in place, and not at all if there is no memory for it.
pub(crate) fn box_with<V>(make: impl FnOnce() -> V) -> Box<V> {
    let mut space = Box::new_uninit();
    space.write(make());
    // SAFETY: just written.
    unsafe { space.assume_init() }
}

/// A message. Dropping it frees the memory, and would leak a message that is still there.
pub(crate) struct BoxedMessage {
    address: NonNull<u8>,
    layout: MessageLayout,
    tracker: Tracker,
}

// SAFETY: the box owns its allocation. It only copies the message's bytes, and the typed shell
// decides which threads may see them as a value.
unsafe impl Send for BoxedMessage {}

impl BoxedMessage {
    fn allocation(layout: MessageLayout) -> Layout {
        Layout::from_size_align(layout.size().max(1), layout.align()).expect("a type's own layout")
    }

    /// Takes the message out of `slot`.
    ///
    /// # Safety
    /// `slot` fits `layout`.
    pub(crate) unsafe fn new(slot: SlotRef<'_>, layout: MessageLayout) -> Self {
        let allocation = Self::allocation(layout);
        // SAFETY: the size is not zero.
        let address = NonNull::new(unsafe { alloc(allocation) })
            .unwrap_or_else(|| handle_alloc_error(allocation));
        // SAFETY: the caller says that the slot fits. The allocation is new, and of that layout.
        unsafe { slot.move_out(address.as_ptr(), layout) };
        Self { address, layout, tracker: Tracker::new() }
    }

    /// # Safety
    /// `slot` is of the message's type.
    pub(crate) unsafe fn move_to(self, slot: SlotRef<'_>) {
        self.tracker.read();
        // SAFETY: the message has been there since `new`, and this call uses up the box.
        unsafe { slot.move_in(self.address.as_ptr(), self.layout) }
    }
}

impl Drop for BoxedMessage {
    fn drop(&mut self) {
        self.tracker.write();
        // SAFETY: `new` allocated it with this layout.
        unsafe { dealloc(self.address.as_ptr(), Self::allocation(self.layout)) }
    }
}
