//! Parses the body of a select, and hands the result to `__select_expand!`.
//!
//! The macros here pass on two groups of tokens:
//!
//! - The *select* is `{ how to wait [bias] [default] [else] }`.
//! - A *place* is a copy of the user's tokens from the start of a case on. A token that has been
//!   matched as an `ident` or written out by a rule is reported at the macro, and only one that is
//!   passed as a `tt` is still reported where the user wrote it. Errors use the place for that.

/// Defines the two macros that have rules for each length of a run of tokens.
///
/// A guard ends at `->`, and an arm with no comma ends where the next case starts. Neither may
/// follow an `expr` fragment or a repetition of `tt`s. To read such a run in one call, a rule has
/// to name each of its tokens. The arguments are a `$`, for writing the inner macros' repetitions
/// as `$d(..)`, and the names for those tokens.
macro_rules! define_readers {
    // Lists the names for each length: `[t1] [t1 t2] [t1 t2 t3]` and so on.
    ($d:tt [$($lengths:tt)*] [$($longest:ident)*] $next:ident $($names:ident)*) => {
        define_readers!($d [$($lengths)* [$($longest)* $next]] [$($longest)* $next] $($names)*);
    };
    ($d:tt [$([$($token:ident)+])+] [$($longest:ident)+]) => {
        /// Reads a select's next case. Not part of the API.
        ///
        /// It takes `select [cases so far] [guard so far] [place] input`.
        #[doc(hidden)]
        #[macro_export]
        macro_rules! __select_cases {
            // Shorter guards come first, since a longer one could reach the next case's `->`.
            $(
                // The arm is an expression, up to a comma or the end.
                (
                    $select:tt [$d($cases:tt)*] [$d($guard:tt)*] $place:tt
                    $d(#[cfg $cfg:tt])* $name:ident $arguments:tt $d(, if $($d $token:tt)+)?
                    -> $pattern:pat => $arm:expr $d(, $d($rest:tt)*)?
                ) => {{
                    $d(#[cfg $cfg])* {
                        $crate::__select_cases!($select [
                            $d($cases)*
                            (_enabled [$d($guard)* $d($($d $token)+)?] $place $name $arguments [$pattern => $arm])
                        ] [] [$d($d($rest)*)?] $d($d($rest)*)?)
                    }
                    #[cfg(any($d(not $cfg),*))] {
                        $crate::__select_cases!($select [$d($cases)*] [] [$d($d($rest)*)?] $d($d($rest)*)?)
                    }
                }};
                // The arm is a block with no comma after it.
                (
                    $select:tt [$d($cases:tt)*] [$d($guard:tt)*] $place:tt
                    $d(#[cfg $cfg:tt])* $name:ident $arguments:tt $d(, if $($d $token:tt)+)?
                    -> $pattern:pat => { $d($arm:tt)* } $d($rest:tt)*
                ) => {{
                    $d(#[cfg $cfg])* {
                        $crate::__select_cases!($select [
                            $d($cases)*
                            (_enabled [$d($guard)* $d($($d $token)+)?] $place $name $arguments [$pattern => { $d($arm)* }])
                        ] [] [$d($rest)*] $d($rest)*)
                    }
                    #[cfg(any($d(not $cfg),*))] {
                        $crate::__select_cases!($select [$d($cases)*] [] [$d($rest)*] $d($rest)*)
                    }
                }};
                // The arm is something else with no comma after it.
                (
                    $select:tt $cases:tt [$d($guard:tt)*] $place:tt
                    $d(#[cfg $cfg:tt])* $name:ident $arguments:tt $d(, if $($d $token:tt)+)?
                    -> $pattern:pat => $d($rest:tt)*
                ) => {
                    $crate::__select_arm!([
                        $select $cases [$d($guard)* $d($($d $token)+)?] $place
                        $d(#[cfg $cfg])* $name $arguments -> $pattern =>
                    ] $place [] $d($rest)*)
                };
                // The pattern is followed by something other than `=>`.
                (
                    $select:tt $cases:tt $guard:tt $place:tt
                    $d(#[cfg $cfg:tt])* $name:ident $arguments:tt $d(, if $($d $token:tt)+)?
                    -> $d($rest:tt)*
                ) => { $crate::__select_error!(@pattern $place $name $d($rest)*) };
            )+
            // The guard is longer than any rule above.
            (
                $select:tt $cases:tt [$d($guard:tt)*] $place:tt
                $d(#[cfg $cfg:tt])* $name:ident $arguments:tt, if $($d $longest:tt)+ $d($rest:tt)+
            ) => {
                $crate::__select_cases!(
                    $select $cases [$d($guard)* $($d $longest)+] $place
                    $d(#[cfg $cfg])* $name $arguments, if $d($rest)+
                )
            };
            ($select:tt $cases:tt $guard:tt $place:tt) => { $crate::__select_expand!($select $cases) };
            ($select:tt $cases:tt $guard:tt $place:tt $d($rest:tt)+) => {
                $crate::__select_read!(@fallback $select $cases $place [] $d($rest)+)
            };
        }

        /// Finds the end of an arm that has no comma, such as `match .. {}`, and has its case read
        /// again with one. Not part of the API.
        ///
        /// It takes `[what to read again, up to the arm] [place] [arm so far] input`.
        #[doc(hidden)]
        #[macro_export]
        macro_rules! __select_arm {
            // There is a rule for each way in which the next case can start.
            $(
                ([$d($head:tt)*] $place:tt [$d($arm:tt)*] $($d $token:tt)+ # $d($rest:tt)*) => {{
                    $crate::__select_error!(@unless_block_like $place $d($arm)* $($d $token)+);
                    $crate::__select_cases!($d($head)* ($d($arm)* $($d $token)+), # $d($rest)*)
                }};
                ([$d($head:tt)*] $place:tt [$d($arm:tt)*] $($d $token:tt)+ $name:tt $arguments:tt -> $d($rest:tt)*) => {{
                    $crate::__select_error!(@unless_block_like $place $d($arm)* $($d $token)+);
                    $crate::__select_cases!($d($head)* ($d($arm)* $($d $token)+), $name $arguments -> $d($rest)*)
                }};
                ([$d($head:tt)*] $place:tt [$d($arm:tt)*] $($d $token:tt)+ $name:tt $arguments:tt, if $d($rest:tt)*) => {{
                    $crate::__select_error!(@unless_block_like $place $d($arm)* $($d $token)+);
                    $crate::__select_cases!($d($head)* ($d($arm)* $($d $token)+), $name $arguments, if $d($rest)*)
                }};
                ([$d($head:tt)*] $place:tt [$d($arm:tt)*] $($d $token:tt)+ default $timeout:tt => $d($rest:tt)*) => {{
                    $crate::__select_error!(@unless_block_like $place $d($arm)* $($d $token)+);
                    $crate::__select_cases!($d($head)* ($d($arm)* $($d $token)+), default $timeout => $d($rest)*)
                }};
                ([$d($head:tt)*] $place:tt [$d($arm:tt)*] $($d $token:tt)+ $fallback:tt => $d($rest:tt)*) => {{
                    $crate::__select_error!(@unless_block_like $place $d($arm)* $($d $token)+);
                    $crate::__select_cases!($d($head)* ($d($arm)* $($d $token)+), $fallback => $d($rest)*)
                }};
            )+
            // The arm is longer than any rule above.
            ($head:tt $place:tt [$d($arm:tt)*] $($d $longest:tt)+ $d($rest:tt)+) => {
                $crate::__select_arm!($head $place [$d($arm)* $($d $longest)+] $d($rest)+)
            };
            ($head:tt $place:tt $d($rest:tt)*) => { $crate::__select_error!(@no_comma $place) };
        }
    };
}

define_readers!($ [] []
    t1 t2 t3 t4 t5 t6 t7 t8 t9 t10 t11 t12 t13 t14 t15 t16
    t17 t18 t19 t20 t21 t22 t23 t24 t25 t26 t27 t28 t29 t30 t31 t32
);

/// Reads what is not a case: `biased;`, and the *fallbacks* `default` and `else`. Not part of the API.
#[doc(hidden)]
#[macro_export]
macro_rules! __select_read {
    (@start $wait:tt biased; $($rest:tt)*) => {
        $crate::__select_cases!({ $wait [.biased()] [] [] } [] [] [$($rest)*] $($rest)*)
    };
    (@start $wait:tt $($rest:tt)*) => { $crate::__select_cases!({ $wait [] [] [] } [] [] [$($rest)*] $($rest)*) };

    // The fourth argument gathers the fallback's `cfg`s.
    (@fallback $select:tt $cases:tt $place:tt [$($cfgs:tt)*] #[cfg $cfg:tt] $($rest:tt)*) => {
        $crate::__select_read!(@fallback $select $cases $place [$($cfgs)* $cfg] $($rest)*)
    };
    (@fallback $select:tt $cases:tt $place:tt $cfgs:tt default $(($($timeout:expr $(,)?)?))? => $($rest:tt)*) => {
        $crate::__select_read!(@arm $select $cases $place $cfgs [default ($($($timeout)?)?)] $($rest)*)
    };
    (@fallback $select:tt $cases:tt $place:tt $cfgs:tt else => $($rest:tt)*) => {
        $crate::__select_read!(@arm $select $cases $place $cfgs [else] $($rest)*)
    };
    (@fallback $select:tt $cases:tt $place:tt $cfgs:tt $($rest:tt)*) => {
        $crate::__select_error!(@case $place $($rest)*)
    };

    (@arm $select:tt $cases:tt $place:tt $cfgs:tt $kind:tt $arm:expr $(, $($rest:tt)*)?) => {
        $crate::__select_read!(@cfg $select $cases $place $cfgs $kind [$arm] $($($rest)*)?)
    };
    (@arm $select:tt $cases:tt $place:tt $cfgs:tt $kind:tt { $($arm:tt)* } $($rest:tt)*) => {
        $crate::__select_read!(@cfg $select $cases $place $cfgs $kind [{ $($arm)* }] $($rest)*)
    };
    (@arm $select:tt $cases:tt $place:tt [$($cfg:tt)*] [$($kind:tt)+] $($rest:tt)*) => {
        $crate::__select_arm!([$select $cases [] $place $(#[cfg $cfg])* $($kind)+ =>] $place [] $($rest)*)
    };

    (@cfg $select:tt $cases:tt $place:tt [$($cfg:tt)*] $kind:tt $arm:tt $($rest:tt)*) => {{
        $(#[cfg $cfg])* { $crate::__select_read!(@add $select $cases $place $kind $arm $($rest)*) }
        #[cfg(any($(not $cfg),*))] { $crate::__select_cases!($select $cases [] [$($rest)*] $($rest)*) }
    }};

    (@add { await $bias:tt [] $else:tt } $cases:tt $place:tt [default ($timeout:expr)] $($rest:tt)*) => {
        $crate::__select_error!(@at $place "`default(duration)` is only for `select_blocking!`; in async code, use `wait(timer)` with your runtime's timer")
    };
    (@add { $wait:tt $bias:tt [] $else:tt } $cases:tt $place:tt [default ($($timeout:expr)?)] [$arm:expr] $($rest:tt)*) => {
        $crate::__select_cases!({ $wait $bias [[$($timeout)?] $arm] $else } $cases [] [$($rest)*] $($rest)*)
    };
    (@add { $wait:tt $bias:tt $default:tt [] } $cases:tt $place:tt [else] $arm:tt $($rest:tt)*) => {
        $crate::__select_cases!({ $wait $bias $default $arm } $cases [] [$($rest)*] $($rest)*)
    };
    (@add $select:tt $cases:tt $place:tt [$kind:tt $($timeout:tt)?] $($rest:tt)*) => {
        $crate::__select_error!(@at $place "a select can have only one `", ::core::stringify!($kind), "`")
    };
}

/// Says what is wrong with a select, and where. Not part of the API.
#[doc(hidden)]
#[macro_export]
macro_rules! __select_error {
    // The input does not start with `name(..) ->`, a guard and `->`, or a fallback and `=>`.
    (@case $place:tt) => { ::core::compile_error!("expected a case after `#[cfg(..)]`") };
    (@case $place:tt # $($rest:tt)*) => {
        ::core::compile_error!("the only attribute that a case can have is `#[cfg(..)]`")
    };
    (@case $place:tt default $($rest:tt)*) => {
        $crate::__select_error!(@at $place "expected `=>` after `default` or `default(duration)`")
    };
    (@case $place:tt else $($rest:tt)*) => { ::core::compile_error!("expected `=>` after `else`") };
    (@case $place:tt biased $($rest:tt)*) => {
        ::core::compile_error!("`biased;` must come first, with its semicolon")
    };
    (@case $place:tt $name:ident $arguments:tt, if $($rest:tt)*) => {
        $crate::__select_error!(@at $place "expected `-> pattern => expression` after the guard")
    };
    (@case $place:tt $name:ident ($($arguments:tt)*) if $($rest:tt)*) => {
        $crate::__select_error!(@at $place
            "expected a comma after `", ::core::stringify!($name), "(..)`, before the guard"
        )
    };
    (@case $place:tt $name:ident ($($arguments:tt)*) $($rest:tt)*) => {
        $crate::__select_error!(@no_arm $place $name)
    };
    (@case $place:tt $found:tt $($rest:tt)*) => { $crate::__select_error!(@arguments $place $found) };

    // What follows `->` is not a pattern and `=>`.
    (@pattern $place:tt $name:tt $pattern:pat $(,)? if $($rest:tt)*) => {
        $crate::__select_error!(@at $place
            "a guard goes before the pattern, as in `", ::core::stringify!($name),
            "(..), if guard -> pattern => ..`; it is evaluated before the select, so it cannot test the result"
        )
    };
    (@pattern $place:tt $name:tt $($rest:tt)*) => { $crate::__select_error!(@no_arm $place $name) };
    (@no_arm $place:tt $name:tt) => {
        $crate::__select_error!(@at $place
            "expected `-> pattern => expression` after `", ::core::stringify!($name), "(..)`"
        )
    };

    // As in a `match`, only an arm that ends in a block can do without a comma.
    (@unless_block_like $place:tt match $($rest:tt)*) => {};
    (@unless_block_like $place:tt if $($rest:tt)*) => {};
    (@unless_block_like $place:tt loop $($rest:tt)*) => {};
    (@unless_block_like $place:tt while $($rest:tt)*) => {};
    (@unless_block_like $place:tt for $($rest:tt)*) => {};
    (@unless_block_like $place:tt unsafe $($rest:tt)*) => {};
    (@unless_block_like $place:tt const $($rest:tt)*) => {};
    (@unless_block_like $place:tt $label:lifetime $($rest:tt)*) => {};
    (@unless_block_like $place:tt $block:block) => {};
    (@unless_block_like $place:tt $($rest:tt)*) => { $crate::__select_error!(@no_comma $place) };
    (@no_comma [# $attribute:tt $($place:tt)*]) => { $crate::__select_error!(@no_comma [$($place)*]) };
    (@no_comma [$name:tt $($place:tt)*]) => {
        $crate::__select_error!(@at [$name $($place)*]
            "expected an expression and then a comma after `=>` in this `", ::core::stringify!($name), "` arm"
        )
    };

    // The case's name is unknown, or its arguments do not fit it.
    (@arguments $place:tt recv) => { $crate::__select_error!(@at $place "`recv` takes one argument: `recv(receiver)`") };
    (@arguments $place:tt recv_any) => {
        $crate::__select_error!(@at $place "`recv_any` takes one argument: `recv_any(receivers)`")
    };
    (@arguments $place:tt recv_many) => {
        $crate::__select_error!(@at $place "`recv_many` takes three arguments: `recv_many(receiver, &mut vec, limit)`")
    };
    (@arguments $place:tt send) => {
        $crate::__select_error!(@at $place "`send` takes two arguments: `send(sender, &mut slot)`")
    };
    (@arguments $place:tt send_any) => {
        $crate::__select_error!(@at $place "`send_any` takes two arguments: `send_any(senders, &mut slot)`")
    };
    (@arguments $place:tt reserve) => { $crate::__select_error!(@at $place "`reserve` takes one argument: `reserve(sender)`") };
    (@arguments $place:tt wait) => { $crate::__select_error!(@at $place "`wait` takes one argument: `wait(future)`") };
    (@arguments $place:tt default) => { $crate::__select_error!(@case $place default) };
    (@arguments $place:tt $found:tt) => {
        $crate::__select_error!(@at $place
            "expected `recv`, `recv_any`, `recv_many`, `send`, `send_any`, `reserve`, `wait`, `default` or `else`, found `",
            ::core::stringify!($found), "`"
        )
    };

    // Reports the message at the `name(..)` with which the place starts, or else at the whole select.
    (@at [# $attribute:tt $($place:tt)*] $($message:tt)+) => { $crate::__select_error!(@at [$($place)*] $($message)+) };
    (@at [$name:tt $arguments:tt $($place:tt)*] $($message:tt)+) => {
        $crate::__select_error!(@call [$name $arguments] $name $arguments ($) $($message)+)
    };
    (@at $place:tt $($message:tt)+) => { ::core::compile_error!(::core::concat!($($message)+)) };
    // The compiler reports an error from another crate's macro at the outermost macro call that the
    // user wrote. `name!(..)`, made of the user's own tokens, counts as such a call.
    (@call [$is_ident:ident ($($is_list:tt)*)] $name:tt $arguments:tt ($d:tt) $($message:tt)+) => {{
        macro_rules! $name {
            ($d($d ignored:tt)*) => { ::core::compile_error!(::core::concat!($($message)+)) };
        }
        $name! $arguments
    }};
    (@call $shape:tt $name:tt $arguments:tt $d:tt $($message:tt)+) => {
        ::core::compile_error!(::core::concat!($($message)+))
    };
}
