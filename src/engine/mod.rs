//! The rules of a channel, compiled once.
//!
//! The engine only ever moves messages, so their size and alignment are all that it knows of them.
//! A program with many message types shares this one copy, and pays for a thin shell each.
//!
//! [`rules`] says what each call does under the lock, and [`core`] follows a wait from
//! its first poll to its end. A flavor plugs in through [`Algorithm`] and [`Buffer`].
//!
//! The engine is trusted code. It touches no raw memory itself, but it passes on to `raw` what only
//! its callers can know, so many of its functions are `unsafe`. Their conditions use three terms:
//!
//! - A slot or a request *fits* a channel if the slot is of the type that the channel was made for.
//!   Only requests that fit are parked, so every slot in a channel's lists fits it.
//! - A waiter *belongs* to a channel if it is idle, or was parked on that channel.
//! - A [`Park`] is *valid* for a slot if its waiter is idle, and was
//!   [lent](crate::raw::Waiter::lend) along with that slot.

mod algorithm;
mod batches;
mod buffer;
mod core;
mod flags;
mod given_back;
mod header;
mod hint;
mod lines;
mod locked;
mod rules;

pub(crate) use self::{
    algorithm::*, batches::*, buffer::*, core::*, flags::*, header::*, hint::*, lines::*, locked::*,
};
