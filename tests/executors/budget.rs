//! Tokio's cooperative budget: spent with the `tokio` feature, and left alone without it.

use std::collections::VecDeque;
use std::future::{pending, poll_fn, ready};
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};

use fairchan::{Flavor, PollSender, Receiver, Sender, select};
use futures::{SinkExt, StreamExt};

use crate::executor::{Executor, Job};
use crate::support::watchdog;

/// Far more calls than one budget allows.
const CALLS: usize = 2500;

#[derive(Clone, Copy, Debug)]
enum Call {
    Recv,
    RecvMany,
    Stream,
    Send,
    SendMany,
    SendUntil,
    Sink,
    Reserve,
    Select,
    OwnedSend,
    OwnedRecv,
    RecvUntil,
    Peek,
    PollRecvMany,
    ReserveMany,
    ReserveOwned,
    PollReserve,
    SelectSend,
    /// A select that only a future finishes.
    SelectWait,
    /// A select whose future is itself a receive.
    SelectWaitRecv,
    RecvOnClosed,
    SendOnClosed,
    Closed,
}

const EVERY_CALL: [Call; 23] = {
    use Call::*;
    [
        Recv,
        RecvMany,
        Stream,
        Send,
        SendMany,
        SendUntil,
        Sink,
        Reserve,
        Select,
        OwnedSend,
        OwnedRecv,
        RecvUntil,
        Peek,
        PollRecvMany,
        ReserveMany,
        ReserveOwned,
        PollReserve,
        SelectSend,
        SelectWait,
        SelectWaitRecv,
        RecvOnClosed,
        SendOnClosed,
        Closed,
    ]
};

/// Makes a call that is ready at once, and checks that it moves exactly one message.
async fn make(call: Call, tx: &Sender<usize>, rx: &mut Receiver<usize>, message: usize) {
    let closed = || {
        let (closed_tx, closed_rx) = tx.flavor().bounded::<()>(0);
        closed_tx.close();
        (closed_tx, closed_rx)
    };
    match call {
        Call::SelectWait => {
            select! { recv(rx) -> _ => unreachable!(), wait(ready(())) -> () => () }
        }
        Call::RecvOnClosed => assert!(closed().1.into_recv().await.is_err()),
        Call::SendOnClosed => assert!(closed().0.into_send(()).await.is_err()),
        Call::Closed => closed().0.closed().await,
        _ => {}
    }
    match call {
        Call::Send => tx.send(message).await.unwrap(),
        Call::SendMany => tx.send_many(&mut VecDeque::from([message])).await.unwrap(),
        Call::SendUntil => tx.send_until(message, pending::<()>()).await.unwrap(),
        Call::Sink => tx.clone().into_sink().send(message).await.unwrap(),
        Call::Reserve => tx.reserve().await.unwrap().send(message).unwrap(),
        Call::OwnedSend => tx.clone().into_send(message).await.unwrap(),
        Call::ReserveMany => {
            tx.reserve_many(1).await.unwrap().next().unwrap().send(message).unwrap()
        }
        Call::ReserveOwned => tx.clone().reserve_owned().await.unwrap().send(message).unwrap(),
        Call::PollReserve => {
            let mut sender = PollSender::new(tx.clone());
            poll_fn(|cx| sender.poll_reserve(cx)).await.unwrap();
            sender.send_item(message).unwrap();
        }
        Call::SelectSend => select! { send(tx, &mut Some(message)) -> sent => sent.unwrap() },
        _ => tx.try_send(message).unwrap(),
    }
    let mut received = Vec::new();
    match call {
        Call::Recv => received.extend(rx.recv().await),
        Call::RecvMany => assert_eq!(rx.recv_many(&mut received, 9).await, Ok(1)),
        Call::Stream => received.extend(rx.next().await),
        Call::Select => select! { recv(rx) -> result => received.extend(result) },
        Call::OwnedRecv => received.extend(rx.clone().into_recv().await),
        Call::RecvUntil => received.extend(rx.recv_until(pending::<()>()).await),
        Call::Peek => received.push(rx.peek().await.unwrap().into_inner()),
        Call::PollRecvMany => {
            assert_eq!(poll_fn(|cx| rx.poll_recv_many(cx, &mut received, 9)).await, Ok(1))
        }
        Call::SelectWaitRecv => select! { wait(rx.recv()) -> result => received.extend(result) },
        _ => received.extend(rx.try_recv()),
    }
    assert_eq!((received, rx.len()), (vec![message], 0));
}

fn on_one_thread(jobs: Vec<Job>) {
    watchdog(|| Executor::TokioOneThread.run(jobs));
}

