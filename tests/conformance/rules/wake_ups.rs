//! Rules 9 and 10: wake-ups are exact, and polling returns without any runtime.

use crate::harness::*;

#[test]
fn a_waiter_is_woken_only_when_it_is_served() {
    on_every_waiter(|scene| {
        let mut waiter = park(scene.wait());
        (0..3).for_each(|_| waiter.assert_pending());
        assert_eq!(waiter.wakes(), 0);
        let _service = scene.serve();
        waiter.woken();
    });
}

#[test]
fn only_the_latest_waker_is_kept_and_woken() {
    on_every_waiter(|scene| {
        let mut waiter = Task::new(scene.wait());
        let wakers = [(); 3].map(|()| WakeCounter::new());
        for counter in &wakers {
            assert!(waiter.poll_with(counter.waker()).is_pending());
        }
        assert_eq!((wakers[0].clones(), wakers[1].clones()), (0, 0));
        let _service = scene.serve();
        assert_eq!(wakers.each_ref().map(WakeCounter::wakes), [0, 0, 1]);
        waiter.ready();
        assert_eq!(wakers[2].clones(), 0);
    });
}

#[test]
fn a_dropped_waiter_releases_its_waker_unwoken() {
    on_every_waiter(|scene| {
        let counter = WakeCounter::new();
        assert!(Task::new(scene.wait()).poll_with(counter.waker()).is_pending());
        assert_eq!(counter.clones(), 0);
        scene.serve();
        assert_eq!(counter.wakes(), 0);
    });
}

#[test]
fn a_served_waiter_is_not_woken_again_by_a_close() {
    on_every_waiter(|scene| {
        let waiter = park(scene.wait());
        let _service = scene.serve();
        scene.tx.close();
        waiter.woken();
    });
}

#[test]
fn parking_races_being_served() {
    on_setups(LIMITED, |setup| {
        let channels = race_channels(setup);
        let rounds = channels.iter().map(|(tx, rx)| {
            fill(tx);
            (tx.send(1), rx.recv())
        });
        for (send, recv) in race(rounds, start, start) {
            assert_eq!(send.finish(), Ok(()));
            assert!(recv.finish().is_ok());
        }
    });
}

#[test]
fn a_send_with_a_new_waker_keeps_its_place() {
    on(LIMITED, |tx, rx| {
        fill(&tx);
        let [mut first, second] = [1, 2].map(|message| park(tx.send(message)));
        let latest = WakeCounter::new();
        assert!(first.poll_with(latest.waker()).is_pending());
        rx.try_recv().unwrap();
        assert_eq!((first.wakes(), latest.wakes(), second.wakes()), (0, 1, 0));
    });
}

/// Up to 65 wakers are gathered on the stack, and any more on the heap.
#[test]
fn a_close_wakes_each_of_any_number_of_waiters_once() {
    on_setups(RENDEZVOUS, |setup| {
        for waiters in [1, 2, 63, 64, 65, 66, 67] {
            let (tx, rx) = setup.channel::<i32>();
            let line: Vec<_> = (0..waiters).map(|_| park(rx.recv())).collect();
            tx.close();
            line.into_iter().for_each(|waiter| assert_eq!(waiter.woken(), Err(RecvError)));
        }
    });
}

/// Some executors run until the last waker of their tasks is gone.
#[test]
fn no_waker_is_kept_between_waits_however_many_there_are() {
    on(LIMITED, |tx, rx| {
        let task = WakeCounter::new();
        for message in 0..300 {
            let mut recv = Task::new(rx.recv());
            assert!(recv.poll_with(task.waker()).is_pending());
            tx.try_send(message).unwrap();
            assert_eq!((recv.ready(), task.clones()), (Ok(message), 0));
        }
        fill(&tx);
        for message in 0..300 {
            let mut send = Task::new(tx.send(message));
            assert!(send.poll_with(task.waker()).is_pending());
            rx.try_recv().unwrap();
            assert_eq!((send.ready(), task.clones()), (Ok(()), 0));
        }
    });
}
