//! The other tests bite: with any one safeguard of `Segmented` switched off, one of them fails.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::harness::SABOTAGE_VARIABLE;

/// Each safeguard, and the test that misses it.
const SAFEGUARDS: &[(&str, &str)] = &[
    ("protect-tail", RACES),
    ("protect-head", RACES),
    ("protect-end", RACES),
    ("protect-unlinking", RACES),
    ("protect-neighbour", RACES),
    ("protect-lock-holder", RACES),
    ("waiter-continues", RACES),
    ("move-end-cursor", RACES),
    ("reread-cursor", RACES),
    ("keep-for-waiters", RACES),
    ("keep-for-late-receivers", RACES),
    ("late-receiver-continues", RACES),
    ("unlink-dead-segments", STOPPED),
    ("help-unlinking", STOPPED),
    ("recheck-unlinking", RACES),
    ("recheck-next", RACES),
    ("move-cursors-off", RACES),
    ("move-cursors-past", STOPPED),
    ("protect-walk", WALKS),
];
const RACES: &str = "reclamation::segments_are_freed_when_unused_and_not_before";
const WALKS: &str = "reclamation::no_segment_is_freed_under_a_walk";
const STOPPED: &str = "stopped::a_stopped_sender_holds_nobody_up";

/// The tests run as they do beside this one, where they pass with every safeguard on.
#[test]
fn each_safeguard_is_missed() {
    let program = env::current_exe().expect("the test should know its own path");
    let mut unnoticed = Vec::new();
    for &(safeguard, test) in SAFEGUARDS {
        let output = Command::new(&program)
            .args(["--exact", test])
            .env(SABOTAGE_VARIABLE, safeguard)
            .env_remove("FAIRCHAN_SCHEDULER_SCALE")
            .env_remove("FAIRCHAN_SCHEDULER_FIRST_SEED")
            .env_remove("FAIRCHAN_SCHEDULER_REPLAY")
            .output()
            .expect("the test should start");
        // Only a failure inside a case has this form.
        let errors = String::from_utf8_lossy(&output.stderr);
        let report =
            errors.split_once("FAILED: ").and_then(|(_, rest)| rest.split_once("in case "));
        match report {
            Some((reason, case)) if !output.status.success() => {
                let reason: Vec<_> = reason.lines().take(2).collect();
                let case = case.split(':').next().unwrap_or_default();
                println!("{safeguard}: {test}, case {case}: {}", reason.join(" "));
            }
            _ => unnoticed.push(safeguard),
        }
    }
    assert!(unnoticed.is_empty(), "no test failed without {unnoticed:?}");
}

#[test]
fn each_hook_in_the_source_is_listed() {
    let mut hooks = BTreeSet::new();
    find_hooks(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &mut hooks);
    assert!(!hooks.is_empty(), "the search is broken");
    assert_eq!(hooks, SAFEGUARDS.iter().map(|(safeguard, _)| safeguard.to_string()).collect());
}

fn find_hooks(path: &Path, hooks: &mut BTreeSet<String>) {
    if path.is_dir() {
        let entries = fs::read_dir(path).expect("the source should be readable");
        return entries.for_each(|entry| find_hooks(&entry.unwrap().path(), hooks));
    }
    let source = fs::read_to_string(path).expect("the source should be readable");
    for (at, call) in source.match_indices("is_sabotaged(") {
        if !source[..at].ends_with("fn ") {
            let argument = source[at + call.len()..].trim_start().strip_prefix('"');
            let name = argument.and_then(|argument| argument.split('"').next());
            hooks
                .insert(name.unwrap_or_else(|| panic!("a hook in {path:?} has no literal")).into());
        }
    }
}
