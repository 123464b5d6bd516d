//! Scripts made from seeds, for the meetings of calls that nobody thought of.
//!
//! `FAIRCHAN_LOOM_SEEDS=1000..2000` picks the seeds.

use std::ops::Range;

use fairchan::Flavor;

use crate::harness::{Capacity, Setup};
use crate::script::words::*;
use crate::script::{Name, Op};

fn seeds() -> Range<u64> {
    let Ok(setting) = std::env::var("FAIRCHAN_LOOM_SEEDS") else {
        return 0..30;
    };
    let (from, to) = setting.split_once("..").unwrap_or_default();
    let range = from.parse().and_then(|from| Ok(from..to.parse()?));
    range.expect("FAIRCHAN_LOOM_SEEDS should be <from>..<to>")
}

/// What a name may stand for by now.
#[derive(Clone, Copy)]
enum Use {
    Free,
    Sending,
    Reserving,
    Peeking,
    Waiting,
}

struct Author {
    random: u64,
    uses: [Use; Name::ALL.len()],
    last_id: u8,
}

impl Author {
    /// SplitMix64.
    fn below(&mut self, limit: usize) -> usize {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % limit as u64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A call that uses none but `names`, and never sleeps.
    fn call(&mut self, names: &[Name]) -> Op {
        self.last_id += 1;
        let (name, id) = (self.pick(names), self.last_id);
        if self.below(3) == 0 {
            let rare = self.pick(&[ForceSend(id), Drain, Close]);
            return self.pick(&[TrySend(id), TrySend(id), TryRecv, TryRecv, rare]);
        }
        let used = self.uses[name as usize];
        let call = match used {
            Use::Free if self.below(2) > 0 => self.pick(&[Send(name, id), Recv(name)]),
            Use::Free => self.pick(&[
                Reserve(name),
                TryReserve(name),
                ReserveMany(name, 2),
                TryReserveMany(name, 2),
                Peek(name),
                TryPeek(name),
                Next(name),
                Select(name, [From(Main), From(Other)]),
                Select(name, [To(Main, id), From(Other)]),
            ]),
            Use::Sending => self.pick(&[Cancel(name), Cancel(name), Poll(name)]),
            Use::Reserving => self.pick(&[Abandon(name), UsePermit(name, id), Poll(name)]),
            Use::Peeking => self.pick(&[Abandon(name), Keep(name), Poll(name)]),
            Use::Waiting => self.pick(&[Abandon(name), Abandon(name), Poll(name)]),
        };
        self.uses[name as usize] = match call {
            Send(..) => Use::Sending,
            Reserve(_) | TryReserve(_) | ReserveMany(..) | TryReserveMany(..) => Use::Reserving,
            Peek(_) | TryPeek(_) => Use::Peeking,
            Recv(_) | Next(_) | Select(..) => Use::Waiting,
            Cancel(_) | Abandon(_) => Use::Free,
            _ => used,
        };
        call
    }

    fn calls(&mut self, count: usize, names: &[Name]) -> Vec<Op> {
        (0..count).map(|_| self.call(names)).collect()
    }

    fn script(mut self, on: impl Fn(Capacity) -> Script) -> Script {
        let capacity = self.pick(&[Some(0), Some(1), Some(1), Some(2), None]);
        let mut script = on(capacity);
        script = script.after(self.pick(&[&[][..], &[Pass], &[Burn], &[Pass, Pass]]));
        if capacity.is_some() && self.below(2) == 0 {
            script = script.full();
        }
        let count = self.below(7);
        script = script.after(&self.calls(count, &Name::ALL));
        // Each thread's number of calls, and its names.
        let threads = self.pick::<&[(usize, &[Name])]>(&[
            &[(1, &[A, B]), (2, &[C, D])],
            &[(2, &[A, B]), (2, &[C, D])],
            &[(1, &[A]), (1, &[B]), (2, &[C, D])],
        ]);
        threads
            .iter()
            .fold(script, |script, &(count, names)| script.thread(&self.calls(count, names)))
    }
}

fn check_scripts(on: impl Fn(Capacity) -> Script) {
    for seed in seeds() {
        println!("seed {seed}");
        let author = Author { random: seed, uses: [Use::Free; Name::ALL.len()], last_id: 0 };
        author.script(&on).check_briefly();
    }
}

fn check_flavor(flavor: Flavor) {
    check_scripts(|capacity| Script::on(Setup { flavor, capacity }));
}

/// It takes its ring whenever a script gets two messages into the buffer.
#[test]
fn by_default_on_ring() {
    check_scripts(Script::on_default);
}

#[test]
fn on_mutex() {
    check_flavor(Flavor::Mutex);
}

#[test]
fn on_ring() {
    check_flavor(Flavor::Ring);
}

#[test]
fn on_segmented() {
    check_flavor(Flavor::Segmented);
}
