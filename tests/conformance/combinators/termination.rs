//! `is_terminated` on a handle that is polled as a stream. `select!` and `select_next_some` ask it
//! before they poll, and count on the answer.

use std::cell::Cell;
use std::pin::Pin;
use std::task::Context;

use futures::stream::{FusedStream, Stream, StreamExt};

use super::Scheduled;
use crate::harness::*;

#[test]
fn the_none_arm_runs_after_the_last_message() {
    on(ANY, |tx, mut rx| {
        give_back(&tx, &rx, [1]);
        drop(tx);
        let mut timer = futures::future::pending::<()>();
        let items = [(); 2].map(|()| {
            now(async {
                futures::select! {
                    item = rx.next() => item,
                    () = timer => unreachable!(),
                }
            })
        });
        assert_eq!(items, [Some(1), None]);
    });
}

#[test]
fn each_way_of_polling_makes_a_handle_wait_for_its_own_end() {
    type Poller = fn(&mut Receiver<i32>, &mut Context<'_>) -> Poll<bool>;
    const POLLERS: [Poller; 3] = [
        |rx, cx| rx.poll_next_unpin(cx).map(|item| item.is_some()),
        |rx, cx| rx.poll_recv(cx).map(|item| item.is_some()),
        |rx, cx| rx.poll_recv_many(cx, &mut Vec::new(), 2).map(|result| result.is_ok()),
    ];
    on_setups(ANY, |setup| {
        for (poller, has_message) in POLLERS.into_iter().flat_map(|p| [(p, false), (p, true)]) {
            let (tx, mut rx) = setup.channel();
            let poll = |rx: &mut _| Task::new(std::future::poll_fn(|cx| poller(rx, cx))).poll();
            let bystander = rx.clone();
            give_back(&tx, &rx, has_message.then_some(1));
            assert_eq!(poll(&mut rx).is_ready(), has_message);
            drop(tx);
            assert!(!rx.is_terminated());
            assert!(bystander.is_terminated() && rx.clone().is_terminated());
            for _ in 0..2 {
                assert_eq!(poll(&mut rx), Poll::Ready(false));
                assert!(rx.is_terminated());
            }
        }
    });
}

/// Closes its channel just before a chosen call, as another thread might.
struct ClosesMidway {
    rx: Receiver<i32>,
    calls_left: Cell<Option<usize>>,
}

impl ClosesMidway {
    fn count_a_call(&self) {
        self.calls_left.set(self.calls_left.get().and_then(|left| left.checked_sub(1)));
        if self.calls_left.get().is_none() {
            self.rx.close();
        }
    }
}

impl Stream for ClosesMidway {
    type Item = i32;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<i32>> {
        self.count_a_call();
        self.rx.poll_next_unpin(cx)
    }
}

impl FusedStream for ClosesMidway {
    fn is_terminated(&self) -> bool {
        self.count_a_call();
        self.rx.is_terminated()
    }
}

#[test]
fn a_close_may_fall_between_any_two_looks_of_select_next_some() {
    on_setups(ANY, |setup| {
        for calls in 0..8 {
            let (tx, mut rx) = setup.channel();
            give_back(&tx, &rx, [1, 2]);
            assert_eq!(now(rx.next()), Some(1));
            let mut stream = ClosesMidway { rx, calls_left: Cell::new(Some(calls)) };
            let mut consuming = Scheduled::new(async {
                let mut received = Vec::new();
                loop {
                    futures::select! {
                        message = stream.select_next_some() => received.push(message),
                        complete => return received,
                    }
                }
            });
            consuming.run();
            drop(tx);
            assert_eq!(consuming.finish(), [2]);
        }
    });
}
