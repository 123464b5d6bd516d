//! The errors. One that stopped a send holds the message, and prints without it.

use core::error::Error;
use core::fmt;

const SEND_CLOSED: &str = "sending into a closed channel";
const RECV_CLOSED: &str = "receiving from an empty and closed channel";
const NO_ROOM_EVER: &str = "a rendezvous channel has no room to reserve";
const RESERVE_FULL: &str = "reserving room in a full channel";
const TOO_MANY: &str = "reserving more room than the channel's capacity";
const RESERVE_CLOSED: &str = "reserving room in a closed channel";

/// Implements `Display` and `Error`, given a text for each variant.
macro_rules! describe {
    ($name:ident $(<$param:ident>)? { $($pattern:pat => $text:expr),+ $(,)? }) => {
        impl$(<$param>)? fmt::Display for $name$(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $($pattern => $text),+ })
            }
        }

        impl$(<$param>)? Error for $name$(<$param>)? {}
    };
}

/// Implements one `is_` method for each variant.
macro_rules! predicates {
    ($name:ident $(<$param:ident>)? { $($method:ident: $variant:ident $(($field:literal))?),+ }) => {
        impl$(<$param>)? $name$(<$param>)? {
            $(
                #[doc = concat!("Whether this is [`Self::", stringify!($variant), "`].")]
                #[doc = ""]
                #[doc = "```"]
                #[doc = concat!(
                    "assert!(fairchan::", stringify!($name), "::", stringify!($variant),
                    $("(", $field, ")",)? ".", stringify!($method), "());"
                )]
                #[doc = "```"]
                pub fn $method(&self) -> bool {
                    matches!(self, Self::$variant { .. })
                }
            )+
        }
    };
}

/// Implements `into_inner` and `Debug` for an error with the message in every variant.
macro_rules! holds_message {
    ($name:ident { $other:ident, Closed }) => {
        impl<T> $name<T> {
            /// Returns the message that was not sent.
            ///
            /// ```
            #[doc = concat!("assert_eq!(fairchan::", stringify!($name), "::Closed(7).into_inner(), 7);")]
            /// ```
            pub fn into_inner(self) -> T {
                let (Self::$other(message) | Self::Closed(message)) = self;
                message
            }
        }

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    Self::$other(_) => concat!(stringify!($other), "(..)"),
                    Self::Closed(_) => "Closed(..)",
                })
            }
        }
    };
}

/// The channel is closed. Holds the message that was not sent.
///
/// ```
/// # futures::executor::block_on(async {
/// let (tx, _) = fairchan::unbounded();
/// assert_eq!(tx.send(7).await, Err(fairchan::SendError(7)));
/// # });
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

impl<T> SendError<T> {
    /// Returns the message that was not sent.
    ///
    /// ```
    /// assert_eq!(fairchan::SendError(7).into_inner(), 7);
    /// ```
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> fmt::Debug for SendError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SendError(..)")
    }
}

describe!(SendError<T> { _ => SEND_CLOSED });

/// Why [`try_send`](crate::Sender::try_send) did not send. Holds the message.
///
/// ```
/// let (tx, _rx) = fairchan::bounded(0);
/// assert_eq!(tx.try_send(7), Err(fairchan::TrySendError::Full(7)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// There was no room, and no receive was parked.
    Full(T),
    /// The channel is closed.
    Closed(T),
}

holds_message!(TrySendError { Full, Closed });
predicates!(TrySendError<T> { is_full: Full(7), is_closed: Closed(7) });
describe!(TrySendError<T> {
    Self::Full(_) => "sending into a full channel",
    Self::Closed(_) => SEND_CLOSED,
});

/// Why a send with a deadline did not send. Holds the message.
///
/// ```
/// # futures::executor::block_on(async {
/// let (tx, _rx) = fairchan::bounded(0);
/// assert_eq!(tx.send_until(7, async {}).await, Err(fairchan::SendTimeoutError::Timeout(7)));
/// # });
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The deadline came first.
    Timeout(T),
    /// The channel is closed.
    Closed(T),
}

holds_message!(SendTimeoutError { Timeout, Closed });
predicates!(SendTimeoutError<T> { is_timeout: Timeout(7), is_closed: Closed(7) });
describe!(SendTimeoutError<T> {
    Self::Timeout(_) => "timed out sending into a full channel",
    Self::Closed(_) => SEND_CLOSED,
});

/// The channel is closed, no message is left, and none can come back.
///
/// ```
/// # futures::executor::block_on(async {
/// let (_, rx) = fairchan::unbounded::<u8>();
/// assert_eq!(rx.recv().await, Err(fairchan::RecvError));
/// # });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

describe!(RecvError { _ => RECV_CLOSED });

/// Why [`try_recv`](crate::Receiver::try_recv) returned no message.
///
/// ```
/// let (_tx, rx) = fairchan::unbounded::<u8>();
/// assert_eq!(rx.try_recv(), Err(fairchan::TryRecvError::Empty));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// There was no message, but one may still come.
    Empty,
    /// The channel is closed, no message is left, and none can come back.
    Closed,
}

