//! The rules of a channel, compiled once.
//!
//! The engine only ever moves messages, so their size and alignment are all that it knows of them.
//! A program with many message types shares this one copy, and pays for a thin shell each.

pub(crate) mod algorithm;
pub(crate) mod backlog;
pub(crate) mod buffer;
pub(crate) mod core;
mod given_back;
pub(crate) mod header;
pub(crate) mod lines;
pub(crate) mod rules;
