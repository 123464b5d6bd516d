//! Which case a parked select picks, when one event could serve several.

use fairchan::select::{Cases, Select, any, recv, recv_any, send, send_any, wait};
use futures::channel::oneshot;

use super::*;

/// Runs `trial` on new channels. It parks the select that it is told to make, with or without
/// bias, ends it by one event, and says which of its three cases happened.
fn assert_even_unless_biased(capacities: Capacities, trial: fn(Ends, Bias) -> usize) {
    on_setups(capacities, move |setup| {
        assert_even_spread(3, &mut || trial(setup.channel(), Bias::None));
        assert_eq!([(); 16].map(|()| trial(setup.channel(), Bias::TopDown)), [0; 16]);
    });
}

#[derive(Clone, Copy)]
enum Bias {
    None,
    TopDown,
}

impl Bias {
    fn park<C: Cases>(self, cases: C) -> Task<Select<C>> {
        park(match self {
            Self::None => Select::new(cases),
            Self::TopDown => Select::new(cases).biased(),
        })
    }
}

const FULL: Capacities = &[Capacity::Rendezvous, Capacity::Bounded(1)];
const EMPTY: Capacities = &[Capacity::Rendezvous, Capacity::Unbounded];

#[test]
fn room_goes_to_any_of_the_sends_on_one_channel() {
    assert_even_unless_biased(FULL, |(tx, rx), bias| {
        fill(&tx);
        let mut slots = [0, 1, 2].map(Some);
        let waiting = bias.park(any(slots.iter_mut().map(|slot| send(&tx, slot))));
        let received = drain(&rx);
        let (index, sent) = waiting.woken();
        assert_eq!((sent, received), (Ok(()), behind_filler(&tx, &[index as i32])));
        assert_eq!((slots[index], slots.iter().flatten().count()), (None, 2));
        index
    });
}

#[test]
fn one_message_that_is_offered_thrice_leaves_by_any_case() {
    assert_even_unless_biased(FULL, |(tx, rx), bias| {
        fill(&tx);
        let mut slot = Some(1);
        let waiting = bias.park(send_any([&tx; 3], &mut slot));
        assert_eq!(drain(&rx), behind_filler(&tx, &[1]));
        waiting.woken().0
    });
}

#[test]
fn a_message_goes_to_any_of_the_receives_on_one_channel() {
    assert_even_unless_biased(EMPTY, |(tx, rx), bias| {
        let waiting = bias.park(recv_any([&rx; 3]));
        tx.try_send(1).unwrap();
        let (index, result) = waiting.woken();
        assert_eq!(result, Ok(1));
        index
    });
}

#[test]
fn a_close_ends_any_of_the_receives() {
    assert_even_unless_biased(EMPTY, |(tx, rx), bias| {
        let waiting = bias.park(recv_any([&rx; 3]));
        drop(tx);
        let (index, result) = waiting.woken();
        assert_eq!(result, Err(RecvError));
        index
    });
}

#[test]
fn a_close_that_waited_for_a_held_message_ends_any_of_the_receives() {
    assert_even_unless_biased(RENDEZVOUS, |(tx, rx), bias| {
        let holder = park(rx.recv());
        tx.try_send(1).unwrap();
        let waiting = bias.park(recv_any([&rx; 3]));
        drop(tx);
        assert_eq!(holder.woken(), Ok(1));
        waiting.woken().0
    });
}

#[test]
fn a_close_ends_any_of_the_sends() {
    assert_even_unless_biased(FULL, |(tx, rx), bias| {
        fill(&tx);
        let mut slots = [0, 1, 2].map(Some);
        let waiting = bias.park(any(slots.iter_mut().map(|slot| send(&tx, slot))));
        drop(rx);
        let (index, sent) = waiting.woken();
        assert_eq!(sent, Err(SendError(index as i32)));
        index
    });
}

/// Sends and receives stand in different lines, so the order of parking does not settle this.
#[test]
fn a_close_favours_neither_sends_nor_receives() {
    on_setups(RENDEZVOUS, |setup| {
        assert_even_spread(3, &mut || {
            let ((tx, rx), mut slot) = (setup.channel(), Some(1));
            let waiting = park(async {
                select! {
                    recv(rx) -> _ => 0,
                    send(tx, &mut slot) -> _ => 1,
                    recv(rx) -> _ => 2,
                }
            });
            tx.close();
            let index = waiting.woken();
            assert_eq!(slot.is_none(), index == 1);
            index
        });
    });
}

#[test]
fn any_of_the_futures_that_have_finished_since_the_last_poll_wins() {
    assert_even_unless_biased(RENDEZVOUS, |(_tx, rx), bias| {
        let (triggers, signals): (Vec<_>, Vec<_>) =
            (0..3).map(|_| oneshot::channel::<()>()).unzip();
        let mut waiting = bias.park(any(signals.into_iter().map(wait)).or(recv(&rx)));
        drop(triggers);
        match waiting.ready() {
            fairchan::select::Either::Left((index, _)) => index,
            fairchan::select::Either::Right(result) => panic!("received {result:?}"),
        }
    });
}
