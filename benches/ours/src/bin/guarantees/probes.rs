//! The guarantees, each with a scenario that tells whether a channel keeps it.

use std::fmt;

use fairchan_bench::capacity::Capacity;
use fairchan_bench::heap::Mark;

use crate::rig::Rig;

pub struct Probe {
    pub guarantee: &'static str,
    pub capacity: Capacity,
    pub many_receivers: bool,
    /// False for what fairchan gives up in exchange for its other rules.
    pub ours_by_design: bool,
    pub scenario: fn(Rig) -> Finding,
}

impl Probe {
    const fn new(guarantee: &'static str, scenario: fn(Rig) -> Finding) -> Self {
        let capacity = Capacity::Bounded(1);
        Self { guarantee, capacity, many_receivers: false, ours_by_design: true, scenario }
    }

    const fn at(self, capacity: Capacity) -> Self {
        Self { capacity, ..self }
    }

    const fn with_many_receivers(self) -> Self {
        Self { many_receivers: true, ..self }
    }

    const fn given_up(self) -> Self {
        Self { ours_by_design: false, ..self }
    }
}

pub struct Finding {
    pub holds: bool,
    detail: Option<String>,
}

impl From<bool> for Finding {
    fn from(holds: bool) -> Self {
        Self { holds, detail: None }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.holds { "yes" } else { "**no**" })?;
        self.detail.iter().try_for_each(|detail| write!(f, " ({detail})"))
    }
}

const ROOMY: Capacity = Capacity::Bounded(4);

pub const PROBES: &[Probe] = &[
    Probe::new(
        "Parked sends are served in order, however they are polled",
        parked_sends_keep_order,
    ),
    Probe::new("A new send cannot overtake a parked one", send_is_not_overtaken),
    Probe::new("A new receive cannot overtake a parked one", |rig| {
        (!recv_is_overtaken(rig)).into()
    })
    .with_many_receivers(),
    Probe::new("A parked send that nobody polls holds nobody up", idle_send_blocks_nobody),
    Probe::new("A dropped receive loses no message", dropped_recv_loses_nothing).at(ROOMY),
    Probe::new("A dropped receive passes its wake-up on", dropped_recv_wakes_the_next)
        .with_many_receivers(),
    Probe::new("A send dropped while the channel is full is withdrawn", dropped_send_is_withdrawn),
    Probe::new("Rendezvous: at capacity 0, a send waits for a receive", rendezvous)
        .at(Capacity::RENDEZVOUS),
    Probe::new("Under 128 KiB is held after a burst of a million `u64`", burst_memory_comes_back)
        .at(Capacity::Unbounded),
    Probe::new(
        "A send dropped before it returned is never delivered",
        unfinished_send_is_never_seen,
    )
    .given_up(),
    Probe::new("A receive that nobody polls holds no message", |rig| recv_is_overtaken(rig).into())
        .with_many_receivers()
        .given_up(),
    Probe::new("Dropping one of several receives keeps the order", dropped_recv_keeps_order)
        .at(ROOMY)
        .with_many_receivers()
        .given_up(),
    Probe::new("Messages sent and not yet received never exceed the capacity", capacity_is_strict)
        .given_up(),
];

/// Parks three sends, and polls them last to first after each receive.
fn parked_sends_keep_order(rig: Rig) -> Finding {
    rig.send_now(0);
    let mut sends = [1, 2, 3].map(|message| rig.park_send(message));
    let mut received = Vec::new();
    while let Some(message) = rig.recv_now() {
        received.push(message);
        for send in sends.iter_mut().rev() {
            send.poll();
        }
    }
    (received == [0, 1, 2, 3]).into()
}

/// Makes room for a parked send, and starts another before the first is polled again.
fn send_is_not_overtaken(rig: Rig) -> Finding {
    rig.send_now(0);
    let mut parked = rig.park_send(1);
    assert_eq!(rig.recv_now(), Some(0));
    let _newcomer = rig.send(2);
    parked.poll_if_woken();
    (rig.recv_now() == Some(1)).into()
}

/// Sends to a parked receive, and starts another before the first is polled again.
fn recv_is_overtaken(rig: Rig) -> bool {
    let _parked = rig.park_recv();
    rig.send_now(0);
    rig.recv_now().is_some()
}

/// Parks two sends and drains the channel, but never polls the first again.
fn idle_send_blocks_nobody(rig: Rig) -> Finding {
    rig.send_now(0);
    let _neglected = rig.park_send(1);
    let mut second = rig.park_send(2);
    while rig.recv_now().is_some() {
        second.poll_if_woken();
    }
    second.is_done().into()
}

fn dropped_recv_loses_nothing(rig: Rig) -> Finding {
    let parked = rig.park_recv();
    rig.send_now(0);
    rig.send_now(1);
    drop(parked);
    (rig.drain() == [0, 1]).into()
}

fn dropped_recv_wakes_the_next(rig: Rig) -> Finding {
    let first = rig.park_recv();
    let mut second = rig.park_recv();
    rig.send_now(0);
    drop(first);
    (second.poll_if_woken() == Some(0)).into()
}

fn dropped_send_is_withdrawn(rig: Rig) -> Finding {
    rig.send_now(0);
    drop(rig.park_send(1));
    (rig.drain() == [0]).into()
}

fn rendezvous(rig: Rig) -> Finding {
    let mut send = rig.send(0);
    let waited = !send.is_done();
    (waited && rig.recv_now() == Some(0) && send.poll_if_woken().is_some()).into()
}

fn burst_memory_comes_back(rig: Rig) -> Finding {
    const BURST: u64 = 1_000_000;
    const LIMIT_KIB: isize = 128;

    let mark = Mark::now();
    (0..BURST).for_each(|message| rig.send_now(message));
    assert!(rig.drain().into_iter().eq(0..BURST));
    let kib = mark.bytes_held_since() / 1024;
    Finding { holds: kib < LIMIT_KIB, detail: Some(format!("{kib} KiB")) }
}

/// Makes room for a parked send, and drops it before it is polled again.
fn unfinished_send_is_never_seen(rig: Rig) -> Finding {
    rig.send_now(0);
    let parked = rig.park_send(1);
    assert_eq!(rig.recv_now(), Some(0));
    drop(parked);
    rig.drain().is_empty().into()
}

/// A second receiver takes a message while the first is parked, and the rest once it is dropped.
fn dropped_recv_keeps_order(rig: Rig) -> Finding {
    let parked = rig.park_recv();
    rig.send_now(0);
    rig.send_now(1);
    let mut received = Vec::from_iter(rig.recv_now());
    drop(parked);
    received.extend(rig.drain());
    (received == [0, 1]).into()
}

/// Sends twice at capacity 1 while a receive is parked.
fn capacity_is_strict(rig: Rig) -> Finding {
    let _parked = rig.park_recv();
    rig.send_now(0);
    (!rig.send(1).is_done()).into()
}
