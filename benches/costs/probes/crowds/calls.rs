//! Each call beside each crowd. A call serves a few waiters at most, and leaves the rest in line.
//! `parked_senders` and `parked_receivers` are left out, since they do count a line.

use std::future::{pending, poll_fn};
use std::hint::black_box;
use std::time::Duration;

use fairchan::select::Select;
use fairchan::{PollSender, select, select_blocking};

use crate::scene::{Ends, KINDS, Nature, Scene, attempt};
use crate::{Bench, count};

const REPEATS: usize = 16;
const BATCH_LENGTH: usize = 4;

type Call = fn(&mut Ends);

macro_rules! calls {
    (|$ends:ident| $($name:literal => $call:expr;)+) => {
        [$(($name, |$ends| { let _outcome = black_box($call); })),+]
    };
}

/// A call that has to wait parks behind the crowd, and is withdrawn.
const CALLS: &[(&str, Call)] = &calls! { |ends|
    "send" => attempt(ends.tx.send(0));
    "recv" => attempt(ends.rx.recv());
    "try_send" => ends.tx.try_send(0);
    "try_recv" => ends.rx.try_recv();
    "send_until" => attempt(ends.tx.send_until(0, pending::<()>()));
    "recv_until" => attempt(ends.rx.recv_until(pending::<()>()));
    "into_send" => attempt(ends.tx.clone().into_send(0));
    "into_recv" => attempt(ends.rx.clone().into_recv());
    "send_blocking_timeout" => ends.tx.send_blocking_timeout(0, Duration::ZERO);
    "recv_blocking_timeout" => ends.rx.recv_blocking_timeout(Duration::ZERO);
    "force_send" => ends.tx.force_send(0);
    "peek" => attempt(ends.rx.peek());
    "try_peek" => ends.rx.try_peek();
    "drain" => ends.rx.drain();
    "send_many" => attempt(ends.tx.send_many(&mut [0; BATCH_LENGTH].into()));
    "recv_many" => attempt(ends.rx.recv_many(&mut Vec::new(), BATCH_LENGTH));
    "reserve" => attempt(ends.tx.reserve());
    "reserve_many" => attempt(ends.tx.reserve_many(2));
    "try_reserve_many" => ends.tx.try_reserve_many(2);
    "try_reserve, then send" => ends.tx.try_reserve().map(|permit| permit.send(0));
    "poll_recv" => {
        let mut rx = ends.rx.clone();
        attempt(poll_fn(|cx| rx.poll_recv(cx)))
    };
    "poll_reserve" => {
        let mut sender = PollSender::new(ends.tx.clone());
        attempt(poll_fn(|cx| sender.poll_reserve(cx)))
    };
    "poll_recv_many" => {
        let mut rx = ends.rx.clone();
        attempt(poll_fn(|cx| rx.poll_recv_many(cx, &mut Vec::new(), BATCH_LENGTH)))
    };
    "select to send" => attempt(async {
        let mut slot = Some(0);
        select! {
            send(ends.tx, &mut slot) -> _ => {},
            wait(pending::<()>()) -> _ => {},
        }
    });
    "select to receive" => attempt(async {
        select! {
            recv(ends.rx) -> _ => {},
            wait(pending::<()>()) -> _ => {},
        }
    });
    "select to reserve" => attempt(Select::new(select::reserve(&ends.tx)));
    "select to receive a batch" => {
        attempt(Select::new(select::recv_many(&ends.rx, &mut Vec::new(), BATCH_LENGTH)))
    };
    "biased select with a default" => {
        let mut slot = Some(0);
        select_blocking! {
            biased;
            recv(ends.rx) -> _ => {},
            send(ends.tx, &mut slot) -> _ => {},
            default => {},
        }
    };
    "closed" => attempt(ends.rx.closed());
    "gauges" => (ends.rx.len(), ends.rx.is_empty(), ends.tx.is_full(), ends.tx.room());
    "handles" => (ends.tx.downgrade().upgrade(), ends.rx.clone(), ends.tx.receiver_count());
};

pub fn run(bench: &Bench) {
    for kind in KINDS {
        let mut scene = Scene::empty(bench, kind);
        for (name, call) in CALLS {
            bench.row(&format!("{name} beside {}", kind.name), || {
                // Earlier calls would have used up these crowds, or moved their messages.
                if matches!(kind.nature, Nature::Stream | Nature::Decided | Nature::Holding) {
                    scene = Scene::empty(bench, kind);
                }
                scene.finish_served();
                scene.gather();
                // The first call may pass each waiter once, to wake or remove it.
                call(&mut scene.ends);
                count(REPEATS, || (0..REPEATS).for_each(|_| call(&mut scene.ends)));
            });
        }
    }
}
