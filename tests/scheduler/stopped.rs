//! `Segmented` with a thread stopped at each step in turn of each plain call.
//!
//! While it stands still, others pass many segments' worth of messages and cancelled waits. They must
//! finish without yielding or sleeping, in a bounded number of segments. Only then does the stopped
//! call go on, and the reference model judges all that happened.
//!
//! The others run inside the stopped call's own step, so this needs no second thread.

use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;

use fairchan::Flavor;

use crate::game::{Lane, Table};
use crate::harness::{self, Addresses, Blocks, Conditions, Pause, Site, Switch, blocks, trace};
use crate::ops::{Action, End, Op, Verdict};
use crate::phrases::{self, DROP, POLL, cancelled_waits, opposite, start, try_call, wait};
use crate::random::Stage;
use crate::support::{Capacity, Setup};

/// The segments that may be live at once.
const MOST_LIVE_SEGMENTS: usize = 10;
/// The others go on until they have been through this many.
const SEGMENTS_PASSED: usize = 2 * MOST_LIVE_SEGMENTS;

/// What the stopped call finds.
#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// The channel is full for a send, or empty for a receive.
    Blocked,
    Ready,
    /// A wait of the other end stands behind this many cancelled ones, and one more. The call has
    /// to pass them and wake it.
    Awaited {
        cancelled: usize,
    },
    /// A live wait of its own end stands before it, with cancelled ones on both sides of its cell.
    InLine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Call {
    Try,
    FirstPoll,
    /// The rest are calls on a future that has parked.
    NewWaker,
    Withdraw,
    /// The poll after it was served.
    Finish,
}

/// What the others do meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Traffic {
    /// Messages and cancelled waits, on both ends.
    Heavy,
    /// A few segments of cancelled waits on the other end, which leaves the call's cursor alone.
    Cancellations,
}

#[derive(Clone, Copy, Debug)]
struct Case {
    conditions: Conditions,
    stage: Stage,
    end: End,
    state: State,
    call: Call,
    traffic: Traffic,
}

impl Case {
    /// Each call on each end, with each place in a segment as its start.
    fn all(conditions: Conditions) -> Vec<Self> {
        use Capacity::{Bounded, Rendezvous, Unbounded};
        let cells = conditions.segment_cells;
        let states = [0, 2 * cells].map(|cancelled| State::Awaited { cancelled });
        let new_calls = [State::Blocked, State::Ready, states[0], states[1]]
            .into_iter()
            .flat_map(|state| [(state, Call::Try), (state, Call::FirstPoll)]);
        let parked_calls = [
            (State::Blocked, Call::NewWaker),
            (State::Blocked, Call::Withdraw),
            (State::Blocked, Call::Finish),
            (State::InLine, Call::Withdraw),
        ];
        let mut cases = Vec::new();
        for (state, call) in new_calls.chain(parked_calls) {
            for capacity in [Rendezvous, Bounded(1), Unbounded] {
                for end in [End::Tx, End::Rx] {
                    let setup = Setup { flavor: Flavor::Segmented, capacity };
                    for stage in (cells..2 * cells).map(|wear| Stage { setup, wear }) {
                        let case = |traffic| Self { conditions, stage, end, state, call, traffic };
                        cases.extend([Traffic::Cancellations, Traffic::Heavy].map(case));
                    }
                }
            }
        }
        cases.retain(Self::is_possible);
        cases
    }

    fn is_possible(&self) -> bool {
        let waiting = match self.state {
            State::Ready => return self.stage.setup.capacity != Capacity::Rendezvous,
            State::Awaited { .. } => opposite(self.end),
            State::Blocked | State::InLine => self.end,
        };
        waiting == End::Rx || self.stage.setup.capacity != Capacity::Unbounded
    }

