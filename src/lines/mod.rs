//! The rules of a channel, written once for all flavors: who waits in which line, who is served
//! next, and what happens to a message that comes back. A flavor plugs in as an [`Algorithm`].

mod algorithm;
mod backlog;
mod given_back;
mod holders;
mod plain;
mod state;
mod turn;

pub(crate) use algorithm::{
    Access, Algorithm, Capacity, Gated, Missed, Outlook, Seat, Seats, Side, Sitting, Vacated,
};
pub(crate) use backlog::Backlog;
pub(crate) use holders::Holders;
pub(crate) use plain::PlainTurn;
pub(crate) use state::{Line, Lines, Present};
pub(crate) use turn::Turn;
