//! Each call beyond plain `send` and `recv`, with its misuse.

mod batch_runs;
mod batches;
#[cfg(feature = "std")]
mod blocking;
mod drain;
mod errors;
mod force_send;
mod gauges;
mod handles;
mod oneshot;
mod owned_futures;
mod peek;
mod permit_runs;
mod permits;
mod poll_sender;
mod prelude;
mod recv_until;
mod send_until;
mod sink;
mod stream;
