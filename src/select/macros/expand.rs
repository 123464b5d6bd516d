//! Turns the cases that `read` has parsed into a `Select`, and a `match` on its output.
//!
//! The select runs in a statement of its own, so that it and every temporary of its cases are
//! dropped before an arm runs. `read` defines the terms *select* and *place*.

/// Expands `select [cases]`. Not part of the API.
#[doc(hidden)]
#[macro_export]
macro_rules! __select_expand {
    ({ $wait:tt $bias:tt [] [] } []) => { ::core::compile_error!("a select needs at least one case") };
    ({ $wait:tt $bias:tt $default:tt [$else:expr] } []) => { $else };
    ({ $wait:tt $bias:tt [[] $default:expr] [] } []) => { $default };
    ({ $wait:tt $bias:tt [[$timeout:expr] $default:expr] [] } []) => {{
        let never = $crate::select::wait(::core::future::pending::<()>());
        let _ = $crate::select::Select::new(never).blocking_or_default($timeout);
        $default
    }};
    // Each case becomes a tree of one leaf: `{ cases; (output's pattern, arm) }`. Four
    // tokens of the place are enough for `#[cfg(..)] name(..)`.
    ($select:tt [$((
        $enabled:ident $guard:tt [$p1:tt $p2:tt $p3:tt $p4:tt $($unused:tt)*]
        $name:tt $arguments:tt [$pattern:pat => $arm:expr]
    ))+]) => {{
        use $crate::select::__support::Set as _;
        $(let $enabled = $crate::__select_expand!(@guard $guard);)+
        $crate::__select_expand!(@join $select [] $({
            $crate::__select_case!($enabled $guard [$p1 $p2 $p3 $p4] $name $arguments);
            (result, {
                // The `else` never runs. Its closure has the compiler reject a pattern that can
                // fail, which a plain `let` would do with advice to edit this file. The inner macro
                // marks that copy of the pattern as ours, so that its unused names draw no warning.
                let ($pattern) = result else {
                    macro_rules! __fairchan_closure { () => { |($pattern)| () }; }
                    $crate::select::__support::assert_irrefutable(result, __fairchan_closure!())
                };
                // A block as this one's last expression would draw a warning about its braces.
                ($arm)
            })
        })+)
    }};

    (@guard []) => { true };
    (@guard [$($guard:tt)+]) => { $($guard)+ };

    // Each round joins the trees in pairs. Of an odd number, the first waits in `[..]` for the next round.
    (@join $select:tt [] { $cases:expr; $($arms:tt)+ }) => { $crate::__select_expand!(@run $select $cases; $($arms)+) };
    (@join $select:tt [$($first:tt)?] $(
        { $left:expr; $(($left_pattern:pat, $left_arm:tt))+ }
        { $right:expr; $(($right_pattern:pat, $right_arm:tt))+ }
    )+) => {
        $crate::__select_expand!(@join $select [] $($first)? $({
            $crate::select::Cases::or($left, $right);
            $(($crate::select::Either::Left($left_pattern), $left_arm))+
            $(($crate::select::Either::Right($right_pattern), $right_arm))+
        })+)
    };
    (@join $select:tt [] $first:tt $($rest:tt)+) => { $crate::__select_expand!(@join $select [$first] $($rest)+) };

    (@run {
        $wait:tt [$($bias:tt)*] [$([$($timeout:expr)?] $default:expr)?] [$($else:expr)?]
    } $cases:expr; $($arms:tt)+) => {{
        $($(let timeout: ::core::time::Duration = $timeout;)?)?
        // The output is assigned before the cases are dropped, so that a panic there cannot leak it.
        let output;
        match $crate::select::Select::new($cases)$($bias)* {
            select => { $crate::__select_expand!(@wait [$($else)?] $wait [$([$($timeout)?])?] select timeout output); }
        };
        $crate::__select_arms!(output [$($else)?] [$($default)?] $($arms)+)
    }};

    // An `else` and a `default` each wrap the output in an `Option`, whose `None` runs their arm.
    (@wait [$else:expr] $wait:tt $default:tt $select:ident $timeout:ident $output:ident) => {
        if $select.is_disabled() {
            $output = ::core::option::Option::None;
        } else {
            $crate::__select_expand!(@wait [] $wait $default $select $timeout $output ::core::option::Option::Some);
        }
    };
    (@wait [] await [] $select:ident $timeout:ident $output:ident $($wrap:tt)*) => {
        let pinned = ::core::pin::pin!($select);
        $output = $($wrap)*($crate::select::__support::Inlined(pinned).await);
    };
    (@wait [] blocking [] $select:ident $timeout:ident $output:ident $($wrap:tt)*) => {
        $output = $($wrap)*($select.blocking())
    };
    (@wait [] $wait:tt [[]] $select:ident $timeout:ident $output:ident $($wrap:tt)*) => {
        $output = $($wrap)*($select.try_now())
    };
    (@wait [] blocking $timed:tt $select:ident $timeout:ident $output:ident $($wrap:tt)*) => {
        $output = $($wrap)*($select.blocking_or_default($timeout))
    };
}

