//! Each call beyond plain `send` and `recv`, with its misuse.

mod batches;
#[cfg(feature = "std")]
mod blocking;
mod errors;
mod force_send;
mod handles;
mod permits;
mod send_until;
mod sink;
mod stream;
