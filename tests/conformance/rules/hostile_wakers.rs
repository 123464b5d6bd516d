//! Rule 11: a waker may call back into the channel, or panic, when it is cloned, woken or dropped.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, RawWaker, RawWakerVTable, Waker};

use fairchan::select::{self, Select};

use crate::harness::*;

/// What happens to a parked waiter.
#[derive(Clone, Copy, Debug)]
enum Fate {
    Served,
    Closed,
    Dropped,
    GivenAnotherWaker,
}

/// Each moment, with each fate that brings it about.
const TRIALS: [(Moment, Fate); 8] = [
    (Moment::Clone, Fate::Served),
    (Moment::Clone, Fate::Dropped),
    (Moment::Wake, Fate::Served),
    (Moment::Wake, Fate::Closed),
    (Moment::Drop, Fate::Served),
    (Moment::Drop, Fate::Closed),
    (Moment::Drop, Fate::Dropped),
    (Moment::Drop, Fate::GivenAnotherWaker),
];

/// Takes a waiter with `trap` as its waker to its fate, and returns the panic that escaped.
fn spring(scene: &Scene, trap: &Trap, fate: Fate) -> Option<Deliberate> {
    let escaped = catch(|| {
        let mut waiter = Task::new(scene.wait());
        if waiter.poll_with(trap.waker()).is_ready() {
            return;
        }
        let mut _service = None;
        match fate {
            Fate::Served => _service = scene.serve(),
            Fate::Closed => _ = scene.tx.close(),
            Fate::Dropped => return,
            Fate::GivenAnotherWaker => {}
        }
        let _ = waiter.poll();
    });
    assert!(trap.has_sprung());
    assert_eq!(trap.clones(), 0, "a waker was leaked");
    escaped
}

fn on_every_trial(scenario: fn(&Scene, Moment, Fate)) {
    for (moment, fate) in TRIALS {
        on_every_waiter(move |scene| {
            println!("  trap at {moment:?}, waiter {fate:?}");
            scenario(scene, moment, fate);
        });
    }
}

#[test]
fn a_waker_may_call_back_into_the_channel() {
    on_every_trial(|scene, moment, fate| {
        let (tx, rx, ledger) = (scene.tx.clone(), scene.rx.clone(), scene.ledger.clone());
        let trap = Trap::new(moment, move || call_back_into(&tx, &rx, || ledger.track()));
        assert_eq!(spring(scene, &trap, fate), None);
    });
}

#[test]
fn a_waker_may_close_the_channel() {
    on_every_trial(|scene, moment, fate| {
        let rx = scene.rx.clone();
        let trap = Trap::new(moment, move || _ = rx.close());
        assert_eq!(spring(scene, &trap, fate), None);
    });
}

#[test]
fn a_waker_may_panic() {
    on_every_trial(|scene, moment, fate| {
        let trap = Trap::new(moment, || detonate(0));
        assert_eq!(spring(scene, &trap, fate), Some(Deliberate(0)));
    });
}

#[test]
fn a_waker_may_panic_while_it_replaces_another() {
    on_every_waiter(|scene| {
        let mut waiter = park(scene.wait());
        let trap = Trap::new(Moment::Clone, || detonate(0));
        assert!(catch(|| _ = waiter.poll_with(trap.waker())).is_some());
    });
}

#[test]
#[cfg_attr(not(feature = "std"), ignore = "without std a second panic aborts")]
fn a_close_wakes_everyone_though_wakers_panic() {
    on_every_waiter(|scene| {
        let order = Arc::new(AtomicUsize::new(0));
        let line = [(); 3].map(|()| {
            let order = order.clone();
            let trap =
                Trap::new(Moment::Wake, move || detonate(order.fetch_add(1, Ordering::SeqCst)));
            let mut waiter = Task::new(scene.wait());
            assert!(waiter.poll_with(trap.waker()).is_pending());
            (waiter, trap)
        });
        let bystander = park(scene.wait());
        assert_eq!(catch(|| _ = scene.tx.close()), Some(Deliberate(0)));
        bystander.woken();
        for (mut waiter, trap) in line {
            assert!(trap.has_sprung());
            waiter.ready();
        }
    });
}

