//! Rule 13, measured with a counting allocator. With `--release` each loop runs a million rounds.
#![cfg(not(fairchan_loom))]

#[path = "../support/allocator.rs"]
mod allocator;
#[path = "../support/mod.rs"]
mod support;

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::thread;

use allocator::{Meter, Usage};
use fairchan::select::{Select, recv_any, send_any};
use fairchan::{Flavor, Receiver, Sender, select};
use support::Capacity::{self, Bounded, Rendezvous, Unbounded};
use support::{Setup, now, park, watchdog};

const KIB: isize = 1024;
const MIB: isize = 1024 * KIB;
const ROUNDS: usize = if cfg!(debug_assertions) { 20_000 } else { 1_000_000 };
const WARM_UP: usize = 1000;

const ANY: &[Capacity] = &[Rendezvous, Bounded(3), Unbounded];
const LIMITED: &[Capacity] = &[Rendezvous, Bounded(3)];

/// Runs `scenario` on each channel, and checks that all its memory is freed afterwards.
fn on(capacities: &'static [Capacity], scenario: fn(&Sender<u64>, &Receiver<u64>)) {
    watchdog(move || {
        for setup in Setup::each(capacities) {
            println!("on {setup:?}");
            let meter = Meter::start();
            setup.channels().for_each(|(tx, rx)| scenario(&tx, &rx));
            assert_eq!(meter.usage().bytes, 0, "memory outlived the channel");
        }
    });
}

/// Polls without allocating.
fn poll<F: Future + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

fn fill(tx: &Sender<u64>) {
    while tx.try_send(0).is_ok() {}
}

fn bytes_up_front<T>(make: impl FnOnce() -> (Sender<T>, Receiver<T>)) -> isize {
    let meter = Meter::start();
    let _channel = make();
    meter.usage().bytes
}

fn capacities_of_every_magnitude() -> Vec<Capacity> {
    let powers = (0..usize::BITS).map(|exponent| Bounded(1 << exponent));
    powers.chain([Rendezvous, Bounded(100), Bounded(usize::MAX), Unbounded]).collect()
}

#[test]
fn a_new_default_channel_of_any_capacity_takes_under_a_kibibyte() {
    fn check<T>() {
        for capacity in capacities_of_every_magnitude() {
            let bytes = bytes_up_front(|| capacity.default_channel::<T>());
            assert!(bytes < KIB, "{capacity:?} took {bytes} bytes");
        }
    }
    check::<()>();
    check::<u64>();
    check::<[u8; 60_000]>();
}

#[test]
fn a_default_channel_grows_with_its_content_and_not_with_its_traffic() {
    const BYTES_PER_MESSAGE: isize = 128;
    for capacity in [Bounded(65_536), Bounded(usize::MAX), Unbounded] {
        let meter = Meter::start();
        let (tx, rx) = capacity.default_channel::<u64>();
        for depth in [1, 4, 30, 250, 2000] {
            for _ in 0..WARM_UP.div_ceil(depth).max(8) {
                (0..depth).for_each(|_| tx.try_send(1).unwrap());
                assert_eq!(rx.try_iter().count(), depth);
            }
            let (bytes, limit) =
                (meter.usage().bytes, 2 * KIB + depth as isize * BYTES_PER_MESSAGE);
            assert!(bytes < limit, "{capacity:?} holds {bytes} bytes for {depth} messages");
        }
    }
}

#[test]
#[cfg_attr(fairchan_tiny, ignore = "tiny rings are sized in slots, not in bytes")]
fn a_ring_that_is_named_allocates_at_once_and_never_again() {
    for capacity in [0, 1, 3, 100, 4096, 65_536] {
        let (tx, rx) = Flavor::Ring.bounded::<u64>(capacity);
        let meter = Meter::start();
        for _ in 0..3 {
            {
                let mut recv = pin!(rx.recv());
                assert!(poll(recv.as_mut()).is_pending());
                assert!(tx.try_send(1).is_ok() && poll(recv).is_ready());
            }
            let permit = tx.try_reserve();
            fill(&tx);
            permit.into_iter().for_each(|permit| permit.send(2).unwrap());
            assert!(tx.force_send(3).is_ok());
            let mut send = pin!(tx.send(4));
            assert!(poll(send.as_mut()).is_pending());
            assert_eq!(rx.try_iter().count(), capacity + 1);
            assert!(poll(send).is_ready());
        }
        tx.close();
        assert_eq!(meter.usage(), Usage::default(), "at capacity {capacity}");
    }
}

