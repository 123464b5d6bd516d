//! Running a test under a chosen schedule, and watching what the channels do meanwhile.

mod explore;
mod failure;
mod heap;
mod run;
mod stalls;
mod turns;

pub(crate) use explore::on_each_flavor;
pub use explore::{Plan, explore, race, scale};
pub use failure::naming_case;
pub use heap::{Addresses, Blocks, blocks};
pub use run::{Conditions, Pause, Site, Switch, overlapping, replayed_case, run, trace};
pub use turns::between_steps;
