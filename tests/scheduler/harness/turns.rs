//! One call, between whose steps another thread makes whole moves.
//!
//! Some faults need a whole call of another thread in each of several short gaps. A scheduler that
//! picks a thread for each step next to never lines those up.

use std::cell::{Cell, RefCell};

use fastrand::Rng;
use shuttle::rand::{RngCore, thread_rng};
use shuttle::thread;

use super::run::{self, Pause, Site, trace};

/// On average, a move comes before one in this many of the call's steps.
const STEPS_PER_MOVE: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Turn {
    Call,
    Move,
    /// The call has returned.
    Over,
}

// Shuttle runs all its threads on one real thread, so they share these.
thread_local! {
    static TURN: Cell<Turn> = const { Cell::new(Turn::Call) };
    static RNG: RefCell<Option<Rng>> = const { RefCell::new(None) };
}

/// Runs `call`, and at random steps of it lets another thread run `make_move` from start to end.
/// Either of the two gives the other its turn when it has to wait.
pub fn between_steps<R>(call: impl FnOnce() -> R, mut make_move: impl FnMut() + Send) -> R {
    RNG.set(Some(Rng::with_seed(thread_rng().next_u64())));
    TURN.set(Turn::Call);
    run::overlapping(on_pause, || {
        thread::scope(|scope| {
            scope.spawn(|| {
                wait_out(Turn::Call);
                while TURN.get() == Turn::Move {
                    make_move();
                    give_turn(Turn::Call);
                }
            });
            let result = call();
            TURN.set(Turn::Over);
            result
        })
    })
}

fn on_pause(pause: Pause, site: Site) {
    trace(format_args!("{:?} at {site}", TURN.get()));
    let must_wait = pause == Pause::Wait;
    match TURN.get() {
        Turn::Call if must_wait || is_time_to_move() => {
            give_turn(Turn::Move);
        }
        Turn::Move if must_wait => give_turn(Turn::Call),
        _ => {}
    }
}

fn is_time_to_move() -> bool {
    RNG.with_borrow_mut(|rng| rng.as_mut().is_some_and(|rng| rng.usize(..STEPS_PER_MOVE) == 0))
}

fn give_turn(turn: Turn) {
    if TURN.get() != Turn::Over {
        TURN.set(turn);
        wait_out(turn);
    }
}

fn wait_out(turn: Turn) {
    while TURN.get() == turn {
        thread::yield_now();
    }
}
