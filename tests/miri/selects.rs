//! Selects that park, pause, are biased or dropped, and hold futures that borrow from themselves.

use std::future::poll_fn;

use fairchan::select::{Cases, Either};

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

/// Formatting a select, and asking whether it is disabled, both go through a shared reference.
#[test]
fn a_parked_select_is_formatted_while_its_futures_borrow_from_themselves() {
    async fn count_to(end: usize) -> usize {
        let mut local = 0;
        let borrowed = &mut local;
        for _ in 0..end {
            yield_now().await;
            *borrowed += 1;
        }
        local
    }

    on(&[Capacity::Rendezvous], |setup| {
        let (_tx, rx) = setup.channel::<Message>();
        let futures =
            Some(select::wait(count_to(2))).or_case(select::any([select::wait(count_to(9))]));
        let mut waiting = Task::new(Select::new(futures.or_case(select::recv(&rx))));
        for _ in 0..2 {
            waiting.assert_pending();
            assert!(format!("{:?}", waiting.future()).starts_with("Select"));
            assert!(!waiting.future().is_disabled());
        }
        assert_eq!(waiting.ready(), Either::Left(Either::Left(2)));
    });
}

#[test]
fn a_parked_reserve_case_gets_room_and_passes_it_on() {
    on(&[Capacity::Bounded(1)], |setup| {
        let ((tx, rx), (_idle_tx, idle_rx)) = (full(setup), setup.channel::<Message>());
        let reserving = || park(Select::new(select::reserve(&tx).or_case(select::recv(&idle_rx))));
        let (dropped, kept) = (reserving(), reserving());
        assert_eq!(rx.try_recv(), Ok(Box::new(0)));
        drop(dropped);
        let Either::Left(permit) = kept.woken() else { panic!("the idle channel has a message") };
        permit.unwrap().send(Box::new(1)).unwrap();
        assert_eq!(rest(&rx), [1]);
    });
}

#[test]
fn a_parked_batch_case_gives_its_message_back_or_takes_the_rest_too() {
    on(BUFFERED, |setup| {
        let (tx, rx) = setup.channel::<Message>();
        let (mut untouched, mut batch) = (Vec::new(), Vec::new());
        let dropped = park(Select::new(select::recv_many(&rx, &mut untouched, 9)));
        let kept = park(Select::new(select::recv_many(&rx, &mut batch, 2)));
        tx.try_send(Box::new(1)).unwrap();
        drop(dropped);
        (2..=3).for_each(|number| tx.try_send(Box::new(number)).unwrap());
        assert_eq!(kept.woken(), Ok(2));
        assert_eq!(Select::new(select::recv_many(&rx, &mut batch, 9)).try_now(), Some(Ok(1)));
        assert_eq!((untouched, batch), (vec![], [1, 2, 3].map(Box::new).to_vec()));
    });
}

/// The future's second poll makes the calls that another thread could make during the pause.
#[test]
fn send_cases_that_were_passed_over_get_their_places_back() {
    on(LIMITED, |setup| {
        let (tx, rx) = full(setup);
        let (mut slot, mut polls, mut taken) = (Some(Box::new(1)), 0, Vec::new());
        let takes = poll_fn(|_| {
            polls += 1;
            if polls == 2 {
                // On a buffered channel this admits the send behind, and leaves no room.
                taken.extend(rx.try_recv().ok().map(|message| *message).filter(|&it| it > 0));
            }
            Poll::<()>::Pending
        });
        let cases = select::send_any([&tx, &tx], &mut slot).or_case(select::wait(takes));
        let mut waiting = park(Select::new(cases));
        let _behind = [2, 3].map(|number| park(tx.send(Box::new(number))));
        waiting.assert_pending();
        let later = rest(&rx);
        assert!(matches!(waiting.woken(), Either::Left((_, Ok(())))));
        assert_eq!([taken, later].concat(), [2, 1, 3]);
    });
}

