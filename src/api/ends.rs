//! What both ends of a channel can do.

/// Implements the shared methods and traits for `$end`, which its examples call `$name`.
macro_rules! impl_either_end {
    ($end:ident, $name:literal, $side:expr) => {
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
            pub fn closed(&self) -> $crate::api::futures::ClosedFuture<'_, T> {
                $crate::api::futures::ClosedFuture::new(&self.channel)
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
                self.channel.is_full()
            }

            /// The capacity, or `None` if the channel is unbounded.
            ///
            /// ```
            /// let (tx, rx) = fairchan::bounded::<u8>(5);
            #[doc = concat!("assert_eq!(", $name, ".capacity(), Some(5));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                self.channel.capacity().limit()
            }

            /// The number of senders, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            /// let _second = tx.clone();
            #[doc = concat!("assert_eq!(", $name, ".sender_count(), 2);")]
            /// ```
            pub fn sender_count(&self) -> usize {
                self.channel.handles(Side::Send).count()
            }

            /// The number of receivers, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            /// let _second = rx.clone();
            #[doc = concat!("assert_eq!(", $name, ".receiver_count(), 2);")]
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.channel.handles(Side::Receive).count()
            }

            /// Whether `other` belongs to the same channel.
            ///
            /// ```
            /// let (tx, rx) = fairchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $name, ".same_channel(&", $name, ".clone()));")]
            /// ```
            pub fn same_channel(&self, other: &Self) -> bool {
                self.channel.is(&other.channel)
            }

            /// The algorithm behind the channel.
            ///
            /// ```
            /// let (tx, rx) = fairchan::Flavor::Ring.unbounded::<u8>();
            #[doc = concat!("assert_eq!(", $name, ".flavor(), fairchan::Flavor::Ring);")]
            /// ```
            pub fn flavor(&self) -> $crate::channel::Flavor {
                self.channel.flavor()
            }
        }

        impl<T> Clone for $end<T> {
            fn clone(&self) -> Self {
                let channel = self.channel.clone();
                channel.handles($side).add();
                Self::counted(channel)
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
    };
}
pub(super) use impl_either_end;