    /// Brings the channel into the state, and returns the operation to stop.
    fn prepare(self, table: &Table, own: &mut Lane, other: &mut Lane) -> Op {
        let Self { end, state, call, .. } = self;
        let cells = self.conditions.segment_cells;
        let play = |lane: &mut Lane, ops: Vec<Op>| {
            ops.into_iter().for_each(|op| _ = table.play(lane, op).expect("it can be played"));
        };
        let is_filled = match state {
            State::Blocked | State::InLine => end == End::Tx,
            State::Ready | State::Awaited { .. } => end == End::Rx,
        };
        if is_filled {
            play(other, vec![try_call(End::Tx)]);
        }
        match state {
            State::Awaited { cancelled } => {
                let far = opposite(end);
                let first = vec![Op::Resume(1, Action::Drop)];
                play(
                    other,
                    [wait(far), cancelled_waits(far, cancelled), wait(far), first].concat(),
                );
            }
            State::InLine => play(other, [wait(end), cancelled_waits(end, 2 * cells)].concat()),
            State::Blocked | State::Ready => {}
        }
        match call {
            Call::Try => return try_call(end),
            Call::FirstPoll => play(own, vec![start(end)]),
            Call::NewWaker | Call::Withdraw | Call::Finish => play(own, wait(end)),
        }
        if state == State::InLine {
            play(other, cancelled_waits(end, 2 * cells));
        }
        if call == Call::Finish {
            play(other, vec![try_call(opposite(end))]);
        }
        match call {
            Call::NewWaker => Op::Resume(0, Action::PollWithNewWaker),
            Call::Withdraw => DROP,
            _ => POLL,
        }
    }

    /// Plays the call, and returns where it took its steps. With `stop` it waits for the others at
    /// that one.
    fn play(self, stop: Option<usize>) -> Report {
        harness::run(self.conditions, || {
            let (table, mut lanes) = Table::new([self.stage, phrases::UNUSED_STAGE], 2);
            let (mut own, mut lane) = (lanes.remove(0), lanes.remove(0));
            let op = self.prepare(&table, &mut own, &mut lane);
            let table = Rc::new(table);
            let others = Others { table: table.clone(), lane, case: self };
            OBSERVED.set(Some(Observed { path: Vec::new(), stop, others }));
            let before = blocks();
            harness::overlapping(on_pause, || table.play(&mut own, op));
            let after = blocks();
            let Observed { path, others, .. } = OBSERVED.take().expect("the others have finished");
            assert!(stop < Some(path.len()), "the call did not get as far as its stop");
            let Others { table: shared, lane, .. } = others;
            drop(shared);
            Rc::into_inner(table).expect("the others are gone").judge(vec![own, lane]);
            Report { path, before, after }
        })
    }
}

struct Report {
    path: Vec<Site>,
    before: Blocks,
    after: Blocks,
}

struct Others {
    table: Rc<Table>,
    lane: Lane,
    case: Case,
}

impl Others {
    fn play(&mut self, op: Op) -> Verdict {
        self.table.play(&mut self.lane, op).expect("it can be played")
    }

    /// Returns whether the call is parked.
    fn park(&mut self, end: End) -> bool {
        self.play(start(end));
        self.play(POLL) == Verdict::Pending
    }

    /// Parks a wait on `end`, cancels a run behind it, and serves it. Then passes plain messages.
    fn take_turn(&mut self, end: End) {
        let cells = self.case.conditions.segment_cells;
        // The first few may find a message, room, or a wait of the other end.
        if (0..4).any(|_| self.park(end)) {
            for _ in 0..(MOST_LIVE_SEGMENTS + 1) * cells {
                assert!(self.park(end), "a wait overtook another");
                self.play(DROP);
            }
            let is_served = (0..4).any(|_| {
                self.play(try_call(opposite(end)));
                self.play(POLL) != Verdict::Pending
            });
            assert!(is_served, "a wait was not served");
        }
        while self.play(try_call(End::Rx)) == Verdict::Received {}
        for _ in 0..cells {
            let is_parked = self.park(end);
            self.play(try_call(opposite(end)));
            assert!(!is_parked || self.play(POLL) != Verdict::Pending, "a wait was not served");
        }
    }

