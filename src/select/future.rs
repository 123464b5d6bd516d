//! The typed shell of a select.
//!
//! The *shell* is the part that is compiled for each select's own cases. It does the one thing that
//! has to be fast: it looks at its cases, and tries those that may be ready. The
//! [driver](super::driver) does all the rest, and is compiled once.

use core::fmt;
use core::pin::{Pin, pin};
use core::ptr::NonNull;
use core::task::{Context, Poll};
#[cfg(feature = "std")]
use core::time::Duration;

use super::cases::{Case, Cases, OutputArgs, Private, WaitSource};
use super::driver::{AnyCases, Driver, Running, Untried, unwoken};
use super::look::{CaseSet, Look, LookKind};
use super::order::Order;
use super::watch::Watches;
use crate::raw::Pinned;
#[cfg(feature = "std")]
use crate::runtime::parker::Deadline;
use crate::runtime::{budget, forecast};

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
/// let chosen = Select::new(select::recv(&rx).or_case(select::send(&tx, &mut slot))).await;
/// assert_eq!((chosen, slot), (Either::Right(Ok(())), None));
/// # });
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct Select<C: Cases> {
    cases: C,
    driver: Driver,
    /// [`look_exactly`], if the select needs it. A pointer keeps its code out of other selects.
    exact_look: Option<unsafe fn(NonNull<()>) -> CaseSet>,
}

// This holds for no select. It is here so that no other `impl` can make a select `Unpin`.
#[doc(hidden)]
impl<'p, C: Cases> Unpin for Select<C> where Pinned<'p>: Unpin {}

/// The cases as the driver sees them. The output of the one that happens stays here.
struct Erased<'a, C: Cases> {
    cases: Pin<&'a mut C>,
    output: Option<C::Output>,
}

impl<C: Cases> AnyCases for Erased<'_, C> {
    unsafe fn source(&mut self, number: usize) -> WaitSource<'_> {
        // SAFETY: the caller makes a waiter that it parks idle again before the cases are dropped.
        unsafe { self.cases.as_mut().source(Case(number)).0 }
    }

    unsafe fn take_output(&mut self, number: usize, args: OutputArgs<'_, '_>) -> bool {
        // SAFETY: the caller says that the case is a future, or that no channel can use its slot.
        let output = unsafe { self.cases.as_mut().output(Case(number), args) };
        // Only one case happens, so there is no earlier output, nor need for the code to drop one.
        output.map(|output| core::mem::forget(self.output.replace(output))).is_some()
    }
}

