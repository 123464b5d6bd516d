//! The outcomes that a script has when its calls do not overlap.

use std::cell::Cell;
use std::sync::{Arc, Mutex};

use fairchan::Flavor;

use super::call::Bias;
use super::stage::{Outcome, Stage};
use super::{Op, Script};
use crate::harness::{Setup, run_once};

/// A step, and the thread whose it is.
type Turn = (usize, Op);

#[derive(Default)]
pub struct Allowed(Mutex<Vec<Outcome>>);

impl Allowed {
    fn add(&self, outcome: Outcome) {
        let mut allowed = self.0.lock().unwrap();
        if !allowed.contains(&outcome) {
            allowed.push(outcome);
        }
    }

    pub fn require(&self, outcome: Outcome) {
        let allowed = self.0.lock().unwrap();
        let list = || allowed.iter().map(|outcome| format!("\n  {outcome:?}")).collect::<String>();
        assert!(allowed.contains(&outcome), "no order gives\n  {outcome:?}\nonly:{}", list());
    }
}

impl Script {
    pub(super) fn sequential_outcomes(&self) -> Arc<Allowed> {
        let plain = |setup: &Setup| Setup { flavor: Flavor::Mutex, ..*setup };
        let setups: Vec<_> = self.setups.iter().map(plain).collect();
        let steps = |ops: &Vec<Op>| ops.iter().flat_map(|op| op.steps()).collect();
        let threads: Vec<Vec<Op>> = self.threads.iter().map(steps).collect();
        let biases: &[_] = match self.bias {
            Bias::Random => &[Bias::First, Bias::Last],
            fixed => &[fixed],
        };

        let allowed = Arc::new(Allowed::default());
        for order in orders(&threads.iter().map(Vec::as_slice).collect::<Vec<_>>()) {
            for &bias in biases {
                let (setups, before) = (setups.clone(), self.before.clone());
                let (order, allowed) = (order.clone(), allowed.clone());
                run_once(setups[0], move || {
                    let is_possible = Cell::new(false);
                    let act = |stage: &Stage| is_possible.set(play(stage, &order));
                    let channels = setups.iter().map(|setup| setup.channel());
                    let outcome = Stage::run(channels, &before, bias, &act);
                    if is_possible.get() {
                        allowed.add(outcome);
                    }
                });
            }
        }
        allowed
    }
}

/// Returns `false` if a thread would still be asleep when its turn comes.
fn play(stage: &Stage, order: &[Turn]) -> bool {
    order.iter().all(|&(thread, op)| {
        let Op::Await(name) = op else {
            stage.perform(thread, op);
            return true;
        };
        stage.perform(thread, Op::Poll(name));
        !stage.is_pending(name)
    })
}

/// Every interleaving of the threads' steps.
fn orders(threads: &[&[Op]]) -> Vec<Vec<Turn>> {
    let mut all = Vec::new();
    for (thread, steps) in threads.iter().enumerate() {
        let Some((&last, earlier)) = steps.split_last() else { continue };
        let mut rest = threads.to_vec();
        rest[thread] = earlier;
        all.extend(orders(&rest).into_iter().map(|order| [order, vec![(thread, last)]].concat()));
    }
    if all.is_empty() { vec![Vec::new()] } else { all }
}
