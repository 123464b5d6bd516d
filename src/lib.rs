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
//! operation. [`Flavor`] picks the algorithm; all keep the same guarantees. [`oneshot`] is a
//! smaller channel for a single reply.
//!
//! A call that has to wait *parks*: it stands in line. A message is *admitted* once the channel has
//! buffered it or handed it to a receive.
//!
//! - **Fair.** Senders and receivers are served in the order in which they began to wait. Nobody
//!   overtakes them, and a parked send that is not polled holds nobody up.
//! - **Lossless.** Every admitted message is received exactly once while a receiver is left, unless
//!   [`Sender::force_send`] displaces it. Dropping a receive, as a timeout does, gives its message back.
//! - **A waiting receive holds the message that it is handed**, until it is polled or dropped. So
//!   drop a receive that you no longer poll.
//! - **An admitted send is delivered**, even if its future is then dropped. To cancel a send and
//!   know the result, use [`Sender::send_until`], [`SendFuture::cancel`], a [`Permit`] or [`select!`].
//!
//! # Features
//!
//! - `std` (default): blocking calls. Without it the crate is `no_std` with `alloc`.
//! - `tokio`: operations spend tokio's cooperative budget. Without it, a task that loops on a
//!   channel which is always ready never yields, and starves the other tasks on its thread. With it,
//!   a ready call may yield first, so `now_or_never()` can give `None`, and another executor's
//!   `block_on` inside a tokio task can hang. Any dependency can turn it on.
//! - `portable-atomic`: for targets with no compare-and-swap, such as a Cortex-M0.
//! - `loom`: together with `--cfg loom`, channels take part in your own [loom](https://docs.rs/loom)
//!   models, and work only inside one. The flag alone, or the feature alone, changes nothing.

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(missing_docs, missing_debug_implementations)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[forbid(unsafe_code)]
mod api;
mod channel;
mod engine;
mod error;
mod flavor;
mod flavors;
pub mod oneshot;
mod raw;
mod runtime;
pub mod select;
mod sync;

#[cfg(feature = "std")]
pub use api::blocking::{IntoIter, Iter};
pub use api::constructors::{bounded, unbounded};
pub use api::futures::{ClosedFuture, RecvFuture, SendFuture};
pub use api::owned::{OwnedRecvFuture, OwnedSendFuture};
pub use api::peek::Peeked;
pub use api::permit::{Permit, PermitIterator};
pub use api::poll_sender::PollSender;
pub use api::receiver::{Receiver, TryIter, WeakReceiver};
pub use api::sender::{OwnedPermit, Sender, TryReserveOwnedError, WeakSender};
pub use api::sink::SendSink;
pub use error::{
    RecvError, RecvTimeoutError, ReserveError, ReserveManyError, SendError, SendTimeoutError,
    TryRecvError, TryReserveError, TryReserveManyError, TrySendError,
};
pub use flavor::Flavor;
#[cfg(feature = "std")]
pub use runtime::seed_thread;
#[allow(unused_imports, reason = "only the builds for this crate's own models have hooks")]
pub use sync::test_hooks::*;

// The manual's code is compiled and run with the doctests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
#[cfg(doctest)]
#[doc = include_str!("../docs/guarantees.md")]
struct Guarantees;
#[cfg(doctest)]
#[doc = include_str!("../docs/select.md")]
struct Select;
#[cfg(doctest)]
#[doc = include_str!("../docs/migrating.md")]
struct Migrating;
