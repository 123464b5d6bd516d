//! Waiting on several sends and receives, of which exactly one happens.
//!
//! [`select!`](crate::select!) covers a fixed list of cases. It is a thin layer over this module:
//! make cases with [`recv`], [`recv_many`], [`send`], [`reserve`] and [`wait`], or over any number of
//! channels with [`recv_any`], [`send_any`] and [`any()`]; join them with [`Cases::or_case`]; run them
//! with [`Select`]. An `Option` of a case is a case, which `None` disables. So an end that may be
//! missing becomes one with `end.as_ref().map(select::recv)`.
//!
//! ```
//! # futures::executor::block_on(async {
//! use fairchan::select::{self, Cases, Either, Select};
//!
//! let (senders, receivers): (Vec<_>, Vec<_>) = (0..4).map(|_| fairchan::unbounded()).unzip();
//! senders[2].try_send("hello").unwrap();
//!
//! let timeout = std::future::pending::<()>();
//! match Select::new(select::recv_any(&receivers).or_case(select::wait(timeout))).await {
//!     Either::Left((index, message)) => assert_eq!((index, message), (2, Ok("hello"))),
//!     Either::Right(()) => unreachable!(),
//! }
//! # });
//! ```

mod any;
mod attempt;
mod cases;
mod driver;
mod future;
mod look;
mod macros;
mod order;
mod receiving;
mod sending;
mod target;
#[cfg(test)]
mod tests;
mod waiting;
mod watch;

pub use any::{Any, any};
pub use cases::{Cases, Either, Or};
pub use future::Select;
#[doc(hidden)]
pub use macros::support as __support;
pub use receiving::{RecvCase, RecvManyCase, recv, recv_any, recv_many};
pub use sending::{ReserveCase, SendAny, SendCase, reserve, send, send_any};
pub use waiting::{WaitCase, wait};
