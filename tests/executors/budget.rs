//! Tokio's cooperative budget: spent with the `tokio` feature, and left alone without it.

use std::collections::VecDeque;
use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fairchan::{Flavor, Receiver, Sender, select};
use futures::{FutureExt, SinkExt, StreamExt};

use crate::executor::{Executor, Job};
use crate::support::watchdog;

/// Far more calls than one budget allows.
const CALLS: usize = 2000;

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
}

/// Makes a call that is ready at once, and checks that it moves exactly one message.
async fn make(call: Call, tx: &Sender<usize>, rx: &mut Receiver<usize>, message: usize) {
    match call {
        Call::Send => tx.send(message).await.unwrap(),
        Call::SendMany => tx.send_many(&mut VecDeque::from([message])).await.unwrap(),
        Call::SendUntil => tx.send_until(message, pending::<()>()).await.unwrap(),
        Call::Sink => tx.clone().into_sink().send(message).await.unwrap(),
        Call::Reserve => tx.reserve().await.unwrap().send(message).unwrap(),
        _ => tx.try_send(message).unwrap(),
    }
    let mut received = Vec::new();
    match call {
        Call::Recv => received.extend(rx.recv().await),
        Call::RecvMany => assert_eq!(rx.recv_many(&mut received, 9).await, Ok(1)),
        Call::Stream => received.extend(rx.next().await),
        Call::Select => select! { recv(rx) -> result => received.extend(result) },
        _ => received.extend(rx.try_recv()),
    }
    assert_eq!((received, rx.len()), (vec![message], 0));
}

fn on_one_thread(jobs: Vec<Job>) {
    watchdog(|| Executor::TokioOneThread.run(jobs));
}

#[test]
fn an_always_ready_loop_lets_other_tasks_run_only_with_the_feature() {
    use Call::*;
    for &flavor in Flavor::ALL {
        for call in [Recv, RecvMany, Stream, Send, SendMany, SendUntil, Sink, Reserve, Select] {
            let busy = async move {
                let (tx, mut rx) = flavor.unbounded();
                let flag = Arc::new(AtomicBool::new(false));
                let raised = flag.clone();
                tokio::spawn(async move { raised.store(true, Ordering::Relaxed) });
                for message in 0..CALLS {
                    make(call, &tx, &mut rx, message).await;
                }
                let others_ran = flag.load(Ordering::Relaxed);
                assert_eq!(others_ran, cfg!(feature = "tokio"), "{call:?} on {flavor}");
            };
            on_one_thread(vec![busy.boxed()]);
        }
    }
}

#[cfg(feature = "tokio")]
mod with_the_feature {
    use std::future::ready;
    use std::time::Duration;

    use tokio::task::coop::{consume_budget, has_budget_remaining};

    use super::*;
    use crate::support::{Task, park};

    async fn use_up_the_budget() {
        while has_budget_remaining() {
            consume_budget().await;
        }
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
                use_up_the_budget().await;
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
                use_up_the_budget().await;
                assert_eq!(tx.send_until(1, ready(())).await, Ok(()));
                use_up_the_budget().await;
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
                use_up_the_budget().await;
                drop(park(rx.recv()));
                assert_eq!(rx.try_recv(), Ok(1));
                let mut send = Task::new(tx.send(2));
                send.assert_pending();
                assert_eq!((send.future().cancel(), rx.len()), (Some(2), 0));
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
