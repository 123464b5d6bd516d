//! Ends that are `None`, and the `else` that runs when every case is disabled.

use fairchan::select::Either::{Left, Right};
use fairchan::select::{Cases, Select};

use super::ways::*;
use super::*;

#[test]
fn an_end_that_is_some_acts_as_the_end_itself() {
    in_each_way(WAYS, BOUNDED, |way, (tx, rx), (_other_tx, other)| {
        let (some_tx, some_rx, other) = (Some(&tx), Some(&rx), &other);
        let receive = async { or_message!(way, recv(some_rx), some_rx.map(select::recv), other) };
        assert_eq!(way.wait(receive, other, || tx.try_send(1).unwrap()), Left(Ok(1)));

        let mut batch = Vec::new();
        let receive_many = async {
            let batch = &mut batch;
            or_message!(
                way,
                recv_many(some_rx, batch, 2),
                some_rx.map(|rx| select::recv_many(rx, batch, 2)),
                other
            )
        };
        assert_eq!(way.wait(receive_many, other, || tx.try_send(2).unwrap()), Left(Ok(1)));
        assert_eq!(batch, [2]);

        fill(&tx);
        let send = async {
            let slot = &mut Some(3);
            or_message!(way, send(some_tx, slot), some_tx.map(|tx| select::send(tx, slot)), other)
        };
        let takes_all = || assert_eq!(drain(&rx), behind_filler(&tx, &[3]));
        assert_eq!(way.wait(send, other, takes_all), Left(Ok(())));

        fill(&tx);
        let reserve =
            async { or_message!(way, reserve(some_tx), some_tx.map(select::reserve), other) };
        assert!(matches!(way.wait(reserve, other, || drop(drain(&rx))), Left(Ok(_))));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn an_end_that_is_none_waits_for_the_other_cases() {
    in_each_way(WAYS, RENDEZVOUS, |way, (other_tx, other), _| {
        let (tx, rx, other) = (None::<&Sender<i32>>, None::<&Receiver<i32>>, &other);
        let interrupt = || other_tx.try_send(1).unwrap();
        let (slot, batch) = (&mut Some(2), &mut Vec::new());
        let receive = async { or_message!(way, recv(rx), rx.map(select::recv), other) };
        assert_eq!(way.wait(receive, other, interrupt), Right(Ok(1)));
        // Even a limit of 0 is not ready without an end.
        let receive_many = async {
            or_message!(
                way,
                recv_many(rx, batch, 0),
                rx.map(|rx| select::recv_many(rx, batch, 0)),
                other
            )
        };
        assert_eq!(way.wait(receive_many, other, interrupt), Right(Ok(1)));
        let send =
            async { or_message!(way, send(tx, slot), tx.map(|tx| select::send(tx, slot)), other) };
        assert_eq!(way.wait(send, other, interrupt), Right(Ok(1)));
        assert_eq!(*slot, Some(2));
        let reserve = async { or_message!(way, reserve(tx), tx.map(select::reserve), other) };
        assert!(matches!(way.wait(reserve, other, interrupt), Right(Ok(1))));
    });
}

/// Runs `$select!` with a case that is disabled in each way, and then `$rest`.
macro_rules! all_disabled_and {
    ($select:ident, $tx:expr, $rx:expr, $slot:expr; $($rest:tt)*) => {
        fairchan::$select! {
            recv($rx), if false -> _ => "guard",
            wait(ready(())), if false -> () => "guard",
            send($tx, &mut None) -> _ => "empty slot",
            send_any([&$tx], &mut None) -> _ => "empty slot",
            send(None::<Sender<i32>>, $slot) -> _ => "no end",
            reserve(None::<Sender<i32>>) -> _ => "no end",
            recv_many(None::<Receiver<i32>>, &mut Vec::new(), 0) -> _ => "no end",
            recv_any(Vec::<Receiver<i32>>::new()) -> _ => "empty set",
            send_any(Vec::<Sender<i32>>::new(), &mut Some(1)) -> _ => "empty set",
            recv_any([None::<Receiver<i32>>]) -> _ => "no member",
            send_any([None::<Sender<i32>>], &mut Some(1)) -> _ => "no member",
            $($rest)*
        }
    };
}

#[test]
fn else_runs_at_once_if_every_case_is_disabled_and_comes_before_default() {
    on(ANY, |tx, rx| {
        let mut slot = Some(1);
        let picks = [
            now(async { all_disabled_and!(select, tx, rx, &mut slot; else => "else") }),
            all_disabled_and!(select, tx, rx, &mut slot; default => "default", else => "else"),
            #[cfg(feature = "std")]
            all_disabled_and!(select_blocking, tx, rx, &mut slot; else => "else"),
            #[cfg(feature = "std")]
            all_disabled_and!(select_blocking, tx, rx, &mut slot;
                else => "else", default(std::time::Duration::MAX) => "default"),
        ];
        assert!(picks.iter().all(|&pick| pick == "else"), "{picks:?}");
        assert_eq!(slot, Some(1));
        assert_idle(&tx, &rx);
    });
}

#[test]
#[should_panic(expected = "disabled")]
fn with_no_else_it_panics() {
    let (tx, rx) = fairchan::unbounded::<i32>();
    now(async { all_disabled_and!(select, tx, rx, &mut Some(1);) });
}

#[test]
fn one_enabled_case_keeps_else_from_running() {
    on(ANY, |tx, rx| {
        let pick = || async {
            select! {
                send(tx, &mut None) -> _ => None,
                recv(rx) -> result => Some(result),
                else => None,
            }
        };
        let waiting = park(pick());
        tx.try_send(1).unwrap();
        assert_eq!(waiting.woken(), Some(Ok(1)));

        assert_eq!(select! { recv(rx) -> _ => 0, else => 1, default => 2 }, 2);
        assert_eq!(select! { wait(pending()) -> () => 0, else => 1, default => 2 }, 2);
        #[cfg(feature = "std")]
        assert_eq!(
            fairchan::select_blocking! { recv(rx) -> _ => 0, else => 1, default(std::time::Duration::ZERO) => 2 },
            2
        );
        // A closed channel is ready, and not disabled.
        tx.close();
        assert_eq!(now(pick()), Some(Err(RecvError)));
    });
}

#[test]
fn else_may_stand_anywhere_or_alone_and_takes_attributes() {
    let rx = None::<Receiver<i32>>;
    assert_eq!(select! { else => { 1 } recv(rx) -> _ => 0, default => 2 }, 1);
    assert_eq!(
        select! { recv(rx) -> _ => match rx { None => 0, _ => 3 } else => 1, default => 2 },
        1
    );
    assert_eq!(select! { #[cfg(not(test))] recv(rx) -> _ => 0, else => 1 }, 1);
    assert_eq!(select! { recv(rx) -> _ => 0, #[cfg(not(test))] else => 1, default => 2 }, 2);
}

#[test]
fn a_loop_ends_in_else_once_each_end_is_set_to_none() {
    on_pairs(BUFFERED, |(a_tx, a_rx), (b_tx, b_rx)| {
        (a_tx.try_send(1).and(b_tx.try_send(2))).unwrap();
        drop((a_tx, b_tx));
        let (mut a, mut b, mut sum) = (Some(a_rx), Some(b_rx), 0);
        now(async {
            loop {
                select! {
                    recv(a) -> result => if let Ok(n) = result { sum += n } else { a = None }
                    recv(b) -> result => if let Ok(n) = result { sum += n } else { b = None }
                    else => break,
                }
            }
        });
        assert_eq!(sum, 3);
    });
}

#[test]
fn is_disabled_asks_every_case_and_changes_nothing() {
    let (tx, rx) = fairchan::bounded::<i32>(1);
    let (mut empty, mut slot) = (None, Some(1));
    let mut is_disabled = |is_wanted: bool| {
        let nested = select::any([None, is_wanted.then(|| select::recv(&rx))]);
        Select::new(select::send(&tx, &mut empty).or_case(nested)).is_disabled()
    };
    assert_eq!([false, true].map(&mut is_disabled), [true, false]);
    assert!(Select::new(select::send_any([], &mut slot)).is_disabled());
    assert!(!Select::new(select::send(&tx, &mut slot)).is_disabled());
    assert!(!Select::new(select::reserve(&tx)).is_disabled());
    assert!(!Select::new(select::recv_many(&rx, &mut Vec::new(), 0)).is_disabled());
    assert!(!Select::new(select::wait(pending::<()>())).is_disabled());
    assert_eq!(slot, Some(1));
    assert_idle(&tx, &rx);
}

/// `Option::or` would compile here too, and leave out the second case.
#[test]
fn or_case_joins_two_optional_cases() {
    on_pairs(ANY, |(_a_tx, a_rx), (b_tx, b_rx)| {
        let _send = offer(&b_tx, 1);
        let cases = Some(select::recv(&a_rx)).or_case(Some(select::recv(&b_rx)));
        assert_eq!(Select::new(cases).try_now(), Some(Right(Ok(1))));
    });
}
