//! Selects of the smallest width, and cases nested in other cases.

use fairchan::select::{Cases, Either, Select, any, recv, recv_any, wait};

use super::*;

#[test]
fn either_of_just_two_ready_cases_is_picked() {
    on_setups(RENDEZVOUS, |setup| {
        let closed = [(); 2].map(|()| setup.channel::<i32>().1);
        let picks = [(); 64].map(|()| now(recv_or_recv(&closed[0], &closed[1])));
        assert!(picks.contains(&Won::First(Err(RecvError))));
        assert!(picks.contains(&Won::Second(Err(RecvError))));
    });
}

#[test]
fn every_case_counts_inside_options_and_uneven_groups() {
    on_setups(ANY, |setup| {
        let (senders, receivers): (Vec<_>, Vec<_>) = (0..6).map(|_| setup.channel()).unzip();
        let groups = [Some(&receivers[..2]), None, Some(&receivers[2..5])];
        let cases = || any(groups.map(|group| group.map(recv_any))).or(recv(&receivers[5]));
        let inside = |group, index| Either::Left((group, (index, Ok(1))));
        let expected = [(0, 0), (0, 1), (2, 0), (2, 1), (2, 2)].map(|(g, i)| inside(g, i));
        for (tx, expected) in senders.iter().zip(expected.into_iter().chain([Either::Right(Ok(1))]))
        {
            let waiting = park(Select::new(cases()));
            tx.try_send(1).unwrap();
            assert_eq!(waiting.woken(), expected);
        }
    });
}

/// A shared reference over the pinned future would invalidate its borrow, which Miri reports.
#[test]
fn a_future_may_borrow_its_own_local_across_polls() {
    on(RENDEZVOUS, |_tx, rx| {
        let (step_tx, steps) = rx.flavor().bounded(0);
        let summing = || async {
            let mut sum = 0;
            let borrowed = &mut sum;
            for _ in 0..2 {
                *borrowed += steps.recv().await.unwrap();
            }
            sum
        };
        let cases = recv(&rx).or(Cases::or(Some(wait(summing())), any([wait(summing())])));
        let mut waiting = park(Select::new(cases).biased());
        for step in [1, 10] {
            step_tx.try_send(step).unwrap();
            assert!(format!("{:?}", waiting.future()).starts_with("Select"));
            waiting.assert_pending();
        }
        step_tx.try_send(2).unwrap();
        assert_eq!(waiting.ready(), Either::Right(Either::Left(3)));
    });
}
