//! Selects that something disturbs half-way through a poll.

use std::future::poll_fn;
use std::thread;

use fairchan::select::{Select, recv_any};

use super::*;

/// The future between the two cases stands in for another thread that sends at that moment.
#[test]
fn biased_prefers_a_case_that_became_ready_after_it_was_passed() {
    on_pairs(BUFFERED, |(a_tx, a_rx), (b_tx, b_rx)| {
        let sends_both = poll_fn(|_| {
            a_tx.try_send(1).unwrap();
            b_tx.try_send(2).unwrap();
            Poll::<()>::Pending
        });
        let picked = now(async {
            select! {
                biased;
                recv(a_rx) -> result => result,
                wait(sends_both) -> _ => unreachable!(),
                recv(b_rx) -> result => result,
            }
        });
        assert_eq!((picked, drain(&b_rx)), (Ok(1), vec![2]));
    });
}

/// Passes messages through both channels, after which a ring's calls need no lock.
fn open_gates(channels: [(&Sender<i32>, &Receiver<i32>); 2]) {
    for (tx, rx) in channels {
        (0..100).for_each(|n| pass_through(tx, rx, n));
    }
}

/// A future that stands in for another thread, which acts just when the select has got that far.
fn interfere(act: impl FnOnce()) -> impl Future<Output = ()> {
    let mut act = Some(act);
    poll_fn(move |_| {
        if let Some(act) = act.take() {
            act();
        }
        Poll::Pending
    })
}

/// The widths make a select that is not wide, and one that is.
#[test]
fn biased_prefers_a_receive_that_became_ready_after_it_was_passed() {
    on_pairs(BUFFERED, |(a_tx, a_rx), (b_tx, b_rx)| {
        open_gates([(&a_tx, &a_rx), (&b_tx, &b_rx)]);
        for width in [1, 70] {
            let other_thread =
                interfere(|| assert!(a_tx.try_send(1).and(b_tx.try_send(2)).is_ok()));
            let picked = now(async {
                select! {
                    biased;
                    recv_any(std::iter::repeat_n(&a_rx, width)) -> picked => picked,
                    wait(other_thread) -> () => unreachable!(),
                    recv(b_rx) -> _ => panic!("the channel above was ready first"),
                }
            });
            assert_eq!((picked, drain(&b_rx)), ((0, Ok(1)), vec![2]));
        }
    });
}

#[test]
fn biased_prefers_a_send_that_became_ready_after_it_was_passed() {
    on_pairs(&[Capacity::Bounded(1)], |(a_tx, a_rx), (b_tx, b_rx)| {
        open_gates([(&a_tx, &a_rx), (&b_tx, &b_rx)]);
        a_tx.try_send(0).and(b_tx.try_send(0)).unwrap();
        let (mut first, mut second) = (Some(1), Some(2));
        let other_thread = interfere(|| assert!(a_rx.try_recv().and(b_rx.try_recv()).is_ok()));
        now(async {
            select! {
                biased;
                send(a_tx, &mut first) -> sent => sent.unwrap(),
                wait(other_thread) -> () => unreachable!(),
                send(b_tx, &mut second) -> _ => panic!("the channel above was ready first"),
                reserve(b_tx) -> _ => panic!("the channel above was ready first"),
            }
        });
        assert_eq!((first, second, drain(&a_rx), drain(&b_rx)), (None, Some(2), vec![1], vec![]));
    });
}

/// Either channel may win, but the lower one has been ready all the time.
#[test]
fn biased_does_not_pass_a_ready_case_because_a_channel_above_it_has_changed() {
    on_pairs(BUFFERED, |(a_tx, a_rx), (b_tx, b_rx)| {
        open_gates([(&a_tx, &a_rx), (&b_tx, &b_rx)]);
        b_tx.try_send(2).unwrap();
        let other_thread = interfere(|| a_tx.try_send(1).unwrap());
        let picked = now(async {
            select! {
                biased;
                recv(a_rx) -> result => result,
                wait(other_thread) -> () => unreachable!(),
                recv(b_rx) -> result => result,
                wait(async {}) -> () => panic!("a channel above was ready"),
            }
        });
        assert_eq!(picked.unwrap() + [drain(&a_rx), drain(&b_rx)].concat()[0], 3);
    });
}

/// One channel or the other has a message all the time.
#[test]
fn default_does_not_run_while_a_message_moves_up() {
    on_pairs(BUFFERED, |(a_tx, a_rx), (b_tx, b_rx)| {
        open_gates([(&a_tx, &a_rx), (&b_tx, &b_rx)]);
        b_tx.try_send(2).unwrap();
        let other_thread =
            interfere(|| assert!(a_tx.try_send(1).is_ok() && b_rx.try_recv().is_ok()));
        let picked = select! {
            biased;
            recv(a_rx) -> result => result,
            wait(other_thread) -> () => unreachable!(),
            recv(b_rx) -> result => result,
            default => panic!("a case was ready all the time"),
        };
        assert_eq!(picked, Ok(1));
    });
}

