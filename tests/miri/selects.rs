//! Selects that park, are dropped, and hold futures that borrow from themselves.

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
