//! What the macros' expansion calls, mostly to accept every form of end. Not part of the API.
//!
//! An end is either *plain*, which is anything that dereferences to a handle, or *optional*, which
//! is an `Option` of one. No single function can take both: a plain end needs deref coercion, which
//! also settles a type that is still being inferred, and coercion cannot look inside an `Option`.
//! So the macros write `probe(end).form().receiver(end)`. Method lookup picks the `form` from the
//! type of the end, and the two forms then convert the end in their own ways.

#![allow(missing_docs, missing_debug_implementations, reason = "only the macros use these items")]

use alloc::boxed::Box;
use alloc::rc::Rc;
#[cfg(target_has_atomic = "ptr")]
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Deref;
use core::pin::Pin;
use core::task::{Context, Poll};

use crate::api::receiver::Receiver;
use crate::api::sender::Sender;
use crate::select::{
    self, Any, Cases, RecvCase, RecvManyCase, ReserveCase, Select, SendAny, SendCase,
};

/// Starts the lookup of the form of an end of type `E`.
#[inline(always)]
pub fn probe<E: ?Sized>(_: &E) -> ProbeHandle<E> {
    ProbeHandle(ProbeOption(PhantomData))
}

/// The first step of the lookup. It also takes a type that is not known yet, which may be a handle.
pub struct ProbeHandle<E: ?Sized>(ProbeOption<E>);

/// The second step of the lookup, which takes an `Option`.
pub struct ProbeOption<E: ?Sized>(PhantomData<fn(&E)>);

/// The last step of the lookup, which takes the rest: smart pointers and guards.
pub struct ProbeRest;

impl<E: IsHandle + ?Sized> ProbeHandle<E> {
    #[inline(always)]
    pub fn form(&self) -> Plain {
        Plain
    }
}

impl<E: IsOption + ?Sized> ProbeOption<E> {
    #[inline(always)]
    pub fn form(&self) -> Optional {
        Optional
    }
}

impl ProbeRest {
    #[inline(always)]
    pub fn form(&self) -> Plain {
        Plain
    }
}

impl<E: ?Sized> Deref for ProbeHandle<E> {
    type Target = ProbeOption<E>;

    #[inline(always)]
    fn deref(&self) -> &ProbeOption<E> {
        &self.0
    }
}

impl<E: ?Sized> Deref for ProbeOption<E> {
    type Target = ProbeRest;

    #[inline(always)]
    fn deref(&self) -> &ProbeRest {
        &ProbeRest
    }
}

/// A handle, behind any number of references.
pub trait IsHandle {}

impl<T> IsHandle for Receiver<T> {}
impl<T> IsHandle for Sender<T> {}
impl<E: IsHandle + ?Sized> IsHandle for &E {}
impl<E: IsHandle + ?Sized> IsHandle for &mut E {}

/// An `Option`, behind any number of references.
pub trait IsOption {}

impl<E> IsOption for Option<E> {}
impl<E: IsOption + ?Sized> IsOption for &E {}
impl<E: IsOption + ?Sized> IsOption for &mut E {}

/// The form of an end that dereferences to a handle.
pub struct Plain;

impl Plain {
    #[inline(always)]
    pub fn receiver<T>(self, receiver: &Receiver<T>) -> PlainEnd<'_, Receiver<T>> {
        PlainEnd(receiver)
    }

    #[inline(always)]
    pub fn sender<T>(self, sender: &Sender<T>) -> PlainEnd<'_, Sender<T>> {
        PlainEnd(sender)
    }
}

/// The form of an end that is an `Option`.
pub struct Optional;

impl Optional {
    #[inline(always)]
    pub fn receiver<'e, 'a, T, E>(self, end: &'e E) -> OptionalEnd<'a, Receiver<T>>
    where
        E: Lend<'e, 'a, Receiver<T>>,
    {
        OptionalEnd(end.lend())
    }

    #[inline(always)]
    pub fn sender<'e, 'a, T, E>(self, end: &'e E) -> OptionalEnd<'a, Sender<T>>
    where
        E: Lend<'e, 'a, Sender<T>>,
    {
        OptionalEnd(end.lend())
    }
}

/// A handle `H` inside `Option`s and pointers. Borrowed for `'e`, it lends the handle for `'a`.
///
/// `'a` is the longer of the two where a shared reference lies in between. So a case can outlive a
/// temporary such as `option.as_ref()`, as a guarded case and a permit must.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `{H}`, a pointer to one, or an `Option` of either",
    note = "for an `Option` of a guard or of another smart pointer, write `option.as_deref()`"
)]
pub trait Lend<'e, 'a, H> {
    fn lend(&'e self) -> Option<&'a H>;
}

impl<'a, T> Lend<'a, 'a, Self> for Receiver<T> {
    fn lend(&'a self) -> Option<&'a Self> {
        Some(self)
    }
}

impl<'a, T> Lend<'a, 'a, Self> for Sender<T> {
    fn lend(&'a self) -> Option<&'a Self> {
        Some(self)
    }
}

impl<'e, 'a, H, E: Lend<'e, 'a, H>> Lend<'e, 'a, H> for Option<E> {
    fn lend(&'e self) -> Option<&'a H> {
        self.as_ref()?.lend()
    }
}

impl<'e, 'r, 'a, H, E: Lend<'r, 'a, H>> Lend<'e, 'a, H> for &'r E {
    fn lend(&'e self) -> Option<&'a H> {
        E::lend(*self)
    }
}

macro_rules! lend_through {
    ($pointer:ty) => {
        impl<'e, 'a, H, E: Lend<'e, 'a, H>> Lend<'e, 'a, H> for $pointer {
            fn lend(&'e self) -> Option<&'a H> {
                E::lend(self)
            }
        }
    };
}

lend_through!(&mut E);
lend_through!(Box<E>);
lend_through!(Rc<E>);
#[cfg(target_has_atomic = "ptr")]
lend_through!(Arc<E>);

/// A plain end, of which the cases are the module's own.
pub struct PlainEnd<'a, H>(&'a H);

impl<'a, T> PlainEnd<'a, Receiver<T>> {
    #[inline(always)]
    pub fn recv(self) -> RecvCase<'a, T> {
        select::recv(self.0)
    }