/// Makes one case from `enabled [guard] [place] name arguments`. Not part of the API.
#[doc(hidden)]
#[macro_export]
macro_rules! __select_case {
    ($enabled:ident [$($guard:tt)+] $($case:tt)+) => {
        if $enabled {
            ::core::option::Option::Some($crate::__select_case!($enabled [] $($case)+))
        } else {
            ::core::option::Option::None
        }
    };
    ($enabled:ident [] $place:tt recv ($receiver:expr $(,)?)) => {
        $crate::__select_case!(@end receiver $place $receiver).recv()
    };
    ($enabled:ident [] $place:tt send ($sender:expr, $slot:expr $(,)?)) => {
        $crate::__select_case!(@end sender $place $sender).send($slot)
    };
    ($enabled:ident [] $place:tt wait ($future:expr $(,)?)) => { $crate::select::wait($future) };
    ($enabled:ident [] $place:tt reserve ($sender:expr $(,)?)) => {
        $crate::__select_case!(@end sender $place $sender).reserve()
    };
    ($enabled:ident [] $place:tt recv_many ($receiver:expr, $messages:expr, $limit:expr $(,)?)) => {
        $crate::__select_case!(@end receiver $place $receiver).recv_many($messages, $limit)
    };
    ($enabled:ident [] $place:tt recv_any ($receivers:expr $(,)?)) => {
        $crate::select::__support::recv_any($receivers.__fairchan_set())
    };
    ($enabled:ident [] $place:tt send_any ($senders:expr, $slot:expr $(,)?)) => {
        $crate::select::__support::send_any($senders.__fairchan_set(), $slot)
    };
    ($enabled:ident [] $place:tt $name:tt $arguments:tt) => { $crate::__select_error!(@arguments $place $name) };

    // Borrows an end of any form. The variable takes the case's name from the place, so that an
    // end of the wrong type is reported there.
    (@end $side:ident [# $attribute:tt $($place:tt)*] $end:expr) => { $crate::__select_case!(@end $side [$($place)* end] $end) };
    (@end $side:ident [$name:tt $($place:tt)*] $end:expr) => {
        match &$end { $name => $crate::select::__support::probe($name).form().$side($name) }
    };
}

/// Runs the arm that `output` names. It takes `output [else] [default] arms`. Not part of the API.
///
/// Each arm is paired with all the arms after it, and not listed beside them in one `match`. That
/// lets the arms coerce to the type of the last.
#[doc(hidden)]
#[macro_export]
macro_rules! __select_arms {
    ($output:ident [$else:expr] $default:tt $($arms:tt)+) => {
        match $output {
            ::core::option::Option::Some(output) => $crate::__select_arms!(output [] $default $($arms)+),
            ::core::option::Option::None => $else,
        }
    };
    ($output:ident [] [$default:expr] $($arms:tt)+) => {
        match $output {
            ::core::option::Option::Some(output) => $crate::__select_arms!(output [] [] $($arms)+),
            ::core::option::Option::None => $default,
        }
    };
    ($output:ident [] [] ($pattern:pat, $arm:tt)) => { match $output { $pattern => $arm } };
    ($output:ident [] [] ($first_pattern:pat, $first_arm:tt) ($pattern:pat, $arm:tt)) => {
        match $output { $first_pattern => $first_arm, $pattern => $arm, _ => ::core::unreachable!() }
    };
    // The last rule takes a macro call for each arm, which the recursion limit allows only for a
    // few. More than 16 arms form one chain, in which a mismatch is reported at the whole select.
    ($output:ident [] []
        $a1:tt $a2:tt $a3:tt $a4:tt $a5:tt $a6:tt $a7:tt $a8:tt
        $a9:tt $a10:tt $a11:tt $a12:tt $a13:tt $a14:tt $a15:tt $a16:tt $($more:tt)+
    ) => {
        $crate::__select_arms!(@chain $output $a1 $a2 $a3 $a4 $a5 $a6 $a7 $a8 $a9 $a10 $a11 $a12 $a13 $a14 $a15 $a16 $($more)+)
    };
    (@chain $output:ident $(($pattern:pat, $arm:tt))+) => {
        $(if let $pattern = $output $arm else)+ { ::core::unreachable!() }
    };
    // Of two arms that disagree, the compiler points at the later one and labels the earlier. So a
    // wrong arm is pointed at if it is the last, and is labelled otherwise.
    ($output:ident [] [] ($pattern:pat, $arm:tt) $($more:tt)+) => {
        match $output { $pattern => $arm, _ => $crate::__select_arms!($output [] [] $($more)+) }
    };
}
