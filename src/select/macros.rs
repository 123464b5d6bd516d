//! `select!` and `select_blocking!`.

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
/// - Among ready cases it picks at random, or top down after a leading `biased;`.
/// - Ends are borrowed, not moved. A slot is emptied only if its case is the one.
/// - The select is over before the arm runs, so arms may use the slots, `await`, `break`, `return`
///   and `?`.
///
/// For a number of channels that is known only at run time, see the [module](mod@crate::select).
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
#[macro_export]
macro_rules! select {
    ($($cases:tt)*) => { $crate::__select!(@start [await] $($cases)*) };
}

/// Like [`select!`](crate::select!), but blocks the thread. Do not use it in async code.
///
/// ```
/// let (_quit, quit_rx) = fairchan::bounded::<()>(0);
/// let (tx, rx) = fairchan::bounded(0);
/// std::thread::spawn(move || tx.send_blocking(1));
/// let received = fairchan::select_blocking! {
///     recv(quit_rx) -> _ => None,
///     recv(rx) -> message => message.ok(),
/// };
/// assert_eq!(received, Some(1));
/// ```
#[cfg(feature = "std")]
#[macro_export]
macro_rules! select_blocking {
    ($($cases:tt)*) => { $crate::__select!(@start [blocking] $($cases)*) };
}

