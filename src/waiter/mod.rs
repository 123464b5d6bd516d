//! What a parked operation is made of, whatever it waits for.

mod claim;
mod list;
mod mailbox;
mod ticket;
mod wakeups;

pub(crate) use claim::{CaseIndex, Claim};
pub(crate) use list::{Claimed, Outcome, Owner, WaitList, Waiter};
pub(crate) use mailbox::Mailbox;
pub(crate) use ticket::{Position, Ticket};
pub(crate) use wakeups::Wakeups;
