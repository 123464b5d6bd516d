//! A place for one message, which code that does not know its type can move it in and out of.
//!
//! A [`Slot`] is typed, and lives in a future or on a caller's stack. A [`SlotRef`] points to one
//! and has forgotten the type. Making a `SlotRef` is safe, but moving a message through it is not.
//! A slot *fits* a layout, a queue or a channel if that was made for the slot's type, and only then
//! may a message move between the two.

use core::marker::PhantomData;
use core::mem::{MaybeUninit, offset_of};
use core::ptr::{self, NonNull};

use crate::sync::{ByteCell, UnsafeCell};

/// All that the engine knows of the message type.
#[derive(Clone, Copy)]
pub(crate) struct MessageLayout {
    size: usize,
    align: usize,
    /// The distance in bytes from the start of a [`Slot`] to its message.
    offset: usize,
}

impl MessageLayout {
    pub(crate) const fn of<T>() -> Self {
        Self { size: size_of::<T>(), align: align_of::<T>(), offset: offset_of!(Slot<T>, message) }
    }

    pub(crate) fn size(self) -> usize {
        self.size
    }

    pub(crate) fn align(self) -> usize {
        self.align
    }

    /// Copies a message as uninitialized bytes, which keeps the pointers inside it valid.
    ///
    /// # Safety
    /// Each address has room for a message, which is the caller's to use, and the two differ.
    #[inline]
    pub(crate) unsafe fn copy(self, from: *const u8, to: *mut u8) {
        type Word = MaybeUninit<*const u8>;
        const WORD: usize = size_of::<Word>();
        // SAFETY: the caller says that both addresses have `size` bytes, and every copy stays
        // within those.
        unsafe {
            // Most messages are a word or two, which `memcpy` takes longer to call than to move.
            if (WORD..=2 * WORD).contains(&self.size) {
                let offset = self.size - WORD;
                let first = from.cast::<Word>().read_unaligned();
                let last = from.add(offset).cast::<Word>().read_unaligned();
                to.cast::<Word>().write_unaligned(first);
                to.add(offset).cast::<Word>().write_unaligned(last);
            } else {
                ptr::copy_nonoverlapping(from, to, self.size);
            }
        }
    }
}

/// Whether a slot holds a message. Loom sees each access to the message as one to this flag.
type FullFlag = UnsafeCell<bool>;

/// A place for one message. It works like a `Cell<Option<T>>`, but its layout is known.
///
/// The flag changes as the message moves, so whatever panics afterwards, the message is dropped
/// once.
#[repr(C)]
pub(crate) struct Slot<T> {
    is_full: FullFlag,
    message: ByteCell<MaybeUninit<T>>,
}

impl<T> Slot<T> {
    pub(crate) fn empty() -> Self {
        // A struct expression would fill the message's bytes along with the flag.
        let mut new = MaybeUninit::<Self>::uninit();
        // SAFETY: the flag is the only field that has to be initialized.
        unsafe {
            (&raw mut (*new.as_mut_ptr()).is_full).write(FullFlag::new(false));
            new.assume_init()
        }
    }

    pub(crate) fn full(message: T) -> Self {
        let slot = Self::empty();
        slot.put(message);
        slot
    }

    pub(crate) fn is_full(&self) -> bool {
        is_set(&self.is_full)
    }

    /// Fills the slot. A message that was already in it would leak.
    pub(crate) fn put(&self, message: T) {
        replace(&self.is_full, true);
        // SAFETY: `Slot` is not `Sync`, so one thread uses it at a time, and it gives out no
        // reference to its message.
        unsafe { self.message.get().cast::<T>().write(message) }
    }

    /// Moves the message here, if there is one.
    pub(crate) fn put_from(&self, source: &mut Option<T>) {
        if let Some(message) = source.take() {
            self.put(message);
        }
    }

    pub(crate) fn take(&self) -> Option<T> {
        if !replace(&self.is_full, false) {
            return None;
        }
        // SAFETY: the flag said that a message is there, and now says that it is gone.
        Some(unsafe { self.message.get().cast::<T>().read() })
    }

