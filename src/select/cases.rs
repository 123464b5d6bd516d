//! What a select asks of its cases.

use core::ptr::NonNull;
use core::task::{Context, Waker};

use super::combine::Or;
use crate::channel::{Lockable, Side};
use crate::waiter::{CaseIndex, Claim, Wakeups};

/// One or more cases of a [`Select`](super::Select). Implemented only by this module's types, and
/// by `Option` of them, where `None` is a disabled case.
///
/// ```
/// use fairchan::select::{self, Cases, Select};
///
/// fn if_wanted<C: Cases>(case: C, wanted: bool) -> Option<C::Output> {
///     Select::new(wanted.then_some(case)).try_now()
/// }
///
/// assert_eq!(if_wanted(select::wait(async { 1 }), false), None);
/// ```
pub trait Cases: Sealed + Sized {
    /// The result of the case that happens.
    type Output;

    /// Joins two sets of cases. In a biased select, `self` comes first.
    ///
    /// `Option` has an `or` of its own, so write `Cases::or(option, other)` when `self` is one.
    ///
    /// ```
    /// use fairchan::select::{self, Cases, Either, Select};
    ///
    /// let cases = select::wait(async { 1 }).or(select::wait(async { "two" }));
    /// assert_eq!(Select::new(cases).biased().try_now(), Some(Either::Left(1)));
    /// ```
    fn or<C: Cases>(self, other: C) -> Or<Self, C> {
        Or(self, other)
    }

    /// How many case numbers this takes up. Never changes.
    #[doc(hidden)]
    fn width(&self, _: Private) -> usize;

    /// Takes a step for the case with number `index`, which is below the width.
    ///
    /// # Safety
    /// `self` is pinned, and the step's conditions hold.
    #[doc(hidden)]
    unsafe fn step(&mut self, index: usize, step: Step<'_, '_>) -> Option<Self::Output>;
}

pub trait Sealed {}

/// Keeps a method of the public trait to this crate.
#[derive(Debug)]
pub struct Private(pub(super) ());

/// What an enabled case waits on.
pub(super) enum Source {
    /// The channel's lock, which lives as long as the case does.
    Channel(NonNull<dyn Lockable>, Side),
    Future,
}

impl Source {
    pub(super) fn channel(lock: &dyn Lockable, side: Side) -> Self {
        // SAFETY: changes only the lifetime in a raw pointer's type.
        let lock = unsafe {
            core::mem::transmute::<NonNull<dyn Lockable + '_>, NonNull<dyn Lockable>>(lock.into())
        };
        Self::Channel(lock, side)
    }
}

/// A step that only this crate can make.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Step<'s, 'w>(pub(super) Action<'s, 'w>);

/// The steps, in the order in which a select takes them. One that returns an output means that its
/// case has happened.
pub(super) enum Action<'s, 'w> {
    /// Happen if ready. No case is parked.
    Try(&'s mut Context<'w>),
    /// Say what the case waits on, unless it is disabled.
    Describe(&'s mut Option<Source>),
    /// Happen if the channel is ready. Its lock is held.
    TryHeld(&'s mut Wakeups),
    /// Stand in line. The lock has been held since `TryHeld` failed, and the claim stays in place
    /// until `Reset`.
    Park(&'s Claim, CaseIndex, &'s mut Wakeups),
    /// Happen if this is a future, and it is ready.
    PollFuture(&'s mut Context<'w>),
    /// Leave the line. The claim is closed.
    Withdraw(&'s mut Wakeups),
    /// Say so if this case, which won the claim, cannot be undone.
    IsFinal(&'s mut bool),
    /// Produce the output. This case won the claim, and all have withdrawn.
    Accept(&'s Waker),
    /// Put back what was taken or handed over and not accepted. All cases have withdrawn.
    Reset(&'s mut Wakeups),
}

/// Implements `Sealed`, and a `Debug` that shows the name alone.
macro_rules! opaque_case {
    ($name:ident<$($lifetime:lifetime,)? $($param:ident),+>) => {
        impl<$($lifetime,)? $($param),+> super::cases::Sealed for $name<$($lifetime,)? $($param),+> {}

        impl<$($lifetime,)? $($param),+> core::fmt::Debug for $name<$($lifetime,)? $($param),+> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}
pub(super) use opaque_case;
