//! Several producers and consumers, with each pair of them using a different part of the API.

use std::collections::VecDeque;

use fairchan::{Receiver, ReserveError, Sender};
use futures::{FutureExt, StreamExt, stream};

use crate::executor::Executor::{self, *};
use crate::executor::{Job, run_together};
use crate::receipts::{CONSUMERS, Message, PRODUCERS, Receipts, messages_of};
use crate::support::{Capacity, Setup, watchdog};

#[derive(Clone, Copy, Debug)]
enum Style {
    Plain,
    Batches,
    SinkAndStream,
    /// Consumers use plain receives.
    Permits,
    #[cfg(feature = "std")]
    Blocking,
}

const PLAIN: &[Style] = &[Style::Plain];
const ASSORTED: &[Style] = &[Style::Plain, Style::Batches, Style::SinkAndStream, Style::Permits];

async fn produce(style: Style, tx: Sender<Message>, producer: usize) {
    let messages = messages_of(producer);
    match style {
        Style::Plain => {
            for message in messages {
                tx.send(message).await.unwrap();
            }
        }
        Style::Batches => tx.send_many(&mut VecDeque::from_iter(messages)).await.unwrap(),
        Style::SinkAndStream => {
            stream::iter(messages).map(Ok).forward(tx.into_sink()).await.unwrap()
        }
        Style::Permits => {
            for message in messages {
                match tx.reserve().await {
                    Ok(permit) => permit.send(message).unwrap(),
                    Err(ReserveError::Rendezvous) => tx.send(message).await.unwrap(),
                    Err(error) => panic!("{error}"),
                }
            }
        }
        #[cfg(feature = "std")]
        Style::Blocking => messages.for_each(|message| tx.send_blocking(message).unwrap()),
    }
}

async fn consume(style: Style, rx: Receiver<Message>, receipts: Receipts) {
    let mut received = Vec::new();
    match style {
        Style::Plain | Style::Permits => {
            while let Ok(message) = rx.recv().await {
                received.push(message);
            }
        }
        Style::Batches => while rx.recv_many(&mut received, 7).await.is_ok() {},
        Style::SinkAndStream => received = rx.collect().await,
        #[cfg(feature = "std")]
        Style::Blocking => received.extend(rx),
    }
    receipts.file(received);
}

/// Builds the producers and consumers for each channel, has `run` run them, and checks the result.
fn check(
    sending: &'static [Style],
    receiving: &'static [Style],
    run: impl Fn(Vec<Job>, Vec<Job>) + Send + 'static,
) {
    use Capacity::{Bounded, Rendezvous, Unbounded};
    watchdog(move || {
        for setup in Setup::each(&[Rendezvous, Bounded(1), Bounded(16), Unbounded]) {
            println!("on {setup:?}, {sending:?} to {receiving:?}");
            let ((tx, rx), receipts) = (setup.channel(), Receipts::default());
            let producers = (0..PRODUCERS).zip(sending.iter().cycle());
            let producers =
                producers.map(|(id, &style)| produce(style, tx.clone(), id).boxed()).collect();
            let consumers = receiving.iter().cycle().take(CONSUMERS);
            let consumers = consumers
                .map(|&style| consume(style, rx.clone(), receipts.clone()).boxed())
                .collect();
            drop((tx, rx));
            run(producers, consumers);
            receipts.assert_each_arrived_once();
            receipts.assert_in_order();
        }
    });
}

fn on_one(executor: Executor) {
    for styles in [PLAIN, ASSORTED] {
        check(styles, styles, move |mut producers, consumers| {
            producers.extend(consumers);
            executor.run(producers);
        });
    }
}

fn between(
    (from, sending): (Executor, &'static [Style]),
    (to, receiving): (Executor, &'static [Style]),
) {
    check(sending, receiving, move |producers, consumers| {
        run_together([(from, producers), (to, consumers)])
    });
}

#[test]
fn on_tokio_with_one_thread() {
    on_one(TokioOneThread);
}

#[test]
fn on_tokio_with_several_threads() {
    on_one(TokioWorkers);
}

#[test]
fn on_async_std() {
    on_one(AsyncStd);
}

#[test]
fn on_the_executors_of_futures() {
    [FuturesLocalPool, FuturesThreadPool, Threads].into_iter().for_each(on_one);
}

#[test]
fn with_the_two_ends_on_different_executors() {
    between((TokioWorkers, PLAIN), (AsyncStd, PLAIN));
    between((AsyncStd, ASSORTED), (FuturesThreadPool, ASSORTED));
    between((FuturesLocalPool, ASSORTED), (TokioOneThread, PLAIN));
}

#[test]
fn with_streams_as_the_only_receivers() {
    between((TokioOneThread, ASSORTED), (FuturesThreadPool, &[Style::SinkAndStream]));
}

#[cfg(feature = "std")]
#[test]
fn between_blocking_threads_and_tasks() {
    let threads = (Threads, &[Style::Blocking, Style::Blocking, Style::Plain][..]);
    between(threads, (TokioWorkers, ASSORTED));
    between((TokioOneThread, ASSORTED), threads);
    between(threads, threads);
}
