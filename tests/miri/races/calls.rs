//! The calls that a race picks from.
//!
//! To add one, write a function and name it in [`CALLS`]. It must not wait for ever, since the other
//! threads may have finished. It reports each message that it gets to `received`, and each that a
//! send hands back to `unsent`. Every other message that it makes counts as admitted.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::thread;
use std::time::Duration;

use fairchan::select::{self, Select};
use fairchan::{PollSender, TrySendError, oneshot};
use futures::SinkExt;

use super::player::{Ends, Parked, Player};
use crate::yield_now;

#[derive(Clone, Copy)]
pub struct Call {
    pub name: &'static str,
    pub make: for<'a> fn(&mut Player<'a>, &mut Ends<'a>),
}

macro_rules! calls {
    ($($name:ident),* $(,)?) => { &[$(Call { name: stringify!($name), make: $name }),*] };
}

/// Every round has these.
pub const PLAIN: &[Call] = calls![try_send, try_recv, send, recv];

/// Each round has a few of these.
pub const CALLS: &[Call] = calls![
    drop_a_send,
    keep_parked,
    cancel_a_run,
    burst,
    send_until,
    recv_until,
    send_blocking,
    recv_blocking,
    force_send,
    send_many,
    recv_many,
    drain,
    peek,
    poll_recv,
    sink,
    reserve,
    reserve_many,
    reserve_by_polling,
    select,
    select_biased,
    select_any,
    select_blocking,
    select_reserve,
    select_many,
    request,
    gauges,
    count_parked,
    handles,
    closed,
    close,
];

/// Miri's clock is virtual. In this time another thread makes a call or two.
const TIMEOUT: Duration = Duration::from_micros(if cfg!(miri) { 20_000 } else { 50 });

fn try_send<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let result = ends.tx.try_send(player.message());
    player.unsent(result.err().map(TrySendError::into_inner));
}

fn try_recv<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    player.received(ends.rx.try_recv());
}

fn send<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut send = pin!(ends.tx.send(player.message()));
    let unsent = match player.poll(send.as_mut()) {
        Some(result) => result.err().map(|error| error.0),
        None => send.cancel(),
    };
    player.unsent(unsent);
}

fn recv<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let result = player.wait_briefly(ends.rx.recv());
    player.received(result.and_then(Result::ok));
}

fn drop_a_send<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let message = player.message();
    let id = message.id();
    match player.wait_briefly(ends.tx.send(message)) {
        Some(result) => player.unsent(result.err().map(|error| error.0)),
        None => player.tally.in_doubt.push(id),
    }
}

/// Leaves an owned future parked across the next calls, or ends the wait of an earlier one.
fn keep_parked<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    if player.parked.len() > player.rng.usize(..2) {
        player.settle_oldest();
    } else if player.rng.bool() {
        let mut send = ends.tx.clone().into_send(player.message());
        match player.poll(Pin::new(&mut send)) {
            Some(result) => player.unsent(result.err().map(|error| error.0)),
            None => player.parked.push_back(Parked::Send(send)),
        }
    } else {
        let mut receive = ends.rx.clone().into_recv();
        match player.poll(Pin::new(&mut receive)) {
            Some(result) => player.received(result),
            None => player.parked.push_back(Parked::Recv(receive)),
        }
    }
}

/// On `Segmented` this kills whole segments, which are then unlinked.
fn cancel_a_run<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let call = if player.rng.bool() { send } else { recv };
    (0..3).for_each(|_| call(player, ends));
}

/// On `Ring` this spills and grows the ring, and then refills it.
fn burst<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let call = if player.rng.bool() { try_send } else { try_recv };
    (0..5).for_each(|_| call(player, ends));
}

fn send_until<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut send = pin!(ends.tx.send_until(player.message(), yield_now()));
    let result = std::iter::repeat_with(|| player.poll(send.as_mut())).flatten().next().unwrap();
    player.unsent(result.err().map(|error| error.into_inner()));
}

fn recv_until<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let result = player.wait_briefly(ends.rx.recv_until(yield_now()));
    player.received(result.and_then(Result::ok));
}

fn send_blocking<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let result = ends.tx.send_blocking_timeout(player.message(), TIMEOUT);
    player.unsent(result.err().map(|error| error.into_inner()));
}

fn recv_blocking<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    player.received(ends.rx.recv_blocking_timeout(TIMEOUT));
}

fn force_send<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    match ends.tx.force_send(player.message()) {
        Ok(displaced) => player.received(displaced),
        Err(closed) => player.unsent([closed.0]),
    }
}

fn send_many<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut batch: VecDeque<_> = (0..player.rng.u8(1..=4)).map(|_| player.message()).collect();
    player.wait_briefly(ends.tx.send_many(&mut batch));
    player.unsent(batch);
}

fn recv_many<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let (mut batch, limit) = (Vec::new(), player.rng.usize(1..=4));
    if player.rng.bool() {
        player.wait_briefly(ends.rx.recv_many(&mut batch, limit));
    } else {
        player.wait_briefly(poll_fn(|cx| ends.rx.poll_recv_many(cx, &mut batch, limit)));
    }
    player.received(batch);
}

fn drain<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    player.received(ends.rx.drain());
}

/// Holds a message for a moment, and then keeps it or gives it back.
fn peek<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let peeked = match player.rng.bool() {
        true => player.wait_briefly(ends.rx.peek()).and_then(Result::ok),
        false => ends.rx.try_peek().ok(),
    };
    thread::yield_now();
    let kept = peeked.filter(|_| player.rng.bool());
    player.received(kept.map(|peeked| peeked.into_inner()));
}

