//! The plain calls, as operations of the reference model on its first channel.

use fairchan::Flavor;

use crate::ops::{Action, Chan, Direct, End, Job, Op, Work};
use crate::random::Stage;
use crate::support::{Capacity, Setup};

/// For the model's second channel.
pub const UNUSED_STAGE: Stage =
    Stage { setup: Setup { flavor: Flavor::Mutex, capacity: Capacity::Rendezvous }, wear: 0 };

/// These act on the player's newest future.
pub const POLL: Op = Op::Resume(0, Action::Poll);
pub const DROP: Op = Op::Resume(0, Action::Drop);

pub fn opposite(end: End) -> End {
    match end {
        End::Tx => End::Rx,
        End::Rx => End::Tx,
    }
}

pub fn try_call(end: End) -> Op {
    Op::Direct(Chan::A, if end == End::Tx { Direct::TrySend } else { Direct::TryRecv })
}

/// Creates a send or a receive.
pub fn start(end: End) -> Op {
    Op::Start(Job::On(Chan::A, if end == End::Tx { Work::Send } else { Work::Recv }))
}

/// A send or a receive, which parks if it must.
pub fn wait(end: End) -> Vec<Op> {
    vec![start(end), POLL]
}

/// After a call that did not have to wait, the drop falls on an older future, if there is one.
pub fn cancelled_waits(end: End, count: usize) -> Vec<Op> {
    vec![vec![start(end), POLL, DROP]; count].concat()
}
