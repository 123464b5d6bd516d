//! What every model is made of.

mod explore;
mod message;
mod setup;
mod task;

pub use explore::{
    Threads, explore, explore_briefly, explore_long, name_script, race, race_all, race3, run_once,
};
pub use message::{Message, drain};
pub use setup::{ANY, BUFFERED, Capacity, ONE, RENDEZVOUS, Setup, TIGHT, TWO};
pub use task::{Task, Wakes};

/// Makes a module of tests for each model: one test for each flavor, which runs the capacities
/// that are named. The body sees the flavor and capacity as the [`Setup`] in brackets.
macro_rules! on_every_flavor {
    ($($(#[$doc:meta])* $name:ident($setup:pat in $capacities:expr) $body:block)*) => {$(
        $(#[$doc])*
        mod $name {
            use super::*;

            fn run(flavor: fairchan::Flavor) {
                for &capacity in $capacities {
                    let $setup = $crate::harness::Setup { flavor, capacity };
                    $body
                }
            }

            #[test]
            fn on_mutex() {
                run(fairchan::Flavor::Mutex);
            }

            #[test]
            fn on_ring() {
                run(fairchan::Flavor::Ring);
            }

            #[test]
            fn on_segmented() {
                run(fairchan::Flavor::Segmented);
            }
        }
    )*};
}
