//! Rare turns that a parked select can take around a pause of its sends, or a close.

use std::future::{Ready, poll_fn, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};

use fairchan::select::{Cases, Either, Select, WaitCase};

use super::*;

#[test]
fn a_close_ends_the_upper_of_a_reserve_and_a_send() {
    for flavor in Flavor::ALL {
        let ((tx, _rx), mut slot) = (flavor.bounded(1), Some(1));
        tx.try_send(0).unwrap();
        let cases = select::reserve(&tx).or_case(select::send(&tx, &mut slot));
        let waiting = park(Select::new(cases).biased());
        tx.close();
        assert!(matches!(waiting.woken(), Either::Left(Err(_))), "on {flavor}");
    }
}

#[test]
fn a_select_over_a_send_and_a_stream_of_one_rendezvous_falls_silent() {
    on(RENDEZVOUS, |tx, mut rx| {
        let (mut slot, other) = (Some(1), rx.clone());
        let next = poll_fn(|cx| rx.poll_recv(cx));
        let mut waiting =
            park(Select::new(select::send(&tx, &mut slot).or_case(select::wait(next))));
        waiting.assert_pending();
        let wakes = waiting.wakes();
        waiting.assert_pending();
        assert_eq!((waiting.wakes(), other.try_recv()), (wakes, Ok(1)));
        assert_eq!(waiting.ready(), Either::Left(Ok(())));
    });
}

#[test]
fn a_send_case_is_on_offer_again_after_a_future_has_panicked() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut slot, mut polls) = (Some(1), 0);
        let panics_once = poll_fn(|_| {
            polls += 1;
            if polls == 2 {
                detonate(0);
            }
            Poll::<()>::Pending
        });
        let mut waiting =
            park(Select::new(select::send(&tx, &mut slot).or_case(select::wait(panics_once))));
        assert!(catch_unwind(AssertUnwindSafe(|| waiting.poll())).is_err());
        assert_eq!(rx.try_recv(), Ok(1));
    });
}

#[test]
fn several_cases_on_one_channel_get_their_place_back() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut slot, mut polls) = (Some(1), 0);
        let passes_them_over = poll_fn(|_| {
            polls += 1;
            assert!(polls != 2 || rx.try_recv() == Ok(2));
            Poll::<()>::Pending
        });
        let sends = select::send_any([&tx; 20], &mut slot);
        let mut waiting = park(Select::new(sends.or_case(select::wait(passes_them_over))).biased());
        let _behind = [2, 3].map(|message| park(tx.send(message)));
        waiting.assert_pending();
        assert_eq!((rx.try_recv(), rx.try_recv()), (Ok(1), Ok(3)));
        assert_eq!(waiting.ready(), Either::Left((0, Ok(()))));
    });
}

#[test]
fn a_wait_case_is_covariant() {
    fn shorten<'a>(case: WaitCase<Ready<&'static str>>) -> WaitCase<Ready<&'a str>> {
        case
    }
    assert_eq!(Select::new(shorten(select::wait(ready("kept")))).try_now(), Some("kept"));
}