#[test]
fn a_message_is_delivered_though_its_receivers_waker_panics() {
    on(ANY, |tx, rx| {
        let trap = Trap::new(Moment::Wake, || detonate(0));
        let (first, mut heir) = (park(rx.recv()), Task::new(rx.recv()));
        assert!(heir.poll_with(trap.waker()).is_pending());
        tx.try_send(1).unwrap();
        assert!(catch(|| drop(first)).is_some());
        assert_eq!(heir.ready(), Ok(1));
        assert_idle(&tx, &rx);
    });
}

type SharedTask = Arc<Mutex<Option<Task<Wait<'static>>>>>;

/// Parks `future` with a waker that runs `on_wake` on that very future, as an inline executor does.
fn park_inline(future: Wait<'static>, on_wake: fn(Task<Wait<'static>>)) -> Trap {
    let shared = SharedTask::default();
    let inner = shared.clone();
    let trap = Trap::new(Moment::Wake, move || on_wake(inner.lock().unwrap().take().unwrap()));
    let mut task = Task::new(future);
    assert!(task.poll_with(trap.waker()).is_pending());
    *shared.lock().unwrap() = Some(task);
    trap
}

#[test]
fn a_waker_may_drop_the_receive_that_it_wakes() {
    on(ANY, |tx, rx| {
        let own = rx.clone();
        let trap = park_inline(Box::pin(async move { _ = own.recv().await }), drop);
        let heir = park(rx.recv());
        tx.try_send(1).unwrap();
        assert!(trap.has_sprung());
        assert_eq!(heir.woken(), Ok(1));
    });
}

#[test]
fn a_waker_may_finish_the_send_that_it_wakes() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let own = tx.clone();
        let send = Box::pin(async move { own.send(1).await.unwrap() });
        let trap = park_inline(send, |mut task| assert!(task.poll_with(Waker::noop()).is_ready()));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        assert!(trap.has_sprung());
        assert_eq!(tx.sender_count(), 1);
    });
}

#[test]
fn a_waker_may_drop_the_other_waiters_during_a_close() {
    on(ANY, |tx, rx| {
        let mut first = Task::new(rx.recv());
        first.assert_pending();
        let others: Vec<_> =
            (0..70).map(|_| rx.clone()).map(|own| park(async move { own.recv().await })).collect();
        let trap = Trap::new(Moment::Wake, || drop(others));
        assert!(first.poll_with(trap.waker()).is_pending());
        let last = park(rx.recv());
        tx.close();
        assert_eq!((rx.receiver_count(), last.woken()), (1, Err(RecvError)));
    });
}

/// The clone makes room, so the reserve succeeds at once and drops a waker that it did not need.
#[test]
fn room_is_passed_on_though_a_reserves_spare_waker_panics() {
    struct Volatile(Receiver<i32>);

    static VTABLE: RawWakerVTable = RawWakerVTable::new(
        |data| {
            // SAFETY: `data` points to the `Volatile` below, which outlives every waker.
            let _ = unsafe { &*data.cast::<Volatile>() }.0.try_recv();
            RawWaker::new(data, &SPARE)
        },
        drop,
        drop,
        drop,
    );
    static SPARE: RawWakerVTable =
        RawWakerVTable::new(|_| unreachable!(), drop, drop, |_| detonate(0));

    for flavor in Flavor::ALL {
        let (tx, rx) = flavor.bounded(1);
        tx.try_send(1).unwrap();
        let volatile = Volatile(rx);
        // SAFETY: the vtables only read the `Volatile`, which is `Sync`.
        let waker = unsafe { Waker::new(std::ptr::from_ref(&volatile).cast(), &VTABLE) };
        assert_eq!(catch(|| _ = Task::new(tx.reserve()).poll_with(&waker)), Some(Deliberate(0)));
        assert_eq!(tx.try_send(2), Ok(()), "{flavor}");
    }
}

