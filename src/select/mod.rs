//! Waiting on several sends and receives, of which exactly one happens.
//!
//! [`select!`](crate::select!) covers a fixed list of cases. It is a thin layer over this module:
//! make cases with [`recv`], [`send`] and [`wait`], or over any number of channels with
//! [`recv_any`], [`send_any`] and [`any`]; join them with [`Cases::or`]; run them with [`Select`].
//!
//! ```
//! # futures::executor::block_on(async {
//! use fairchan::select::{self, Cases, Either, Select};
//!
//! let (senders, receivers): (Vec<_>, Vec<_>) = (0..4).map(|_| fairchan::unbounded()).unzip();
//! senders[2].try_send("hello").unwrap();
//!
//! let timeout = std::future::pending::<()>();
//! match Select::new(select::recv_any(&receivers).or(select::wait(timeout))).await {
//!     Either::Left((index, message)) => assert_eq!((index, message), (2, Ok("hello"))),
//!     Either::Right(()) => unreachable!(),
//! }
//! # });
//! ```

mod any;
mod cases;
mod channels;
mod driver;
mod future;
mod macros;
mod order;
mod waiting;

pub use any::{Any, any};
pub use cases::{Cases, Either, Or};
pub use channels::{RecvCase, SendAny, SendCase, recv, recv_any, send, send_any};
pub use future::Select;
#[doc(hidden)]
pub use macros::support as __support;
pub use waiting::{WaitCase, wait};
