//! The forms that an end, an optional end and a set of ends may have in the macros.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use super::*;

/// Sends a message through `$tx` and `$rx`, which are whatever expressions the macro should take.
macro_rules! assert_passes {
    ($tx:expr, $rx:expr) => {
        let sent = select! { send($tx, &mut Some(1)) -> sent => sent.is_ok(), default => false };
        let received = select! { recv($rx) -> result => result.ok(), default => None };
        assert_eq!((sent, received), (true, Some(1)), "{}", stringify!($rx));
    };
}

#[test]
fn an_end_may_be_anything_that_dereferences_to_a_handle() {
    fn generic(tx: impl Deref<Target = Sender<i32>>, rx: &dyn Deref<Target = Receiver<i32>>) {
        assert_passes!(tx, rx);
        assert_passes!(tx, *rx);
    }
    let (mut tx, mut rx) = fairchan::bounded(1);
    assert_passes!(&&tx, &mut &rx);
    assert_passes!(&mut tx, &mut rx);
    assert_passes!(tx.clone(), rx.clone());
    assert_passes!(Arc::new(tx.clone()), &Rc::new(Box::new(&rx)));
    let (locked, shared) = (Mutex::new(tx.clone()), RefCell::new(rx.clone()));
    assert_passes!(locked.lock().unwrap(), shared.borrow_mut());
    generic(&tx, &&rx);
}

#[test]
fn an_ends_temporaries_are_dropped_before_the_arm_runs() {
    let rx = Mutex::new(fairchan::unbounded::<i32>().1);
    let set = Mutex::new(vec![fairchan::unbounded::<i32>().1]);
    let is_unlocked = || rx.try_lock().is_ok() && set.try_lock().is_ok();
    assert!(select! {
        recv(rx.lock().unwrap()) -> _ => is_unlocked(),
        recv_any(set.lock().unwrap().iter()) -> _ => is_unlocked(),
        default => false,
    });
}

#[test]
fn the_select_settles_the_type_of_an_end_that_is_still_being_inferred() {
    let (tx, rx) = fairchan::bounded::<i32>(1);
    let send = |tx| select! { send(tx, &mut Some(1)) -> _ => tx.len(), default => 0 };
    assert_eq!(send(tx), 1);

    let erased: Arc<dyn Any + Send + Sync> = Arc::new(rx);
    let received =
        select! { recv(erased.downcast_ref().unwrap()) -> result => result, default => Ok(0) };
    assert_eq!(received, Ok(1));
    let received =
        select! { recv(erased.downcast().unwrap()) -> result => result, default => Ok(0) };
    assert_eq!(received, Err(RecvError));
}

#[test]
fn a_select_is_send_though_what_holds_its_end_is_not_sync() {
    struct Holder(Receiver<i32>, #[allow(dead_code)] RefCell<()>);
    impl Deref for Holder {
        type Target = Receiver<i32>;
        fn deref(&self) -> &Receiver<i32> {
            &self.0
        }
    }
    let holder = Holder(fairchan::unbounded().1, RefCell::new(()));
    let task: Wait<'_> = Box::pin(async move {
        select! { recv(holder) -> result => assert_eq!(result, Err(RecvError)) }
    });
    now(task);
}

#[test]
fn an_optional_end_may_hold_a_handle_or_a_pointer_to_one() {
    let (tx, rx) = fairchan::bounded(1);
    let (mut some_tx, mut some_rx) = (Some(tx.clone()), Some(rx.clone()));
    assert_passes!(some_tx, some_rx);
    assert_passes!(&some_tx, &mut some_rx);
    assert_passes!(some_tx.as_mut(), some_rx.as_ref());
    assert_passes!(true.then_some(&tx), Some(&&rx));
    assert_passes!(Some(Arc::new(tx.clone())), Some(&Rc::new(Box::new(rx.clone()))));
    assert_passes!(
        *Mutex::new(some_tx).lock().unwrap(),
        Some(RefCell::new(rx).borrow()).as_deref()
    );
}

#[test]
fn an_optional_end_or_a_set_may_get_its_type_later() {
    let (mut optional, mut set, mut picks) = (None, Vec::new(), Vec::new());
    for round in 0..3 {
        picks.push(select! {
            biased;
            recv(optional) -> _ => "optional",
            recv_any(set) -> _ => "set",
            default => "neither",
        });
        let closed = fairchan::unbounded::<i32>().1;
        if round == 0 { set.push(closed) } else { optional = Some(closed) }
    }
    assert_eq!(picks, ["neither", "set", "optional"]);
}

#[test]
fn a_guarded_case_outlives_a_temporary_option_or_array_of_references() {
    let rx = Some(fairchan::unbounded::<i32>().1);
    let (is_wanted, closed) = (rx.is_some(), rx.as_ref().unwrap());
    assert!(select! { recv(rx.as_ref()), if is_wanted -> _ => true, default => false });
    assert!(select! { recv_any([closed]), if is_wanted -> _ => true, default => false });
}

#[test]
fn a_set_may_be_a_collection_which_is_borrowed_or_an_iterator() {
    macro_rules! assert_second_passes {
        ($senders:expr, $receivers:expr) => {
            let sent =
                select! { send_any($senders, &mut Some(1)) -> sent => Some(sent), default => None };
            let received =
                select! { recv_any($receivers) -> result => Some(result), default => None };
            assert_eq!(
                (sent, received),
                (Some((1, Ok(()))), Some((1, Ok(1)))),
                "{}",
                stringify!($receivers)
            );
        };
    }
    let (mut senders, receivers): (Vec<_>, Vec<_>) = (0..2).map(fairchan::bounded).unzip();
    assert_second_passes!(senders, receivers);
    assert_second_passes!(&mut senders, &receivers);
    assert_second_passes!(senders[..], receivers.as_slice());
    assert_second_passes!(senders.iter(), receivers.iter().filter(|rx| !rx.is_closed()));
    assert_second_passes!([&senders[0], &senders[1]], Arc::new(receivers.clone()));

    let references: Vec<_> = senders.iter().collect();
    let map: BTreeMap<_, _> = (0..).zip(receivers.iter().cloned().map(Arc::new)).collect();
    assert_second_passes!(references, map.values());
    assert_second_passes!(references, [None, Some(&receivers[1])].into_iter());
    assert_second_passes!(references, [None, Some(receivers[1].clone())]);
}
