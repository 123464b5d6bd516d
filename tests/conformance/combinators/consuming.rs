//! Combinators that receive from two channels until both have ended.

use futures::future::{self, FutureExt, LocalBoxFuture};
use futures::stream::{self, FuturesUnordered, StreamExt};
use tokio_stream::{StreamMap, StreamNotifyClose};

use super::Scheduled;
use crate::harness::*;

/// Message `n` is sent on channel `n % 2`.
const MESSAGES: usize = 3;

/// Returns the messages in the order in which it got them.
type Consumer = fn([Receiver<usize>; 2]) -> LocalBoxFuture<'static, Vec<usize>>;

/// Runs `consumer` with each channel ending before each send or after the last, and with each
/// choice of the steps after which the consumer gets to run.
fn on_every_schedule(consumer: Consumer) {
    use Capacity::{Bounded, Rendezvous, Unbounded};
    const STRIDE: usize = if cfg!(miri) { 15 } else { 1 };
    on_setups(&[Rendezvous, Bounded(1), Unbounded], move |setup| {
        for ends in (0..=MESSAGES).flat_map(|a| (0..=MESSAGES).map(move |b| [a, b])) {
            for runs in (0..2 << MESSAGES).step_by(STRIDE) {
                play(setup, consumer, ends, runs);
            }
        }
    });
}

/// The first channel is closed, which fails its parked sends. The second loses its senders.
fn play(setup: Setup, consumer: Consumer, ends: [usize; 2], runs: usize) {
    let [(a_tx, a_rx), (b_tx, b_rx)] = [setup.channel(), setup.channel()];
    let mut senders = [Some(a_tx), Some(b_tx)];
    let mut consuming = Scheduled::new(consumer([a_rx, b_rx]));
    consuming.run();

    let mut sends = Vec::new();
    for step in 0..=MESSAGES {
        if let Some(tx) = senders[0].take_if(|_| step == ends[0]) {
            tx.close();
        }
        senders[1].take_if(|_| step == ends[1]);
        if let Some(tx) = senders[step % 2].clone().filter(|_| step < MESSAGES) {
            sends.push(Scheduled::new(async move { tx.send(step).await.map(|()| step) }));
        }
        sends.iter_mut().for_each(|send| _ = send.run());
        if runs >> step & 1 == 1 {
            consuming.run();
        }
    }
    while sends.iter_mut().any(Scheduled::run) || consuming.run() {}

    let mut sent: Vec<_> = sends.into_iter().filter_map(|send| send.finish().ok()).collect();
    let mut received = consuming.finish();
    // The sort is stable, so each channel's order still shows.
    sent.sort_by_key(|message| message % 2);
    received.sort_by_key(|message| message % 2);
    assert_eq!(received, sent, "ends at {ends:?}, runs after {runs:#b}");
}

#[test]
fn select_over_next_runs_each_none_arm_once() {
    on_every_schedule(|[mut a, mut b]| {
        Box::pin(async move {
            let (mut received, mut ends) = (Vec::new(), [0, 0]);
            loop {
                let (channel, item) = futures::select! {
                    item = a.next() => (0, item),
                    item = b.next() => (1, item),
                    complete => break,
                };
                received.extend(item);
                ends[channel] += usize::from(item.is_none());
            }
            assert_eq!(ends, [1, 1]);
            received
        })
    });
}

#[test]
fn select_over_select_next_some() {
    on_every_schedule(|[mut a, mut b]| {
        Box::pin(async move {
            let mut received = Vec::new();
            loop {
                futures::select! {
                    message = a.select_next_some() => received.push(message),
                    message = b.select_next_some() => received.push(message),
                    complete => return received,
                }
            }
        })
    });
}

/// Each round drops the receive that lost, which may hold a message by then.
#[test]
fn select_over_new_receives() {
    on_every_schedule(|[a, b]| {
        Box::pin(async move {
            let mut received = Vec::new();
            let rest = loop {
                let (result, other) = futures::select! {
                    result = a.recv() => (result, &b),
                    result = b.recv() => (result, &a),
                };
                let Ok(message) = result else { break other };
                received.push(message);
            };
            while let Ok(message) = rest.recv().await {
                received.push(message);
            }
            received
        })
    });
}

#[test]
fn select_over_kept_receives_skips_those_that_have_finished() {
    on_every_schedule(|receivers| {
        Box::pin(async move {
            let (mut received, mut recvs) =
                (Vec::new(), receivers.clone().map(Receiver::into_recv));
            loop {
                let [a, b] = &mut recvs;
                let (channel, result) = futures::select! {
                    result = &mut *a => (0, result),
                    result = &mut *b => (1, result),
                    complete => return received,
                };
                if let Ok(message) = result {
                    received.push(message);
                    recvs[channel] = receivers[channel].clone().into_recv();
                }
            }
        })
    });
}

#[test]
fn select_all_over_receives() {
    on_every_schedule(|receivers| {
        Box::pin(async move {
            let (mut received, mut open) = (Vec::new(), Vec::from(receivers));
            while !open.is_empty() {
                let recvs = open.iter().map(|rx| rx.clone().into_recv());
                match future::select_all(recvs).await {
                    (Ok(message), ..) => received.push(message),
                    (Err(RecvError), index, _) => drop(open.remove(index)),
                }
            }
            received
        })
    });
}

#[test]
fn futures_unordered_over_receives() {
    on_every_schedule(|receivers| {
        Box::pin(async move {
            let receive = |channel: usize| receivers[channel].recv();
            let (mut received, mut recvs) =
                (Vec::new(), FuturesUnordered::from_iter([0, 1].map(receive)));
            while let Some(result) = recvs.next().await {
                received.extend(result);
                recvs.extend(result.map(|message| receive(message % 2)));
            }
            received
        })
    });
}

#[test]
fn select_all_over_streams() {
    on_every_schedule(|receivers| stream::select_all(receivers).collect().boxed_local());
}

#[test]
fn select_over_two_streams_in_ready_chunks() {
    on_every_schedule(|[a, b]| stream::select(a, b).ready_chunks(2).concat().boxed_local());
}

#[test]
fn stream_map_reports_each_end_once() {
    on_every_schedule(|receivers| {
        Box::pin(async move {
            let mut map =
                StreamMap::from_iter(receivers.map(StreamNotifyClose::new).into_iter().enumerate());
            let (mut received, mut ends) = (Vec::new(), [0, 0]);
            while let Some((channel, item)) = map.next().await {
                received.extend(item.inspect(|message| assert_eq!(message % 2, channel)));
                ends[channel] += usize::from(item.is_none());
            }
            assert_eq!(ends, [1, 1]);
            received
        })
    });
}

#[test]
fn forward_from_both_into_a_rendezvous() {
    on_every_schedule(|[a, b]| {
        Box::pin(async move {
            let (tx, merged) = a.flavor().bounded(0);
            let forward =
                |rx: Receiver<usize>, tx: Sender<usize>| rx.map(Ok).forward(tx.into_sink());
            let (a, b) = (forward(a, tx.clone()), forward(b, tx));
            let (a, b, received) = future::join3(a, b, merged.collect()).await;
            assert_eq!((a, b), (Ok(()), Ok(())));
            received
        })
    });
}
