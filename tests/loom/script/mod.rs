//! Models as lists of calls, judged by their own sequential runs.
//!
//! A script is first run on one thread, on the `Mutex` flavor, in every order that keeps each
//! thread's calls in theirs. The other tests hold such runs to the contract. Loom then races the
//! threads on the flavor under test, and every outcome must be one of the sequential ones. So no
//! message is lost, doubled or out of order, no `try_` answer is false, and nobody is overtaken.

mod call;
mod op;
mod sequential;
mod stage;
mod stopping;

use fairchan::{Flavor, ModelStep};

use crate::harness::{
    Capacity, Setup, Threads, explore, explore_briefly, explore_long, name_script, race_all,
};
use call::Bias;
pub use op::{Case, Name, Op, Which};
use stage::Stage;
pub use stopping::Progress;

/// The names that scripts are written with.
pub mod words {
    pub use super::Case::*;
    pub use super::Name::*;
    pub use super::Op::*;
    pub use super::Script;
    pub use super::Which::*;
    pub use crate::harness::{ANY, BUFFERED, ONE, RENDEZVOUS, TIGHT, TWO};
}

#[derive(Clone, Debug)]
pub struct Script {
    setups: Vec<Setup>,
    /// Whether the main channel comes from `bounded` or `unbounded`, and not from its flavor.
    is_default: bool,
    segment_cells: Option<usize>,
    /// That of the selects in the race.
    bias: Bias,
    before: Vec<Op>,
    threads: Vec<Vec<Op>>,
}

impl Script {
    pub fn on(setup: Setup) -> Self {
        Self {
            setups: vec![setup],
            is_default: false,
            segment_cells: None,
            bias: Bias::First,
            before: Vec::new(),
            threads: Vec::new(),
        }
    }

    /// On the default channel, which starts without a ring at any capacity.
    pub fn on_default(capacity: Capacity) -> Self {
        Self { is_default: true, ..Self::on(Setup { flavor: Flavor::Ring, capacity }) }
    }

    pub fn with_segments_of(self, cells: usize) -> Self {
        Self { segment_cells: Some(cells), ..self }
    }

    /// Lets the selects pick at random, where they would otherwise go top down.
    pub fn unbiased(self) -> Self {
        Self { bias: Bias::Random, ..self }
    }

    /// Adds calls that are made before the threads start.
    pub fn after(mut self, ops: &[Op]) -> Self {
        self.before.extend(ops);
        self.with_channels_for(ops)
    }

    /// Fills a bounded channel, with ids from 50.
    pub fn full(self) -> Self {
        let room = self.setups[0].capacity.expect("only a bounded channel can be full");
        self.after(&(50..).take(room).map(Op::TrySend).collect::<Vec<_>>())
    }

    pub fn thread(mut self, ops: &[Op]) -> Self {
        self.threads.push(ops.to_vec());
        self.with_channels_for(ops)
    }

    /// The other channel has the next flavor, so that every pair of flavors meets.
    fn with_channels_for(mut self, ops: &[Op]) -> Self {
        if let ([main], true) = (&self.setups[..], ops.iter().any(|op| op.needs_other_channel())) {
            let flavors = Flavor::ALL.iter().cycle();
            let flavor = *flavors.skip_while(|&&flavor| flavor != main.flavor).nth(1).unwrap();
            self.setups.push(Setup { flavor, ..*main });
        }
        self
    }

    /// Gives the other channel the main one's flavor.
    pub fn of_one_flavor(mut self) -> Self {
        self.setups[1] = self.setups[0];
        self
    }

    /// Races the threads in every schedule within the preemption bound.
    pub fn check(self) {
        explore(self.setups[0], self.racers(), self.into_model());
    }

    /// Like [`Self::check`], within lower bounds.
    pub fn check_briefly(self) {
        explore_briefly(self.setups[0], self.racers(), self.into_model());
    }

    /// Like [`Self::check`], for two threads that take many steps. See [`explore_long`].
    pub fn check_long(self) {
        assert_eq!(self.threads.len(), 2);
        explore_long(self.setups[0], self.into_model());
    }

    /// Like [`Self::check`], but briefly on `Segmented`, where these calls take too many steps.
    pub fn check_briefly_on_segmented(self) {
        match self.setups[0].flavor {
            Flavor::Segmented => self.check_briefly(),
            _ => self.check(),
        }
    }

    fn racers(&self) -> Threads {
        if self.threads.len() > 2 { Threads::Three } else { Threads::Two }
    }

    fn into_model(self) -> impl Fn() + Send + Sync {
        name_script(&self);
        let allowed = self.sequential_outcomes();
        move || {
            allowed.require(self.run(&|stage| {
                race_all((0..self.threads.len()).map(|thread| self.body(stage, thread)), |_| {});
            }));
        }
    }

    fn run(&self, act: &dyn Fn(&Stage)) -> stage::Outcome {
        self.segment_cells.into_iter().for_each(ModelStep::set_segment_cells);
        let make = |(index, setup): (usize, &Setup)| match self.is_default && index == 0 {
            true => setup.capacity.map_or_else(fairchan::unbounded, fairchan::bounded),
            false => setup.channel(),
        };
        Stage::run(self.setups.iter().enumerate().map(make), &self.before, self.bias, act)
    }

    fn body<'a>(&'a self, stage: &'a Stage, thread: usize) -> Box<dyn FnOnce() + 'a> {
        Box::new(move || self.threads[thread].iter().for_each(|&op| stage.perform(thread, op)))
    }
}
