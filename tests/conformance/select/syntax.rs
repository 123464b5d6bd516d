//! What the macros accept, and how their arms behave.

use std::cell::RefCell;

use fairchan::select;

use crate::harness::*;

#[test]
fn arms_may_await_continue_break_return_and_use_the_question_mark() {
    async fn relay(rx: &Receiver<i32>, out: &Sender<i32>) -> Result<&'static str, RecvError> {
        loop {
            select! {
                recv(rx) -> result => match result? {
                    0 => break,
                    1 => return Ok("returned"),
                    2 => continue,
                    other => out.send(other).await.unwrap(),
                },
            }
            out.send(FILLER).await.unwrap();
        }
        Ok("broke")
    }
    let ((tx, rx), (out_tx, out_rx)) = (fairchan::unbounded(), fairchan::unbounded());
    now(tx.send_many(&mut VecDeque::from([2, 7, 0, 1]))).unwrap();
    drop(tx);
    let endings = [(); 3].map(|()| now(relay(&rx, &out_tx)));
    assert_eq!(endings, [Ok("broke"), Ok("returned"), Err(RecvError)]);
    assert_eq!(drain(&out_rx), [7, FILLER]);
}

#[test]
fn the_cases_are_gone_before_an_arm_runs() {
    on(RENDEZVOUS, |tx, rx| {
        let (mut slot, (fire, signal)) = (Some(1), futures::channel::oneshot::channel::<()>());
        let waiting = park(async {
            select! {
                recv(rx) -> _ => None,
                send(tx, &mut slot) -> _ => None,
                wait(signal) -> _ => {
                    assert_idle(&tx, &rx);
                    drop((tx, rx));
                    slot.take()
                }
            }
        });
        drop(fire);
        assert_eq!(waiting.woken(), Some(1));
    });
}

#[test]
fn cases_may_differ_in_message_type_and_ends_may_be_any_expression() {
    let ledger = DropLedger::new();
    let numbers = [fairchan::bounded::<i32>(1)];
    let (tracked_tx, tracked_rx) = fairchan::bounded(1);
    let (by_reference, mut slot) = (&tracked_tx, Some(ledger.track()));
    let total = now(async {
        let first = select! {
            recv(&numbers[0].1) -> _ => { 0 }
            send(by_reference, &mut slot) -> sent => { usize::from(sent.is_ok()) },
            recv(numbers[0].1) -> _result => 0
        };
        first + select! { wait(ready((2, 3))) -> (a, mut b) => { b *= a; b } }
    });
    assert_eq!((total, tracked_rx.len()), (7, 1));
}

#[test]
fn each_expression_is_evaluated_once_in_order_unless_its_guard_is_false() {
    let (tx, rx) = fairchan::bounded::<i32>(0);
    let log = RefCell::new(Vec::new());
    fn note<T>(log: &RefCell<Vec<&'static str>>, name: &'static str, value: T) -> T {
        log.borrow_mut().push(name);
        value
    }
    let mut slot = Some(1);
    now(async {
        select! {
            recv(*note(&log, "skipped", &rx)), if note(&log, "guard", false) -> _ => (),
            send(*note(&log, "sender", &tx), note(&log, "slot", &mut slot)) -> _ => (),
            wait(note(&log, "future", pending::<()>())) -> _ => (),
            default => note(&log, "default", ()),
        }
    });
    assert_eq!(log.take(), ["guard", "sender", "slot", "future", "default"]);
}

#[test]
fn a_select_may_nest_and_have_many_cases() {
    let (senders, rx): (Vec<_>, Vec<_>) = (0..12).map(|_| fairchan::bounded(1)).unzip();
    for (index, tx) in senders.iter().enumerate() {
        tx.try_send(1).unwrap();
        let picked = now(async {
            select! {
                recv(rx[0]) -> _ => 0, recv(rx[1]) -> _ => 1, recv(rx[2]) -> _ => 2,
                recv(rx[3]) -> _ => 3, recv(rx[4]) -> _ => 4, recv(rx[5]) -> _ => 5,
                recv(rx[6]) -> _ => 6, recv(rx[7]) -> _ => 7, recv(rx[8]) -> _ => 8,
                recv(rx[9]) -> _ => 9, recv(rx[10]) -> _ => 10,
                default => select! { recv(rx[11]) -> _ => 11 },
            }
        });
        assert_eq!(picked, index);
    }
}

#[test]
fn arms_coerce_to_the_type_of_the_last() {
    let (_tx, rx) = fairchan::bounded::<i32>(0);
    let shown = now(async {
        let picked = select! {
            recv(rx) -> _ => Box::new(1),
            wait(ready(())) -> () => Box::new("two"),
            recv(rx) -> _ => Box::new('3'),
            recv(rx) -> _ => Box::new(4.0) as Box<dyn ToString>,
        };
        picked.to_string()
    });
    assert_eq!(shown, "two");
}

#[test]
fn arms_coerce_to_the_type_of_any_one_of_them_or_to_the_expected_type() {
    let picked = select! {
        wait(pending()) -> () => Box::new(0) as Box<dyn ToString>,
        wait(ready(())) -> () => Box::new(1),
        wait(pending()) -> () => Box::new(2),
        wait(pending()) -> () => Box::new(3),
        default => Box::new("none"),
    };
    let expected: Box<dyn ToString> = select! {
        wait(pending()) -> () => Box::new(0),
        wait(pending()) -> () => Box::new('1'),
        wait(pending()) -> () => Box::new(2.0),
        wait(ready(())) -> () => Box::new("3"),
        default => Box::new(false),
    };
    let function = select! {
        wait(pending()) -> () => i32::abs,
        wait(ready(())) -> () => |number| number + 1,
        wait(pending()) -> () => i32::signum,
        default => i32::wrapping_neg,
    };
    assert_eq!(
        (picked.to_string(), expected.to_string(), function(4)),
        ("1".into(), "3".into(), 5)
    );
}