/// A thread's first wait may make something to sleep on. A call that need not wait does not.
#[test]
#[cfg(feature = "std")]
fn a_threads_first_blocking_calls_allocate_nothing_unless_they_wait() {
    for setup in Setup::each(&[Bounded(3)]) {
        let (tx, rx) = setup.channel();
        assert!(tx.try_send(0).is_ok() && rx.try_recv().is_ok());
        let calls = move || {
            let (meter, limit) = (Meter::start(), std::time::Duration::MAX);
            assert_eq!((tx.send_blocking(1), rx.recv_blocking()), (Ok(()), Ok(1)));
            assert!(tx.send_blocking_timeout(2, limit).is_ok());
            assert_eq!(rx.recv_blocking_timeout(limit), Ok(2));
            fairchan::select_blocking! { send(tx, &mut Some(3)) -> sent => sent.unwrap() }
            meter.usage()
        };
        assert_eq!(thread::spawn(calls).join().unwrap(), Usage::default(), "on {setup:?}");
    }
}

#[test]
#[cfg_attr(fairchan_tiny, ignore = "tiny rings are sized in slots, not in bytes")]
fn at_most_a_mebibyte_or_one_message_is_allocated_up_front() {
    const BOOKKEEPING: isize = 4 * KIB;
    fn check<T>() {
        let limit = MIB.max(size_of::<T>() as isize) + BOOKKEEPING;
        for setup in Setup::each(&capacities_of_every_magnitude()) {
            let bytes = bytes_up_front(|| setup.channel::<T>());
            assert!(bytes <= limit, "{setup:?} took {bytes} bytes");
        }
    }
    check::<()>();
    check::<u64>();
    // Unoptimized code keeps room for a few dozen messages on the stack.
    for check in [check::<[u8; 60_000]>, check::<[u8; 100_000]>, check::<[u8; 3 << 20]>] {
        thread::Builder::new().stack_size(256 << 20).spawn(check).unwrap().join().unwrap();
    }
}

#[test]
fn the_memory_of_a_burst_comes_back() {
    const BURST: u64 = 1_000_000;
    on(&[Unbounded], |tx, rx| {
        let meter = Meter::start();
        (0..BURST).for_each(|message| tx.try_send(message).unwrap());
        assert!(meter.usage().bytes >= 8 * BURST as isize);
        (0..BURST).for_each(|message| assert_eq!(rx.try_recv(), Ok(message)));
        assert!(meter.usage().bytes < 128 * KIB, "{:?}", meter.usage());
    });
}

#[test]
fn a_huge_capacity_keeps_no_more_of_a_burst_than_an_unbounded_one() {
    const BURST: u64 = 20_000;
    on(&[Bounded(1 << 24), Unbounded], |tx, rx| {
        let meter = Meter::start();
        // Bursts that keep growing, and then repeat.
        for burst in [10, 100, 1000, 4000, BURST, BURST] {
            (0..burst).for_each(|message| tx.try_send(message).unwrap());
            assert!(rx.try_iter().eq(0..burst));
            assert!(meter.usage().bytes < 128 * KIB, "{:?} after {burst}", meter.usage());
        }
    });
}

#[test]
fn the_memory_of_a_burst_comes_back_whichever_way_it_is_drained() {
    const BURST: u64 = 50_000;
    on(&[Unbounded], |tx, rx| {
        let meter = Meter::start();
        now(tx.send_many(&mut VecDeque::from_iter(0..BURST))).unwrap();
        while !rx.is_empty() {
            now(rx.recv_many(&mut Vec::new(), usize::MAX)).unwrap();
        }
        assert!(meter.usage().bytes < 128 * KIB, "{:?}", meter.usage());

        let holders: Vec<_> = (0..BURST).map(|_| park(rx.recv())).collect();
        (0..BURST).for_each(|message| tx.try_send(message).unwrap());
        drop(holders);
        (0..BURST).for_each(|message| assert_eq!(rx.try_recv(), Ok(message)));
        assert!(meter.usage().bytes < 128 * KIB, "{:?}", meter.usage());
    });
}

