//! A short tour of the crate's `unsafe` code, sized for Miri: `cargo +nightly miri test --test miri`.
//!
//! Messages own heap memory, so that a lost provenance, a stale copy or a leak shows. Under plain
//! `cargo test` the assertions still check order and drops.
#![cfg(all(feature = "std", not(any(fairchan_loom, fairchan_shuttle))))]

mod support;

use std::collections::VecDeque;
use std::fmt::Debug;
use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, RawWaker, RawWakerVTable, Wake, Waker};
use std::thread;
use std::time::Duration;

use fairchan::select::{self, Select};
use fairchan::{Flavor, Receiver, RecvError, RecvTimeoutError, SendError, Sender, TryRecvError};
use futures::executor::block_on;
use futures::{SinkExt, StreamExt};
use support::{Capacity, DropLedger, Setup, Task, WakeCounter, now, park, watchdog};

type Message = Box<usize>;

fn on(capacities: &'static [Capacity], test: fn(Setup)) {
    watchdog(move || Setup::each(capacities).for_each(test));
}

const ALL: &[Capacity] = &[Capacity::Rendezvous, Capacity::Bounded(2), Capacity::Unbounded];
const BUFFERED: &[Capacity] = &[Capacity::Bounded(2), Capacity::Unbounded];
const LIMITED: &[Capacity] = &[Capacity::Rendezvous, Capacity::Bounded(1)];

/// A channel on which the next send has to wait. Its buffer holds zeroes.
fn full(setup: Setup) -> (Sender<Message>, Receiver<Message>) {
    let (tx, rx) = setup.channel();
    while tx.try_send(Box::new(0)).is_ok() {}
    (tx, rx)
}

/// What can be received now, apart from the zeroes of [`full`].
fn rest(rx: &Receiver<Message>) -> Vec<usize> {
    rx.try_iter().map(|message| *message).filter(|&number| number > 0).collect()
}

/// Returns `Pending` once.
async fn yield_now() {
    let mut has_yielded = false;
    std::future::poll_fn(|cx| {
        cx.waker().wake_by_ref();
        if std::mem::replace(&mut has_yielded, true) { Poll::Ready(()) } else { Poll::Pending }
    })
    .await;
}

mod messages {
    use super::*;

    /// Sends a message by hand-off, through the buffer, and back from a dropped receive.
    fn travels<T: PartialEq + Debug>(setup: Setup, message: impl Fn() -> T) {
        let (tx, rx) = setup.channel();
        let receive = park(rx.recv());
        tx.try_send(message()).unwrap();
        tx.try_send(message()).unwrap();
        drop(receive);
        assert_eq!(rx.try_iter().collect::<Vec<_>>(), [message(), message()]);
    }

    #[test]
    fn of_any_layout_keep_their_bytes_and_pointers() {
        #[derive(PartialEq, Debug)]
        #[repr(align(256))]
        struct Aligned<T>(T);

        on(&[Capacity::Bounded(2)], |setup| {
            let local = 7;
            travels(setup, || ());
            travels(setup, || Aligned(()));
            travels(setup, || [1u8, 2, 3]);
            travels(setup, || [5u8; 11]);
            travels(setup, || (1u8, &local));
            travels(setup, || String::from("three words"));
            travels(setup, || Aligned(Box::new(1)));
        });
    }

    /// Large messages make a few enough to wrap, grow and shrink a queue, and to pass segments.
    #[test]
    fn stay_in_order_while_a_buffer_grows_and_shrinks() {
        on(&[Capacity::Unbounded], |setup| {
            let (tx, rx) = setup.channel();
            let (mut sent, mut received) = (0, 0);
            for (sends, receives) in [(2, 1), (10, 11)] {
                for _ in 0..sends {
                    tx.try_send((Box::new(sent), [0u8; 8 << 10])).unwrap();
                    sent += 1;
                }
                for _ in 0..receives {
                    assert_eq!(*rx.try_recv().unwrap().0, received);
                    received += 1;
                }
            }
        });
    }

    #[test]
    fn stay_in_order_while_a_ring_is_outgrown() {
        let (tx, rx) = Flavor::Ring.unbounded();
        // The second is long enough to use the intake.
        for burst in [40, 220] {
            (0..burst).for_each(|number| tx.try_send(Box::new(number)).unwrap());
            assert!(rx.try_iter().map(|message| *message).eq(0..burst));
        }
    }

