//! Calls whose allocation fails and unwinds. The scenarios are in `scenarios.rs`.
//!
//! With `std`, a failed allocation unwinds only through an unstable hook, so the scenarios are a
//! program of their own, built with `RUSTC_BOOTSTRAP` set for that one crate.
#![cfg(not(any(fairchan_loom, fairchan_shuttle)))]

#[path = "../../support/scratch.rs"]
mod scratch;

#[test]
#[cfg_attr(miri, ignore = "starts a process")]
fn a_failed_allocation_that_unwinds_strands_no_waiter_and_loses_no_message() {
    let program = scratch::tests_folder().join("memory/allocation_failure/scenarios.rs");
    let output = scratch::cargo("run", "allocation_failure", &[program])
        .env("RUSTC_BOOTSTRAP", "scenarios")
        .output()
        .expect("cargo should start");
    let [log, errors] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    let last_step = log.lines().last().unwrap_or_default();
    assert!(output.status.success(), "{} after: {last_step}\n{errors}", output.status);
    println!("{last_step}");
}