/// Checks that after a warm-up no round leaves more than a few segments' worth of extra memory.
/// A round whose time grew with the number before it would set off the watchdog in a full run.
#[track_caller]
fn assert_flat(round: &mut dyn FnMut()) {
    (0..WARM_UP).for_each(|_| round());
    let meter = Meter::start();
    for count in 0..ROUNDS {
        round();
        let grown = meter.usage().bytes;
        assert!(grown < 32 * KIB, "{grown} more bytes after {count} rounds");
    }
}

type Wait<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

/// Cancels and parks `wait` endlessly, in several patterns.
#[track_caller]
fn assert_cancelling_is_flat<'a>(wait: &dyn Fn() -> Wait<'a>) {
    let parked = || {
        let mut future = wait();
        assert!(poll(future.as_mut()).is_pending());
        future
    };
    assert_flat(&mut || drop(parked()));

    let _live = parked();
    let mut taking_turns = VecDeque::from([parked(), parked()]);
    assert_flat(&mut || {
        taking_turns.pop_front();
        taking_turns.push_back(parked());
    });

    let (mut crowd, mut random) = ([(); 8].map(|()| parked()), fastrand::Rng::with_seed(13));
    assert_flat(&mut || crowd[random.usize(..8)] = parked());
}

#[test]
fn cancelled_receives_use_flat_memory() {
    on(ANY, |_, rx| assert_cancelling_is_flat(&|| Box::pin(async { _ = rx.recv().await })));
}

#[test]
fn cancelled_sends_use_flat_memory() {
    on(LIMITED, |tx, _| {
        fill(tx);
        assert_cancelling_is_flat(&|| Box::pin(async { _ = tx.send(1).await }));
    });
}

#[test]
fn cancelled_reserves_use_flat_memory() {
    on(&[Bounded(3)], |tx, _| {
        fill(tx);
        assert_cancelling_is_flat(&|| Box::pin(async { drop(tx.reserve().await) }));
    });
}

#[test]
fn abandoned_streams_and_waits_for_a_close_use_flat_memory() {
    on(&[Bounded(3)], |tx, rx| {
        assert_cancelling_is_flat(&|| Box::pin(tx.closed()));
        assert_cancelling_is_flat(&|| {
            let mut stream = rx.clone();
            Box::pin(poll_fn(move |cx| stream.poll_recv(cx).map(drop)))
        });
    });
}

#[test]
fn failed_tries_and_unused_permits_use_flat_memory() {
    on(LIMITED, |tx, rx| {
        let _held = tx.try_reserve();
        assert_flat(&mut || assert!(rx.try_recv().is_err()));
        assert_flat(&mut || drop(tx.try_reserve()));
        fill(tx);
        assert_flat(&mut || assert!(tx.try_send(1).is_err() && tx.force_send(1).is_ok()));
    });
}

#[test]
fn traffic_past_a_neglected_future_uses_flat_memory() {
    on(ANY, |tx, rx| {
        let _neglected = park(rx.recv());
        tx.try_send(0).unwrap();
        assert_flat(&mut || {
            let holder = park(rx.recv());
            tx.try_send(1).unwrap();
            drop(holder);
            assert_eq!(rx.try_recv(), Ok(1));
        });
    });
}

#[test]
fn a_select_loop_with_idle_channels_uses_flat_memory() {
    on(ANY, |tx, rx| {
        let (_quiet_tx, quiet) = tx.flavor().bounded::<u64>(3);
        let (stuck, _stuck_rx) = tx.flavor().bounded(0);
        let _live = (park(quiet.recv()), park(stuck.send(0)));
        let mut slot = Some(0);
        assert_flat(&mut || {
            let mut choice = pin!(async {
                select! {
                    recv(rx) -> result => result.ok(),
                    recv(quiet) -> _ => None,
                    send(stuck, &mut slot) -> _ => None,
                }
            });
            assert!(poll(choice.as_mut()).is_pending());
            tx.try_send(1).unwrap();
            assert_eq!(poll(choice), Poll::Ready(Some(1)));
        });
    });
}

#[test]
fn cancelled_dynamic_selects_use_flat_memory() {
    on(&[Rendezvous], |tx, rx| {
        assert_flat(&mut || assert!(poll(pin!(Select::new(recv_any([rx, rx])))).is_pending()));
        assert_flat(&mut || {
            assert!(poll(pin!(Select::new(send_any([tx, tx], &mut Some(1))))).is_pending())
        });
    });
}