    #[test]
    fn that_are_left_go_with_the_last_receiver() {
        on(BUFFERED, |setup| {
            let ledger = DropLedger::new();
            let (tx, rx) = setup.channel();
            let weak = (tx.downgrade(), rx.downgrade());
            let receive = park(rx.recv());
            (0..3).for_each(|_| weak.0.upgrade().unwrap().try_send(ledger.track()).unwrap());
            drop(tx.send(ledger.track()));
            drop(receive);
            drop(rx.clone());
            assert_eq!(ledger.alive(), [0, 1, 2]);
            drop(rx);
            ledger.assert_each_dropped_once();
            assert!(weak.1.upgrade().is_none());
        });
    }

    #[test]
    fn move_in_batches() {
        on(BUFFERED, |setup| {
            let (tx, rx) = setup.channel();
            let mut unsent: VecDeque<Message> = (1..=4).map(Box::new).collect();
            let mut send = Task::new(tx.send_many(&mut unsent));
            _ = send.poll();
            let mut received = Vec::new();
            assert_eq!(now(rx.recv_many(&mut received, 2)), Ok(2));
            if send.wakes() > 0 {
                send.ready().unwrap();
            }
            received.extend(rx.drain());
            assert_eq!(received, [1, 2, 3, 4].map(Box::new));
        });
    }
}

mod waiters {
    use super::*;

    #[test]
    fn receives_leave_from_any_place_in_line() {
        on(ALL, |setup| {
            let (tx, rx) = setup.channel();
            let [first, served, middle, mut moved, last] = [(); 5].map(|()| park(rx.recv()));
            drop((middle, last, first));
            let waker = WakeCounter::new();
            assert!(moved.poll_with(waker.waker()).is_pending());
            assert_eq!(rx.parked_receivers(), 2);
            tx.try_send(Box::new(1)).unwrap();
            drop(served);
            assert_eq!((waker.wakes(), moved.ready()), (1, Ok(Box::new(1))));
        });
    }

    #[test]
    fn sends_are_withdrawn_admitted_or_refused() {
        on(LIMITED, |setup| {
            let (tx, rx) = full(setup);
            let [admitted, mut cancelled, dropped] = [1, 2, 3].map(|n| park(tx.send(Box::new(n))));
            assert_eq!(cancelled.future().cancel(), Some(Box::new(2)));
            drop(dropped);
            let (refused, closed) = (park(tx.send(Box::new(4))), park(rx.closed()));
            let first = rx.try_recv().unwrap();
            tx.close();
            assert_eq!(admitted.woken(), Ok(()));
            assert_eq!(refused.woken(), Err(SendError(Box::new(4))));
            closed.woken();
            assert_eq!(*first + rest(&rx).iter().sum::<usize>(), 1);
        });
    }

    #[test]
    fn permits_and_forced_sends_use_room() {
        on(&[Capacity::Bounded(2)], |setup| {
            let (tx, rx) = full(setup);
            let run = park(tx.reserve_many(2));
            assert_eq!(rest(&rx), []);
            for (permit, number) in run.woken().unwrap().zip(1..) {
                permit.send(Box::new(number)).unwrap();
            }
            assert_eq!(tx.force_send(Box::new(3)), Ok(Some(Box::new(1))));
            drop(rx.try_peek().unwrap());
            assert_eq!(rest(&rx), [2, 3]);
        });
    }

    #[test]
    fn streams_sinks_and_owned_futures_move_while_they_wait() {
        on(LIMITED, |setup| {
            let waker = WakeCounter::new();
            let (tx, mut rx) = setup.channel();
            assert!(rx.poll_next_unpin(&mut waker.context()).is_pending());
            let mut receive = rx.clone().into_recv();
            assert!(pin!(&mut receive).poll(&mut waker.context()).is_pending());
            let mut sink = tx.into_sink();
            (1..=2).for_each(|number| now(sink.feed(Box::new(number))).unwrap());
            let (receive, mut rx, mut sink) = *Box::new((receive, rx, sink));
            assert_eq!(now(receive), Ok(Box::new(1)));
            assert_eq!(now(rx.next()), Some(Box::new(2)));
            now(sink.close()).unwrap();
        });
    }

