//! Has a plain receive, and no select, one or eleven. The cargo features choose the library, so
//! turn on `fairchan` or `tokio`. `--cfg` flags choose the number of selects and of their cases.

use std::hint::black_box;
use std::pin::{Pin, pin};
use std::task::{Context, Waker};

#[cfg(feature = "fairchan")]
use fairchan::{Receiver, bounded};
#[cfg(feature = "tokio")]
use tokio::sync::mpsc::{Receiver, channel as bounded};

/// Each select has a type of its own size, so the compiler cannot merge the code of two.
type Message<const WORDS: usize> = (String, [u64; WORDS]);

#[cfg(feature = "fairchan")]
macro_rules! select {
    ($($rx:ident)+) => { fairchan::select! { $(recv(*$rx) -> message => message.ok(),)+ } };
}

#[cfg(feature = "tokio")]
macro_rules! select {
    ($($rx:ident)+) => { tokio::select! { $(message = $rx.recv() => message,)+ } };
}

#[inline(never)]
fn poll(task: Pin<&mut dyn Future<Output = ()>>) {
    let _poll = black_box(task).poll(&mut Context::from_waker(Waker::noop()));
}

#[inline(never)]
#[allow(dead_code, reason = "the program with no select does not name it")]
fn select_once<const WORDS: usize>(receivers: &mut [Receiver<Message<WORDS>>; 8]) {
    poll(pin!(async {
        #[allow(unused_variables, reason = "the small select uses two")]
        let [a, b, c, d, e, f, g, h] = receivers;
        #[cfg(not(eight_cases))]
        black_box(select!(a b));
        #[cfg(eight_cases)]
        black_box(select!(a b c d e f g h));
    }));
}

fn main() {
    #[allow(unused_mut, reason = "only tokio's receiver needs it")]
    let (tx, mut rx) = bounded::<Message<0>>(black_box(16));
    poll(pin!(async {
        black_box(tx.send(Message::<0>::default()).await.is_ok());
        black_box(&rx.recv().await);
    }));

    // Naming the functions links their code, and none that opens or drops their channels.
    #[allow(unused_macros, reason = "the program with no select does not call it")]
    macro_rules! link {
        ($($words:literal)+) => { $(black_box(select_once::<$words> as fn(_));)+ };
    }
    #[cfg(any(one_select, eleven_selects))]
    link!(0);
    #[cfg(eleven_selects)]
    link!(1 2 3 4 5 6 7 8 9 10);
}
