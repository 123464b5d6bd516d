//! Clients send requests to one server, with a new channel of capacity 1 for each reply.
//! The figures are for a request and its reply together.

use std::ops::Range;

use super::flow::share;
use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::capacity::Capacity;
use crate::channel::{Channel, Outcome, Rx, Tx};
use crate::executor::{Executor, Task};
use crate::message::Tally;

/// A number, and where to send it back.
type Request<C> = (u64, <C as Channel>::Tx<u64>);

pub fn run<C: Channel>(clients: u64, channel: C, capacity: Capacity, requests: u64) -> Sample {
    let (tx, rx) = channel.open::<Request<C::Bounded>>(capacity);
    let mut tasks = vec![server(rx)];
    for index in 0..clients {
        tasks.push(client(tx.clone(), channel.bounded(), share(index, clients, requests)));
    }
    drop(tx);
    time_delivery::<u64>(Executor::TwoWorkers, tasks, requests)
}

fn server<S: Tx<u64>>(mut rx: impl Rx<(u64, S)>) -> Task {
    Box::pin(async move {
        while let Some((serial, mut reply)) = rx.recv().await.unless_closed() {
            reply.send(serial).await.unless_closed().expect(CLOSED_EARLY);
        }
        Tally::default()
    })
}

fn client<C: Channel>(mut server: impl Tx<Request<C>>, replies: C, serials: Range<u64>) -> Task {
    Box::pin(async move {
        let mut tally = Tally::default();
        for serial in serials {
            let (tx, mut rx) = replies.open(Capacity::Bounded(1));
            server.send((serial, tx)).await.unless_closed().expect(CLOSED_EARLY);
            tally.record(&rx.recv().await.unless_closed().expect(CLOSED_EARLY));
        }
        tally
    })
}
