//! A row is one workload with fixed settings, and a section is a table of rows.

use std::fmt::Display;

use super::adapters::{Rx, Tx};
use super::contender::{Capacity, Contender, Visitor};
use super::message::Message;
use super::workloads::{Sample, Workload};

pub struct Row {
    /// Comma-separated parts, such as "4 to 4, two workers, capacity 100".
    pub label: String,
    /// Those that can run this row.
    pub contenders: Vec<Contender>,
    /// The length of one run, the same for every contender.
    pub messages: u64,
    pub rival: Rival,
    run: Box<dyn Fn(Contender, u64) -> Sample + Send>,
}

/// What each of our contenders is compared with.
#[derive(PartialEq)]
pub enum Rival {
    FastestPeer,
    /// Itself, in the section's row of this label.
    OwnRow(String),
    Nobody,
}

impl Row {
    /// A row for our contenders and `peers`.
    pub fn new(
        label: impl Display,
        capacity: Capacity,
        peers: &[Contender],
        messages: u64,
        run: impl Fn(Contender, u64) -> Sample + Send + 'static,
    ) -> Self {
        let mut contenders = Contender::ours_and(peers);
        contenders.retain(|contender| contender.offers(capacity));
        Self {
            label: format!("{label}, {capacity}"),
            contenders,
            messages,
            rival: if peers.is_empty() { Rival::Nobody } else { Rival::FastestPeer },
            run: Box::new(run),
        }
    }

    /// A row for every async channel that can run `workload`.
    pub fn of_async<T: Message>(
        label: impl Display,
        workload: impl Workload<T>,
        capacity: Capacity,
        messages: u64,
    ) -> Self {
        let peers = able(&Contender::ASYNC_PEERS, workload.needs_many_receivers());
        Self::new(label, capacity, &peers, messages, move |contender, messages| {
            contender.visit_async(capacity, Run { workload, messages })
        })
    }

    /// A row for every blocking channel that can run `workload`.
    pub fn of_blocking(
        label: impl Display,
        workload: impl Workload<u64>,
        capacity: Capacity,
        messages: u64,
    ) -> Self {
        let peers = able(&Contender::BLOCKING_PEERS, workload.needs_many_receivers());
        Self::new(label, capacity, &peers, messages, move |contender, messages| {
            contender.visit_blocking(capacity, Run { workload, messages })
        })
    }

    pub fn against(self, rival: Rival) -> Self {
        Self { rival, ..self }
    }

    /// Does one run. Panics if its messages do not all arrive.
    pub fn run(&self, contender: Contender, messages: u64) -> Sample {
        (self.run)(contender, messages)
    }
}

fn able(peers: &[Contender], many_receivers: bool) -> Vec<Contender> {
    let is_able = |peer: &Contender| !many_receivers || peer.offers_many_receivers();
    peers.iter().copied().filter(is_able).collect()
}

struct Run<W> {
    workload: W,
    messages: u64,
}

impl<T, W: Workload<T>> Visitor<T> for Run<W> {
    type Output = Sample;

    fn visit<S: Tx<T>, R: Rx<T>>(self, open: impl Fn() -> (S, R)) -> Sample {
        self.workload.run(open, self.messages)
    }
}

/// What the two figures of a section's samples are.
#[derive(Clone, Copy, PartialEq)]
pub enum Gauge {
    /// Wall and CPU nanoseconds.
    Time,
    /// Bytes when new, and after use.
    Memory,
    /// The worst wait, and the gap between producers' shares.
    Fairness,
}

pub struct Section {
    /// Starts the names of its rows, and names its block in COMPARISON.md.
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
