//! Handles that do not keep a channel open.

use core::fmt;

use super::receiver::Receiver;
use super::sender::Sender;
use crate::channel::{Channel, Side};

/// Defines `$weak` for `$strong`, which the examples call `$name`.
macro_rules! weak_handle {
    ($weak:ident, $strong:ident, $name:literal, $side:expr) => {
        #[doc = concat!("A [`", stringify!($strong), "`] that does not keep the channel open.")]
        ///
        /// ```
        /// let (tx, rx) = fairchan::unbounded::<u8>();
        #[doc = concat!("let weak = ", $name, ".downgrade();")]
        #[doc = concat!("drop(", $name, ");")]
        /// assert!(weak.upgrade().is_none());
        /// ```
        pub struct $weak<T>(Channel<T>);

        impl<T> $strong<T> {
            /// Makes a handle that does not keep the channel open.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("let _weak = ", $name, ".downgrade();")]
            /// assert_eq!((tx.sender_count(), rx.receiver_count()), (1, 1));
            /// ```
            pub fn downgrade(&self) -> $weak<T> {
                $weak(self.channel.clone())
            }
        }

        impl<T> $weak<T> {
            /// Makes a full handle, unless the channel is closed.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $name, ".downgrade().upgrade().is_some());")]
            /// ```
            pub fn upgrade(&self) -> Option<$strong<T>> {
                (!self.0.is_closed() && self.0.handles($side).add_if_any())
                    .then(|| $strong::counted(self.0.clone()))
            }
        }

        impl<T> Clone for $weak<T> {
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        impl<T> fmt::Debug for $weak<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($weak)).finish_non_exhaustive()
            }
        }
    };
}

weak_handle!(WeakSender, Sender, "tx", Side::Send);
weak_handle!(WeakReceiver, Receiver, "rx", Side::Receive);
