//! Any contender's channel behind one type, with calls that are polled by hand.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use fairchan_bench::capacity::Capacity;
use fairchan_bench::channel::{Channel, Outcome, Rx, Tx, Visitor};
use fairchan_bench::contender::Contender;
use fairchan_bench::peers;
use fairchan_bench_ours::Ours;
use futures::FutureExt;
use futures::future::LocalBoxFuture;

/// A send or a receive.
pub struct Call<T> {
    future: LocalBoxFuture<'static, Option<T>>,
    woken: Arc<Woken>,
    output: Option<T>,
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl<T: Copy> Call<T> {
    fn start(future: LocalBoxFuture<'static, Option<T>>) -> Self {
        let mut call = Self { future, woken: Arc::default(), output: None };
        call.poll();
        call
    }

    /// Polls, unless the call has finished. Gives its output once it has.
    pub fn poll(&mut self) -> Option<T> {
        if self.output.is_none() {
            self.woken.0.store(false, Ordering::Relaxed);
            let waker = Waker::from(self.woken.clone());
            if let Poll::Ready(output) = self.future.poll_unpin(&mut Context::from_waker(&waker)) {
                self.output = Some(output.expect("the channel closed"));
            }
        }
        self.output
    }

    /// Polls only after a wake-up, as an executor would.
    pub fn poll_if_woken(&mut self) -> Option<T> {
        if self.woken.0.load(Ordering::Relaxed) { self.poll() } else { self.output }
    }

    pub fn is_done(&self) -> bool {
        self.output.is_some()
    }

    fn parked(self) -> Self {
        assert!(!self.is_done(), "the call did not wait");
        self
    }
}

/// An open channel. Each call has its own handle, where the channel allows that, and is polled
/// once when it is made.
pub struct Rig {
    pub capacity: Capacity,
    pub has_many_receivers: bool,
    send: Box<dyn Fn(u64) -> Call<()>>,
    recv: Box<dyn Fn() -> Call<u64>>,
}

impl Rig {
    pub fn open(contender: Contender, capacity: Capacity) -> Self {
        if contender.is_ours() {
            Erase(capacity).visit(Ours::of(contender))
        } else {
            peers::visit(contender, capacity, Erase(capacity))
        }
    }

    pub fn send(&self, message: u64) -> Call<()> {
        (self.send)(message)
    }

    pub fn send_now(&self, message: u64) {
        assert!(self.send(message).is_done(), "the send had to wait");
    }

    /// Fills the buffer with the numbers from 0, and gives the next number.
    pub fn fill(&self) -> u64 {
        let size = self.capacity.size() as u64;
        (0..size).for_each(|message| self.send_now(message));
        size
    }

    pub fn park_send(&self, message: u64) -> Call<()> {
        self.send(message).parked()
    }

    /// Starts a receive, and drops it if it has to wait.
    pub fn recv_now(&self) -> Option<u64> {
        (self.recv)().output
    }

    pub fn park_recv(&self) -> Call<u64> {
        (self.recv)().parked()
    }

    pub fn drain(&self) -> Vec<u64> {
        std::iter::from_fn(|| self.recv_now()).collect()
    }
}

struct Erase(Capacity);

impl Visitor for Erase {
    type Output = Rig;

    #[expect(
        clippy::await_holding_refcell_ref,
        reason = "a sole receiver serves one call at a time"
    )]
    fn visit(self, channel: impl Channel) -> Rig {
        let (tx, rx) = channel.open::<u64>(self.0);
        let has_many_receivers = rx.share().is_some();
        let rx = Rc::new(RefCell::new(rx));
        // A finished send leaves its handle to the next, since some libraries allocate for each.
        let spare = Rc::new(Cell::new(None));
        let send = move |message| {
            let (mut tx, spare) = (spare.take().unwrap_or_else(|| tx.clone()), spare.clone());
            Call::start(Box::pin(async move {
                let sent = tx.send(message).await.unless_closed();
                spare.set(Some(tx));
                sent
            }))
        };
        let recv = move || {
            let own = rx.borrow().share();
            let rx = own.map_or_else(|| rx.clone(), |own| Rc::new(RefCell::new(own)));
            Call::start(Box::pin(async move { rx.borrow_mut().recv().await.unless_closed() }))
        };
        Rig { capacity: self.0, has_many_receivers, send: Box::new(send), recv: Box::new(recv) }
    }
}
