//! The channels that models run on.

use fairchan::{Flavor, Receiver, Sender};

use super::Message;

/// What `capacity()` reports.
pub type Capacity = Option<usize>;

pub const RENDEZVOUS: &[Capacity] = &[Some(0)];
pub const ONE: &[Capacity] = &[Some(1)];
pub const TWO: &[Capacity] = &[Some(2)];
/// Those on which a send soon parks.
pub const TIGHT: &[Capacity] = &[Some(0), Some(1)];
/// Those that take two messages without a receive.
pub const BUFFERED: &[Capacity] = &[Some(2), None];
pub const ANY: &[Capacity] = &[Some(0), Some(1), None];

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub flavor: Flavor,
    pub capacity: Capacity,
}

impl Setup {
    pub fn channel(self) -> (Sender<Message>, Receiver<Message>) {
        self.capacity.map_or_else(|| self.flavor.unbounded(), |limit| self.flavor.bounded(limit))
    }
}