/// Checks that `round`, which passes `messages` through the channel, allocates nothing once warm.
#[track_caller]
fn assert_no_allocation(flavor: Flavor, messages: usize, round: &dyn Fn()) {
    /// For messages as small as these. Larger ones have shorter segments.
    const CELLS_PER_SEGMENT: usize = 64;
    const MESSAGES: usize = 6400;
    (0..WARM_UP.div_ceil(messages)).for_each(|_| round());
    let meter = Meter::start();
    (0..MESSAGES / messages).for_each(|_| round());
    let allowed = match flavor {
        Flavor::Segmented => MESSAGES / CELLS_PER_SEGMENT + 1,
        _ => 0,
    };
    assert!(meter.usage().allocations <= allowed, "{:?}", meter.usage());
}

#[test]
#[cfg_attr(fairchan_tiny, ignore = "tiny segments and rings allocate more often")]
fn steady_traffic_allocates_nothing() {
    on(&[Bounded(100), Bounded(usize::MAX), Unbounded], |tx, rx| {
        for burst in [1, 100] {
            assert_no_allocation(tx.flavor(), burst, &|| {
                (0..burst).for_each(|_| assert_eq!(poll(pin!(tx.send(1))), Poll::Ready(Ok(()))));
                (0..burst).for_each(|_| assert_eq!(poll(pin!(rx.recv())), Poll::Ready(Ok(1))));
            });
        }
    });
    on(ANY, |tx, rx| {
        assert_no_allocation(tx.flavor(), 1, &|| {
            let mut recv = pin!(rx.recv());
            assert!(poll(recv.as_mut()).is_pending());
            assert!(poll(pin!(tx.send(1))).is_ready() && poll(recv).is_ready());
        });
    });
    on(LIMITED, |tx, rx| {
        fill(tx);
        assert_no_allocation(tx.flavor(), 1, &|| {
            let mut send = pin!(tx.send(1));
            assert!(poll(send.as_mut()).is_pending());
            assert!(poll(pin!(rx.recv())).is_ready() && poll(send).is_ready());
        });
    });
}

#[test]
#[cfg_attr(fairchan_tiny, ignore = "tiny segments and rings allocate more often")]
fn refilling_a_large_bounded_channel_allocates_nothing() {
    const CAPACITY: usize = 6400;
    on(&[Bounded(CAPACITY)], |tx, rx| {
        assert_no_allocation(tx.flavor(), CAPACITY, &|| {
            fill(tx);
            assert_eq!(rx.try_iter().count(), CAPACITY);
        });
    });
}

/// The depths are on both sides of where a ring's refill leaves little of the backlog.
#[test]
#[cfg_attr(fairchan_tiny, ignore = "tiny segments and rings allocate more often")]
fn steady_traffic_behind_a_standing_backlog_allocates_nothing() {
    on(&[Bounded(usize::MAX), Unbounded], |tx, rx| {
        for depth in [200, 4000, 4200, 5000, 9000] {
            (rx.len()..depth).for_each(|_| tx.try_send(1).unwrap());
            let pass = || assert!(tx.try_send(1).is_ok() && rx.try_recv().is_ok());
            (0..4 * depth).for_each(|_| pass());
            assert_no_allocation(tx.flavor(), 1, &pass);
        }
    });
}

#[test]
#[cfg_attr(fairchan_tiny, ignore = "tiny segments and rings allocate more often")]
fn a_poll_sender_and_ready_owned_futures_allocate_nothing() {
    on(&[Bounded(1)], |tx, rx| {
        let sender = std::cell::RefCell::new(fairchan::PollSender::new(tx.clone()));
        let reserve = || sender.borrow_mut().poll_reserve(&mut Context::from_waker(Waker::noop()));
        assert_no_allocation(tx.flavor(), 2, &|| {
            assert!(poll(pin!(tx.clone().into_send(1))).is_ready());
            assert!(reserve().is_pending());
            assert!(poll(pin!(rx.clone().into_recv())).is_ready());
            assert!(reserve().is_ready() && sender.borrow_mut().send_item(2).is_ok());
            assert_eq!(rx.try_recv(), Ok(2));
        });
    });
}

