//! Sending a whole deque.

use alloc::collections::VecDeque;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Poll, Waker, ready};

use crate::channel::operation::Operation;
use crate::channel::typed::Channel;
use crate::channel::untyped::RawChannel;
use crate::error::SendError;

pub(super) async fn send_many<T>(
    channel: &Channel<T>,
    messages: &mut VecDeque<T>,
) -> Result<(), SendError<()>> {
    let mut sending = Sending { operation: pin!(Operation::new(channel)), messages };
    poll_fn(|cx| {
        let Sending { operation, messages } = &mut sending;
        let count = messages.len();
        let could_finish = |channel: &RawChannel| channel.can_send_many(count);
        operation.as_mut().budgeted(cx, could_finish, |operation, waker| {
            poll_send_all(operation, messages, waker)
        })
    })
    .await
}

/// The front message moves to the operation while it is parked, and back if it is not admitted.
struct Sending<'a, 'c, T> {
    operation: Pin<&'a mut Operation<T, &'c Channel<T>>>,
    messages: &'a mut VecDeque<T>,
}

impl<T> Sending<'_, '_, T> {
    fn restore(&mut self) {
        if let Some(message) = self.operation.as_mut().abandon() {
            self.messages.push_front(message);
        }
    }
}

impl<T> Drop for Sending<'_, '_, T> {
    fn drop(&mut self) {
        /// The waker's destructor may panic before the message is back.
        struct Retry<'s, 'a, 'c, T>(&'s mut Sending<'a, 'c, T>);

        impl<T> Drop for Retry<'_, '_, '_, T> {
            fn drop(&mut self) {
                self.0.restore();
            }
        }

        Retry(self).0.restore();
    }
}

fn poll_send_all<T>(
    mut operation: Pin<&mut Operation<T, &Channel<T>>>,
    messages: &mut VecDeque<T>,
    waker: &Waker,
) -> Poll<Result<(), SendError<()>>> {
    loop {
        let status = ready!(operation.as_mut().poll_send(waker));
        if let Err(SendError(message)) = operation.as_mut().unsent(status, SendError) {
            messages.push_front(message);
            return Poll::Ready(Err(SendError(())));
        }
        operation.channel().send_ready(messages);
        let Some(message) = messages.pop_front() else { return Poll::Ready(Ok(())) };
        operation.as_mut().load(message);
    }
}
