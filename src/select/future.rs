//! The typed shell of a select. [`Driver`] does the work, and is compiled once.

use core::fmt;
use core::pin::{Pin, pin};
use core::task::{Context, Poll};
#[cfg(feature = "std")]
use core::time::Duration;

use super::cases::{Case, Cases, Private, Source};
use super::driver::{AnyCases, Driver};
use super::order::Order;
#[cfg(feature = "std")]
use crate::runtime::parker::Deadline;

/// Performs exactly one of its cases. Await it, or use [`try_now`](Self::try_now) or `blocking`.
///
/// It works across any mix of flavors, capacities and message types, also when the other party is
/// a select. Its cases stand in their channels' lines like any other operation. Among ready cases
/// it picks at random, unless it is [`biased`](Self::biased).
///
/// # Panics
///
/// Waiting panics if every case is disabled, since it would never end.
///
/// # Cancel safety
///
/// Dropping it loses nothing. A message that it was handed goes back to its channel, and a send
/// case's slot is empty afterwards only if the message was sent.
///
/// ```
/// # futures::executor::block_on(async {
/// use fairchan::select::{self, Cases, Either, Select};
///
/// let (tx, rx) = fairchan::bounded(1);
/// let mut slot = Some(1);
/// let chosen = Select::new(select::recv(&rx).or(select::send(&tx, &mut slot))).await;
/// assert_eq!((chosen, slot), (Either::Right(Ok(())), None));
/// # });
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct Select<C: Cases> {
    cases: C,
    driver: Driver,
}

/// The cases as the driver sees them. The output of the one that happens stays here.
struct Erased<'a, C: Cases> {
    cases: Pin<&'a mut C>,
    output: Option<C::Output>,
}

impl<C: Cases> AnyCases for Erased<'_, C> {
    fn source(&mut self, index: usize) -> Source<'_> {
        self.cases.as_mut().source(Case(index)).0
    }

    fn take_output(&mut self, index: usize, cx: &mut Context<'_>) -> bool {
        let output = self.cases.as_mut().output(Case(index), cx);
        output.map(|output| self.output = Some(output)).is_some()
    }
}

impl<C: Cases> Select<C> {
    /// Makes a select. Nothing happens before it is run.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// assert_eq!(futures::executor::block_on(Select::new(select::wait(async { 1 }))), 1);
    /// ```
    pub fn new(cases: C) -> Self {
        Self { driver: Driver::new(cases.width(Private(()))), cases }
    }

    /// Picks the first of the ready cases, not a random one.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// let cases = select::any([1, 2].map(std::future::ready).map(select::wait));
    /// assert_eq!(Select::new(cases).biased().try_now(), Some((0, 1)));
    /// ```
    pub fn biased(mut self) -> Self {
        self.driver.order = Order::TopDown;
        self
    }

    /// Performs a case if one is ready, as `select!` with a `default` does.
    ///
    /// `None` means that at one instant no channel was ready. Futures are polled once, with a waker
    /// that does nothing.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// let (_tx, rx) = fairchan::unbounded::<u8>();
    /// assert_eq!(Select::new(select::recv(&rx)).try_now(), None);
    /// ```
    pub fn try_now(self) -> Option<C::Output> {
        self.run_once(Driver::try_now)
    }

    /// Blocks the thread until a case has happened. Do not call it in async code.
    ///
    /// # Panics
    ///
    /// Panics if every case is disabled.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// let (tx, rx) = fairchan::bounded(0);
    /// let sender = std::thread::spawn(move || tx.send_blocking(1));
    /// assert_eq!(Select::new(select::recv(&rx)).blocking(), Ok(1));
    /// # sender.join().unwrap().unwrap();
    /// ```
    #[cfg(feature = "std")]
    pub fn blocking(self) -> C::Output {
        let output = self.run_once(|driver, cases| driver.block(cases, Deadline::Never));
        output.expect("without a deadline only a case ends the wait")
    }

    /// Like [`blocking`](Self::blocking), for at most `timeout`. `None` means that no case has
    /// happened, or will. A timeout too long to count never ends.
    ///
    /// # Panics
    ///
    /// Panics if every case is disabled.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    /// use std::time::Duration;
    ///
    /// let (tx, _rx) = fairchan::bounded(0);
    /// let mut slot = Some(1);
    /// let sending = Select::new(select::send(&tx, &mut slot));
    /// assert_eq!(sending.blocking_timeout(Duration::from_millis(1)), None);
    /// assert_eq!(slot, Some(1));
    /// ```
    #[cfg(feature = "std")]
    pub fn blocking_timeout(self, timeout: Duration) -> Option<C::Output> {
        self.run_once(|driver, cases| driver.block(cases, Deadline::After(timeout)))
    }

    /// For `default(duration)`, which also waits when every case is disabled. Not part of the API.
    #[cfg(feature = "std")]
    #[doc(hidden)]
    pub fn blocking_or_default(mut self, timeout: Duration) -> Option<C::Output> {
        self.driver.needs_a_case = false;
        self.blocking_timeout(timeout)
    }

    fn run_once(self, drive: impl FnOnce(&mut Driver, &mut dyn AnyCases)) -> Option<C::Output> {
        let output;
        {
            // The cases are dropped while `output` is a variable: a panic would leak a return value.
            let this = pin!(self);
            output = this.run(drive);
        }
        output
    }

    fn run(
        self: Pin<&mut Self>,
        drive: impl FnOnce(&mut Driver, &mut dyn AnyCases),
    ) -> Option<C::Output> {
        // SAFETY: cases and driver are pinned with `self`, and nothing moves them. The driver gets
        // these same cases each time, and `drop` has it leave their lines.
        let (cases, driver) = unsafe {
            let Self { cases, driver } = self.get_unchecked_mut();
            (Pin::new_unchecked(cases), driver)
        };
        let mut erased = Erased { cases, output: None };
        drive(driver, &mut erased);
        if !driver.is_parked() {
            erased.cases.as_mut().restore(Private(()));
        }
        erased.output
    }
}

impl<C: Cases> Future for Select<C> {
    type Output = C::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        self.run(|driver, cases| driver.poll(cases, cx)).map_or(Poll::Pending, Poll::Ready)
    }
}

impl<C: Cases> Drop for Select<C> {
    fn drop(&mut self) {
        // SAFETY: the cases are dropped where they are.
        let cases = Erased { cases: unsafe { Pin::new_unchecked(&mut self.cases) }, output: None };
        // The slots say what was sent, also if a waker panics.
        let mut cases = scopeguard::guard(cases, |it| it.cases.restore(Private(())));
        if self.driver.is_parked() {
            self.driver.abandon(&mut *cases);
        }
    }
}

impl<C: Cases> fmt::Debug for Select<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Select").field("order", &self.driver.order).finish_non_exhaustive()
    }
}