#[test]
fn a_oneshot_is_one_small_allocation_that_its_last_end_frees() {
    let meter = Meter::start();
    let (tx, mut rx) = fairchan::oneshot::channel::<u64>();
    assert!(meter.usage().bytes <= 48);
    assert!(poll(Pin::new(&mut rx)).is_pending());
    tx.send(1).unwrap();
    assert_eq!(poll(Pin::new(&mut rx)), Poll::Ready(Ok(1)));
    assert_eq!(meter.usage(), Usage { allocations: 1, bytes: 0 });
}

/// The drain reserves memory for the selects' messages, but the plain sends get all the room.
#[test]
fn the_memory_that_a_drain_has_reserved_in_vain_comes_back() {
    const CAPACITY: usize = 20_000;

    let meter = Meter::start();
    let (tx, rx) = Flavor::Segmented.bounded::<u64>(CAPACITY);
    fill(&tx);
    {
        let _sends: Vec<_> = (0..CAPACITY).map(|_| park(tx.send(1))).collect();
        let mut slot = Some(2);
        let _select = park(Select::new(send_any(vec![&tx; CAPACITY], &mut slot)));
        assert_eq!(rx.drain().len(), CAPACITY);
    }
    assert_eq!(rx.try_iter().count(), CAPACITY);
    let bytes = meter.usage().bytes;
    assert!(bytes < 128 * KIB, "{bytes} bytes stay");
}

#[test]
fn the_memory_of_given_back_messages_comes_back() {
    on(&[Unbounded], |tx, rx| {
        let meter = Meter::start();
        (0..ROUNDS as u64).for_each(|message| tx.try_send(message).unwrap());
        drop(Vec::from_iter(std::iter::from_fn(|| rx.try_peek().ok())));
        assert!(meter.usage().bytes >= 32 * ROUNDS as isize);
        (0..ROUNDS as u64 - 1).for_each(|message| assert_eq!(rx.try_recv(), Ok(message)));
        assert_eq!(rx.len(), 1);
        assert!(meter.usage().bytes < 128 * KIB, "{:?}", meter.usage());
    });
}

/// Drops a receive that holds a message, then a peek of it, and then receives it.
fn give_back_twice<T>(tx: &Sender<T>, rx: &Receiver<T>, message: T) {
    {
        let mut recv = pin!(rx.recv());
        assert!(poll(recv.as_mut()).is_pending());
        assert!(tx.try_send(message).is_ok());
    }
    assert!(rx.try_peek().is_ok() && rx.try_recv().is_ok());
}

#[test]
fn a_ring_that_is_named_takes_back_one_message_at_a_time_without_allocating() {
    fn check<T: Copy>(capacity: usize, message: T) {
        let (tx, rx) = Flavor::Ring.bounded(capacity);
        let meter = Meter::start();
        (0..3).for_each(|_| give_back_twice(&tx, &rx, message));
        assert_eq!(meter.usage(), Usage::default(), "at capacity {capacity}");
    }
    for capacity in [0, 1, 256] {
        check(capacity, 7u64);
        check(capacity, [7u8; 2000]);
    }
}

#[test]
fn any_other_channel_allocates_only_for_the_first_message_that_it_takes_back() {
    for (tx, rx) in [fairchan::bounded(1), fairchan::unbounded(), Flavor::Mutex.bounded(4)] {
        give_back_twice(&tx, &rx, 7);
        let meter = Meter::start();
        give_back_twice(&tx, &rx, 7);
        assert_eq!(meter.usage(), Usage::default(), "on {tx:?}");
    }
}

#[test]
fn a_future_has_room_for_one_copy_of_its_message_and_of_its_deadline() {
    const SIZE: usize = KIB as usize;
    #[track_caller]
    fn check(future: impl Future, copies: usize) {
        let size = size_of_val(&future);
        assert!((copies * SIZE..copies * SIZE + 256).contains(&size), "{size} bytes");
    }
    let (tx, rx) = fairchan::unbounded::<[u8; SIZE]>();
    check(tx.send_until([0; SIZE], async {}), 1);
    check(rx.recv_until(async {}), 1);
    check(rx.peek(), 1);
    let large_deadline = || std::future::ready([0u8; SIZE]);
    check(tx.send_until([0; SIZE], large_deadline()), 2);
    check(rx.recv_until(large_deadline()), 2);
}
