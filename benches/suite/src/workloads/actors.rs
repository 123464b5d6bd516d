//! Actors, each with an inbox, pass tokens to random others.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::{Executor, Task};
use crate::message::Tally;

/// Tells an actor that the last token has retired.
const STOP: u64 = u64::MAX;

/// An inbox must have room for all tokens, or two actors could wait for each other.
#[derive(Clone, Copy)]
pub struct Actors {
    pub actors: usize,
    pub tokens: u64,
}

/// A token is a serial number. Each hop adds `tokens` to it, until it would reach `messages`.
struct Game<S> {
    inboxes: Vec<S>,
    tokens: u64,
    messages: u64,
    retired: AtomicU64,
}

impl Actors {
    pub fn run<S: Tx<u64>, R: Rx<u64>>(self, open: impl Fn() -> (S, R), messages: u64) -> Sample {
        let messages = messages.max(self.tokens);
        let (inboxes, receivers): (Vec<S>, Vec<R>) = (0..self.actors).map(|_| open()).unzip();
        let game = Arc::new(Game { inboxes, tokens: self.tokens, messages, retired: 0.into() });
        let start = |(index, rx)| actor(index, rx, game.clone());
        let mut tasks: Vec<_> = receivers.into_iter().enumerate().map(start).collect();
        tasks.push(dealer(game.clone()));
        time_delivery::<u64>(Executor::TwoWorkers, tasks, messages)
    }
}

fn dealer(game: Arc<Game<impl Tx<u64>>>) -> Task {
    Box::pin(async move {
        for (token, inbox) in (0..game.tokens).zip(game.inboxes.iter().cycle()) {
            inbox.send_shared(token).await.unless_closed().expect(CLOSED_EARLY);
        }
        Tally::default()
    })
}

fn actor(index: usize, mut rx: impl Rx<u64>, game: Arc<Game<impl Tx<u64>>>) -> Task {
    Box::pin(async move {
        let actors = game.inboxes.len();
        let mut random = fastrand::Rng::with_seed(index as u64);
        let mut tally = Tally::default();
        loop {
            let token = rx.recv().await.unless_closed().expect(CLOSED_EARLY);
            if token == STOP {
                return tally;
            }
            tally.record(&token);
            if token + game.tokens < game.messages {
                let other = &game.inboxes[(index + random.usize(1..actors)) % actors];
                other.send_shared(token + game.tokens).await.unless_closed().expect(CLOSED_EARLY);
            } else if game.retired.fetch_add(1, Ordering::Relaxed) + 1 == game.tokens {
                for inbox in &game.inboxes {
                    inbox.send_shared(STOP).await.unless_closed().expect(CLOSED_EARLY);
                }
            }
        }
    })
}
