//! The rules of a channel, compiled once.
//!
//! The engine only ever moves messages, so their size and alignment are all that it knows of them.
//! A program with many message types shares this one copy, and pays for a thin shell each.

mod algorithm;
mod buffer;
mod core;
mod flags;
mod given_back;
mod header;
mod lines;
mod rules;

pub(crate) use self::{algorithm::*, buffer::*, core::*, flags::*, header::*, lines::*, rules::*};
