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
/// A case is `name(arguments) -> pattern => arm`:
///
/// | Case | Happens when | Binds |
/// |---|---|---|
/// | `recv(rx)` | a message comes, or the channel ends | `Result<T, RecvError>` |
/// | `recv_many(rx, &mut vec, limit)` | the same; it appends up to `limit` messages, and a limit of 0 is ready at once | `Result<usize, RecvError>` |
/// | `recv_any(receivers)` | `recv` would, on one of them | `(usize, Result<T, RecvError>)` |
/// | `send(tx, &mut slot)` | the message in `slot`, an `Option<T>`, is admitted, or the channel is closed | `Result<(), SendError<T>>` |
/// | `send_any(senders, &mut slot)` | `send` would, on one of them | `(usize, Result<(), SendError<T>>)` |
/// | `reserve(tx)` | there is room, or the channel is closed or a rendezvous | `Result<Permit<'_, T>, ReserveError>` |
/// | `wait(future)` | the future finishes; see [`wait`](crate::select::wait) | its output |
///
/// `default => arm` runs if no case is ready now. `else => arm` runs if every case is disabled, and
/// comes before `default`. With a `default`, futures are polled with a waker that does nothing,
/// which makes some panic, such as embassy's `Timer`.
///
/// - Among ready cases it picks at random, or top down after a leading `biased;`.
/// - Ends are borrowed, not moved. An end may be an `Option` of a handle or of a reference to one. A
///   set is a collection of ends, or an iterator of references to them, and gives the index of one.
/// - A slot is emptied, and a vector changed, only if its case is the one.
/// - A case is disabled by an end that is `None`, an empty set, an empty slot, or a false
///   `, if guard` before the `->`. Guards are evaluated first, and if one is false its case's other
///   expressions are not.
/// - A guarded case cannot borrow a temporary, and neither can a permit: bind the end to a variable first.
/// - `#[cfg(..)]` before a case, a `default` or an `else` removes it, as it does a match arm.
/// - The pattern must match every result.
/// - The select is over before the arm runs, so arms may use the slots, `await`, `break`, `return`
///   and `?`.
///
/// 64 cases fit in the compiler's default `recursion_limit`. A guard counts as one more case for
/// each 32 tokens past its first 32, and a `match`, `if` or loop with no comma after it as two
/// more. The [module](mod@crate::select) has the same cases as functions.
///
/// # Panics
///
/// Panics if every case is disabled and there is no `default` or `else`.
///
/// # Cancel safety
///
/// Dropping the enclosing future loses nothing. A received message goes back to its channel,
/// reserved room passes on, and the slots say what was sent.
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
/// Setting an end to `None` takes it out of a loop, which `else` ends:
///
/// ```
/// # futures::executor::block_on(async {
/// let (senders, mut sources): (Vec<_>, Vec<_>) = (0..2).map(|_| fairchan::unbounded()).unzip();
/// senders.into_iter().for_each(|tx| tx.try_send(1).unwrap());
/// let mut extra = Some(fairchan::unbounded::<u32>().1);
/// let mut sum = 0;
/// loop {
///     fairchan::select! {
///         recv_any(sources) -> (index, result) => match result {
///             Ok(number) => sum += number,
///             Err(_) => drop(sources.swap_remove(index)),
///         }
///         recv(extra) -> result => match result {
///             Ok(number) => sum += number,
///             Err(_) => extra = None,
///         }
///         else => break,
///     }
/// }
/// assert_eq!(sum, 2);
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
/// after the guards and before the cases' other expressions. With every case disabled and no
/// `else`, the select waits for the whole duration.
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