/// The parser behind both macros. Not part of the API.
///
/// Its state is `{ [how to wait] [bias] [default arm] [parsed cases] }`.
#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    (@start $wait:tt biased; $($rest:tt)*) => {
        $crate::__select!(@case { $wait [.biased()] [] [] } $($rest)*)
    };
    (@start $wait:tt $($rest:tt)*) => { $crate::__select!(@case { $wait [] [] [] } $($rest)*) };

    // Between cases.
    (@case { $wait:tt $bias:tt [] [] }) => { ::core::compile_error!("a select needs at least one case") };
    (@case { $wait:tt $bias:tt [$default:expr] [] }) => { $default };
    (@case { $wait:tt $bias:tt $default:tt [$(($enabled:ident $guard:tt $case:tt $pattern:tt $arm:tt))+] }) => {{
        $(let $enabled = $crate::__select!(@guard $guard);)+
        // Assigned before the cases are dropped, so that a panic there cannot leak it.
        let output;
        match $crate::__select!(@new $bias $crate::__select!(@join $(($enabled $guard $case))+)) {
            select => { $crate::__select!(@run $wait $default select output); }
        };
        $crate::__select!(@finish output $default $(($pattern $arm))+)
    }};
    (@case $state:tt default => $($rest:tt)*) => { $crate::__select!(@arm $state default $($rest)*) };
    (@case $state:tt default $($rest:tt)*) => { ::core::compile_error!("expected `=>` after `default`") };
    (@case $state:tt biased $($rest:tt)*) => { ::core::compile_error!("`biased;` must come first, with its semicolon") };
    (@case $state:tt $name:ident $arguments:tt -> $pattern:pat => $($rest:tt)*) => {
        $crate::__select!(@arm $state ([] ($name $arguments) [$pattern]) $($rest)*)
    };
    (@case $state:tt $name:ident $arguments:tt, if $($rest:tt)*) => {
        $crate::__select!(@scan $state ($name $arguments) [] $($rest)*)
    };
    (@case $state:tt $name:ident ($($arguments:tt)*) $($rest:tt)*) => {
        ::core::compile_error!(::core::concat!("expected `-> pattern => expression` after `", ::core::stringify!($name), "(..)`"))
    };
    (@case $state:tt $found:tt $($rest:tt)*) => { $crate::__select!(@make ($found ())) };

    // A guard ends at `->`, which may not follow an `expr` fragment. Three tokens at a step keep
    // long selects under the recursion limit.
    (@scan $state:tt $case:tt [$($guard:tt)*] $a:tt -> $pattern:pat => $($rest:tt)*) => {
        $crate::__select!(@arm $state ([$($guard)* $a] $case [$pattern]) $($rest)*)
    };
    (@scan $state:tt $case:tt [$($guard:tt)*] $a:tt $b:tt -> $pattern:pat => $($rest:tt)*) => {
        $crate::__select!(@arm $state ([$($guard)* $a $b] $case [$pattern]) $($rest)*)
    };
    (@scan $state:tt $case:tt [$($guard:tt)*] $a:tt $b:tt $c:tt -> $pattern:pat => $($rest:tt)*) => {
        $crate::__select!(@arm $state ([$($guard)* $a $b $c] $case [$pattern]) $($rest)*)
    };
    (@scan $state:tt $case:tt [$($guard:tt)*] $a:tt $b:tt $c:tt $($rest:tt)+) => {
        $crate::__select!(@scan $state $case [$($guard)* $a $b $c] $($rest)+)
    };
    (@scan $($rest:tt)*) => { ::core::compile_error!("expected `-> pattern => expression` after the guard") };

    // An arm is a block, or an expression up to a comma or the end.
    (@arm $state:tt $head:tt { $($body:tt)* }, $($rest:tt)*) => { $crate::__select!(@add $state $head [{ $($body)* }] $($rest)*) };
    (@arm $state:tt $head:tt { $($body:tt)* } $($rest:tt)*) => { $crate::__select!(@add $state $head [{ $($body)* }] $($rest)*) };
    (@arm $state:tt $head:tt $arm:expr $(, $($rest:tt)*)?) => { $crate::__select!(@add $state $head [$arm] $($($rest)*)?) };
    (@arm $($rest:tt)*) => { ::core::compile_error!("expected an expression and then a comma after `=>`") };

    (@add { $wait:tt $bias:tt [] $cases:tt } default $arm:tt $($rest:tt)*) => {
        $crate::__select!(@case { $wait $bias $arm $cases } $($rest)*)
    };
    (@add $state:tt default $($rest:tt)*) => { ::core::compile_error!("a select can have only one `default`") };
    (@add { $wait:tt $bias:tt $default:tt [$($cases:tt)*] } ($guard:tt $case:tt $pattern:tt) $arm:tt $($rest:tt)*) => {
        $crate::__select!(@case { $wait $bias $default [$($cases)* (_enabled $guard $case $pattern $arm)] } $($rest)*)
    };

    // The cases as one value: `a.or(b.or(c))`.
    (@guard []) => { true };
    (@guard [$($guard:tt)+]) => { $($guard)+ };
    (@join ($enabled:ident [] $case:tt)) => { $crate::__select!(@make $case) };
    (@join ($enabled:ident $guard:tt $case:tt)) => {
        if $enabled { ::core::option::Option::Some($crate::__select!(@make $case)) } else { ::core::option::Option::None }
    };
    (@join $first:tt $($rest:tt)+) => {
        $crate::select::Cases::or($crate::__select!(@join $first), $crate::__select!(@join $($rest)+))
    };
    (@make (recv ($receiver:expr $(,)?))) => { $crate::select::recv(&*&$receiver) };
    (@make (send ($sender:expr, $slot:expr $(,)?))) => { $crate::select::send(&*&$sender, $slot) };
    (@make (wait ($future:expr $(,)?))) => { $crate::select::wait($future) };
    (@make (recv $other:tt)) => { ::core::compile_error!("`recv` takes one argument: `recv(receiver)`") };
    (@make (send $other:tt)) => { ::core::compile_error!("`send` takes two arguments: `send(sender, &mut slot)`") };
    (@make (wait $other:tt)) => { ::core::compile_error!("`wait` takes one argument: `wait(future)`") };
    (@make ($name:tt $other:tt)) => {
        ::core::compile_error!(::core::concat!("expected `recv`, `send`, `wait` or `default`, found `", ::core::stringify!($name), "`"))
    };

    (@new [$($bias:tt)*] $cases:expr) => { $crate::select::Select::new($cases)$($bias)* };
    (@run [await] [] $select:ident $output:ident) => {
        let pinned = ::core::pin::pin!($select);
        $output = pinned.await;
    };
    (@run [blocking] [] $select:ident $output:ident) => { $output = $select.blocking() };
    (@run $wait:tt $default:tt $select:ident $output:ident) => { $output = $select.try_now() };

    // The arms, as matches that undo the joining.
    (@finish $output:ident [$default:expr] $($arms:tt)+) => {
        match $output {
            ::core::option::Option::Some(output) => $crate::__select!(@finish output [] $($arms)+),
            ::core::option::Option::None => $default,
        }
    };
    (@finish $output:ident [] ([$pattern:pat] [$arm:expr])) => { match $output { $pattern => $arm } };
    (@finish $output:ident [] ([$pattern:pat] [$arm:expr]) $($rest:tt)+) => {
        match $output {
            $crate::select::Either::Left($pattern) => $arm,
            $crate::select::Either::Right(output) => $crate::__select!(@finish output [] $($rest)+),
        }
    };
}