#[test]
fn a_finished_future_is_not_lost_to_a_send_that_failed() {
    on(RENDEZVOUS, |tx, _rx| {
        let (mut slot, mut is_first_poll) = (Some(1), true);
        let closes_and_finishes = poll_fn(|_| {
            if std::mem::take(&mut is_first_poll) { Poll::Pending } else { Poll::Ready(tx.close()) }
        });
        let mut waiting = park(async {
            select! {
                send(tx, &mut slot) -> _ => false,
                wait(closes_and_finishes) -> closed => closed,
            }
        });
        assert!(waiting.ready());
        drop(waiting);
        assert_eq!(slot, Some(1));
    });
}

#[test]
fn a_message_is_dropped_once_though_a_futures_destructor_panics() {
    on_setups(BUFFERED, |setup| {
        let (ledger, (tx, rx)) = (DropLedger::new(), setup.channel());
        tx.try_send(ledger.track()).unwrap();
        let bomb = OnDrop::new(|| detonate(0));
        let never = async move {
            let _bomb = bomb;
            pending::<()>().await;
        };
        let selecting = async {
            select! {
                recv(rx) -> _ => {}
                wait(never) -> _ => {}
            }
        };
        assert_eq!(catch(|| now(selecting)), Some(Deliberate(0)));
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn the_first_picks_of_short_lived_threads_differ() {
    let closed = [(); 2].map(|()| fairchan::unbounded::<i32>().1);
    let pick = || Select::new(recv_any(&closed)).try_now().unwrap().0;
    let picks = [(); 64].map(|()| thread::scope(|scope| scope.spawn(pick).join().unwrap()));
    assert!(picks.contains(&0) && picks.contains(&1), "{picks:?}");
}

#[test]
fn arms_may_come_from_another_macro() {
    macro_rules! either {
        ($rx:expr, $on_message:expr, $otherwise:block) => {
            select! {
                recv($rx) -> _ => $on_message,
                default => $otherwise,
            }
        };
    }
    let (tx, rx) = fairchan::unbounded();
    tx.try_send(0).unwrap();
    assert_eq!([either!(rx, 1 + 1, { 3 }), either!(rx, 1 + 1, { 3 })], [2, 3]);
}

/// The waker's clone stands in for another thread, between a receive's first look and its parking.
#[test]
fn a_receive_does_not_park_behind_the_case_of_a_decided_select() {
    for flavor in Flavor::ALL {
        let (tx, rx) = flavor.bounded(1);
        let permit = now(tx.clone().reserve_owned()).unwrap();
        let (own_tx, own_rx) = (tx.clone(), rx.clone());
        let mut both_ways =
            Task::new(async move { send_or_recv(&own_tx, &mut Some(1), &own_rx).await });
        let (keep, _kept) = std::sync::mpsc::channel();
        let trap = Trap::new(Moment::Clone, move || {
            // On `Segmented` the receive is seated by now, and the select serves it.
            let _ = both_ways.poll();
            drop(permit);
            keep.send(both_ways).unwrap();
        });
        assert_eq!(Task::new(rx.recv()).poll_with(trap.waker()), Poll::Ready(Ok(1)), "{flavor}");
    }
}

#[cfg(feature = "std")]
#[test]
fn a_blocking_timeout_says_exactly_whether_a_send_happened() {
    use std::time::Duration;

    use fairchan::select::Cases;

    on(RENDEZVOUS, |tx, rx| {
        let mut slot = Some(1);
        let unwanted = Select::new(select::send(&tx, &mut slot)).blocking_timeout(Duration::ZERO);
        assert_eq!((unwanted, slot), (None, Some(1)));
        assert_idle(&tx, &rx);

        let wanted = park(rx.recv());
        let sent = Select::new(select::send(&tx, &mut slot)).blocking_timeout(Duration::MAX);
        assert_eq!((sent, slot, wanted.woken()), (Some(Ok(())), None, Ok(1)));
    });
    // The stream's waker takes the message as soon as the select has parked, when time is up.
    on(RENDEZVOUS, |tx, mut rx| {
        let taker = rx.clone();
        let trap = Trap::new(Moment::Wake, move || assert_eq!(taker.try_recv(), Ok(1)));
        assert!(rx.poll_recv(&mut std::task::Context::from_waker(trap.waker())).is_pending());
        let mut slot = Some(1);
        let cases = select::send(&tx, &mut slot).or(select::wait(pending::<()>()));
        let sent = Select::new(cases).blocking_timeout(Duration::ZERO);
        assert_eq!((sent, slot), (Some(select::Either::Left(Ok(()))), None));
    });
}
