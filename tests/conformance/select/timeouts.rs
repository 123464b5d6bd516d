//! `default(duration)` in `select_blocking!`.

use std::cell::RefCell;
use std::thread;
use std::time::{Duration, Instant};

use fairchan::select_blocking;

use super::*;

const BRIEF: Duration = Duration::from_millis(2);

#[test]
fn a_timeout_waits_its_time_and_leaves_no_trace() {
    on_pairs(RENDEZVOUS, |(a_tx, a_rx), (b_tx, b_rx)| {
        for limit in [Duration::ZERO, BRIEF] {
            let (mut slot, start) = (Some(1), Instant::now());
            let unsent = select_blocking! {
                send(a_tx, &mut slot) -> _ => None,
                default(limit) => slot.take(),
                recv(b_rx) -> _ => None,
            };
            assert!(start.elapsed() >= limit);
            assert_eq!(unsent, Some(1));
            assert_idle(&a_tx, &a_rx);
            assert_idle(&b_tx, &b_rx);
        }
    });
}

#[test]
fn a_ready_case_beats_any_timeout() {
    on(ANY, |tx, rx| {
        let receive = |limit| select_blocking! { recv(rx) -> result => Some(result), default(limit,) => None };
        for limit in [Duration::ZERO, Duration::MAX] {
            let _send = offer(&tx, 1);
            assert_eq!(receive(limit), Some(Ok(1)));
        }
        tx.close();
        assert_eq!(receive(Duration::ZERO), Some(Err(RecvError)));
    });
}

#[test]
fn a_message_ends_the_wait() {
    on(ANY, |tx, rx| {
        let sender = thread::spawn(move || {
            spin_until(|| tx.parked_receivers() == 1);
            tx.try_send(1)
        });
        let received = select_blocking! {
            recv(rx) -> result => { result.ok() }
            default(Duration::MAX) => { None }
        };
        assert_eq!((received, sender.join().unwrap()), (Some(1), Ok(())));
    });
}

#[test]
fn a_send_that_races_its_timeout_is_either_received_or_kept() {
    on_setups(RENDEZVOUS, |setup| {
        let channels = race_channels(setup);
        let send = |tx: &Sender<i32>| {
            let mut slot = Some(1);
            select_blocking! {
                send(tx, &mut slot) -> sent => assert_eq!((sent, slot), (Ok(()), None)),
                default(Duration::from_micros(1)) => assert_eq!(slot, Some(1)),
            }
            slot
        };
        let ends = channels.iter().map(|(tx, rx)| (tx, rx));
        for (kept, received) in race(ends, send, |rx| (0..8).find_map(|_| rx.try_recv().ok())) {
            assert_eq!(kept.xor(received), Some(1));
        }
    });
}

#[test]
fn with_no_enabled_case_it_waits_for_the_whole_duration() {
    let (tx, rx) = fairchan::unbounded::<i32>();
    let start = Instant::now();
    let waited = select_blocking! {
        send(tx, &mut None) -> _ => Duration::ZERO,
        recv(rx), if false -> _ => Duration::ZERO,
        default(BRIEF) => start.elapsed(),
    };
    assert!(waited >= BRIEF);

    let start = Instant::now();
    assert!(select_blocking! { default(BRIEF) => start.elapsed() } >= BRIEF);
}

#[test]
fn the_duration_is_evaluated_once_between_the_guards_and_the_cases() {
    let log = RefCell::new(Vec::new());
    let note = |name| log.borrow_mut().push(name);
    select_blocking! {
        wait({ note("future"); pending::<()>() }), if { note("guard"); true } -> () => (),
        default({ note("duration"); Duration::ZERO }) => note("default"),
    }
    assert_eq!(log.take(), ["guard", "duration", "future", "default"]);
}

#[test]
fn a_timeout_may_follow_an_arm_with_no_comma() {
    let picked = select_blocking! {
        wait(pending()) -> default => match default { true => 0, false => 1 }
        default(Duration::ZERO) => 2,
    };
    assert_eq!(picked, 2);
}

#[test]
fn empty_parentheses_mean_no_wait() {
    assert_eq!(select_blocking! { wait(pending()) -> output => output, default() => 1 }, 1);
}
