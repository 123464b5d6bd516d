//! The rules of a channel, written once for all flavors: who waits in which line, who is served
//! next, and what happens to a message that comes back. A flavor plugs in as an [`Algorithm`].

mod algorithm;
mod given_back;
mod holders;
mod plain;
mod seats;
mod state;
mod terms;
mod turn;

pub(crate) use algorithm::{Algorithm, Outlook};
pub(crate) use holders::Holders;
pub(crate) use plain::PlainTurn;
pub(crate) use seats::{RoomOwed, Seat, Seats, Sitting, Vacated};
pub(crate) use state::{Line, Lines, Present};
pub(crate) use terms::{Access, Capacity, Gated, Missed, Side};
pub(crate) use turn::Turn;
