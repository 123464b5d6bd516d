//! `use fairchan::*` leaves the standard prelude alone. These checks fail at compile time.
//!
//! A glob import silently wins over the prelude, but two globs that bring different items under one
//! name make that name ambiguous. So this module imports both, and then names the whole prelude.

#![deny(ambiguous_glob_imports)]
#![expect(unused_imports)]

use std::prelude::rust_2024::*;

use fairchan::*;

#[rustfmt::skip]
use self::{
    AsMut as _, AsRef as _, AsyncFn as _, AsyncFnMut as _, AsyncFnOnce as _, Box as _, Clone as _,
    Copy as _, Default as _, DoubleEndedIterator as _, Drop as _, Eq as _, Err as _,
    ExactSizeIterator as _, Extend as _, Fn as _, FnMut as _, FnOnce as _, From as _,
    FromIterator as _, Future as _, Into as _, IntoFuture as _, IntoIterator as _, Iterator as _,
    None as _, Ok as _, Option as _, Ord as _, PartialEq as _, PartialOrd as _, Result as _,
    Send as _, Sized as _, Some as _, String as _, Sync as _, ToOwned as _, ToString as _,
    TryFrom as _, TryInto as _, Unpin as _, Vec as _, align_of as _, align_of_val as _, drop as _,
    size_of as _, size_of_val as _,
};
