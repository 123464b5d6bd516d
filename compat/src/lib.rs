//! [fairchan] under the names of async-channel 2, to replace it in a whole dependency graph:
//!
//! ```toml
//! [patch.crates-io]
//! async-channel = { path = "../fairchan/compat" }
//! ```
//!
//! The types are fairchan's own, so they also have its other methods, and work in its `select!`.
//! fairchan's `docs/migrating.md` lists the differences in behaviour.

#![no_std]

// Name by name, so that `use async_channel::*` brings in nothing new.
pub use fairchan::{
    ClosedFuture as Closed, Receiver, RecvError, RecvFuture as Recv, SendError, SendFuture as Send,
    Sender, TryRecvError, TrySendError, WeakReceiver, WeakSender, bounded, unbounded,
};