/// This takes its cases untyped, since a field that named their type as an argument would make a
/// select invariant.
///
/// # Safety
/// `cases` points to pinned cases of type `C`, which the caller may change.
unsafe fn look_exactly<C: Cases>(cases: NonNull<()>) -> CaseSet {
    // SAFETY: the caller says that the cases are pinned, and lends them.
    let cases = unsafe { Pin::new_unchecked(cases.cast::<C>().as_mut()) };
    Look::at(cases, LookKind::Exact(Watches::NONE))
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
        Self { driver: Driver::new(), cases, exact_look: None }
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
        self.driver.turn.order = Order::TopDown;
        self.exact_look = Some(look_exactly::<C>);
        self
    }

    /// Whether every case is disabled, so that none can ever happen. That is when the `else` of a
    /// `select!` runs.
    ///
    /// ```
    /// use fairchan::select::{self, Select};
    ///
    /// let (tx, _rx) = fairchan::unbounded::<u8>();
    /// assert!(Select::new(select::send(&tx, &mut None)).is_disabled());
    /// ```
    pub fn is_disabled(&self) -> bool {
        !self.cases.is_enabled(Private(()))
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
    pub fn try_now(mut self) -> Option<C::Output> {
        self.exact_look = Some(look_exactly::<C>);
        self.run_once(&mut |select| select.confirm_none_is_ready())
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
        let output = self.run_once(&mut |select| select.block(Deadline::Never));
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
        self.run_once(&mut |select| select.block(Deadline::After(timeout)))
    }

    /// For `default(duration)`, which also waits when every case is disabled. Not part of the API.
    #[cfg(feature = "std")]
    #[doc(hidden)]
    pub fn blocking_or_default(mut self, timeout: Duration) -> Option<C::Output> {
        self.driver.needs_a_case = false;
        self.blocking_timeout(timeout)
    }

    /// Tries the cases, and if none is ready, leaves the rest to `otherwise`.
    fn run_once(self, otherwise: &mut dyn FnMut(&mut Running<'_>)) -> Option<C::Output> {
        let output;
        {
            // The cases are dropped while `output` is a variable: a panic would leak a return value.
            let (mut this, cx) = (pin!(self), &mut unwoken());
            output = match this.as_mut().try_candidates(cx) {
                Ok(output) => Some(output),
                Err(untried) => this.drive(|select| {
                    if !select.try_rest(untried, cx) {
                        otherwise(select);
                    }
                }),
            };
        }
        output
    }

    fn parts(self: Pin<&mut Self>) -> (Pin<&mut C>, &mut Driver) {
        // SAFETY: the cases and the driver are pinned along with the select, and nothing moves them.
        unsafe {
            let Self { cases, driver, .. } = self.get_unchecked_mut();
            (Pin::new_unchecked(cases), driver)
        }
    }

    /// The first step of a select: a look at all its cases, and a try of each candidate. It stops
    /// at the first that needs the driver.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn try_candidates(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Result<C::Output, Untried> {
        let exact_look = self.exact_look;
        let (mut cases, driver) = self.parts();
        driver.begin();
        let mut candidates = match exact_look {
            None => Look::at(cases.as_mut(), LookKind::Guessing),
            // SAFETY: the function was chosen for this type of cases, which stay pinned.
            Some(look) => unsafe { look(NonNull::from(cases.as_mut().get_unchecked_mut()).cast()) },
        };
        let (width, turn) = (cases.width(Private(())), &mut driver.turn);
        if width > CaseSet::WIDTH {
            return Err(Untried::All);
        }
        while !candidates.is_empty() {
            let Some(number) = turn.order.pick(candidates, width, turn.is_narrowed) else {
                candidates = Look::at(cases.as_mut(), LookKind::Narrowing(candidates));
                forecast::note(candidates.is_full(width));
                turn.is_narrowed = true;
                continue;
            };
            candidates.remove(number);
            let case = Case(number);
            // SAFETY: `begin` has checked that the select has not run before, so no case is parked.
            // The cases are pinned in the select.
            match unsafe { cases.as_mut().attempt(case, turn, cx) } {
                Some(output) => return Ok(output),
                None if turn.is_disturbed => return Err(Untried::Disturbed(case)),
                None => {}
            }
        }
        Err(Untried::None)
    }

    #[cold]
    #[inline(never)]
    fn abandon(self: Pin<&mut Self>) {
        self.drive(|select| select.abandon());
    }

    /// Lets the driver take a step. Returns the output of the case that has happened, if any.
    #[inline]
    fn drive(self: Pin<&mut Self>, step: impl FnOnce(&mut Running<'_>)) -> Option<C::Output> {
        let (cases, driver) = self.parts();
        let width = cases.width(Private(()));
        let mut erased = Erased { cases, output: None };
        // SAFETY: these are the driver's own cases, both are pinned, and `drop` abandons a parked select.
        step(&mut unsafe { Running::new(driver, &mut erased, width) });
        erased.output
    }
}

impl<C: Cases> Future for Select<C> {
    type Output = C::Output;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        let mut untried = None;
        if self.driver.is_fresh() {
            let mut is_ready = false;
            let could_finish = || {
                self.as_mut().drive(|select| is_ready = select.could_finish());
                is_ready
            };
            if budget::pay_or_yield(cx, could_finish) {
                return Poll::Pending;
            }
            match self.as_mut().try_candidates(cx) {
                Ok(output) => return Poll::Ready(output),
                Err(left) => untried = Some(left),
            }
        }
        self.drive(|select| select.poll(untried, cx)).map_or(Poll::Pending, Poll::Ready)
    }
}

impl<C: Cases> Drop for Select<C> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the select is dropped where it is. If it was never pinned, no case is parked.
        let this = unsafe { Pin::new_unchecked(self) };
        // The slots say what was sent, also if a waker panics.
        // SAFETY: `abandon` leaves no case parked, even if it unwinds.
        let mut this =
            scopeguard::guard(this, |this| unsafe { this.parts().0.restore(Private(())) });
        if this.as_mut().parts().1.is_parked() {
            this.as_mut().abandon();
        }
    }
}

impl<C: Cases> fmt::Debug for Select<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Select").field("order", &self.driver.turn.order).finish_non_exhaustive()
    }
}