#[test]
#[deny(warnings)]
fn the_compiler_sees_that_every_arm_diverges_or_assigns() {
    async fn diverging(rx: &Receiver<i32>) -> i32 {
        select! {
            recv(rx) -> _ => return 0,
            wait(ready(1)) -> one => return one,
            recv(rx) -> _ => return 2,
            recv(rx) -> _ => return 3,
        };
    }
    let (_tx, rx) = fairchan::unbounded();
    let assigned;
    select! {
        recv(rx) -> _ => assigned = 0,
        wait(diverging(&rx)) -> one => assigned = one,
        recv(rx) -> _ => unreachable!(),
        recv(rx) -> _ => unreachable!(),
        default => unreachable!(),
    }
    assert_eq!(assigned, 1);
}

#[test]
#[deny(unfulfilled_lint_expectations)]
#[expect(unreachable_code)]
fn unreachable_code_in_an_arm_is_still_reported() {
    let picked = select! {
        wait(pending()) -> () => 0,
        wait(ready(())) -> () => 1,
        wait(pending()) -> () => { return; 2 }
        default => 3,
    };
    assert_eq!(picked, 1);
}

#[test]
#[forbid(unused_variables, unused_mut, irrefutable_let_patterns)]
fn a_pattern_draws_no_warning_of_the_macros_making() {
    let picked = select! {
        wait(ready(Ok(1))) -> Ok(mut number) | Err(mut number) => { number += 1; number }
        default => 0,
    };
    assert_eq!(picked, 2);
}

#[test]
fn an_arm_may_use_a_variable_that_has_the_name_of_a_case() {
    let (recv, wait) = (fairchan::unbounded::<i32>().1, 1);
    let picked = select! {
        wait(pending()) -> () => wait,
        wait(pending()) -> () => wait,
        recv(recv) -> _ => recv.len() + wait,
        wait(pending()) -> () => wait,
        default => 0,
    };
    assert_eq!(picked, 1);
}

#[test]
#[allow(clippy::never_loop)]
fn an_arm_that_ends_in_a_block_needs_no_comma() {
    struct Pair {
        first: usize,
    }
    let pick = |n: usize| {
        let case =
            |index| async move { if n == index { Pair { first: n } } else { pending().await } };
        select! {
            wait(case(0)) -> pair => match pair.first { 0 => 0, _ => usize::MAX }
            wait(case(1)) -> pair => if let Pair { first: 1 } = pair { 1 } else { usize::MAX }
            wait(case(2)), if n > 0 -> _ => loop { break 2 }
            #[cfg(test)]
            wait(case(3)) -> _ => 'label: { break 'label 3 }
            #[cfg(any())]
            wait(missing) -> _ => while missing {}
            wait(case(4)) -> _ => const { 4 }
            // This arm is longer than the 32 tokens that one call reads.
            wait(case(5)) -> _ => if n == usize::default() { 10 } else if n == 1 { 11 } else if n == 2 { 12 }
                else if n == 3 { 13 } else if n == 4 { 14 } else if n == 6 { 16 } else { 5 }
            default => match n { 0..7 => usize::MAX, _ => 7 }
            wait(case(6)) -> _ => match (n, n) { (6, _) => 6, _ => usize::MAX }
        }
    };
    assert_eq!([0, 1, 2, 3, 4, 5, 6, 7].map(pick), [0, 1, 2, 3, 4, 5, 6, 7]);
}

#[test]
fn another_macro_may_supply_the_parts_of_a_case() {
    macro_rules! recv_if {
        ($rx:expr, $guard:expr, $pattern:pat, $arm:block, $default:expr) => {
            select! { recv($rx), if $guard -> $pattern => $arm, default => $default }
        };
    }
    let (tx, rx) = fairchan::unbounded();
    tx.try_send(1).unwrap();
    assert_eq!(recv_if!(rx, rx.is_empty(), result, { result.ok() }, None), None);
    assert_eq!(recv_if!(rx, !rx.is_empty(), result, { result.ok() }, None), Some(1));
}

#[cfg(feature = "std")]
#[test]
fn select_blocking_has_the_same_syntax_and_waits_on_a_thread() {
    use fairchan::select_blocking;
    on_pairs(RENDEZVOUS, |(a_tx, a_rx), (b_tx, b_rx)| {
        let mut slot = Some(1);
        let idle = select_blocking! {
            biased;
            recv(b_rx), if slot.is_some() -> _ => false,
            default => true,
        };
        assert!(idle);
        let partner =
            std::thread::spawn(move || b_tx.send_blocking(a_rx.recv_blocking().unwrap() + 1));
        let reply = loop {
            select_blocking! {
                send(a_tx, &mut slot) -> sent => sent.unwrap(),
                recv(b_rx) -> result => break result,
                wait(pending::<()>()) -> _ => unreachable!(),
            }
        };
        assert_eq!((reply, partner.join().unwrap()), (Ok(2), Ok(())));
    });
}

#[test]
#[forbid(unreachable_code)]
fn the_expansion_allows_no_lint_that_a_crate_may_forbid() {
    fn first_ready(rx: &Receiver<u8>) -> u8 {
        select! {
            biased;
            recv(rx) -> _ => return 1,
            recv(rx) -> _ => return 2,
            recv(rx) -> _ => return 3,
            default => return 4,
        };
    }
    assert_eq!(first_ready(&fairchan::unbounded().1), 4);
}