/// Makes `call` over and over, and returns the most that finished in one poll of the task.
async fn longest_run(flavor: Flavor, call: Call) -> usize {
    let (run, mut longest) = (AtomicUsize::new(0), 0);
    let mut busy = pin!(async {
        let (tx, mut rx) = flavor.unbounded();
        for message in 0..CALLS {
            make(call, &tx, &mut rx, message).await;
            run.fetch_add(1, Ordering::Relaxed);
        }
    });
    poll_fn(|cx| {
        let poll = busy.as_mut().poll(cx);
        longest = longest.max(run.swap(0, Ordering::Relaxed));
        poll.map(|()| longest)
    })
    .await
}

#[test]
fn an_always_ready_loop_yields_only_with_the_feature() {
    #[cfg(feature = "tokio")]
    let expected = 1..=crate::support::MOST_CALLS_WITHOUT_A_YIELD;
    #[cfg(not(feature = "tokio"))]
    let expected = CALLS..=CALLS;
    for &flavor in Flavor::ALL {
        for call in EVERY_CALL {
            let expected = expected.clone();
            on_one_thread(vec![Box::pin(async move {
                let run = longest_run(flavor, call).await;
                assert!(expected.contains(&run), "{run} of {call:?} in a row on {flavor}");
            })]);
        }
    }
}

#[test]
fn an_always_ready_loop_lets_other_tasks_run_only_with_the_feature() {
    for &flavor in Flavor::ALL {
        on_one_thread(vec![Box::pin(async move {
            let other = tokio::spawn(async {});
            longest_run(flavor, Call::Recv).await;
            assert_eq!(other.is_finished(), cfg!(feature = "tokio"), "on {flavor}");
        })]);
    }
}

/// The signal comes before, at and after each point where some budget could run out.
#[test]
fn a_ready_signal_above_queued_jobs_wins_a_biased_select() {
    for &flavor in Flavor::ALL {
        for jobs_before_signal in (126..130).chain(888..906).chain(1022..1026) {
            on_one_thread(vec![Box::pin(async move {
                let (tx, jobs) = flavor.unbounded();
                (0..=jobs_before_signal).for_each(|job| tx.try_send(job).unwrap());
                let (trigger, mut signal) = tokio::sync::oneshot::channel::<()>();
                let mut trigger = Some(trigger);
                loop {
                    trigger.take_if(|_| jobs.len() == 1);
                    select! {
                        biased;
                        wait(&mut signal) -> _ => break,
                        recv(jobs) -> job => assert_ne!(job, Ok(jobs_before_signal), "on {flavor}"),
                    }
                }
            })]);
        }
    }
}

#[cfg(feature = "tokio")]
mod with_the_feature {
    use std::task::Poll;
    use std::time::Duration;

    use fairchan::{RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError};
    use tokio::sync::oneshot;
    use tokio::task::coop::has_budget_remaining;

    use super::*;
    use crate::support::{Task, park, use_up_the_budget};

    /// One of tokio's own futures that is ready, but says so only while there is budget.
    fn fired() -> oneshot::Receiver<()> {
        oneshot::channel().1
    }

    fn on_each_flavor(scenario: fn(Sender<usize>, Receiver<usize>) -> Job) {
        for flavor in Flavor::ALL {
            let (tx, rx) = flavor.bounded(1);
            on_one_thread(vec![scenario(tx, rx)]);
        }
    }