    /// Drops the message where it is, if there is one.
    ///
    /// # Safety
    /// The message's destructor cannot reach this slot.
    pub(crate) unsafe fn clear(&self) {
        if replace(&self.is_full, false) {
            // SAFETY: the flag said that a message is there, and now says that it is gone. The
            // caller sees to it that nothing overwrites the message while it is dropped.
            unsafe { self.message.get().cast::<T>().drop_in_place() }
        }
    }

    /// The result of a send that has ended: a message that is left was not sent.
    ///
    /// This moves the message as seldom as it can, since unoptimized code keeps stack space for
    /// each move.
    pub(crate) fn unsent<E>(&self, error: fn(T) -> E) -> Result<(), E> {
        if !replace(&self.is_full, false) {
            return Ok(());
        }
        // SAFETY: the flag said that a message is there, and now says that it is gone.
        Err(error(unsafe { self.message.get().cast::<T>().read() }))
    }

    pub(crate) fn erase(&self) -> SlotRef<'_> {
        SlotRef(NonNull::from(self).cast(), PhantomData)
    }
}

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        if core::mem::needs_drop::<T>() {
            // SAFETY: `drop` has the only reference to the slot, so the message's destructor cannot
            // reach it.
            unsafe { self.clear() };
        }
    }
}

fn is_set(flag: &FullFlag) -> bool {
    // SAFETY: one thread uses a slot at a time, its owner or the one that it is lent to, and no
    // reference to its flag is kept.
    flag.with(|flag| unsafe { *flag })
}

fn replace(flag: &FullFlag, is_full: bool) -> bool {
    // SAFETY: one thread uses a slot at a time, its owner or the one that it is lent to, and no
    // reference to its flag is kept.
    flag.with_mut(|flag| unsafe { flag.replace(is_full) })
}

/// A reference to a [`Slot`] of some type.
#[derive(Clone, Copy)]
pub(crate) struct SlotRef<'a>(NonNull<FullFlag>, PhantomData<&'a FullFlag>);

impl<'a> SlotRef<'a> {
    fn flag(self) -> &'a FullFlag {
        // SAFETY: the flag is a slot's first field, and the slot lives for `'a`.
        unsafe { self.0.as_ref() }
    }

    pub(crate) fn is_full(self) -> bool {
        is_set(self.flag())
    }

    fn message(self, layout: MessageLayout) -> *mut u8 {
        self.0.as_ptr().cast::<u8>().wrapping_add(layout.offset)
    }

    /// Moves the message to another slot, which is empty.
    ///
    /// # Safety
    /// Both slots fit `layout`, and they are two different slots.
    pub(crate) unsafe fn move_to(self, other: SlotRef<'_>, layout: MessageLayout) {
        assert!(replace(self.flag(), false));
        // SAFETY: the caller says that both fit. The flag said that a message is there, and is now clear.
        unsafe { other.move_in(self.message(layout), layout) }
    }

    /// Empties the slot. The message is then the caller's.
    ///
    /// # Safety
    /// The slot fits `layout`. `to` has room for a message, outside this slot, and is the caller's
    /// to write.
    #[inline]
    pub(crate) unsafe fn move_out(self, to: *mut u8, layout: MessageLayout) {
        assert!(replace(self.flag(), false));
        // SAFETY: the flag said that a message is there, and the caller says that the slot fits and
        // that `to` has room.
        unsafe { layout.copy(self.message(layout), to) }
    }

    /// Fills the slot, which is empty.
    ///
    /// # Safety
    /// The slot fits `layout`. A message of its type is at `from`, and the caller gives that up.
    #[inline]
    pub(crate) unsafe fn move_in(self, from: *const u8, layout: MessageLayout) {
        let was_full = replace(self.flag(), true);
        debug_assert!(!was_full, "a message would leak");
        // SAFETY: the caller says that the slot fits, and that it gives up a message at `from`.
        unsafe { layout.copy(from, self.message(layout)) }
    }

    /// Forgets the lifetime.
    ///
    /// # Safety
    /// The slot stays where it is for as long as the result is used.
    pub(crate) unsafe fn extend(self) -> SlotRef<'static> {
        SlotRef(self.0, PhantomData)
    }
}
