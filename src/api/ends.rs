//! What both ends of a channel can do.

/// Implements the shared methods and traits for `$end`, which its examples call `$name`, and defines
/// its `$weak` form.
macro_rules! impl_either_end {
    ($end:ident, $weak:ident, $name:literal) => {
        impl<T> $end<T> {
            /// Closes the channel, and returns `false` if it was closed already.
            ///
            /// Parked and later sends fail. Admitted messages can still be received.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded();
            /// tx.try_send(1).unwrap();
            #[doc = concat!("assert!(", $name, ".close());")]
            /// assert!(tx.try_send(2).is_err());
            /// assert_eq!(rx.try_recv(), Ok(1));
            /// ```
            pub fn close(&self) -> bool {
                self.channel.close()
            }

            /// Whether the channel is closed. It may still hold messages.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            /// rx.close();
            #[doc = concat!("assert!(", $name, ".is_closed());")]
            /// ```
            pub fn is_closed(&self) -> bool {
                self.channel.is_closed()
            }

            /// Waits until the channel is closed. It may then still hold messages.
            ///
            /// # Cancel safety
            ///
            /// Dropping the future has no effect on the channel.
            ///
            /// ```
            /// # futures::executor::block_on(async {
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("futures::join!(", $name, ".closed(), async { tx.close() });")]
            /// # });
            /// ```
            pub fn closed(&self) -> ClosedFuture<'_, T> {
                ClosedFuture::new(Operation::new(&self.channel))
            }

            /// The number of buffered and given-back messages. Exact when no call is in flight.
            ///
            /// Only messages given back by dropped receives ever take it past the capacity.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded();
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $name, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.channel.len()
            }

            /// Whether [`len`](Self::len) is 0.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $name, ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Whether buffered messages and permits leave no room. Always true of a rendezvous.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded(1);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert!(", $name, ".is_full());")]
            /// ```
            pub fn is_full(&self) -> bool {
                self.room() == Some(0)
            }

            /// How many more messages the buffer takes now, or `None` if the channel is unbounded.
            /// Permits use room too. A close does not change it.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded(3);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $name, ".room(), Some(2));")]
            /// ```
            pub fn room(&self) -> Option<usize> {
                self.channel.room()
            }

            /// How many sends, reserves and select cases wait for room: the sign of back-pressure.
            /// Exact when no call is in flight. It counts them one by one, under the channel's lock.
            ///
            /// ```
            /// # futures::executor::block_on(async {
            /// let (tx, rx) = fairchan::bounded(0);
            /// let mut send = std::pin::pin!(tx.send('a'));
            /// assert!(futures::poll!(&mut send).is_pending());
            #[doc = concat!("assert_eq!(", $name, ".parked_senders(), 1);")]
            /// # });
            /// ```
            pub fn parked_senders(&self) -> usize {
                self.channel.parked($crate::raw::Side::Send)
            }

            /// How many receives and select cases wait for a message: the sign of idle workers.
            /// Streams are not among them. Counted as in [`parked_senders`](Self::parked_senders).
            ///
            /// ```
            /// # futures::executor::block_on(async {
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            /// let mut recv = std::pin::pin!(rx.recv());
            /// assert!(futures::poll!(&mut recv).is_pending());
            #[doc = concat!("assert_eq!(", $name, ".parked_receivers(), 1);")]
            /// # });
            /// ```
            pub fn parked_receivers(&self) -> usize {
                self.channel.parked($crate::raw::Side::Recv)
            }

            /// The capacity, or `None` if the channel is unbounded.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded::<u8>(5);
            #[doc = concat!("assert_eq!(", $name, ".capacity(), Some(5));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                self.channel.header().capacity.limit()
            }

            /// The number of senders, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            /// let _second = tx.clone();
            #[doc = concat!("assert_eq!(", $name, ".sender_count(), 2);")]
            /// ```
            pub fn sender_count(&self) -> usize {
                self.channel.header().handles($crate::raw::Side::Send).get()
            }

            /// The number of receivers, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            /// let _second = rx.clone();
            #[doc = concat!("assert_eq!(", $name, ".receiver_count(), 2);")]
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.channel.header().handles($crate::raw::Side::Recv).get()
            }

            /// Whether `other` belongs to the same channel.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $name, ".same_channel(&", $name, ".clone()));")]
            /// ```
            pub fn same_channel(&self, other: &Self) -> bool {
                self == other
            }

            /// The algorithm behind the channel.
            ///
            /// ```
            /// let (tx, rx) = fairchan::Flavor::Ring.unbounded::<u8>();
            #[doc = concat!("assert_eq!(", $name, ".flavor(), fairchan::Flavor::Ring);")]
            /// ```
            pub fn flavor(&self) -> $crate::Flavor {
                self.channel.header().flavor
            }

            /// Makes a handle that does not keep the channel open.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("let _weak = ", $name, ".downgrade();")]
            /// assert_eq!((tx.sender_count(), rx.receiver_count()), (1, 1));
            /// ```
            pub fn downgrade(&self) -> $weak<T> {
                $weak { channel: self.channel.downgrade() }
            }
        }

        impl<T> Clone for $end<T> {
            fn clone(&self) -> Self {
                Self::new(self.channel.clone())
            }
        }

        impl<T> core::fmt::Debug for $end<T> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($end))
                    .field("flavor", &self.flavor())
                    .field("capacity", &self.capacity())
                    .finish_non_exhaustive()
            }
        }

        #[doc = concat!("A [`", stringify!($end), "`] that does not keep the channel open.")]
        /// Its gauges go on working after the close, while the channel empties.
        ///
        /// ```
        /// let (tx, rx) = fairchan::unbounded::<u8>();
        #[doc = concat!("let weak = ", $name, ".downgrade();")]
        #[doc = concat!("drop(", $name, ");")]
        /// assert!(weak.upgrade().is_none());
        /// ```
        pub struct $weak<T> {
            channel: Handle<T, $crate::channel::Weak>,
        }

        #[allow(clippy::len_without_is_empty, reason = "it is a gauge, and no container")]
        impl<T> $weak<T> {
            /// Makes a full handle, unless the channel is closed.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $name, ".downgrade().upgrade().is_some());")]
            /// ```
            pub fn upgrade(&self) -> Option<$end<T>> {
                self.channel.upgrade().map($end::new)
            }

            /// The number of buffered and given-back messages, also after the close. Exact when no call
            /// is in flight.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded::<u8>(5);
            #[doc = concat!("let weak = ", $name, ".downgrade();")]
            /// tx.try_send(1).unwrap();
            /// drop(tx);
            /// assert_eq!(weak.len(), 1);
            /// ```
            pub fn len(&self) -> usize {
                self.channel.len()
            }

            /// The capacity, or `None` if the channel is unbounded.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded::<u8>(5);
            #[doc = concat!("let weak = ", $name, ".downgrade();")]
            /// assert_eq!(weak.capacity(), Some(5));
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                self.channel.header().capacity.limit()
            }

            /// Whether the channel is closed. It may still hold messages.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded::<u8>(5);
            #[doc = concat!("let weak = ", $name, ".downgrade();")]
            /// drop(tx);
            /// assert!(weak.is_closed());
            /// ```
            pub fn is_closed(&self) -> bool {
                self.channel.is_closed()
            }

            /// The number of senders, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded::<u8>(5);
            #[doc = concat!("let weak = ", $name, ".downgrade();")]
            /// drop(tx);
            /// assert_eq!(weak.sender_count(), 0);
            /// ```
            pub fn sender_count(&self) -> usize {
                self.channel.header().handles($crate::raw::Side::Send).get()
            }

            /// The number of receivers, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded::<u8>(5);
            #[doc = concat!("let weak = ", $name, ".downgrade();")]
            /// assert_eq!(weak.receiver_count(), 1);
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.channel.header().handles($crate::raw::Side::Recv).get()
            }
        }

        impl<T> Clone for $weak<T> {
            fn clone(&self) -> Self {
                Self { channel: self.channel.clone() }
            }
        }

        impl_opaque_debug!($weak<T>);
        $crate::api::ends::impl_eq_by_channel!($end, $weak);
    };
}
pub(super) use impl_either_end;

macro_rules! impl_eq_by_channel {
    ($($handle:ident),+) => {$(
        /// Handles are equal if they belong to the same channel, and hash accordingly.
        ///
        /// ```
        /// let [(first, _), (second, _)] = [1, 1].map(fairchan::bounded::<u8>);
        /// assert!(first == first.clone() && first != second);
        /// ```
        impl<T> PartialEq for $handle<T> {
            fn eq(&self, other: &Self) -> bool {
                self.channel.is_same_as(&other.channel)
            }
        }

        impl<T> Eq for $handle<T> {}

        impl<T> core::hash::Hash for $handle<T> {
            fn hash<H: core::hash::Hasher>(&self, state: &mut H) {
                core::ptr::hash(self.channel.header(), state);
            }
        }
    )+};
}
pub(super) use impl_eq_by_channel;

/// Implements a `Debug` that shows the name alone, whatever the message type.
macro_rules! impl_opaque_debug {
    ($($name:ident<$($lifetime:lifetime,)? $($param:ident),+>),+) => {$(
        impl<$($param),+> core::fmt::Debug for $name<$($lifetime,)? $($param),+> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )+};
}
pub(crate) use impl_opaque_debug;
