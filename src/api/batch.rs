//! The future of `Sender::send_many`. `recv_many` and `drain` are in `receiver.rs`, and the code
//! that moves a batch's messages is in [`crate::channel::batch`].

use alloc::collections::VecDeque;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Poll, ready};

use scopeguard::guard;

use crate::channel::batch::send_ready;
use crate::channel::{Channel, Operation, RawChannel};
use crate::error::SendError;

/// The front message moves to the operation while that is parked, and back if it is not admitted.
struct DequeSend<'a, 'c, T>(Pin<&'a mut Operation<T, &'c Channel<T>>>, &'a mut VecDeque<T>);

impl<T> Drop for DequeSend<'_, '_, T> {
    fn drop(&mut self) {
        let restore = |Self(operation, messages): &mut Self| {
            if let Some(unsent) = operation.as_mut().abandon() {
                messages.push_front(unsent);
            }
        };
        // Twice, since the waker's destructor may panic the first time.
        restore(&mut guard(self, restore));
    }
}

pub(super) async fn send_many<T>(
    channel: &Channel<T>,
    messages: &mut VecDeque<T>,
) -> Result<(), SendError<()>> {
    let operation = pin!(Operation::new(channel));
    let mut sending = DequeSend(operation, messages);
    poll_fn(|cx| {
        let DequeSend(operation, messages) = &mut sending;
        let count = messages.len();
        let could_finish = |channel: &RawChannel| channel.can_send_many(count);
        operation.as_mut().budgeted(cx, could_finish, |mut operation, waker| {
            loop {
                let status = ready!(operation.as_mut().poll_send(waker));
                if let Err(SendError(message)) = operation.as_mut().unsent(status, SendError) {
                    messages.push_front(message);
                    return Poll::Ready(Err(SendError(())));
                }
                send_ready(channel, messages);
                let Some(message) = messages.pop_front() else { return Poll::Ready(Ok(())) };
                operation.as_mut().load(message);
            }
        })
    })
    .await
}
