//! Fair, lossless and fast channels for any async executor.
//!
//! ```
//! # futures::executor::block_on(async {
//! let (tx, rx) = fairchan::bounded(16);
//! tx.send("hello").await.unwrap();
//! assert_eq!(rx.recv().await, Ok("hello"));
//! # });
//! ```
//!
//! [`bounded`] and [`unbounded`] make a channel with any number of [`Sender`]s and [`Receiver`]s,
//! which tasks and threads can share. [`select!`] waits on several and performs exactly one
//! operation. [`Flavor`] picks the algorithm; all keep the same guarantees.
//!
//! - **Fair.** Senders and receivers are served in the order in which they began to wait. Nobody
//!   overtakes them, and a parked send that is not polled holds nobody up.
//! - **Lossless.** Every admitted message is received exactly once while a receiver is left.
//!   Dropping a receive, as a timeout does, gives its message back.
//! - **An admitted send is delivered**, even if its future is then dropped. To cancel a send and
//!   know the result, use [`Sender::send_until`], [`SendFuture::cancel`], a [`Permit`] or [`select!`].
//!
//! # Features
//!
//! - `std` (default): blocking calls. Without it the crate is `no_std` with `alloc`.
//! - `tokio`: operations spend tokio's cooperative budget. Without it, a task that loops on a
//!   channel which is always ready never yields, and starves the other tasks on its thread.

// Functions that move a message are forced inline only in optimized builds. Elsewhere each copy
// would get stack space of its own, which a large message overflows.

#![no_std]
#![warn(missing_docs, missing_debug_implementations)]

#[cfg(not(target_has_atomic = "64"))]
compile_error!("fairchan needs a target with 64-bit atomics");

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod api;
mod channel;
mod error;
mod flavors;
mod lines;
mod runtime;
pub mod select;
mod sync;
mod waiter;

pub use api::{
    ClosedFuture, OwnedPermit, Permit, Receiver, RecvFuture, SendFuture, SendSink, Sender, TryIter,
    WeakReceiver, WeakSender, bounded, unbounded,
};
#[cfg(feature = "std")]
pub use api::{IntoIter, Iter};
pub use channel::Flavor;
pub use error::{
    RecvError, RecvTimeoutError, ReserveError, SendError, SendTimeoutError, TryRecvError,
    TryReserveError, TrySendError,
};
#[cfg(loom)]
#[doc(hidden)]
pub use sync::ModelStep;

// The manual's code is compiled and run with the doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
#[cfg(doctest)]
#[doc = include_str!("../docs/guarantees.md")]
struct Guarantees;
#[cfg(doctest)]
#[doc = include_str!("../docs/migrating.md")]
struct Migrating;
