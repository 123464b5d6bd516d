//! Opens a channel, sends and receives, for one message type or for eleven. The cargo features
//! choose the library, so turn on exactly one.

use std::hint::black_box;
use std::pin::{Pin, pin};
use std::task::{Context, Waker};

#[cfg(feature = "async-channel")]
use async_channel::bounded;
#[cfg(feature = "fairchan")]
use fairchan::bounded;
#[cfg(feature = "flume")]
use flume::bounded;
#[cfg(feature = "kanal")]
use kanal::bounded_async as bounded;
#[cfg(feature = "tokio")]
use tokio::sync::mpsc::channel as bounded;

/// Each has a destructor and its own size, so the compiler cannot merge the code of two.
type Message<const WORDS: usize> = (String, [u64; WORDS]);

#[inline(never)]
fn finish(task: Pin<&mut dyn Future<Output = bool>>) {
    assert_eq!(task.poll(&mut Context::from_waker(Waker::noop())), true.into());
}

#[inline(never)]
fn carry<const WORDS: usize>() {
    #[allow(unused_mut, reason = "only tokio's receiver needs it")]
    let (tx, mut rx) = bounded::<Message<WORDS>>(black_box(16));
    finish(pin!(async {
        let message = black_box((String::new(), [0; WORDS]));
        #[cfg(not(feature = "flume"))]
        let (sent, received) = (tx.send(message).await, rx.recv().await);
        #[cfg(feature = "flume")]
        let (sent, received) = (tx.send_async(message).await, rx.recv_async().await);
        black_box(&received);
        sent.is_ok()
    }));
}

fn main() {
    carry::<0>();
    #[cfg(eleven_types)]
    {
        carry::<1>();
        carry::<2>();
        carry::<3>();
        carry::<4>();
        carry::<5>();
        carry::<6>();
        carry::<7>();
        carry::<8>();
        carry::<9>();
        carry::<10>();
    }
    // These two are for the check of what gets linked.
    #[cfg(feature = "fairchan")]
    black_box(fairchan::unbounded::<Message<0>>());
    #[cfg(name_segmented)]
    black_box(fairchan::Flavor::Segmented.unbounded::<Message<0>>());
}