    /// More wakers than a call gathers without allocating.
    #[test]
    fn a_close_wakes_a_crowd() {
        let (tx, rx) = Flavor::Mutex.bounded::<Message>(0);
        let crowd: Vec<_> = (0..66).map(|_| park(rx.recv())).collect();
        drop(tx);
        crowd.into_iter().for_each(|receive| assert_eq!(receive.woken(), Err(RecvError)));
    }

    /// On `Segmented` the inner call needs a hazard record of its own.
    #[test]
    fn a_waker_uses_the_channel_as_it_is_cloned() {
        static VTABLE: RawWakerVTable = RawWakerVTable::new(
            |rx| {
                // SAFETY: it points to the receiver below, which outlives the receive.
                assert!(unsafe { &*rx.cast::<Receiver<Message>>() }.try_recv().is_err());
                RawWaker::new(rx, &VTABLE)
            },
            drop,
            drop,
            drop,
        );
        on(ALL, |setup| {
            let (_tx, rx) = setup.channel::<Message>();
            // SAFETY: the vtable only reads the receiver, which is `Sync`.
            let waker = unsafe { Waker::new(std::ptr::from_ref(&rx).cast(), &VTABLE) };
            assert!(Task::new(rx.recv()).poll_with(&waker).is_pending());
        });
    }

    #[test]
    fn a_panicking_waker_loses_no_message() {
        struct Panicking;

        impl Wake for Panicking {
            fn wake(self: Arc<Self>) {
                std::panic::resume_unwind(Box::new(()));
            }
        }

        on(ALL, |setup| {
            let (tx, rx) = setup.channel();
            let mut receive = Task::new(rx.recv());
            assert!(receive.poll_with(&Waker::from(Arc::new(Panicking))).is_pending());
            assert!(catch_unwind(AssertUnwindSafe(|| tx.try_send(Box::new(1)))).is_err());
            assert_eq!(receive.ready(), Ok(Box::new(1)));
        });
    }
}

mod selects {
    use super::*;

    #[test]
    fn one_parked_case_is_served() {
        on(LIMITED, |setup| {
            let ((tx, rx), (_idle_tx, idle_rx)) = (full(setup), setup.channel::<Message>());
            let mut slot = Some(Box::new(1));
            let select = park(async {
                fairchan::select! {
                    recv(idle_rx) -> _ => unreachable!(),
                    send(tx, &mut slot) -> sent => sent,
                }
            });
            assert_eq!(tx.parked_senders(), 1);
            assert_eq!(rest(&rx), [1]);
            assert_eq!(select.woken(), Ok(()));
        });
    }

    #[test]
    fn a_dropped_select_returns_its_messages() {
        on(LIMITED, |setup| {
            let (outputs, inputs) = ([(); 2].map(|()| full(setup)), setup.channel());
            let mut slot = Some(Box::new(1));
            let send = select::send_any(outputs.iter().map(|(tx, _)| tx), &mut slot);
            drop(park(Select::new(send)));
            let receive = park(Select::new(select::recv_any([&inputs.1, &inputs.1])));
            inputs.0.try_send(slot.take().unwrap()).unwrap();
            drop(receive);
            assert_eq!(rest(&inputs.1), [1]);
        });
    }

    /// A shared reference over the pinned future would end the borrow that it holds of itself.
    #[test]
    fn a_future_that_borrows_from_itself_is_waited_for() {
        on(&[Capacity::Rendezvous], |setup| {
            let (_tx, rx) = setup.channel::<Message>();
            let count = async {
                let mut local = 0;
                let borrowed = &mut local;
                for _ in 0..2 {
                    yield_now().await;
                    *borrowed += 1;
                }
                local
            };
            let counted = block_on(async {
                fairchan::select! {
                    wait(count) -> counted => counted,
                    recv(rx) -> _ => unreachable!(),
                    wait(pending::<()>()) -> () => unreachable!(),
                }
            });
            assert_eq!(counted, 2);
        });
    }

