//! Combinators that send a run of messages until the channel closes.

use futures::future::{self, FutureExt, LocalBoxFuture};
use futures::stream::{self, FuturesUnordered};
use futures::{SinkExt, Stream, StreamExt, TryStreamExt};

use super::Scheduled;
use crate::harness::*;

const MESSAGES: usize = 5;

/// Sends the numbers below `MESSAGES`.
type Producer<R> = fn(Sender<usize>) -> LocalBoxFuture<'static, R>;

fn messages() -> impl Stream<Item = Result<usize, SendError<usize>>> + Unpin {
    stream::iter((0..MESSAGES).map(Ok))
}

/// For a producer that sends in order, and whose error holds the first message that it could not.
fn assert_sends_a_prefix(producer: Producer<Result<(), SendError<usize>>>) {
    on_every_schedule(producer, |result, received| {
        let admitted = result.map_or_else(SendError::into_inner, |()| MESSAGES);
        received.into_iter().eq(0..admitted)
    });
}

/// For a producer that starts all its sends at once, and gives each one's result.
fn assert_each_is_received_or_returned(producer: Producer<Vec<Result<(), SendError<usize>>>>) {
    on_every_schedule(producer, |results, mut messages| {
        messages.extend(results.into_iter().filter_map(Result::err).map(SendError::into_inner));
        messages.sort();
        messages.into_iter().eq(0..MESSAGES)
    });
}

/// Runs `producer` with a close after each number of receives, and with each choice of the steps
/// before which the producer gets to run. `agrees` gets its output and what was received.
fn on_every_schedule<R: 'static>(producer: Producer<R>, agrees: fn(R, Vec<usize>) -> bool) {
    const STRIDE: usize = if cfg!(miri) { 15 } else { 1 };
    on_setups(ANY, move |setup| {
        for receives in 0..=MESSAGES {
            for runs in (0..2 << receives).step_by(STRIDE) {
                let (output, received) = play(setup, producer, receives, runs);
                assert!(agrees(output, received), "{receives} receives, runs at {runs:#b}");
            }
        }
    });
}

fn play<R>(setup: Setup, producer: Producer<R>, receives: usize, runs: usize) -> (R, Vec<usize>) {
    let (tx, rx) = setup.channel();
    let (mut producing, mut received) = (Scheduled::new(producer(tx)), Vec::new());
    for step in 0..=receives {
        if runs >> step & 1 == 1 {
            producing.run();
        }
        if step < receives {
            received.extend(rx.try_recv());
        }
    }
    rx.close();
    let output = producing.finish();
    received.extend(drain(&rx));
    assert_eq!(rx.try_recv(), Err(TryRecvError::Closed));
    (output, received)
}

#[test]
fn forward() {
    assert_sends_a_prefix(|tx| messages().forward(tx.into_sink()).boxed_local());
}

#[test]
fn forward_into_a_buffered_sink() {
    assert_sends_a_prefix(|tx| messages().forward(tx.into_sink().buffer(2)).boxed_local());
}

#[test]
fn send_all() {
    assert_sends_a_prefix(|tx| Box::pin(async { tx.into_sink().send_all(&mut messages()).await }));
}

#[test]
fn feed_and_then_close() {
    assert_sends_a_prefix(|tx| {
        Box::pin(async {
            let mut sink = tx.into_sink();
            for message in 0..MESSAGES {
                sink.feed(message).await?;
            }
            sink.close().await
        })
    });
}

#[test]
fn try_for_each() {
    assert_sends_a_prefix(|tx| {
        messages().try_for_each(move |n| tx.clone().into_send(n)).boxed_local()
    });
}

#[test]
fn futures_unordered_over_sends() {
    assert_each_is_received_or_returned(|tx| {
        let sends = (0..MESSAGES).map(|message| tx.clone().into_send(message));
        FuturesUnordered::from_iter(sends).collect().boxed_local()
    });
}

#[test]
fn join_all_over_sends() {
    assert_each_is_received_or_returned(|tx| {
        Box::pin(async move { future::join_all((0..MESSAGES).map(|n| tx.send(n))).await })
    });
}

/// A send that was admitted before the close must not be reported as cancelled.
#[test]
fn select_over_a_send_and_the_close() {
    assert_sends_a_prefix(|tx| {
        Box::pin(async move {
            for message in 0..MESSAGES {
                let mut send = tx.clone().into_send(message);
                futures::select! {
                    sent = send => sent?,
                    () = tx.closed().fuse() => send.cancel().map_or(Ok(()), |unsent| Err(SendError(unsent)))?,
                }
            }
            Ok(())
        })
    });
}