/// The receiver goes on waiting as a stream after this call.
fn poll_recv<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let message = player.wait_briefly(poll_fn(|cx| ends.rx.poll_recv(cx)));
    player.received(message.flatten());
}

fn sink<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let (mut sink, message) = (ends.tx.clone().into_sink(), player.message());
    let id = message.id();
    if !matches!(player.wait_briefly(sink.send(message)), Some(Ok(()))) {
        player.tally.in_doubt.push(id);
    }
}

fn reserve<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let permit = match player.rng.bool() {
        true => player.wait_briefly(ends.tx.reserve()).and_then(Result::ok),
        false => ends.tx.try_reserve().ok(),
    };
    thread::yield_now();
    if let Some(permit) = permit.filter(|_| player.rng.u8(..4) > 0) {
        let result = permit.send(player.message());
        player.unsent(result.err().map(|error| error.0));
    }
}

/// Uses one permit of two.
fn reserve_many<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    if let Some(Ok(mut permits)) = player.wait_briefly(ends.tx.reserve_many(2)) {
        let result = permits.next().unwrap().send(player.message());
        player.unsent(result.err().map(|error| error.0));
    }
}

fn reserve_by_polling<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut sender = PollSender::new(ends.tx.clone());
    if let Some(Ok(())) = player.wait_briefly(poll_fn(|cx| sender.poll_reserve(cx))) {
        let result = sender.send_item(player.message());
        player.unsent(result.err().map(TrySendError::into_inner));
    }
}

fn select<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut slot = Some(player.message());
    let outcome = player.wait_briefly(async {
        fairchan::select! {
            send(ends.tx, &mut slot) -> sent => (None, sent.err()),
            recv(ends.rx) -> message => (message.ok(), None),
            recv(ends.other_rx) -> message => (message.ok(), None),
        }
    });
    let (received, refused) = outcome.unwrap_or((None, None));
    player.received(received);
    player.unsent(slot.or(refused.map(|error| error.0)));
}

fn select_biased<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut slot = Some(player.message());
    let received = player.wait_briefly(async {
        fairchan::select! {
            biased;
            recv(ends.rx) -> message => message.ok(),
            send(ends.other_tx, &mut slot) -> _ => None,
            wait(yield_now()) -> () => None,
        }
    });
    player.received(received.flatten());
    player.unsent(slot);
}

fn select_any<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    if player.rng.bool() {
        let result = player.wait_briefly(Select::new(select::recv_any([&ends.rx, &ends.other_rx])));
        player.received(result.and_then(|(_, message)| message.ok()));
    } else {
        let mut slot = Some(player.message());
        let cases = select::send_any([&ends.tx, &ends.other_tx], &mut slot);
        let refused = player.wait_briefly(Select::new(cases)).and_then(|(_, sent)| sent.err());
        player.unsent(slot.or(refused.map(|error| error.0)));
    }
}

fn select_blocking<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut slot = Some(player.message());
    fairchan::select_blocking! {
        send(ends.tx, &mut slot) -> sent => player.unsent(sent.err().map(|error| error.0)),
        recv(ends.rx) -> message => player.received(message),
        default(TIMEOUT) => {}
    }
    player.unsent(slot);
}

fn select_reserve<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let cases = select::any([&ends.tx, &ends.other_tx].map(select::reserve));
    let permit = player.wait_briefly(Select::new(cases));
    if let Some((_, Ok(permit))) = permit {
        let result = permit.send(player.message());
        player.unsent(result.err().map(|error| error.0));
    }
}

fn select_many<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let mut batch = Vec::new();
    player.wait_briefly(Select::new(select::recv_many(&ends.rx, &mut batch, 3)));
    player.received(batch);
}

/// Sends a message that asks for a reply on a oneshot, and waits a moment for that.
fn request<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    let ((reply, replied), mut message) = (oneshot::channel(), player.message());
    let id = message.id();
    message.reply = Some(reply);
    player.unsent(ends.tx.try_send(message).err().map(TrySendError::into_inner));
    if let Some(Ok(echo)) = player.wait_briefly(replied) {
        assert_eq!(*echo, id);
    }
}

fn gauges<'a>(_: &mut Player<'a>, ends: &mut Ends<'a>) {
    assert!(ends.tx.room() <= ends.tx.capacity());
    _ = (ends.rx.len(), ends.rx.is_empty(), ends.tx.is_full());
}

/// On `Segmented` this walks the list while other threads unlink from it.
fn count_parked<'a>(_: &mut Player<'a>, ends: &mut Ends<'a>) {
    _ = (ends.tx.parked_senders(), ends.rx.parked_receivers());
}

/// Replaces this thread's handles, which also ends its wait as a stream.
fn handles<'a>(_: &mut Player<'a>, ends: &mut Ends<'a>) {
    ends.rx = ends.rx.clone();
    match ends.tx.downgrade().upgrade() {
        Some(tx) => ends.tx = tx,
        None => assert!(ends.tx.is_closed()),
    }
}

fn closed<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    if player.wait_briefly(ends.tx.closed()).is_some() {
        assert!(ends.rx.is_closed());
    }
}

/// This closes only now and then, so that the close comes in the middle of a round.
fn close<'a>(player: &mut Player<'a>, ends: &mut Ends<'a>) {
    if player.rng.u8(..4) == 0 {
        ends.tx.close();
    }
}
