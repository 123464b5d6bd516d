//! An exact send with a deadline.

use core::borrow::Borrow;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::Poll;

use super::sender::Sender;
use crate::channel::{Channel, Wait};
use crate::error::SendTimeoutError;
use crate::runtime::budget;

impl<T> Sender<T> {
    /// Sends a message, unless `deadline` finishes first. That may be any runtime's timer, or any
    /// other future. A send that needs no waiting succeeds even if the deadline has passed.
    ///
    /// # Errors
    ///
    /// Returns the message if, and only if, it was not admitted.
    ///
    /// # Cancel safety
    ///
    /// As for [`send`](Self::send): if this future is dropped too, an admitted message is delivered
    /// and any other is dropped.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use std::time::Duration;
    ///
    /// let (tx, _rx) = fairchan::bounded(0);
    /// let result = tx.send_until("job", tokio::time::sleep(Duration::from_millis(1))).await;
    /// assert_eq!(result, Err(fairchan::SendTimeoutError::Timeout("job")));
    /// # }
    /// ```
    pub async fn send_until(
        &self,
        msg: T,
        deadline: impl IntoFuture,
    ) -> Result<(), SendTimeoutError<T>> {
        let result;
        {
            let mut deadline = pin!(deadline.into_future());
            let mut wait = pin!(Wait::new(&self.channel, Some(msg)));
            result = poll_fn(|cx| {
                budget::spend(cx, |cx| match wait.as_mut().poll_send(cx.waker()) {
                    Poll::Ready(result) => Poll::Ready(result.map_err(SendTimeoutError::Closed)),
                    Poll::Pending => {
                        deadline.as_mut().poll(cx).map(drop).map(|()| time_out(wait.as_mut()))
                    }
                })
            })
            .await;
        }
        result
    }
}

/// Ends a parked send whose time is up. It may have been admitted, or refused, just before.
pub(super) fn time_out<T, C: Borrow<Channel<T>>>(
    mut wait: Pin<&mut Wait<T, C>>,
) -> Result<(), SendTimeoutError<T>> {
    let error =
        if wait.as_mut().withdraw() { SendTimeoutError::Timeout } else { SendTimeoutError::Closed };
    wait.cancel_send().map(error).map_or(Ok(()), Err)
}