    #[test]
    fn calls_that_cannot_yield_ignore_the_budget() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                use_up_the_budget();
                tx.send_blocking(1).unwrap();
                assert_eq!(rx.recv_blocking(), Ok(1));
                tx.send_blocking_timeout(2, Duration::ZERO).unwrap();
                assert_eq!(rx.recv_blocking_timeout(Duration::ZERO), Ok(2));
                tx.try_send(3).unwrap();
                assert_eq!(fairchan::select_blocking! { recv(rx) -> result => result }, Ok(3));
            })
        });
    }

    #[test]
    fn a_spent_budget_causes_no_false_default_and_no_false_timeout() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                use_up_the_budget();
                assert_eq!(tx.send_until(1, ready(())).await, Ok(()));
                use_up_the_budget();
                let received = select! {
                    recv(rx) -> result => result.ok(),
                    default => None,
                };
                assert_eq!(received, Some(1));
            })
        });
    }

    #[test]
    fn a_call_that_yields_for_the_budget_loses_nothing() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                tx.try_send(1).unwrap();
                use_up_the_budget();
                drop(park(rx.recv()));
                assert_eq!(rx.try_recv(), Ok(1));
                let mut send = Task::new(tx.send(2));
                send.assert_pending();
                assert_eq!((send.future().cancel(), rx.len()), (Some(2), 0));
            })
        });
    }

    #[test]
    fn a_call_that_has_to_wait_parks_without_a_budget() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                use_up_the_budget();
                let recv = park(rx.recv());
                tx.try_send(1).unwrap();
                assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
                tx.try_send(2).unwrap();
                let send = park(tx.send(3));
                assert_eq!(rx.try_recv(), Ok(2));
                assert_eq!(tx.try_send(4), Err(TrySendError::Full(4)));
                // Neither is delayed, now that it has been served.
                assert_eq!((recv.woken(), send.woken()), (Ok(1), Ok(())));

                let (tx, rx) = tx.flavor().bounded(0);
                let recv = park(rx.recv());
                assert_eq!((tx.try_send(5), recv.woken()), (Ok(()), Ok(5)));
                let select = park(async {
                    select! { recv(rx) -> result => result }
                });
                assert_eq!((tx.try_send(6), select.woken()), (Ok(()), Ok(6)));
            })
        });
    }

    #[test]
    fn default_never_hides_a_ready_future() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                tx.try_send(1).unwrap();
                tx.close();
                use_up_the_budget();
                for _ in 0..CALLS {
                    assert!(select! { wait(tx.closed()) -> () => true, default => false });
                    assert!(select! { wait(fired()) -> _ => true, default => false });
                }
                assert_eq!(
                    select! { wait(rx.recv()) -> got => got.ok(), default => None },
                    Some(1)
                );
            })
        });
    }

    #[test]
    fn a_select_sees_tokios_futures_without_a_budget() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                use_up_the_budget();
                assert!(fairchan::select_blocking! {
                    wait(fired()) -> _ => true,
                    default(Duration::ZERO) => false,
                });

                // Woken, it is not delayed either.
                let (trigger, signal) = oneshot::channel::<()>();
                let waiting = park(async {
                    select! { recv(rx) -> _ => false, wait(signal) -> _ => true }
                });
                drop(trigger);
                assert!(waiting.woken());

                let mut wins = [0, 0];
                for _ in 0..200 {
                    let _ = tx.try_send(1);
                    use_up_the_budget();
                    wins[select! { recv(rx) -> _ => 0, wait(fired()) -> _ => 1 }] += 1;
                }
                assert!(wins[0] > 50 && wins[1] > 50, "{wins:?}");
            })
        });
    }

    /// Otherwise a message that comes later would beat a deadline that has passed.
    #[test]
    fn a_deadline_that_has_passed_is_seen_without_a_budget() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                use_up_the_budget();
                let mut recv = Task::new(rx.recv_until(fired()));
                let first_poll = recv.poll();
                assert!(matches!(
                    first_poll,
                    Poll::Pending | Poll::Ready(Err(RecvTimeoutError::Timeout))
                ));
                tx.try_send(1).unwrap();
                assert_eq!(rx.len(), 1, "the receive parked past its deadline");

                let mut send = Task::new(tx.send_until(2, fired()));
                let first_poll = send.poll();
                assert!(matches!(
                    first_poll,
                    Poll::Pending | Poll::Ready(Err(SendTimeoutError::Timeout(2)))
                ));
                assert!(rx.try_iter().eq([1]), "the send parked past its deadline");
            })
        });
    }

    /// Nobody can ask the deadline whether it has passed, and a loop on one that has must yield.
    #[test]
    fn a_call_with_a_deadline_parks_one_poll_late_after_a_long_overdraft() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                use_up_the_budget();
                let never = std::future::pending::<()>;
                let mut early = Task::new(rx.recv_until(never()));
                early.assert_pending();
                assert_eq!(tx.parked_receivers(), 1);
                drop(early);

                let times_out = || Task::new(rx.recv_until(fired())).poll().is_ready();
                let calls_to_a_yield = || (0..CALLS).take_while(|_| times_out()).count();
                calls_to_a_yield();
                let overdrawn = calls_to_a_yield();
                assert_eq!(overdrawn, 64);
                (0..overdrawn).for_each(|_| assert!(times_out()));
                let mut late = Task::new(rx.recv_until(never()));
                late.assert_pending();
                assert_eq!(tx.parked_receivers(), 0);
                late.assert_pending();
                assert_eq!(tx.parked_receivers(), 1);
            })
        });
    }

    #[test]
    fn waiting_spends_no_budget() {
        on_each_flavor(|tx, rx| {
            Box::pin(async move {
                let _open = tx;
                let mut waiting = park(rx.recv());
                (0..CALLS).for_each(|_| waiting.assert_pending());
                assert!(has_budget_remaining());
            })
        });
    }
}
