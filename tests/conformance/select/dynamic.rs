//! The typed cases under the macros, and selects over a number of channels known at run time.

use fairchan::select::{Cases, Either, Select, any, recv, recv_any, send, send_any, wait};

use crate::harness::*;

/// One channel of each flavor with each of `capacities`.
fn assortment(capacities: Capacities) -> (Vec<Sender<i32>>, Vec<Receiver<i32>>) {
    Setup::each(capacities).map(Setup::channel).unzip()
}

fn assert_all_idle(senders: &[Sender<i32>], receivers: &[Receiver<i32>]) {
    senders.iter().zip(receivers).for_each(|(tx, rx)| assert_idle(tx, rx));
}

#[test]
fn recv_any_names_the_channel_that_delivered() {
    watchdog(|| {
        let (senders, receivers) = assortment(ANY);
        for (index, tx) in senders.iter().enumerate() {
            let waiting = park(Select::new(recv_any(&receivers)));
            tx.try_send(1).unwrap();
            assert_eq!(waiting.woken(), (index, Ok(1)));
            let _send = offer(tx, 2);
            assert_eq!(now(Select::new(recv_any(&receivers))), (index, Ok(2)));
        }
        assert_all_idle(&senders, &receivers);
        senders[5].close();
        assert_eq!(now(Select::new(recv_any(&receivers))), (5, Err(RecvError)));
    });
}

#[test]
fn send_any_sends_to_the_worker_that_is_free_first_and_to_no_other() {
    watchdog(|| {
        let (senders, receivers) = assortment(LIMITED);
        for (index, free) in receivers.iter().enumerate() {
            senders.iter().for_each(fill);
            let mut slot = Some(1);
            let waiting = park(Select::new(send_any(&senders, &mut slot)));
            assert_eq!(drain(free), behind_filler(&senders[index], &[1]));
            assert!(receivers.iter().flat_map(drain).all(|message| message == FILLER));
            assert_eq!((waiting.woken(), slot), ((index, Ok(())), None));
        }
        assert_all_idle(&senders, &receivers);
    });
}

#[test]
fn send_any_keeps_or_returns_a_message_that_was_not_sent() {
    watchdog(|| {
        let (senders, receivers) = assortment(RENDEZVOUS);
        for index in (0..senders.len()).rev() {
            let (open, mut slot) = (&senders[..=index], Some(1));
            assert_eq!(Select::new(send_any(open, &mut slot)).try_now(), None);
            drop(park(Select::new(send_any(open, &mut slot))));
            assert_eq!(slot, Some(1));
            let waiting = park(Select::new(send_any(open, &mut slot)));
            receivers[index].close();
            assert_eq!((waiting.woken(), slot), ((index, Err(SendError(1))), None));
        }
    });
}

#[test]
fn a_biased_dynamic_select_goes_in_index_order() {
    let (senders, receivers) = assortment(&[Capacity::Bounded(1)]);
    for _ in 0..10 {
        for index in 0..senders.len() {
            let sent = Select::new(send_any(&senders, &mut Some(1))).biased().try_now();
            assert_eq!(sent, Some((index, Ok(()))));
        }
        for index in 0..senders.len() {
            assert_eq!(now(Select::new(recv_any(&receivers)).biased()), (index, Ok(1)));
        }
    }
}

#[test]
fn any_takes_cases_of_any_kind_and_counts_the_disabled_ones() {
    watchdog(|| {
        let (senders, receivers) = assortment(RENDEZVOUS);
        let mut slots = [Some(0), None, Some(2)];
        let cases = senders.iter().zip(&mut slots).map(|(tx, slot)| send(tx, slot));
        let waiting = park(Select::new(any(cases)));
        assert_eq!((drain(&receivers[1]), drain(&receivers[2])), (vec![], vec![2]));
        assert_eq!((waiting.woken(), slots), ((2, Ok(())), [Some(0), None, None]));

        let timers = [None, Some(wait(ready("second")))];
        assert_eq!(now(Select::new(any(timers))), (1, "second"));
    });
}

#[test]
fn or_joins_fixed_and_dynamic_cases() {
    watchdog(|| {
        let (senders, receivers) = assortment(RENDEZVOUS);
        let (stop_tx, stop_rx) = fairchan::bounded(0);
        let cases = || recv(&stop_rx).or(recv_any(&receivers));

        let waiting = park(Select::new(cases()));
        senders[2].try_send(1).unwrap();
        assert!(matches!(waiting.woken(), Either::Right((2, Ok(1)))));

        let waiting = park(Select::new(cases()));
        stop_tx.try_send(2).unwrap();
        assert!(matches!(waiting.woken(), Either::Left(Ok(2))));
        assert_all_idle(&senders, &receivers);
    });
}

#[test]
fn a_select_can_span_many_channels() {
    watchdog(|| {
        let setups = Flavor::ALL.iter().cycle().take(150);
        let (senders, receivers): (Vec<_>, Vec<_>) = setups.map(|flavor| flavor.bounded(0)).unzip();
        for index in [0, 63, 64, 149] {
            let waiting = park(Select::new(recv_any(&receivers)));
            senders[index].try_send(1).unwrap();
            assert_eq!(waiting.woken(), (index, Ok(1)));
        }
        assert_all_idle(&senders, &receivers);
    });
}

#[test]
fn no_channels_or_an_empty_slot_means_nothing_is_ready() {
    let (senders, receivers) = assortment(BUFFERED);
    assert_eq!(Select::new(recv_any(&receivers[..0])).try_now(), None);
    assert_eq!(Select::new(send_any(&senders, &mut None)).try_now(), None);
    let mut slot = Some(1);
    assert_eq!(Select::new(send_any(&senders[..0], &mut slot)).try_now(), None);
    assert_eq!(slot, Some(1));
}

#[test]
#[should_panic(expected = "disabled")]
fn waiting_on_no_channels_panics() {
    let _ = Task::new(Select::new(recv_any(&Vec::<Receiver<i32>>::new()))).poll();
}

#[cfg(feature = "std")]
#[test]
fn a_thread_can_block_on_a_dynamic_select() {
    watchdog(|| {
        let (senders, receivers) = assortment(RENDEZVOUS);
        std::thread::scope(|scope| {
            let blocked = scope.spawn(|| Select::new(recv_any(&receivers)).blocking());
            spin_until(|| senders[1].try_send(1).is_ok());
            assert_eq!(blocked.join().unwrap(), (1, Ok(1)));
        });
    });
}
