//! The guarantees, each with a scenario that tells whether a channel keeps it.

use std::fmt;

use fairchan_bench::capacity::Capacity::{self, Bounded, Unbounded};
use fairchan_bench::heap::Mark;

use crate::rig::{Call, Rig};

pub struct Probe {
    pub guarantee: &'static str,
    /// The guarantee holds if the scenario shows it at each of these.
    pub capacities: &'static [Capacity],
    pub many_receivers: bool,
    /// False for what fairchan gives up in exchange for its other rules.
    pub ours_by_design: bool,
    pub scenario: fn(Rig) -> Finding,
}

impl Probe {
    const fn new(guarantee: &'static str, scenario: fn(Rig) -> Finding) -> Self {
        let capacities = BUFFERED;
        Self { guarantee, capacities, many_receivers: false, ours_by_design: true, scenario }
    }

    const fn at(self, capacities: &'static [Capacity]) -> Self {
        Self { capacities, ..self }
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
    pub detail: Option<String>,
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

const BUFFERED: &[Capacity] = &[Bounded(1), Bounded(2), Bounded(4), Bounded(16)];
/// For the scenarios that need room for two messages.
const ROOMY: &[Capacity] = &[Bounded(2), Bounded(4), Bounded(16), Unbounded];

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
    Probe::new("Parked sends that nobody polls hold nobody up", idle_send_blocks_nobody),
    Probe::new("A dropped receive loses no message", dropped_recv_loses_nothing).at(ROOMY),
    Probe::new("A dropped receive passes its wake-up on", dropped_recv_wakes_the_next)
        .with_many_receivers(),
    Probe::new("A send dropped while the channel is full is withdrawn", dropped_send_is_withdrawn),
    Probe::new("Rendezvous: at capacity 0, a send waits for a receive", rendezvous)
        .at(&[Capacity::RENDEZVOUS]),
    Probe::new("Under 128 KiB is held after a burst of a million `u64`", burst_memory_comes_back)
        .at(&[Unbounded]),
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

/// Parks three sends, and polls them last to first: after each receive, and in a second try only
/// after the whole buffer has been received.
fn parked_sends_keep_order(rig: Rig) -> Finding {
    let keeps_order = |receives_between_polls| {
        let next = rig.fill();
        let mut sends = [0, 1, 2].map(|place| rig.park_send(next + place));
        sends.reverse();
        receive_while_polling(&rig, &mut sends, receives_between_polls).into_iter().eq(0..next + 3)
    };
    (keeps_order(1) && keeps_order(rig.capacity.size())).into()
}

/// Receives until nothing is left, and polls `sends` in turn after each run of receives.
fn receive_while_polling(rig: &Rig, sends: &mut [Call<()>], run_length: usize) -> Vec<u64> {
    let mut received = Vec::new();
    loop {
        let before = received.len();
        received.extend((0..run_length).map_while(|_| rig.recv_now()));
        let unfinished = sends.iter_mut().filter(|send| !send.is_done());
        let finished = unfinished.filter_map(Call::poll).count();
        if received.len() == before && finished == 0 {
            return received;
        }
    }
}

/// Empties the buffer under a parked send, and starts another before the first is polled again.
fn send_is_not_overtaken(rig: Rig) -> Finding {
    let next = rig.fill();
    let parked = rig.park_send(next);
    (0..next).for_each(|message| assert_eq!(rig.recv_now(), Some(message)));
    let mut sends = [parked, rig.send(next + 1)];
    (receive_while_polling(&rig, &mut sends, 1) == [next, next + 1]).into()
}

/// Sends to a parked receive, and starts another before the first is polled again.
fn recv_is_overtaken(rig: Rig) -> bool {
    let _parked = rig.park_recv();
    rig.send_now(0);
    rig.recv_now().is_some()
}

/// Parks as many sends as the capacity and never polls them again. Parks one more, and drains.
fn idle_send_blocks_nobody(rig: Rig) -> Finding {
    let next = rig.fill();
    let _neglected: Vec<_> = (next..2 * next).map(|message| rig.park_send(message)).collect();
    let mut last = rig.park_send(2 * next);
    while rig.recv_now().is_some() {
        last.poll_if_woken();
    }
    last.is_done().into()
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
    let next = rig.fill();
    drop(rig.park_send(next));
    rig.drain().into_iter().eq(0..next).into()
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
    let next = rig.fill();
    let parked = rig.park_send(next);
    assert_eq!(rig.recv_now(), Some(0));
    drop(parked);
    rig.drain().into_iter().eq(1..next).into()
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

/// Tries one send more than the capacity while as many receives are parked, if the channel allows
/// that many, and none of them is polled.
fn capacity_is_strict(rig: Rig) -> Finding {
    let sends = rig.capacity.size() as u64 + 1;
    let receives = if rig.has_many_receivers { sends } else { 1 };
    let _parked: Vec<_> = (0..receives).map(|_| rig.park_recv()).collect();
    (!(0..sends).all(|message| rig.send(message).is_done())).into()
}