#[test]
fn a_receive_keeps_its_message_though_the_senders_waker_panics() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let expected = behind_filler(&tx, &[1]);
        let trap = Trap::new(Moment::Wake, || detonate(0));
        let mut send = Task::new(tx.send(1));
        assert!(send.poll_with(trap.waker()).is_pending());
        let mut recv = Task::new(rx.recv());
        assert_eq!(catch(|| _ = recv.poll()), Some(Deliberate(0)));
        assert_eq!([vec![recv.ready().unwrap()], drain(&rx)].concat(), expected);
    });
}

#[test]
#[cfg_attr(not(feature = "std"), ignore = "without std a second panic aborts")]
fn a_waker_may_panic_while_the_last_sender_is_dropped_by_a_panic() {
    on(ANY, |tx, rx| {
        let trap = Trap::new(Moment::Wake, || detonate(1));
        let mut recv = Task::new(rx.recv());
        assert!(recv.poll_with(trap.waker()).is_pending());
        let escaped = catch(move || {
            let _last = tx;
            detonate(0);
        });
        assert_eq!((escaped, recv.ready()), (Some(Deliberate(0)), Err(RecvError)));
    });
}

/// Polls a select whose first poll ends in a waker's panic, and then polls it again.
fn poll_again_after_a_panic(select: impl Future) {
    let mut select = Task::new(select);
    assert_eq!(catch(|| _ = select.poll()), Some(Deliberate(0)));
    let again = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| _ = select.poll()));
    assert!(again.is_err(), "the select has finished");
}

#[test]
fn a_select_sends_once_though_the_receivers_waker_panics() {
    on(ANY, |tx, rx| {
        let (trap, mut recv) = (Trap::new(Moment::Wake, || detonate(0)), Task::new(rx.recv()));
        assert!(recv.poll_with(trap.waker()).is_pending());
        let mut slot = Some(1);
        poll_again_after_a_panic(Select::new(select::send(&tx, &mut slot)));
        assert_eq!((slot, recv.ready()), (None, Ok(1)));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_select_receives_once_though_the_senders_waker_panics() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let expected = behind_filler(&tx, &[1]);
        let (trap, mut send) = (Trap::new(Moment::Wake, || detonate(0)), Task::new(tx.send(1)));
        assert!(send.poll_with(trap.waker()).is_pending());
        poll_again_after_a_panic(Select::new(select::recv(&rx)));
        assert_eq!(drain(&rx), expected[1..]);
    });
}

#[test]
fn a_receiver_is_dropped_though_its_streams_waker_panics_as_it_is_converted() {
    fn check(tx: Sender<i32>, mut rx: Receiver<i32>, convert: fn(Receiver<i32>)) {
        let trap = Trap::new(Moment::Drop, || detonate(0));
        assert!(rx.poll_recv(&mut Context::from_waker(trap.waker())).is_pending());
        assert_eq!(catch(|| convert(rx)), Some(Deliberate(0)));
        assert!(tx.is_closed());
    }
    on(ANY, |tx, rx| check(tx, rx, |rx| drop(rx.into_recv())));
    #[cfg(feature = "std")]
    on(ANY, |tx, rx| check(tx, rx, |rx| drop(rx.into_iter())));
}

#[test]
fn a_batch_keeps_its_unsent_messages_though_its_waker_panics_when_dropped() {
    on(LIMITED, |tx, _rx| {
        fill(&tx);
        let trap = Trap::new(Moment::Drop, || detonate(0));
        let mut messages = VecDeque::from([1, 2]);
        let mut send = Task::new(tx.send_many(&mut messages));
        assert!(send.poll_with(trap.waker()).is_pending());
        assert_eq!(catch(|| drop(send)), Some(Deliberate(0)));
        assert_eq!(messages, [1, 2]);
    });
}