    fn pass_traffic(&mut self) {
        match self.case.traffic {
            Traffic::Heavy => self.take_turns(),
            Traffic::Cancellations => self.cancel_waits(),
        }
        let peak = blocks().peak;
        assert!(peak <= MOST_LIVE_SEGMENTS, "{peak} segments were live");
    }

    fn cancel_waits(&mut self) {
        for _ in 0..3 * self.case.conditions.segment_cells {
            if self.park(opposite(self.case.end)) {
                self.play(DROP);
            }
        }
    }

    fn take_turns(&mut self) {
        let goal = blocks().allocated + SEGMENTS_PASSED;
        // They begin on the stopped call's own end, behind whatever waits there.
        let mut end = self.case.end;
        while blocks().allocated < goal {
            self.take_turn(end);
            end = opposite(end);
        }
    }
}

/// The call that is being played.
struct Observed {
    path: Vec<Site>,
    stop: Option<usize>,
    others: Others,
}

thread_local! {
    /// Empty while the others run.
    static OBSERVED: RefCell<Option<Observed>> = const { RefCell::new(None) };
}

fn on_pause(pause: Pause, site: Site) {
    assert!(pause == Pause::Step, "a plain call waits for another thread");
    let Some(mut call) = OBSERVED.take() else { return trace(format_args!("another at {site}")) };
    trace(format_args!("the call at {site}"));
    if call.stop == Some(call.path.len()) {
        call.others.pass_traffic();
    }
    call.path.push(site);
    OBSERVED.set(Some(call));
}

/// The quick form stops a call once at each step of each path that it takes through the source. The
/// long form does so again for each state and each place in a segment, and under more conditions.
fn stop_at_every_step(end: End) {
    /// Makes one number of a case and a step.
    const STEPS_PER_CASE: usize = 1_000;
    let quick =
        Conditions { segment_cells: 4, addresses: Addresses::Fresh, switch: Switch::BeforeAtomics };
    let conditions = [
        quick,
        Conditions { switch: Switch::AfterAtomics, addresses: Addresses::Reused, ..quick },
        Conditions { segment_cells: 8, ..quick },
    ];
    let cases = |conditions: &[Conditions]| -> Vec<_> {
        conditions.iter().copied().flat_map(Case::all).filter(|case| case.end == end).collect()
    };
    let play = |index: usize, case: Case, stop: Option<usize>| {
        let number = index * STEPS_PER_CASE + stop.map_or(0, |step| step + 1);
        harness::naming_case(number as u64, format!("stop {stop:?} in {case:?}"), || {
            case.play(stop)
        })
    };
    if let Some(number) = harness::replayed_case() {
        let (index, step) = (number as usize / STEPS_PER_CASE, number as usize % STEPS_PER_CASE);
        return drop(play(index, cases(&conditions)[index], step.checked_sub(1)));
    }

    let is_long = harness::scale() > 1;
    let cases = cases(if is_long { &conditions } else { &conditions[..1] });
    let mut tried = HashSet::new();
    let (mut stops, mut peak, mut allocating, mut freeing) = (0, 0, 0, 0);
    for (index, &case) in cases.iter().enumerate() {
        let Report { path, before, after } = play(index, case, None);
        assert!(path.len() < STEPS_PER_CASE, "{case:?} takes too many steps");
        allocating += usize::from(after.allocated > before.allocated);
        freeing += usize::from(after.freed > before.freed);
        for step in 0..path.len() {
            if is_long || tried.insert((case.call, case.traffic, path[..=step].to_vec())) {
                peak = peak.max(play(index, case, Some(step)).after.peak);
                stops += 1;
            }
        }
    }
    println!(
        "{end:?}: {stops} stops in {} cases, of which {allocating} allocate a segment and \
         {freeing} free one; at most {peak} segments were live",
        cases.len()
    );
    assert!(allocating > 0 && freeing > 0, "no call crosses a segment's edge");
}

#[test]
fn a_stopped_sender_holds_nobody_up() {
    stop_at_every_step(End::Tx);
}

#[test]
fn a_stopped_receiver_holds_nobody_up() {
    stop_at_every_step(End::Rx);
}
