//! `select!` and `select_blocking!`, which are a thin layer over the rest of the module.
//!
//! `read` parses the cases and reports those that are malformed. `expand` turns them into a
//! [`Select`](super::Select) and a `match` on its output. `support` has the functions that the
//! expansion calls to accept every form of end.
//!
//! The compiler's default recursion limit is 128, for nested macro calls and for nested types. So
//! that 64 cases fit with room to spare, reading a case takes one call, and the cases are joined as
//! a balanced tree.

mod expand;
mod read;
pub mod support;

/// Waits on several sends and receives in async code, and performs exactly one.
///
/// | Case | Happens when | Binds |
/// |---|---|---|
/// | `recv(rx) -> result => expr` | a message comes, or the channel ends | `Result<T, RecvError>` |
/// | `send(tx, &mut slot) -> sent => expr` | the message in `slot`, an `Option<T>`, is admitted, or the channel is closed | `Result<(), SendError<T>>` |
/// | `wait(future) -> output => expr` | the future finishes; see [`wait`](crate::select::wait) | its output |
/// | `default => expr` | nothing is ready now | |
///
/// - `, if guard` before the `->` disables a case when false, as an empty slot does. Guards are
///   evaluated first, and a disabled case's other expressions are not. A guarded case cannot
///   borrow a temporary: bind its end to a variable first.
/// - `#[cfg(..)]` before a case or a `default` removes it, as it does a match arm.
/// - Among ready cases it picks at random, or top down after a leading `biased;`.
/// - Ends are borrowed, not moved. A slot is emptied only if its case is the one.
/// - The select is over before the arm runs, so arms may use the slots, `await`, `break`, `return`
///   and `?`.
///
/// 64 cases fit in the compiler's default `recursion_limit`; a guard counts as one more case for
/// each 32 tokens past its first 32. For a number of channels that is known only at run time, see
/// the [module](mod@crate::select).
///
/// # Panics
///
/// Panics if every case is disabled and there is no `default`.
///
/// # Cancel safety
///
/// Dropping the enclosing future loses nothing. A received message goes back to its channel, and
/// the slots say what was sent.
///
/// # Examples
///
/// ```
/// # futures::executor::block_on(async {
/// let (busy, _busy_rx) = fairchan::bounded(0);
/// let (free, free_rx) = fairchan::bounded(1);
/// let (mut first, mut second) = (Some("first"), Some("second"));
/// fairchan::select! {
///     send(busy, &mut first) -> _ => unreachable!("nobody receives there"),
///     send(free, &mut second) -> sent => sent.unwrap(),
///     recv(free_rx), if first.is_none() -> _ => unreachable!("disabled"),
/// }
/// assert_eq!((first, free_rx.try_recv()), (Some("first"), Ok("second")));
/// # });
/// ```
///
/// A case that `#[cfg]` removes may name things that do not exist:
///
/// ```
/// # futures::executor::block_on(async {
/// let (jobs_tx, jobs) = fairchan::unbounded();
/// #[cfg(unix)]
/// let (_hangups_tx, hangups) = fairchan::bounded::<()>(1);
/// jobs_tx.try_send("job").unwrap();
/// let job = fairchan::select! {
///     #[cfg(unix)]
///     recv(hangups) -> _ => None,
///     recv(jobs) -> job => job.ok(),
/// };
/// assert_eq!(job, Some("job"));
/// # });
/// ```
#[macro_export]
macro_rules! select {
    ($($cases:tt)*) => { $crate::__select_read!(@start await $($cases)*) };
}

/// Like [`select!`](crate::select!), but blocks the thread. Do not use it in async code.
///
/// It also has `default(duration) => expr`, which runs if no case happens within that
/// [`Duration`](core::time::Duration). Then nothing was sent or received. The duration is evaluated
/// after the guards and before the cases' other expressions. With every case disabled, the select
/// waits for the whole duration.
///
/// # Examples
///
/// ```
/// let (_quit, quit_rx) = fairchan::bounded::<()>(0);
/// let (tx, rx) = fairchan::bounded(0);
/// let sender = std::thread::spawn(move || tx.send_blocking(1));
/// let received = fairchan::select_blocking! {
///     recv(quit_rx) -> _ => None,
///     recv(rx) -> message => message.ok(),
/// };
/// assert_eq!(received, Some(1));
/// # sender.join().unwrap().unwrap();
/// ```
///
/// With a timeout:
///
/// ```
/// use std::time::Duration;
///
/// let (tx, _rx) = fairchan::bounded(0);
/// let mut slot = Some("job");
/// let is_sent = fairchan::select_blocking! {
///     send(tx, &mut slot) -> sent => sent.is_ok(),
///     default(Duration::from_millis(1)) => false,
/// };
/// assert_eq!((is_sent, slot), (false, Some("job")));
/// ```
#[cfg(feature = "std")]
#[macro_export]
macro_rules! select_blocking {
    ($($cases:tt)*) => { $crate::__select_read!(@start blocking $($cases)*) };
}
