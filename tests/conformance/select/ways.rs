//! The three ways to write one select, so that a scenario can run in each of them.

use fairchan::select::Either;

use super::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Macro,
    Module,
    #[cfg(feature = "std")]
    BlockingMacro,
}

/// Those in which a select is a future, which can be parked and dropped.
pub const ASYNC_WAYS: [Way; 2] = [Way::Macro, Way::Module];

pub const WAYS: &[Way] = &[
    Way::Macro,
    Way::Module,
    #[cfg(feature = "std")]
    Way::BlockingMacro,
];

/// The output of a select over the case under test, on the left, and a receive.
pub type OrMessage<T> = Either<T, Result<i32, RecvError>>;

/// A select over `$case`, which is `$function` in the module, and a receive from `$other`.
macro_rules! or_message {
    ($way:expr, $name:ident $arguments:tt, $function:expr, $other:expr) => {{
        use fairchan::select::{Cases, Either, Select};
        match $way {
            Way::Macro => fairchan::select! {
                $name $arguments -> output => Either::Left(output),
                recv($other) -> result => Either::Right(result),
            },
            Way::Module => Select::new($function.or_case(fairchan::select::recv($other))).await,
            #[cfg(feature = "std")]
            Way::BlockingMacro => fairchan::select_blocking! {
                $name $arguments -> output => Either::Left(output),
                recv($other) -> result => Either::Right(result),
            },
        }
    }};
}
pub(super) use or_message;

/// Runs `scenario` in each of `ways`, on each channel with one of `capacities`. The last argument
/// is another channel, a rendezvous of the next flavor.
pub fn in_each_way(ways: &'static [Way], capacities: Capacities, scenario: fn(Way, Ends, Ends)) {
    on_setups(capacities, move |setup| {
        let mut flavors = Flavor::ALL.iter().cycle().skip_while(|&&flavor| flavor != setup.flavor);
        let next = flavors.nth(1).unwrap();
        for &way in ways {
            println!("  as {way:?}");
            setup.channels().for_each(|ends| scenario(way, ends, next.bounded(0)));
        }
    });
}

impl Way {
    /// Runs `meanwhile` once `select` has parked, which shows in the line of `other`. That must end it.
    pub fn wait<R: Send>(
        self,
        select: impl Future<Output = R> + Send,
        other: &Receiver<i32>,
        meanwhile: impl FnOnce(),
    ) -> R {
        if ASYNC_WAYS.contains(&self) {
            let waiting = park(select);
            meanwhile();
            return waiting.woken();
        }
        std::thread::scope(|scope| {
            let blocked = scope.spawn(|| futures::executor::block_on(select));
            spin_until(|| other.parked_receivers() == 1 || blocked.is_finished());
            meanwhile();
            blocked.join().unwrap()
        })
    }
}
