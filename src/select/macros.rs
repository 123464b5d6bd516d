//! `select!` and `select_blocking!`.
//!
//! `__select_cases!` reads the cases, and `__select!` turns them into calls of this module's API.
//!
//! The compiler's default recursion limit is 128, for nested macro calls and for nested types. So
//! that 64 cases fit with room to spare, reading a case takes one call, and the cases are joined as
//! a balanced tree.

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
    ($($cases:tt)*) => { $crate::__select!(@start await $($cases)*) };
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
    ($($cases:tt)*) => { $crate::__select!(@start blocking $($cases)*) };
}

/// Defines `__select_cases!`, with rules for each length of a guard.
///
/// A guard ends at `->`, which may follow neither an `expr` fragment nor a repetition of `tt`s. To
/// read a whole case in one call, a rule has to name each of the guard's tokens. The arguments are
/// a `$`, for writing the inner macro's repetitions as `$d(..)`, and the names for those tokens.
macro_rules! define_select_cases {
    // Lists the names for each length: `[t1] [t1 t2] [t1 t2 t3]` and so on.
    ($d:tt [$($lengths:tt)*] [$($longest:ident)*] $next:ident $($names:ident)*) => {
        define_select_cases!($d [$($lengths)* [$($longest)* $next]] [$($longest)* $next] $($names)*);
    };
    ($d:tt [$([$($token:ident)+])+] [$($longest:ident)+]) => {
        /// Reads a select's cases. Not part of the API.
        ///
        /// It takes `{ how to wait [bias] [default] } [cases so far] [guard so far] input`.
        #[doc(hidden)]
        #[macro_export]
        macro_rules! __select_cases {
            // Shorter guards come first, since a longer one could reach the next case's `->`.
            $(
                // The arm is an expression, up to a comma or the end.
                (
                    $select:tt [$d($cases:tt)*] [$d($guard:tt)*]
                    $d(#[cfg $cfg:tt])* $name:ident $arguments:tt $d(, if $($d $token:tt)+)?
                    -> $pattern:pat => $arm:expr $d(, $d($rest:tt)*)?
                ) => {{
                    $d(#[cfg $cfg])* {
                        $crate::__select_cases!($select [
                            $d($cases)*
                            (_enabled [$d($guard)* $d($($d $token)+)?] ($name $arguments) [$pattern => $arm])
                        ] [] $d($d($rest)*)?)
                    }
                    #[cfg(any($d(not $cfg),*))] { $crate::__select_cases!($select [$d($cases)*] [] $d($d($rest)*)?) }
                }};
                // The arm is a block with no comma after it.
                (
                    $select:tt [$d($cases:tt)*] [$d($guard:tt)*]
                    $d(#[cfg $cfg:tt])* $name:ident $arguments:tt $d(, if $($d $token:tt)+)?
                    -> $pattern:pat => { $d($arm:tt)* } $d($rest:tt)*
                ) => {{
                    $d(#[cfg $cfg])* {
                        $crate::__select_cases!($select [
                            $d($cases)*
                            (_enabled [$d($guard)* $d($($d $token)+)?] ($name $arguments) [$pattern => { $d($arm)* }])
                        ] [] $d($rest)*)
                    }
                    #[cfg(any($d(not $cfg),*))] { $crate::__select_cases!($select [$d($cases)*] [] $d($rest)*) }
                }};
                (
                    $select:tt $cases:tt $guard:tt
                    $d(#[cfg $cfg:tt])* $name:ident $arguments:tt $d(, if $($d $token:tt)+)?
                    -> $pattern:pat => $d($rest:tt)*
                ) => { $crate::__select!(@malformed_arm) };
            )+
            // The guard is longer than any rule above.
            (
                $select:tt $cases:tt [$d($guard:tt)*]
                $d(#[cfg $cfg:tt])* $name:ident $arguments:tt, if $($d $longest:tt)+ $d($rest:tt)+
            ) => {
                $crate::__select_cases!(
                    $select $cases [$d($guard)* $($d $longest)+]
                    $d(#[cfg $cfg])* $name $arguments, if $d($rest)+
                )
            };
            ($select:tt $cases:tt $guard:tt $d($rest:tt)*) => { $crate::__select!(@other $select $cases [] $d($rest)*) };
        }
    };
}

define_select_cases!($ [] []
    t1 t2 t3 t4 t5 t6 t7 t8 t9 t10 t11 t12 t13 t14 t15 t16
    t17 t18 t19 t20 t21 t22 t23 t24 t25 t26 t27 t28 t29 t30 t31 t32
);

/// All of a select but reading its cases. Not part of the API.
#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    (@start $wait:tt biased; $($rest:tt)*) => { $crate::__select_cases!({ $wait [.biased()] [] } [] [] $($rest)*) };
    (@start $wait:tt $($rest:tt)*) => { $crate::__select_cases!({ $wait [] [] } [] [] $($rest)*) };

    // What is not a case: the end, a `default` or a mistake. The third argument gathers `cfg`s.
    (@other $select:tt $cases:tt []) => { $crate::__select!(@expand $select $cases) };
    (@other $select:tt $cases:tt [$($cfgs:tt)*] #[cfg $cfg:tt] $($rest:tt)*) => {
        $crate::__select!(@other $select $cases [$($cfgs)* $cfg] $($rest)*)
    };
    (@other $select:tt $cases:tt $cfgs:tt default $(($($timeout:expr $(,)?)?))? => $($rest:tt)*) => {
        $crate::__select!(@default_arm $select $cases $cfgs [$($($timeout)?)?] $($rest)*)
    };
    (@other $select:tt $cases:tt $cfgs:tt $($rest:tt)*) => { $crate::__select!(@malformed $($rest)*) };

    (@default_arm $select:tt $cases:tt $cfgs:tt $timeout:tt $arm:expr $(, $($rest:tt)*)?) => {
        $crate::__select!(@default_cfg $select $cases $cfgs [$timeout $arm] $($($rest)*)?)
    };
    (@default_arm $select:tt $cases:tt $cfgs:tt $timeout:tt { $($arm:tt)* } $($rest:tt)*) => {
        $crate::__select!(@default_cfg $select $cases $cfgs [$timeout { $($arm)* }] $($rest)*)
    };
    (@default_arm $($rest:tt)*) => { $crate::__select!(@malformed_arm) };
    (@default_cfg $select:tt $cases:tt [$($cfg:tt)*] $default:tt $($rest:tt)*) => {{
        $(#[cfg $cfg])* { $crate::__select!(@default $select $cases $default $($rest)*) }
        #[cfg(any($(not $cfg),*))] { $crate::__select_cases!($select $cases [] $($rest)*) }
    }};
    (@default { await $bias:tt [] } $cases:tt [[$timeout:expr] $arm:expr] $($rest:tt)*) => {
        ::core::compile_error!("`default(duration)` is only for `select_blocking!`; in async code, use `wait(timer)` with your runtime's timer")
    };
    (@default { $wait:tt $bias:tt [] } $cases:tt $default:tt $($rest:tt)*) => {
        $crate::__select_cases!({ $wait $bias $default } $cases [] $($rest)*)
    };
    (@default $($rest:tt)*) => { ::core::compile_error!("a select can have only one `default`") };

    (@malformed) => { ::core::compile_error!("expected a case after `#[cfg(..)]`") };
    (@malformed # $($rest:tt)*) => { ::core::compile_error!("the only attribute that a case can have is `#[cfg(..)]`") };
    (@malformed default $($rest:tt)*) => { ::core::compile_error!("expected `=>` after `default` or `default(duration)`") };
    (@malformed biased $($rest:tt)*) => { ::core::compile_error!("`biased;` must come first, with its semicolon") };
    (@malformed $name:ident $arguments:tt, if $($rest:tt)*) => {
        ::core::compile_error!("expected `-> pattern => expression` after the guard")
    };
    (@malformed $name:ident ($($arguments:tt)*) $($rest:tt)*) => {
        ::core::compile_error!(::core::concat!("expected `-> pattern => expression` after `", ::core::stringify!($name), "(..)`"))
    };
    (@malformed $found:tt $($rest:tt)*) => { $crate::__select!(@make ($found ())) };
    (@malformed_arm) => { ::core::compile_error!("expected an expression and then a comma after `=>`") };

    // Everything is read. Each case becomes a tree of one leaf: `{ cases; (output's pattern, arm) }`.
    (@expand { $wait:tt $bias:tt [] } []) => { ::core::compile_error!("a select needs at least one case") };
    (@expand { $wait:tt $bias:tt [[] $default:expr] } []) => { $default };
    (@expand { $wait:tt $bias:tt [[$timeout:expr] $default:expr] } []) => {{
        let never = $crate::select::wait(::core::future::pending::<()>());
        let _ = $crate::select::Select::new(never).blocking_or_default($timeout);
        $default
    }};
    (@expand $select:tt [$(($enabled:ident $guard:tt $case:tt [$pattern:pat => $arm:expr]))+]) => {{
        $(let $enabled = $crate::__select!(@guard $guard);)+
        $crate::__select!(@join $select [] $({
            $crate::__select!(@case $enabled $guard $case);
            (result, match result { $pattern => $arm })
        })+)
    }};

    (@guard []) => { true };
    (@guard [$($guard:tt)+]) => { $($guard)+ };
    (@case $enabled:ident [] $case:tt) => { $crate::__select!(@make $case) };
    (@case $enabled:ident $guard:tt $case:tt) => {
        if $enabled { ::core::option::Option::Some($crate::__select!(@make $case)) } else { ::core::option::Option::None }
    };
    (@make (recv ($receiver:expr $(,)?))) => { $crate::select::recv(&*&$receiver) };
    (@make (send ($sender:expr, $slot:expr $(,)?))) => { $crate::select::send(&*&$sender, $slot) };
    (@make (wait ($future:expr $(,)?))) => { $crate::select::wait($future) };
    (@make (recv $other:tt)) => { ::core::compile_error!("`recv` takes one argument: `recv(receiver)`") };
    (@make (send $other:tt)) => { ::core::compile_error!("`send` takes two arguments: `send(sender, &mut slot)`") };
    (@make (wait $other:tt)) => { ::core::compile_error!("`wait` takes one argument: `wait(future)`") };
    (@make (default $other:tt)) => { $crate::__select!(@malformed default) };
    (@make ($name:tt $other:tt)) => {
        ::core::compile_error!(::core::concat!("expected `recv`, `send`, `wait` or `default`, found `", ::core::stringify!($name), "`"))
    };

    // Each round joins the trees in pairs. Of an odd number, the first waits in `[..]` for the next round.
    (@join $select:tt [] { $cases:expr; $($arms:tt)+ }) => { $crate::__select!(@run $select $cases; $($arms)+) };
    (@join $select:tt [$($first:tt)?] $(
        { $left:expr; $(($left_pattern:pat, $left_arm:expr))+ }
        { $right:expr; $(($right_pattern:pat, $right_arm:expr))+ }
    )+) => {
        $crate::__select!(@join $select [] $($first)? $({
            $crate::select::Cases::or($left, $right);
            $(($crate::select::Either::Left($left_pattern), $left_arm))+
            $(($crate::select::Either::Right($right_pattern), $right_arm))+
        })+)
    };
    (@join $select:tt [] $first:tt $($rest:tt)+) => { $crate::__select!(@join $select [$first] $($rest)+) };

    (@run { $wait:tt [$($bias:tt)*] [$([$($timeout:expr)?] $default:expr)?] } $cases:expr; $($arms:tt)+) => {{
        $($(let timeout: ::core::time::Duration = $timeout;)?)?
        // Assigned before the cases are dropped, so that a panic there cannot leak it.
        let output;
        match $crate::select::Select::new($cases)$($bias)* {
            select => { $crate::__select!(@wait $wait [$([$($timeout)?])?] select timeout output); }
        };
        $crate::__select!(@arms output [$($default)?] $($arms)+)
    }};
    (@wait await [] $select:ident $timeout:ident $output:ident) => {
        let pinned = ::core::pin::pin!($select);
        $output = pinned.await;
    };
    (@wait blocking [] $select:ident $timeout:ident $output:ident) => { $output = $select.blocking() };
    (@wait $wait:tt [[]] $select:ident $timeout:ident $output:ident) => { $output = $select.try_now() };
    (@wait blocking $timed:tt $select:ident $timeout:ident $output:ident) => { $output = $select.blocking_or_default($timeout) };

    (@arms $output:ident [$default:expr] $($arms:tt)+) => {
        match $output {
            ::core::option::Option::Some(output) => $crate::__select!(@arms output [] $($arms)+),
            ::core::option::Option::None => $default,
        }
    };
    // Unlike one `match`, a chain lets the arms coerce to the type of the last.
    (@arms $output:ident [] $(($pattern:pat, $arm:expr))+) => {
        $(if let $pattern = $output { $arm } else)+ { ::core::unreachable!() }
    };
}
