//! `#[cfg]` on cases. `all()` is always true, and `any()` never.
#![allow(clippy::non_minimal_cfg)]

use super::*;

#[test]
fn a_removed_case_is_not_compiled_wherever_it_stands() {
    on(BUFFERED, |tx, rx| {
        let waiting = park(async {
            select! {
                #[cfg(any())]
                recv(missing), if missing -> Missing(_) => missing(),
                #[cfg(all())]
                recv(rx), if !rx.is_closed() -> result => { result }
                #[cfg(any())]
                send(missing, missing) -> _ => { missing() }
                #[cfg(any())]
                default => missing(),
                #[cfg(any())]
                wait(missing) -> _ => missing()
            }
        });
        tx.try_send(1).unwrap();
        assert_eq!(waiting.woken(), Ok(1));
    });
}

#[test]
fn a_case_needs_all_of_its_attributes() {
    let picked = select! {
        biased;
        #[cfg(all())] #[cfg(any())] wait(ready(0)) -> output => output,
        #[cfg(any())] #[cfg(all())] wait(ready(1)) -> output => output,
        #[cfg(all())] #[cfg(not(any()))] wait(ready(2)) -> output => output,
        default => 3,
    };
    assert_eq!(picked, 2);
}

#[test]
fn the_attributes_are_those_of_the_calling_crate() {
    let is_test = select! {
        #[cfg(test)] wait(ready(())) -> () => true,
        default => false,
    };
    assert!(is_test);
}

#[test]
fn each_configuration_may_have_its_own_default() {
    let picked = select! {
        #[cfg(any())] default => { 0 }
        #[cfg(all())] #[cfg(any())] default => 1,
        #[cfg(all())] default => { 2 }
        wait(pending()) -> output => output,
    };
    assert_eq!(picked, 2);
}

#[test]
fn default_runs_when_every_case_is_removed() {
    assert_eq!(select! { #[cfg(any())] wait(ready(0)) -> output => output, default => 1 }, 1);
}

#[test]
fn a_kept_case_may_borrow_a_temporary() {
    let (tx, rx) = fairchan::unbounded();
    let sent = now(async {
        select! { #[cfg(all())] send(tx.clone(), &mut Some(1)) -> sent => sent }
    });
    assert_eq!((sent, rx.try_recv()), (Ok(()), Ok(1)));
}