predicates!(TryRecvError { is_empty: Empty, is_closed: Closed });
describe!(TryRecvError {
    Self::Empty => "receiving from an empty channel",
    Self::Closed => RECV_CLOSED,
});

/// Why a receive with a timeout returned no message.
///
/// ```
/// let error = fairchan::RecvTimeoutError::Timeout;
/// assert_eq!(error.to_string(), "timed out receiving from an empty channel");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// The time ran out first.
    Timeout,
    /// The channel is closed, no message is left, and none can come back.
    Closed,
}

predicates!(RecvTimeoutError { is_timeout: Timeout, is_closed: Closed });
describe!(RecvTimeoutError {
    Self::Timeout => "timed out receiving from an empty channel",
    Self::Closed => RECV_CLOSED,
});

/// Why [`reserve`](crate::Sender::reserve) gave no permit.
///
/// ```
/// # futures::executor::block_on(async {
/// let (tx, _rx) = fairchan::bounded::<u8>(0);
/// assert_eq!(tx.reserve().await.unwrap_err(), fairchan::ReserveError::Rendezvous);
/// # });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReserveError {
    /// The channel is closed.
    Closed,
    /// The capacity is 0, so there will never be room. Said whether or not the channel is closed.
    Rendezvous,
}

describe!(ReserveError { Self::Closed => RESERVE_CLOSED, Self::Rendezvous => NO_ROOM_EVER });

/// Why [`try_reserve`](crate::Sender::try_reserve) gave no permit.
///
/// ```
/// let (tx, _rx) = fairchan::bounded::<u8>(1);
/// let _permit = tx.try_reserve().unwrap();
/// assert_eq!(tx.try_reserve().unwrap_err(), fairchan::TryReserveError::Full);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryReserveError {
    /// There was no room.
    Full,
    /// The channel is closed.
    Closed,
    /// The capacity is 0, so there will never be room. Said whether or not the channel is closed.
    Rendezvous,
}

describe!(TryReserveError {
    Self::Full => RESERVE_FULL,
    Self::Closed => RESERVE_CLOSED,
    Self::Rendezvous => NO_ROOM_EVER,
});

/// Why [`reserve_many`](crate::Sender::reserve_many) gave no permits.
///
/// ```
/// # futures::executor::block_on(async {
/// let (tx, _rx) = fairchan::bounded::<u8>(2);
/// assert_eq!(tx.reserve_many(3).await.unwrap_err(), fairchan::ReserveManyError::ExceedsCapacity);
/// # });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReserveManyError {
    /// The channel is closed.
    Closed,
    /// The capacity is 0. Said for any number of permits, and whether or not the channel is closed.
    Rendezvous,
    /// There will never be that much room. Said whether or not the channel is closed.
    ExceedsCapacity,
}

describe!(ReserveManyError {
    Self::Closed => RESERVE_CLOSED,
    Self::Rendezvous => NO_ROOM_EVER,
    Self::ExceedsCapacity => TOO_MANY,
});

/// Why [`try_reserve_many`](crate::Sender::try_reserve_many) gave no permits.
///
/// ```
/// let (tx, _rx) = fairchan::bounded(2);
/// tx.try_send(1).unwrap();
/// assert_eq!(tx.try_reserve_many(2).unwrap_err(), fairchan::TryReserveManyError::Full);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryReserveManyError {
    /// There was too little room.
    Full,
    /// The channel is closed.
    Closed,
    /// The capacity is 0. Said for any number of permits, and whether or not the channel is closed.
    Rendezvous,
    /// There will never be that much room. Said whether or not the channel is closed.
    ExceedsCapacity,
}

describe!(TryReserveManyError {
    Self::Full => RESERVE_FULL,
    Self::Closed => RESERVE_CLOSED,
    Self::Rendezvous => NO_ROOM_EVER,
    Self::ExceedsCapacity => TOO_MANY,
});

/// Implements `From` for the errors whose `Closed` says what a plain call's error does.
macro_rules! closed_from {
    ($send:ident, $recv:ident) => {
        /// Lets `?` pass on the error of a plain send, as `Closed`.
        ///
        /// ```
        #[doc = concat!("use fairchan::{SendError, ", stringify!($send), "};")]
        #[doc = concat!(
            "assert_eq!(", stringify!($send), "::from(SendError(7)), ", stringify!($send), "::Closed(7));"
        )]
        /// ```
        impl<T> From<SendError<T>> for $send<T> {
            fn from(SendError(message): SendError<T>) -> Self {
                Self::Closed(message)
            }
        }

        /// Lets `?` pass on the error of a plain receive, as `Closed`.
        ///
        /// ```
        #[doc = concat!("assert!(fairchan::", stringify!($recv), "::from(fairchan::RecvError).is_closed());")]
        /// ```
        impl From<RecvError> for $recv {
            fn from(RecvError: RecvError) -> Self {
                Self::Closed
            }
        }
    };
}

closed_from!(TrySendError, TryRecvError);
closed_from!(SendTimeoutError, RecvTimeoutError);
