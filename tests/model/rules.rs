//! The guarantees as a sequential program: the specification that every flavor must meet.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use crate::ops::{Chan, End, Msg, Status, TaskId};

/// What an operation wants of a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Want {
    Send(Msg),
    /// A send case that is not on offer, because its select is polling a future. It keeps its place.
    Withheld(Msg),
    /// A run of permits, and the room that it holds while it is parked.
    Room {
        wanted: usize,
        gathered: usize,
    },
    Message,
    /// A select's batch with a limit of 0.
    NoMessages,
    Closure,
    /// A stream's wish to be woken when there may be something to take. It is never served.
    News,
}

impl Want {
    fn is_a_senders(self) -> bool {
        matches!(self, Self::Send(_) | Self::Room { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    Sent(Msg),
    Reserved(usize),
    Received(Age, Msg),
    ReceivedNone,
    /// A select's reserve is on a rendezvous.
    NeverAnyRoom,
    Closed,
}

/// When a message first left the buffer or its sender. Lower is older.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Age(usize);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Channel {
    capacity: Option<usize>,
    closed: bool,
    /// Indexed by `End`.
    handles: [usize; 2],
    buffer: VecDeque<Msg>,
    given_back: BTreeMap<Age, Msg>,
    /// Room that is granted, or that a parked run has gathered.
    permits: usize,
    /// Everything parked here, longest first. A select stands once for each of its cases.
    line: Vec<(TaskId, Want)>,
    clock: Age,
}

impl Channel {
    fn room(&self) -> Option<usize> {
        Some(self.capacity? - self.buffer.len() - self.permits)
    }

    fn has_room(&self) -> bool {
        self.room() != Some(0)
    }

    fn len(&self) -> usize {
        self.given_back.len() + self.buffer.len()
    }

    fn longest_parked(&self, kind: fn(Want) -> bool) -> Option<(TaskId, Want)> {
        self.line.iter().copied().find(|&(_, want)| kind(want))
    }

    fn parked_receive(&self) -> Option<TaskId> {
        Some(self.longest_parked(|want| want == Want::Message)?.0)
    }

    fn parked_send_or_reserve(&self) -> Option<(TaskId, Want)> {
        self.longest_parked(Want::is_a_senders)
    }

    fn count_parked(&self, kind: fn(Want) -> bool) -> usize {
        self.line.iter().filter(|&&(_, want)| kind(want)).count()
    }

    fn tick(&mut self) -> Age {
        self.clock.0 += 1;
        self.clock
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rules {
    channels: [Channel; 2],
    /// Outcomes that their tasks have yet to collect.
    served: BTreeMap<TaskId, (Chan, Outcome)>,
    woken: Vec<TaskId>,
}

impl Rules {
    pub fn new(capacities: [Option<usize>; 2], handles_per_end: usize) -> Self {
        Self {
            channels: capacities.map(|capacity| Channel {
                capacity,
                handles: [handles_per_end; 2],
                ..Channel::default()
            }),
            served: BTreeMap::new(),
            woken: Vec::new(),
        }
    }

    /// Does what is wanted if that needs no waiting. Otherwise changes nothing (rule 6).
    pub fn attempt(&mut self, chan: Chan, want: Want) -> Option<Outcome> {
        let channel = self.at(chan);
        match want {
            Want::Message => self.take(chan),
            Want::NoMessages => Some(Outcome::ReceivedNone),
            Want::Room { .. } if channel.capacity == Some(0) => Some(Outcome::NeverAnyRoom),
            _ if channel.closed => Some(Outcome::Closed),
            Want::Send(msg) if channel.has_room() || channel.parked_receive().is_some() => {
                self.admit(chan, msg);
                Some(Outcome::Sent(msg))
            }
            Want::Room { wanted, .. } if channel.room().is_none_or(|room| wanted <= room) => {
                channel.permits += wanted;
                Some(Outcome::Reserved(wanted))
            }
            _ => None,
        }
    }

    /// Rule 3: a message goes to the longest-parked receive, and only otherwise to the buffer.
    fn admit(&mut self, chan: Chan, msg: Msg) {
        let channel = self.at(chan);
        if let Some(receive) = channel.parked_receive() {
            let age = channel.tick();
            self.serve(receive, chan, Outcome::Received(age, msg));
        } else {
            channel.buffer.push_back(msg);
            self.tell_streams(chan);
        }
    }

    /// Rules 2 and 4: given-back messages come first, then the buffer, then parked sends.
    fn take(&mut self, chan: Chan) -> Option<Outcome> {
        let channel = self.at(chan);
        if let Some((age, msg)) = channel.given_back.pop_first() {
            return Some(Outcome::Received(age, msg));
        }
        let parked_send = channel.longest_parked(|want| matches!(want, Want::Send(_)));
        let msg = if let Some(msg) = channel.buffer.pop_front() {
            self.pass_room_on(chan);
            msg
        } else if let Some((send, Want::Send(msg))) = parked_send {
            self.serve(send, chan, Outcome::Sent(msg));
            msg
        } else {
            return self.is_finished(chan).then_some(Outcome::Closed);
        };
        Some(Outcome::Received(self.at(chan).tick(), msg))
    }

    /// Rule 2: all free room goes at once to the head of the senders' line. A run of permits stays
    /// at the head until it has enough.
    fn pass_room_on(&mut self, chan: Chan) {
        while self.at(chan).has_room() {
            let channel = self.at(chan);
            match channel.line.iter_mut().find(|(_, want)| want.is_a_senders()) {
                Some(&mut (send, Want::Send(msg))) => {
                    self.serve(send, chan, Outcome::Sent(msg));
                    self.admit(chan, msg);
                }
                Some(&mut (reserve, Want::Room { wanted, ref mut gathered })) => {
                    channel.permits += 1;
                    *gathered += 1;
                    if *gathered == wanted {
                        self.serve(reserve, chan, Outcome::Reserved(wanted));
                    }
                }
                _ => return,
            }
        }
    }

    pub fn park(&mut self, task: TaskId, chan: Chan, want: Want) {
        self.at(chan).line.push((task, want));
        match want {
            Want::Send(_) => self.tell_streams(chan),
            Want::Room { .. } => self.pass_room_on(chan),
            _ => {}
        }
    }

    /// The states in which one more of a select's parked send cases is withheld.
    pub fn withholding_a_send(&self, select: TaskId) -> Vec<Self> {
        let withhold = |(chan, index, msg): (Chan, usize, Msg)| {
            let mut next = self.clone();
            next.at(chan).line[index].1 = Want::Withheld(msg);
            next
        };
        let sends = self.places_of(select).filter_map(|(chan, index, want)| match want {
            Want::Send(msg) => Some((chan, index, msg)),
            _ => None,
        });
        sends.map(withhold).collect()
    }

    /// The states in which a select's withheld cases are on offer again: one of them has happened
    /// if it could, and otherwise they are all back in their places. None if no case is withheld.
    pub fn offering_again(&self, select: TaskId) -> Vec<Self> {
        let (mut happened, mut restored) = (Vec::new(), None);
        for (chan, index, want) in self.places_of(select) {
            let Want::Withheld(msg) = want else { continue };
            // It leaves the lines first, so that it cannot pair with itself.
            let mut next = self.clone();
            next.leave_lines(select);
            if let Some(outcome) = next.attempt(chan, Want::Send(msg)) {
                next.decide(select, chan, outcome);
                happened.push(next);
            }
            restored.get_or_insert_with(|| self.clone()).at(chan).line[index].1 = Want::Send(msg);
        }
        if let (Some(mut restored), true) = (restored, happened.is_empty()) {
            let sends = self.places_of(select).filter(|place| matches!(place.2, Want::Withheld(_)));
            sends.for_each(|(chan, ..)| restored.tell_streams(chan));
            return vec![restored];
        }
        happened
    }

    pub fn is_withholding(&self, select: TaskId) -> bool {
        self.places_of(select).any(|(.., want)| matches!(want, Want::Withheld(_)))
    }

    /// Where `task` stands: the channel, the index in its line, and what it wants there.
    fn places_of(&self, task: TaskId) -> impl Iterator<Item = (Chan, usize, Want)> {
        Chan::BOTH.into_iter().flat_map(move |chan| {
            let line = self.channels[chan as usize].line.iter().enumerate();
            line.filter(move |(_, place)| place.0 == task)
                .map(move |(index, place)| (chan, index, place.1))
        })
    }

    /// Gives a task its one outcome, which ends its wait in every line.
    pub fn decide(&mut self, task: TaskId, chan: Chan, outcome: Outcome) {
        self.leave_lines(task);
        self.served.insert(task, (chan, outcome));
    }

    /// Rule 9: whoever is served is woken, and nobody else.
    fn serve(&mut self, task: TaskId, chan: Chan, outcome: Outcome) {
        self.decide(task, chan, outcome);
        self.woken.push(task);
    }

    /// A poll takes the task's outcome for good.
    pub fn collect(&mut self, task: TaskId) -> Option<(Chan, Outcome)> {
        let (chan, outcome) = self.served.remove(&task)?;
        self.announce_if_finished(chan);
        Some((chan, outcome))
    }

    /// Rules 4 and 5: a dropped task leaves the lines and gives back what it held.
    pub fn withdraw(&mut self, task: TaskId) {
        if let Some((chan, room)) = self.take_room_from(task) {
            return self.drop_permits(chan, room);
        }
        self.leave_lines(task);
        if let Some((chan, Outcome::Received(age, msg))) = self.served.remove(&task) {
            match self.at(chan).parked_receive() {
                Some(next) => self.serve(next, chan, Outcome::Received(age, msg)),
                None => {
                    self.at(chan).given_back.insert(age, msg);
                    self.tell_streams(chan);
                }
            }
        }
    }

    /// Ends the wait of a reserve, and returns the room that it had gathered or been granted. That
    /// room stays in use.
    pub fn take_room_from(&mut self, task: TaskId) -> Option<(Chan, usize)> {
        if let Some(&(chan, Outcome::Reserved(room))) = self.served.get(&task) {
            self.served.remove(&task);
            return Some((chan, room));
        }
        let found = Chan::BOTH.into_iter().find_map(|chan| {
            self.channels[chan as usize].line.iter().find_map(|&parked| match parked {
                (reserve, Want::Room { gathered, .. }) if reserve == task => Some((chan, gathered)),
                _ => None,
            })
        })?;
        self.leave_lines(task);
        Some(found)
    }

    /// Returns whether the task stood in any line.
    pub fn leave_lines(&mut self, task: TaskId) -> bool {
        let mut stood = false;
        for channel in &mut self.channels {
            stood |= channel.line.iter().any(|&(parked, _)| parked == task);
            channel.line.retain(|&(parked, _)| parked != task);
        }
        stood
    }

    pub fn drop_permits(&mut self, chan: Chan, count: usize) {
        self.at(chan).permits -= count;
        self.pass_room_on(chan);
    }

    /// The message uses the permit's room, unless a parked receive takes it.
    pub fn send_with_permit(&mut self, chan: Chan, msg: Msg) -> Outcome {
        self.at(chan).permits -= 1;
        let outcome = self.attempt(chan, Want::Send(msg));
        self.pass_room_on(chan);
        outcome.expect("a permit is room")
    }

    /// What `force_send` does on a full channel. Returns the message that loses its place.
    pub fn displace(&mut self, chan: Chan, msg: Msg) -> Msg {
        let channel = self.at(chan);
        if channel.buffer.is_empty() || channel.parked_send_or_reserve().is_some() {
            return msg;
        }
        channel.buffer.push_back(msg);
        let (age, front) = (channel.tick(), channel.buffer.pop_front());
        channel.given_back.extend(front.map(|front| (age, front)));
        channel.given_back.pop_first().expect("it was not empty").1
    }

    /// Takes the given-back and buffered messages, and only then passes their room on.
    pub fn drain(&mut self, chan: Chan) -> Vec<Msg> {
        let channel = self.at(chan);
        let given_back = mem::take(&mut channel.given_back).into_values();
        let messages = given_back.chain(channel.buffer.drain(..)).collect();
        self.pass_room_on(chan);
        messages
    }

    /// Rule 7: parked sends fail, and admitted messages stay.
    pub fn close(&mut self, chan: Chan) -> bool {
        let was_open = !mem::replace(&mut self.at(chan).closed, true);
        self.refuse(chan, |want| want.is_a_senders() || want == Want::Closure);
        self.announce_if_finished(chan);
        was_open
    }

    /// Rule 8: no message is left, and none can come back.
    fn is_finished(&self, chan: Chan) -> bool {
        let channel = &self.channels[chan as usize];
        channel.closed && channel.len() == 0 && self.held(chan).next().is_none()
    }

    fn announce_if_finished(&mut self, chan: Chan) {
        if self.is_finished(chan) {
            self.refuse(chan, |want| want == Want::Message);
            self.tell_streams(chan);
        }
    }

    fn refuse(&mut self, chan: Chan, kind: fn(Want) -> bool) {
        while let Some((task, want)) = self.at(chan).longest_parked(kind) {
            if let Want::Room { gathered, .. } = want {
                self.at(chan).permits -= gathered;
            }
            self.serve(task, chan, Outcome::Closed);
        }
    }

    fn tell_streams(&mut self, chan: Chan) {
        while let Some((stream, _)) = self.at(chan).longest_parked(|want| want == Want::News) {
            self.leave_lines(stream);
            self.woken.push(stream);
        }
    }

    pub fn add_handle(&mut self, chan: Chan, end: End) {
        self.at(chan).handles[end as usize] += 1;
    }

    /// Rule 7: the last handle of an end closes, and the last receiver drops the messages.
    pub fn drop_handle(&mut self, chan: Chan, end: End) {
        let channel = self.at(chan);
        channel.handles[end as usize] -= 1;
        if channel.handles[End::Rx as usize] == 0 {
            channel.buffer.clear();
            channel.given_back.clear();
        }
        if channel.handles.contains(&0) {
            self.close(chan);
        }
    }

    pub fn status(&self, chan: Chan, end: End) -> Status {
        let channel = &self.channels[chan as usize];
        Status {
            len: channel.len(),
            is_empty: channel.len() == 0,
            is_full: !channel.has_room(),
            is_closed: channel.closed,
            senders: channel.handles[End::Tx as usize],
            receivers: channel.handles[End::Rx as usize],
            room: channel.room(),
            parked_senders: channel.count_parked(Want::is_a_senders),
            parked_receivers: channel.count_parked(|want| want == Want::Message),
            is_terminated: (end == End::Rx).then(|| self.is_finished(chan)),
        }
    }

    pub fn capacity(&self, chan: Chan) -> Option<usize> {
        self.channels[chan as usize].capacity
    }

    pub fn outcome(&self, task: TaskId) -> Option<Outcome> {
        Some(self.served.get(&task)?.1)
    }

    pub fn take_woken(&mut self) -> Vec<TaskId> {
        mem::take(&mut self.woken)
    }

    /// Rule 1: the admitted messages that nobody has received, none of which may be dropped yet.
    pub fn admitted(&self, chan: Chan) -> impl Iterator<Item = Msg> {
        let channel = &self.channels[chan as usize];
        let queued = channel.given_back.values().chain(&channel.buffer);
        queued.copied().chain(self.held(chan))
    }

    fn held(&self, chan: Chan) -> impl Iterator<Item = Msg> {
        self.served.values().filter_map(move |&served| match served {
            (from, Outcome::Received(_, msg)) if from == chan => Some(msg),
            _ => None,
        })
    }

    fn at(&mut self, chan: Chan) -> &mut Channel {
        &mut self.channels[chan as usize]
    }
}