#[test]
fn a_send_case_that_was_passed_over_serves_a_receive_that_has_parked_meanwhile() {
    on(&[Capacity::Rendezvous], |setup| {
        let (tx, rx) = setup.channel::<Message>();
        let (mut slot, mut polls, mut receive) = (Some(Box::new(1)), 0, None);
        let parks = poll_fn(|_| {
            polls += 1;
            receive = (polls == 2).then(|| park(rx.recv()));
            Poll::<()>::Pending
        });
        // The select's own receive is first in line, and has to be passed over in its turn.
        let cases = select::send(&tx, &mut slot).or_case(select::recv(&rx));
        let won = park(Select::new(cases.or_case(select::wait(parks)))).ready();
        assert_eq!(won, Either::Left(Either::Left(Ok(()))));
        assert_eq!(receive.unwrap().woken(), Ok(Box::new(1)));
    });
}

#[test]
fn a_future_that_finishes_undoes_a_receive_that_has_won_meanwhile() {
    on(&[Capacity::Rendezvous], |setup| {
        let ((tx, rx), (idle_tx, _idle_rx)) = (setup.channel::<Message>(), setup.channel());
        let mut slot = Some(Box::new(2));
        let sends = async {
            yield_now().await;
            tx.try_send(Box::new(1))
        };
        let cases = select::recv(&rx).or_case(select::send(&idle_tx, &mut slot));
        let won = park(Select::new(cases.or_case(select::wait(sends)))).ready();
        assert_eq!((won, slot), (Either::Right(Ok(())), Some(Box::new(2))));
        assert_eq!(rest(&rx), [1]);
    });
}

/// Each case is below a quiet channel, so the select looks at all its cases again while it holds on
/// to the one that it has found.
#[test]
fn a_biased_select_takes_each_kind_of_case_below_a_quiet_channel() {
    fn below<C: Cases>(quiet: &Receiver<Message>, cases: C) -> C::Output {
        match Select::new(select::recv(quiet).or_case(cases)).biased().try_now() {
            Some(Either::Right(output)) => output,
            _ => panic!("the lower case is the one that is ready"),
        }
    }

    on(&[Capacity::Bounded(2)], |setup| {
        let ((tx, rx), (_quiet_tx, quiet)) = (setup.channel::<Message>(), setup.channel());
        let mut batch = Vec::new();
        // A ring's gates open with its first use, so the second round takes no lock.
        for _ in 0..2 {
            below(&quiet, select::send(&tx, &mut Some(Box::new(1)))).unwrap();
            below(&quiet, select::send_any([&tx], &mut Some(Box::new(2)))).1.unwrap();
            batch.push(below(&quiet, select::recv_any([&rx])).1.unwrap());
            assert_eq!(below(&quiet, select::recv_many(&rx, &mut batch, 9)), Ok(1));
        }
        below(&quiet, select::reserve(&tx)).unwrap().send(Box::new(3)).unwrap();
        batch.push(below(&quiet, select::recv(&rx)).unwrap());
        assert_eq!(batch, [1, 2, 1, 2, 3].map(Box::new));
    });
}

/// The watches are linked across boxes and options, and read again after their cases were borrowed
/// anew. The future makes the first of them fail its second reading.
#[test]
fn watches_stay_linked_through_every_kind_of_case() {
    on(&[Capacity::Bounded(1)], |setup| {
        let ((full_tx, _full_rx), (top_tx, top)) = (full(setup), setup.channel::<Message>());
        let (tx, rx) = setup.channel::<Message>();
        tx.try_send(Box::new(1)).unwrap();
        let flickers = poll_fn(|_| {
            top_tx.try_send(Box::new(2)).unwrap();
            top.try_recv().unwrap();
            Poll::<()>::Pending
        });
        let mut slot = Some(Box::new(3));
        let quiet = select::any([None, Some(select::recv_any([&top, &top]))])
            .or_case(select::send_any([&full_tx], &mut slot))
            .or_case(select::wait(flickers));
        let won = Select::new(quiet.or_case(select::recv(&rx))).biased().try_now();
        assert_eq!(won, Some(Either::Right(Ok(Box::new(1)))));
    });
}
