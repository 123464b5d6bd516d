//! fairchan's selects, batches, permits and oneshot behind the workloads' traits.

use std::collections::VecDeque;
use std::pin::pin;

use fairchan::{Permit, Receiver, Sender, oneshot, select};
use fairchan_bench::capacity::Capacity;
use fairchan_bench::channel::{BatchRx, BatchTx, Channel, Oneshot, Outcome, ReservingTx, TryRx};
use fairchan_bench::executor::{Executor, Task};
use fairchan_bench::receiving_task;
use fairchan_bench::workloads::calls::{self, Call, LONG_TIME, QUIET, Shape};
use fairchan_bench::workloads::{CLOSED_EARLY, Sample};

use crate::adapters::{Async, Ours};

pub fn run(ours: Ours, call: Call, on: Executor, capacity: Capacity, count: u64) -> Sample {
    let open = || ours.open::<u64>(capacity);
    match call {
        Call::Select(shape) => calls::select(shape, on, open, our_select, count),
        Call::RecvUnderTokioSelect => {
            calls::select(Shape::OneBusy, on, open, calls::tokio_select, count)
        }
        Call::RecvMany => calls::recv_many(on, open(), count),
        Call::SendMany => calls::send_many(on, open(), count),
        Call::Reserve => calls::reserve(on, open(), count),
        Call::Request => calls::request::<OurOneshot, _>(on, ours.open(capacity), count),
    }
}

fn our_select(shape: Shape, receivers: [Async<Receiver<u64>>; 4], messages: u64) -> Task {
    let [a, b, c, d] = receivers.map(|rx| rx.0);
    match shape {
        Shape::OneBusy => receiving_task!(
            messages,
            select! {
                recv(a) -> message => message,
                recv(b) -> _ => panic!("{QUIET}"),
                recv(c) -> _ => panic!("{QUIET}"),
            }
        ),
        Shape::Biased => receiving_task!(
            messages,
            select! {
                biased;
                recv(b) -> _ => panic!("{QUIET}"),
                recv(c) -> _ => panic!("{QUIET}"),
                recv(a) -> message => message,
            }
        ),
        Shape::FourBusy => receiving_task!(
            messages,
            select! {
                recv(a) -> message => message,
                recv(b) -> message => message,
                recv(c) -> message => message,
                recv(d) -> message => message,
            }
        ),
        Shape::WithTimer => receiving_task!(
            messages,
            let timer = pin!(tokio::time::sleep(LONG_TIME));
            select! {
                recv(a) -> message => message,
                recv(b) -> _ => panic!("{QUIET}"),
                recv(c) -> _ => panic!("{QUIET}"),
                wait(&mut timer) -> _ => panic!("{QUIET}"),
            }
        ),
    }
}

impl TryRx for Async<Receiver<u64>> {
    #[inline(always)]
    fn try_recv(&mut self) -> Option<u64> {
        self.0.try_recv().ok()
    }
}

impl BatchRx for Async<Receiver<u64>> {
    #[inline(always)]
    fn recv_many<'a>(&'a mut self, batch: &'a mut Vec<u64>, limit: usize) -> impl Future + Send {
        self.0.recv_many(batch, limit)
    }
}

impl BatchTx for Async<Sender<u64>> {
    type Batch = VecDeque<u64>;
    type Sent = ();

    #[inline(always)]
    fn send_many<'a>(
        &'a self,
        batch: &'a mut VecDeque<u64>,
    ) -> impl Future<Output: Outcome<()>> + Send {
        self.0.send_many(batch)
    }
}

impl ReservingTx for Async<Sender<u64>> {
    type Permit<'a> = Permit<'a, u64>;

    #[inline(always)]
    fn reserve(&self) -> impl Future<Output: Outcome<Self::Permit<'_>>> + Send {
        self.0.reserve()
    }

    #[inline(always)]
    fn send_with(permit: Permit<'_, u64>, message: u64) {
        permit.send(message).expect(CLOSED_EARLY);
    }
}

struct OurOneshot;

impl Oneshot for OurOneshot {
    type Tx = oneshot::Sender<u64>;
    type Rx = oneshot::Receiver<u64>;

    #[inline(always)]
    fn open() -> (Self::Tx, Self::Rx) {
        oneshot::channel()
    }

    #[inline(always)]
    fn send(tx: Self::Tx, reply: u64) {
        tx.send(reply).expect(CLOSED_EARLY);
    }
}
