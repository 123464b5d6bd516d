//! Many cases and long guards, under the compiler's default recursion limit.

use super::*;

struct Gate {
    open: bool,
    queue: Vec<u8>,
    limit: usize,
}

const OPEN: Gate = Gate { open: true, queue: Vec::new(), limit: 1 };

/// Calls `$select` with its arguments and the numbers below 64.
macro_rules! with_64 {
    ($select:ident $($arguments:tt)*) => {
        $select!($($arguments)*;
            0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
            32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63
        )
    };
}

/// Arms that await and nest a select need some of the limit too.
async fn one_of_64(rx: &[Receiver<i32>], gates: &[Gate]) -> (usize, i32) {
    macro_rules! guarded {
        (; $($index:tt)*) => {
            select! {
                $(
                    #[cfg(test)]
                    recv(rx[$index]),
                    if gates[$index].open && gates[$index].queue.len() < gates[$index].limit
                    -> result => ($index, result.unwrap()),
                )*
                wait(pending::<()>()) -> () => select! { wait(pending()) -> output => output },
            }
        };
    }
    with_64!(guarded)
}

#[test]
fn each_of_64_guarded_cases_has_its_own_guard_and_arm_in_a_task_that_is_send() {
    fn spawnable<F: Future + Send>(future: F) -> F {
        future
    }
    on_setups(&[Capacity::Bounded(1)], |setup| {
        let (senders, rx): (Vec<_>, Vec<_>) = (0..64).map(|_| setup.channel()).unzip();
        for (index, tx) in senders.iter().enumerate() {
            let mut gates = [OPEN; 64];
            let waiting = park(spawnable(one_of_64(&rx, &gates)));
            tx.try_send(1).unwrap();
            assert_eq!(waiting.woken(), (index, 1));

            gates[index].queue.push(0);
            tx.try_send(2).unwrap();
            drop(park(one_of_64(&rx, &gates)));
            assert_eq!(drain(&rx[index]), [2]);
        }
    });
}

/// Odd numbers leave a case over in some round of joining them in pairs.
#[test]
fn biased_goes_top_down_at_any_size() {
    macro_rules! assert_top_down {
        (; $($index:tt)*) => {{
            let count = [$($index),*].len();
            for first in 0..=count {
                let picked = select! {
                    biased;
                    $(wait(ready($index)), if first < $index + 1 -> output => { (output, $index) })*
                    default => (count, count),
                };
                assert_eq!(picked, (first, first));
            }
        }};
    }
    assert_top_down!(; 0);
    assert_top_down!(; 0 1 2);
    assert_top_down!(; 0 1 2 3 4 5);
    assert_top_down!(; 0 1 2 3 4 5 6 7 8 9 10);
    with_64!(assert_top_down);
}

/// Each `!` turns the guard over, so a token that is lost or doubled shows.
#[test]
fn a_guard_may_have_any_length() {
    macro_rules! assert_each_length {
        ($is_set:ident $expected:expr;) => {};
        ($is_set:ident $expected:expr; $dropped:tt $($not:tt)*) => {
            let is_enabled = select! {
                wait(ready(())), if $($not)* $is_set -> () => true,
                default => false,
            };
            assert_eq!(is_enabled, $expected, "{}", stringify!($($not)*));
            assert_each_length!($is_set !$expected; $($not)*);
        };
    }
    let is_set = std::hint::black_box(true);
    assert_each_length!(is_set true; ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! ! !);

    let ([a, b], rx) = ([OPEN; 2], fairchan::unbounded::<i32>().1);
    let picked = select! {
        recv(rx), if a.open && a.queue.len() < a.limit && b.open && b.queue.len() < b.limit
            && a.queue.iter().chain(&b.queue).all(|byte| *byte > 0) && a.limit + b.limit == 2
            && a.queue.capacity() == b.queue.capacity() -> result => { Some(result) }
        recv(rx), if !a.open -> _ => None,
        default => None,
    };
    assert_eq!(picked, Some(Err(RecvError)));
}