    /// The same for a future among `any`, whose destructor uses that borrow after the select.
    #[test]
    fn a_future_that_borrows_from_itself_is_dropped_with_its_list_of_cases() {
        struct AddsOnDrop<'a>(&'a mut u8, &'a std::cell::Cell<u8>);

        impl Drop for AddsOnDrop<'_> {
            fn drop(&mut self) {
                *self.0 += 1;
                self.1.set(*self.0);
            }
        }

        let seen = std::cell::Cell::new(0);
        let future = async {
            let mut local = 1;
            let _borrow = AddsOnDrop(&mut local, &seen);
            pending::<()>().await;
        };
        assert_eq!(Select::new(select::any([select::wait(future)])).try_now(), None);
        assert_eq!(seen.get(), 2);
    }
}

mod threads {
    use super::*;

    const EACH: usize = 3;

    /// Two threads send and two receive, until the last sender's drop ends the channel.
    fn exchange(
        setup: Setup,
        send: fn(&Sender<Message>, Message),
        receive: fn(&Receiver<Message>) -> Option<Message>,
    ) {
        let (tx, rx) = setup.channel();
        let senders = [(0, tx.clone()), (EACH, tx)].map(|(first, tx)| {
            thread::spawn(move || (first..first + EACH).for_each(|n| send(&tx, Box::new(n))))
        });
        let receivers = [rx.clone(), rx].map(|rx| {
            thread::spawn(move || std::iter::from_fn(|| receive(&rx)).collect::<Vec<_>>())
        });
        let mut received = receivers.map(|thread| thread.join().unwrap()).concat();
        senders.into_iter().for_each(|thread| thread.join().unwrap());
        received.sort();
        assert!(received.into_iter().eq((0..2 * EACH).map(Box::new)));
    }

    #[test]
    fn blocking_calls_meet_futures() {
        on(ALL, |setup| {
            let send = |tx: &Sender<_>, message| tx.send_blocking(message).unwrap();
            exchange(setup, send, |rx| block_on(rx.recv()).ok());
            let send = |tx: &Sender<_>, message| block_on(tx.send(message)).unwrap();
            exchange(setup, send, |rx| rx.recv_blocking().ok());
        });
    }

    #[test]
    fn withdrawals_race_with_hand_offs() {
        fn send(tx: &Sender<Message>, mut message: Message) {
            while let Err(late) = block_on(tx.send_until(message, async { thread::yield_now() })) {
                message = late.into_inner();
            }
        }

        fn receive(rx: &Receiver<Message>) -> Option<Message> {
            let mut dropped = Task::new(rx.recv());
            if let Poll::Ready(result) = dropped.poll() {
                return result.ok();
            }
            thread::yield_now();
            drop(dropped);
            match rx.recv_blocking_timeout(Duration::ZERO) {
                Err(RecvTimeoutError::Timeout) => rx.recv_blocking().ok(),
                result => result.ok(),
            }
        }

        on(LIMITED, |setup| exchange(setup, send, receive));
    }

    #[test]
    fn selects_meet_selects() {
        fn send(tx: &Sender<Message>, message: Message) {
            let mut slot = Some(message);
            Select::new(select::send_any([tx, tx], &mut slot)).blocking().1.unwrap();
        }

        fn receive(rx: &Receiver<Message>) -> Option<Message> {
            block_on(Select::new(select::recv_any([rx, rx]))).1.ok()
        }

        on(LIMITED, |setup| exchange(setup, send, receive));
    }

    #[test]
    fn calls_that_never_wait_race() {
        fn send(tx: &Sender<Message>, mut message: Message) {
            while let Err(full) = tx.try_send(message) {
                message = full.into_inner();
                thread::yield_now();
            }
        }

        fn receive(rx: &Receiver<Message>) -> Option<Message> {
            loop {
                match rx.try_recv() {
                    Err(TryRecvError::Empty) => thread::yield_now(),
                    result => return result.ok(),
                }
            }
        }

        on(BUFFERED, |setup| exchange(setup, send, receive));
    }

    #[test]
    fn the_last_handles_go_on_two_threads() {
        on(BUFFERED, |setup| {
            let ledger = DropLedger::new();
            let (tx, rx) = setup.channel();
            let messages = [ledger.track(), ledger.track()];
            let sender = thread::spawn(move || drop(messages.map(|message| tx.try_send(message))));
            drop(rx);
            sender.join().unwrap();
            ledger.assert_each_dropped_once();
        });
    }
}
