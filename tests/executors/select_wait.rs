//! Other crates' futures as `wait` cases.

use std::thread;

use fairchan::select;
use futures::executor::block_on;

use crate::support::Capacity::{Bounded, Rendezvous};
use crate::support::{Setup, spin_until, watchdog};

/// Each poll of the select may find a message in tokio's channel just as the far thread takes the
/// message of its send case.
#[test]
fn a_message_that_a_wait_future_has_taken_is_never_lost_to_a_send_case() {
    const MESSAGES: usize = 5_000;
    watchdog(|| {
        for setup in Setup::each(&[Rendezvous, Bounded(1)]) {
            let (out, far_end) = setup.channel();
            let (source, mut incoming) = tokio::sync::mpsc::channel(1);
            let producer = thread::spawn(move || {
                (0..MESSAGES).for_each(|message| source.blocking_send(message).unwrap());
            });
            let consumer = thread::spawn(move || {
                let mut taken = 0;
                spin_until(|| {
                    taken += usize::from(far_end.try_recv().is_ok());
                    far_end.is_closed()
                });
                taken + far_end.try_iter().count()
            });
            let (mut received, mut sent) = (Vec::new(), 0);
            block_on(async {
                loop {
                    select! {
                        send(out, &mut Some(())) -> result => sent += usize::from(result.is_ok()),
                        wait(incoming.recv()) -> message => match message {
                            Some(message) => received.push(message),
                            None => break,
                        }
                    }
                }
            });
            drop(out);
            producer.join().unwrap();
            assert_eq!(received.len(), MESSAGES, "on {setup:?}");
            assert!(received.is_sorted());
            assert_eq!(consumer.join().unwrap(), sent, "on {setup:?}");
        }
    });
}

/// The signal stands in for a timer: it comes only if the loop lets another task run.
#[test]
fn a_wait_future_or_a_deadline_that_loops_on_the_budget_yields() {
    async fn busy() {
        for _ in 0..100_000 {
            tokio::task::coop::consume_budget().await;
        }
    }
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(async {
        let signal = tokio::spawn(async {});
        assert!(select! { wait(busy()) -> () => false, wait(signal) -> _ => true });

        for &flavor in fairchan::Flavor::ALL {
            let (tx, rx) = flavor.bounded(0);
            let receiver = tokio::spawn(rx.into_recv());
            assert_eq!(tx.send_until(1, busy()).await, Ok(()), "on {flavor}");
            assert_eq!(receiver.await.unwrap(), Ok(1));
        }
    });
}
