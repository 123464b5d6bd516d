//! A row is one job at one capacity, and a section is a table of rows.

use std::fmt::Display;

use crate::capacity::Capacity;
use crate::contender::Contender;
use crate::job::Job;

pub struct Row {
    /// Comma-separated parts, such as "4 to 4, two workers, capacity 100".
    pub label: String,
    pub job: Job,
    pub capacity: Capacity,
    /// The length of one run, the same for every contender. Most jobs count messages.
    pub count: u64,
    /// Those that can run this row.
    pub contenders: Vec<Contender>,
    /// Whether each contender is compared with itself in the row before, and not with the peers.
    pub has_baseline: bool,
}

impl Row {
    pub fn new(label: impl Display, job: Job, capacity: Capacity, count: u64) -> Self {
        let mut contenders = [&Contender::DEFAULTS[..], &Contender::FLAVORS, &job.peers()].concat();
        contenders.retain(|contender| contender.offers(capacity));
        if job.has_limit() {
            contenders.push(Contender::Limit);
        }
        let label = format!("{label}, {capacity}");
        Self { label, job, capacity, count, contenders, has_baseline: false }
    }
}

/// What the two figures of a section's samples are. The lower the first, the better.
#[derive(Clone, Copy, PartialEq)]
pub enum Gauge {
    /// Wall and CPU nanoseconds.
    Time,
    /// Bytes when new, and after use.
    Memory,
    /// The worst wait, and the gap between producers' shares.
    Fairness,
    /// The receiver's share of a core, and the median delay.
    ReceiverLoad,
    /// How late a timer was at worst, and at the median.
    TimerLateness,
    /// The worst delay of a running thread, and the throughput.
    Stalls,
    /// The waiters' share of a core while the lock's holder is stopped, and their delay after that.
    HeldLock,
}

impl Gauge {
    /// Whether one run takes so long that a round has time for no second one.
    pub fn has_long_runs(self) -> bool {
        matches!(self, Self::ReceiverLoad | Self::TimerLateness | Self::Stalls | Self::HeldLock)
    }
}

pub struct Section {
    /// Starts the names of its rows, and names its block in docs/benchmarks.md.
    pub name: &'static str,
    pub gauge: Gauge,
    pub rows: Vec<Row>,
}

impl Section {
    /// The name of a row on the command line, such as `headline/4-to-4/two-workers/capacity-100`.
    pub fn path(&self, row: &Row) -> String {
        let parts = row.label.replace(", ", "/");
        format!("{}/{}", self.name, parts.replace(' ', "-").replace(',', ""))
    }
}