    #[inline(always)]
    pub fn recv_many(self, messages: &'a mut Vec<T>, limit: usize) -> RecvManyCase<'a, T> {
        select::recv_many(self.0, messages, limit)
    }
}

impl<'a, T> PlainEnd<'a, Sender<T>> {
    #[inline(always)]
    pub fn send(self, slot: &'a mut Option<T>) -> SendCase<'a, T> {
        select::send(self.0, slot)
    }

    #[inline(always)]
    pub fn reserve(self) -> ReserveCase<'a, T> {
        select::reserve(self.0)
    }
}

/// An optional end, of which the cases are disabled if it is `None`.
pub struct OptionalEnd<'a, H>(Option<&'a H>);

impl<'a, T> OptionalEnd<'a, Receiver<T>> {
    #[inline]
    pub fn recv(self) -> Option<RecvCase<'a, T>> {
        Some(select::recv(self.0?))
    }

    #[inline]
    pub fn recv_many(self, messages: &'a mut Vec<T>, limit: usize) -> Option<RecvManyCase<'a, T>> {
        Some(select::recv_many(self.0?, messages, limit))
    }
}

impl<'a, T> OptionalEnd<'a, Sender<T>> {
    #[inline]
    pub fn send(self, slot: &'a mut Option<T>) -> Option<SendCase<'a, T>> {
        Some(select::send(self.0?, slot))
    }

    #[inline]
    pub fn reserve(self) -> Option<ReserveCase<'a, T>> {
        Some(select::reserve(self.0?))
    }
}

/// The argument of `recv_any` or `send_any`. The macros call its method, so that the compiler moves
/// an iterator and borrows a collection. `Kind` only keeps the two implementations apart.
pub trait Set<Kind>: Sized {
    /// The name is one that no type of the user's has, since this trait is in scope in the arms.
    #[inline(always)]
    fn __fairchan_set(self) -> Self {
        self
    }
}

/// The kind of a [`Set`] that is an iterator.
pub enum Iterated {}

/// The kind of a [`Set`] that is a borrowed collection.
pub enum Borrowed {}

impl<I: Iterator> Set<Iterated> for I {}
impl<'a, C: ?Sized> Set<Borrowed> for &'a C where &'a C: IntoIterator {}

/// What a [`Set`] yields: a reference to an end that has a handle `H`, or an `Option` of such a reference.
#[diagnostic::on_unimplemented(
    message = "the set yields `{Self}`, which is not a reference to a `{H}`",
    note = "a select borrows its ends, so pass the collection itself, or an iterator of references"
)]
pub trait Member<'a, H> {
    fn handle(self) -> Option<&'a H>;
}

impl<'e, 'a, H, E: Lend<'e, 'a, H>> Member<'a, H> for &'e E {
    fn handle(self) -> Option<&'a H> {
        E::lend(self)
    }
}

impl<'a, H, M: Member<'a, H>> Member<'a, H> for Option<M> {
    fn handle(self) -> Option<&'a H> {
        self?.handle()
    }
}

/// As [`select::recv_any`], for members of any form. A `None` keeps its index.
pub fn recv_any<'a, T>(
    receivers: impl IntoIterator<Item: Member<'a, Receiver<T>>>,
) -> Any<Option<RecvCase<'a, T>>> {
    select::any(receivers.into_iter().map(|member| member.handle().map(select::recv)))
}

/// As [`select::send_any`], for members of any form. A `None` keeps its index.
pub fn send_any<'a, T>(
    senders: impl IntoIterator<Item: Member<'a, Sender<T>>>,
    slot: &'a mut Option<T>,
) -> SendAny<'a, T> {
    select::sending::send_any_optional(senders.into_iter().map(Member::handle), slot)
}

/// Compiles only if the closure's pattern takes every `T`, in which case the macros never call it.
pub fn assert_irrefutable<T>(_: T, _: fn(T)) -> ! {
    unreachable!("a pattern that cannot fail has failed")
}

/// A pinned select, whose first step is compiled into the task that awaits it. Awaiting the `Pin`
/// itself would put a call in between, whose result is passed through memory.
pub struct Inlined<'a, C: Cases>(pub Pin<&'a mut Select<C>>);

impl<C: Cases> Future for Inlined<'_, C> {
    type Output = C::Output;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<C::Output> {
        self.get_mut().0.as_mut().poll(cx)
    }
}
