//! The atomics of a build for loom or for shuttle, over that checker's one untyped atomic.
//!
//! Each build provides a `RawAtomic` of 64 bits. This module converts values to and from those
//! bits, and gives the result the interface of `core`'s atomics.

use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::Ordering::{self, Relaxed};

use super::primitives::RawAtomic;

#[derive(Clone, Copy)]
pub(super) enum Write {
    Store,
    Update {
        #[cfg_attr(fairchan_shuttle, allow(dead_code, reason = "shuttle has no orderings"))]
        failure: Ordering,
    },
}

/// What an atomic can hold.
pub(crate) trait Bits: Copy + PartialEq {
    fn to_bits(self) -> u64;
    /// Drops the bits that do not fit.
    fn from_bits(bits: u64) -> Self;
}

macro_rules! bits {
    ($($(for<$pointee:ident>)? [$value:ty]: $to:expr, $from:expr;)*) => {$(
        impl $(<$pointee>)? Bits for $value {
            fn to_bits(self) -> u64 {
                $to(self) as u64
            }

            fn from_bits(bits: u64) -> Self {
                $from(bits as usize)
            }
        }
    )*};
}

bits! {
    [bool]: u8::from, |bits| bits != 0;
    [u8]: u8::from, |bits| bits as u8;
    [usize]: usize::from, usize::from;
    for<T> [*mut T]: <*mut T>::expose_provenance, ptr::with_exposed_provenance_mut;
}

pub(crate) struct Atomic<V>(RawAtomic, PhantomData<fn(V) -> V>);

pub(crate) type AtomicBool = Atomic<bool>;
pub(crate) type AtomicPtr<T> = Atomic<*mut T>;
pub(crate) type AtomicU8 = Atomic<u8>;
pub(crate) type AtomicUsize = Atomic<usize>;

macro_rules! updates {
    ($($name:ident: $written:expr),*) => {$(
        #[track_caller]
        pub(crate) fn $name(&self, operand: V, order: Ordering) -> V {
            let written: fn(u64, u64) -> u64 = $written;
            let change = |old| Some(V::from_bits(written(old, operand.to_bits())).to_bits());
            V::from_bits(self.0.write(Write::Update { failure: Relaxed }, order, change))
        }
    )*};
}

impl<V: Bits> Atomic<V> {
    pub(crate) fn new(value: V) -> Self {
        Self(RawAtomic::new(value.to_bits()), PhantomData)
    }

    #[track_caller]
    pub(crate) fn load(&self, order: Ordering) -> V {
        V::from_bits(self.0.load(order))
    }

    #[track_caller]
    pub(crate) fn store(&self, value: V, order: Ordering) {
        self.0.write(Write::Store, order, |_| Some(value.to_bits()));
    }

    #[track_caller]
    pub(crate) fn compare_exchange(
        &self,
        old: V,
        new: V,
        order: Ordering,
        failure: Ordering,
    ) -> Result<V, V> {
        let change = |seen| (seen == old.to_bits()).then(|| new.to_bits());
        let seen = V::from_bits(self.0.write(Write::Update { failure }, order, change));
        if seen == old { Ok(seen) } else { Err(seen) }
    }

    updates!(swap: |_, new| new, fetch_or: |old, bits| old | bits);
    updates!(fetch_add: u64::wrapping_add, fetch_sub: u64::wrapping_sub);
}
