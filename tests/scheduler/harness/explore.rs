//! Many seeds, each of which fixes a program, a scheduler and its schedules.

use std::time::Duration;

use fastrand::Rng;
use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner, thread};

use super::failure::naming_case;
use super::heap::Addresses;
use super::run::{self, Conditions, Pause, Site, Switch, number_from_env, replayed_case, trace};
use super::stalls::{self, StallScheduler};
use crate::random::pick;

/// PCT spends the first on measuring the program's length.
const SCHEDULES_PER_SEED: usize = 8;

#[derive(Clone, Copy, Debug)]
enum Strategy {
    /// Any thread may take the next step.
    Random,
    /// Threads have priorities, which change at `depth - 1` random steps.
    Pct {
        depth: usize,
    },
    Stalls,
}

/// What a seed stands for.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub threads: usize,
    pub conditions: Conditions,
    strategy: Strategy,
}

impl Plan {
    fn random(rng: &mut Rng) -> Self {
        let conditions = Conditions {
            segment_cells: pick(rng, &[4, 4, 8]),
            addresses: pick(rng, &[Addresses::Fresh, Addresses::Fresh, Addresses::Reused]),
            switch: pick(rng, &[Switch::BeforeAtomics, Switch::AfterAtomics]),
        };
        let strategy = match rng.u8(..4) {
            0 => Strategy::Random,
            1 => Strategy::Pct { depth: pick(rng, &[2, 3, 5, 9, 17]) },
            _ => Strategy::Stalls,
        };
        Self { threads: rng.usize(4..=5), conditions, strategy }
    }

    fn scheduler(self, seed: u64) -> Box<dyn Scheduler + Send> {
        let runs = SCHEDULES_PER_SEED;
        match self.strategy {
            Strategy::Random => Box::new(RandomScheduler::new_from_seed(seed, runs)),
            Strategy::Pct { depth } => Box::new(PctScheduler::new_from_seed(seed, depth, runs)),
            Strategy::Stalls => Box::new(StallScheduler::new(seed, runs)),
        }
    }
}

pub fn scale() -> u64 {
    number_from_env("FAIRCHAN_SCHEDULER_SCALE").unwrap_or(1)
}

/// Runs `program` under several schedules for each of `seeds` seeds, or more in the long form.
pub fn explore(seeds: u64, program: impl Fn(Plan, &mut Rng) + Copy + Send + Sync + 'static) {
    let first = number_from_env("FAIRCHAN_SCHEDULER_FIRST_SEED").unwrap_or(0);
    let seeds = replayed_case().map_or(first..first + seeds * scale(), |seed| seed..seed + 1);
    let mut config = Config::new();
    config.failure_persistence = FailurePersistence::None;
    // The run counts them itself, and can say where they are taken.
    config.max_steps = MaxSteps::None;
    let mut schedules = 0;
    for seed in seeds.clone() {
        let mut rng = Rng::with_seed(seed);
        let plan = Plan::random(&mut rng);
        let runner = Runner::new(plan.scheduler(rng.u64(..)), config.clone());
        let program_seed = rng.u64(..);
        schedules += naming_case(seed, format!("{plan:?}"), || {
            runner.run(move || {
                trace(format_args!("a new schedule"));
                run::run(plan.conditions, || program(plan, &mut Rng::with_seed(program_seed)));
            })
        });
    }
    let thread = std::thread::current();
    println!("{}: seeds {seeds:?}, {schedules} schedules", thread.name().unwrap_or_default());
}

/// Makes a test for each flavor that explores `$program(flavor, plan, rng)`.
macro_rules! on_each_flavor {
    ($program:ident, $seeds:expr, $segmented_seeds:expr) => {
        mod $program {
            use fairchan::Flavor;
            use $crate::harness::explore;

            #[test]
            fn mutex() {
                explore($seeds, |plan, rng| super::$program(Flavor::Mutex, plan, rng));
            }

            #[test]
            fn ring() {
                explore($seeds, |plan, rng| super::$program(Flavor::Ring, plan, rng));
            }

            #[test]
            fn segmented() {
                explore($segmented_seeds, |plan, rng| {
                    super::$program(Flavor::Segmented, plan, rng)
                });
            }
        }
    };
}
pub(crate) use on_each_flavor;

/// Runs each of `bodies` on a thread of shuttle's. The rest of a program has only one.
pub fn race(bodies: impl IntoIterator<Item = impl FnOnce() + Send>) {
    let bodies: Vec<_> = bodies.into_iter().collect();
    run::overlapping(ask_scheduler, || {
        thread::scope(|scope| bodies.into_iter().for_each(|body| _ = scope.spawn(body)));
    });
}

fn ask_scheduler(pause: Pause, site: Site) {
    trace(format_args!("thread {} at {site}", usize::from(shuttle::current::me())));
    match pause {
        Pause::Step => {
            stalls::note_site(site);
            // Shuttle has no time, so this is a plain scheduling point.
            thread::sleep(Duration::ZERO);
        }
        Pause::Wait => thread::yield_now(),
    }
}
