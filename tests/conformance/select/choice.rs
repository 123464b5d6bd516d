//! Which case a select picks among those that are ready at its first poll.

use fairchan::select::{Select, recv_any};

use super::*;

#[test]
fn the_only_ready_receive_is_picked() {
    on_pairs(ANY, |(a_tx, a_rx), (b_tx, b_rx)| {
        let _first = offer(&a_tx, 1);
        assert_eq!(now(recv_or_recv(&a_rx, &b_rx)), Won::First(Ok(1)));
        let _second = offer(&b_tx, 2);
        assert_eq!(now(recv_or_recv(&a_rx, &b_rx)), Won::Second(Ok(2)));
        b_tx.close();
        assert_eq!(now(recv_or_recv(&a_rx, &b_rx)), Won::Second(Err(RecvError)));
        assert_idle(&a_tx, &a_rx);
    });
}

#[test]
fn of_two_ready_sends_exactly_one_happens() {
    on_pairs(ANY, |(a_tx, a_rx), (b_tx, b_rx)| {
        let (mut a, mut b) = (park(a_rx.recv()), park(b_rx.recv()));
        let mut slots = [Some(1), Some(2)];
        let won = now(send_or_send(&a_tx, &b_tx, &mut slots));
        let outcome = (won, slots, a.poll(), b.poll());
        let first = (Won::FirstSend(Ok(())), [None, Some(2)], Poll::Ready(Ok(1)), Poll::Pending);
        let second = (Won::SecondSend(Ok(())), [Some(1), None], Poll::Pending, Poll::Ready(Ok(2)));
        assert!(outcome == first || outcome == second, "{outcome:?}");
    });
}

#[test]
fn a_send_on_a_closed_channel_is_ready_and_returns_the_message() {
    on_pairs(ANY, |(tx, _), (_idle_tx, idle_rx)| {
        tx.close();
        let mut slot = Some(1);
        assert_eq!(now(send_or_recv(&tx, &mut slot, &idle_rx)), Won::FirstSend(Err(SendError(1))));
        assert_eq!(slot, None);
    });
}

#[test]
fn ready_cases_are_picked_evenly_whatever_their_kind() {
    on_setups(&[Capacity::Unbounded], |setup| {
        let ((tx, _rx), (_, closed)) = (setup.channel(), setup.channel::<i32>());
        assert_even_spread(3, &mut || {
            let mut slot = Some(1);
            now(async {
                select! {
                    recv(closed) -> _ => 0,
                    send(tx, &mut slot) -> _ => 1,
                    wait(ready(())) -> _ => 2,
                }
            })
        });
    });
}

/// A ring that has had traffic looks ready by its hint. What the thread's last select has found
/// decides whether this one reads the buffers before its first draw.
#[test]
fn emptied_rings_do_not_skew_the_spread_whatever_the_last_select_has_found() {
    let (senders, receivers): (Vec<Sender<i32>>, Vec<_>) =
        (0..5).map(|_| Flavor::Ring.bounded(4)).unzip();
    let pick_among = |ready: &[usize]| {
        ready.iter().for_each(|&index| senders[index].try_send(0).unwrap());
        let (picked, _) = now(Select::new(recv_any(&receivers)));
        receivers.iter().for_each(|rx| _ = drain(rx));
        picked
    };
    for last in [&[0, 1, 2, 3, 4][..], &[3, 4]] {
        assert_even_spread(3, &mut || {
            pick_among(last);
            pick_among(&[0, 1, 2])
        });
    }
}

/// A random start followed by a scan would favour the case that follows the idle ones.
#[test]
fn idle_cases_do_not_skew_the_spread() {
    let (_senders, receivers): (Vec<Sender<i32>>, Vec<_>) =
        Setup::nine().map(Setup::channel).unzip();
    let [a, b, c, d, e, f, ..] = &receivers[..] else { unreachable!() };
    a.close();
    b.close();
    assert_even_spread(2, &mut || Select::new(recv_any(&receivers)).try_now().unwrap().0);
    assert_even_spread(2, &mut || {
        now(async {
            select! {
                recv(a) -> _ => 0,
                recv(b) -> _ => 1,
                recv(c) -> _ => 2,
                recv(d) -> _ => 2,
                recv(e) -> _ => 2,
                recv(f), if false -> _ => 2,
            }
        })
    });
}

#[test]
fn biased_picks_top_down() {
    on_pairs(ROOMY, |(a_tx, a_rx), (b_tx, b_rx)| {
        for message in 0..3 {
            a_tx.try_send(message).unwrap();
            b_tx.try_send(message + 3).unwrap();
        }
        for expected in 0..7 {
            let picked = now(async {
                select! {
                    biased;
                    recv(a_rx) -> result => result.unwrap(),
                    recv(b_rx) -> result => result.unwrap(),
                    wait(ready(6)) -> output => output,
                }
            });
            assert_eq!(picked, expected);
        }
    });
}

#[test]
fn default_runs_only_when_nothing_is_ready_and_leaves_no_trace() {
    on_pairs(LIMITED, |(a_tx, a_rx), (b_tx, b_rx)| {
        let attempt = |slot: &mut Option<i32>| {
            now(async {
                select! {
                    send(a_tx, slot) -> sent => Some(Won::FirstSend(sent)),
                    recv(b_rx) -> result => Some(Won::Second(result)),
                    wait(pending::<()>()) -> _ => unreachable!(),
                    default => None,
                }
            })
        };
        fill(&a_tx);
        let mut slot = Some(1);
        assert_eq!((attempt(&mut slot), slot), (None, Some(1)));
        assert_eq!(drain(&a_rx), behind_filler(&a_tx, &[]));
        assert_idle(&b_tx, &b_rx);

        let recv = park(a_rx.recv());
        assert_eq!(attempt(&mut slot), Some(Won::FirstSend(Ok(()))));
        assert_eq!((slot, recv.woken()), (None, Ok(1)));
        let _send = offer(&b_tx, 2);
        assert_eq!(attempt(&mut slot), Some(Won::Second(Ok(2))));
    });
}

#[test]
fn a_false_guard_or_an_empty_slot_disables_a_ready_case() {
    on_pairs(BUFFERED, |(a_tx, a_rx), (b_tx, b_rx)| {
        a_tx.try_send(1).unwrap();
        let (mut full, mut empty) = (Some(2), None);
        let waiting = park(async {
            select! {
                recv(a_rx), if false -> _ => None,
                send(b_tx, &mut full), if false -> _ => None,
                send(b_tx, &mut empty) -> _ => None,
                wait(ready(())), if false -> _ => None,
                recv(b_rx), if true -> result => result.ok(),
            }
        });
        b_tx.try_send(3).unwrap();
        assert_eq!(waiting.woken(), Some(3));
        assert_eq!((full, drain(&a_rx), drain(&b_rx)), (Some(2), vec![1], vec![]));
    });
}

#[test]
fn with_every_case_disabled_default_runs() {
    let (tx, rx) = fairchan::unbounded::<i32>();
    let mut empty = None;
    assert!(now(async {
        select! {
            send(tx, &mut empty) -> _ => false,
            recv(rx), if false -> _ => false,
            default => true,
        }
    }));
}

#[test]
#[should_panic(expected = "disabled")]
fn with_every_case_disabled_and_no_default_it_panics() {
    let (tx, _rx) = fairchan::unbounded();
    let _ = Task::new(send_or_send(&tx, &tx, &mut [None, None])).poll();
}
