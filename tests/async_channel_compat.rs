//! One program, written for async-channel 2, compiled and run against both crates.
#![cfg(not(fairchan_loom))]
#![cfg(feature = "std")]
// Loading one file twice is the point.
#![allow(clippy::duplicate_mod)]

#[path = "async_channel_compat"]
mod on_async_channel {
    use async_channel as channel;
    mod program;
}

#[path = "async_channel_compat"]
mod on_fairchan {
    use fairchan as channel;
    mod program;
}

mod support;
