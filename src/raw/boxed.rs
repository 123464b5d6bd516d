//! Single values on the heap, with the allocation made before the value is moved.
//!
//! A failed allocation therefore loses nothing. [`EmptyBox`] and [`BoxedMessage`] are the two
//! states of the memory for one message whose type is not known.

use alloc::alloc::handle_alloc_error;
use alloc::boxed::Box;
use core::alloc::Layout;
use core::ptr::NonNull;

use super::slot::{MessageLayout, SlotRef};
use crate::sync::{Tracker, alloc, dealloc};

/// Boxes the result of `make`. It allocates first, so the value is built in place, and is not built
/// at all if there is no memory for it.
pub(crate) fn box_with<V>(make: impl FnOnce() -> V) -> Box<V> {
    let mut space = Box::new_uninit();
    space.write(make());
    // SAFETY: the line above has initialized the box.
    unsafe { space.assume_init() }
}

/// Memory for one message, with none in it.
pub(crate) struct EmptyBox {
    address: NonNull<u8>,
    layout: MessageLayout,
    tracker: Tracker,
}

// SAFETY: the box owns its allocation. It only copies a message's bytes, and the typed shell
// decides which threads may see them as a value.
unsafe impl Send for EmptyBox {}

impl EmptyBox {
    fn allocation(layout: MessageLayout) -> Layout {
        Layout::from_size_align(layout.size().max(1), layout.align()).expect("a type's own layout")
    }

    pub(crate) fn new(layout: MessageLayout) -> Self {
        let allocation = Self::allocation(layout);
        // SAFETY: `Self::allocation` gives a size of at least one byte.
        let address = NonNull::new(unsafe { alloc(allocation) })
            .unwrap_or_else(|| handle_alloc_error(allocation));
        Self { address, layout, tracker: Tracker::new() }
    }

    /// Takes the message out of `slot`.
    ///
    /// # Safety
    /// `slot` fits the layout that the box was made with.
    pub(crate) unsafe fn fill(self, slot: SlotRef<'_>) -> BoxedMessage {
        self.tracker.write();
        // SAFETY: the caller says that the slot fits. The allocation is empty, and of that layout.
        unsafe { slot.move_out(self.address.as_ptr(), self.layout) };
        BoxedMessage(self)
    }
}

impl Drop for EmptyBox {
    fn drop(&mut self) {
        self.tracker.write();
        // SAFETY: `new` allocated it with this layout.
        unsafe { dealloc(self.address.as_ptr(), Self::allocation(self.layout)) }
    }
}

/// A box with a message in it. Dropping it frees the memory, and leaks the message.
pub(crate) struct BoxedMessage(EmptyBox);

impl BoxedMessage {
    /// Takes the message out of `slot`, into new memory.
    ///
    /// # Safety
    /// `slot` fits `layout`.
    pub(crate) unsafe fn new(slot: SlotRef<'_>, layout: MessageLayout) -> Self {
        // SAFETY: the caller says that the slot fits.
        unsafe { EmptyBox::new(layout).fill(slot) }
    }

    /// Moves the message to `slot`, and returns the memory for another.
    ///
    /// # Safety
    /// `slot` is of the message's type.
    pub(crate) unsafe fn move_to(self, slot: SlotRef<'_>) -> EmptyBox {
        let Self(memory) = self;
        memory.tracker.read();
        // SAFETY: the message has been there since `fill`, and this call gives it up.
        unsafe { slot.move_in(memory.address.as_ptr(), memory.layout) };
        memory
    }
}
