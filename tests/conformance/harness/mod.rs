//! What the scenarios are written with. Each module imports all of it.

mod race;
mod runners;
mod steps;
mod trap;
mod waiters;

pub use std::collections::VecDeque;
pub use std::future::{pending, ready};
pub use std::task::Poll;

pub use fairchan::{
    Flavor, Receiver, RecvError, ReserveError, SendError, SendTimeoutError, Sender, TryRecvError,
    TryReserveError, TrySendError,
};

pub use crate::support::*;
pub use race::*;
pub use runners::*;
pub use steps::*;
pub use trap::*;
pub use waiters::*;
