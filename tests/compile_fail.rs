//! Programs that must not compile, in `tests/ui`.
//!
//! A line that ends in `//~ text` must cause an error that contains the text, and no other line may
//! cause one. The texts are error codes and this crate's own messages, so a compiler may reword
//! the rest. The programs are checked in a scratch package that depends on this crate alone.
#![cfg(not(fairchan_loom))]

#[path = "support/scratch.rs"]
mod scratch;

use std::fs;
use std::path::PathBuf;

const MARKER: &str = "//~ ";

/// Runs `cargo check` on `programs`, and returns its diagnostics, one to a line.
fn check(programs: &[PathBuf]) -> String {
    let output = scratch::cargo("check", "ui", programs)
        .args(["--keep-going", "--message-format=short"])
        .output()
        .expect("cargo should start");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
#[cfg_attr(miri, ignore = "starts a process")]
fn each_marked_line_is_rejected_for_its_reason() {
    let entries = fs::read_dir(scratch::tests_folder().join("ui")).unwrap();
    let programs: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!programs.is_empty());
    let diagnostics = check(&programs);
    println!("{diagnostics}");

    for program in programs {
        let source = fs::read_to_string(&program).unwrap();
        assert!(source.contains(MARKER), "{program:?} expects no error");
        for (number, line) in (1..).zip(source.lines()) {
            let place = format!("{}:{number}:", program.file_name().unwrap().to_str().unwrap());
            let mut errors = diagnostics
                .lines()
                .filter(|text| text.contains(&place) && text.contains(": error"));
            match line.split_once(MARKER) {
                Some((_, reason)) => assert!(
                    errors.any(|error| error.contains(reason)),
                    "{place} should be rejected with: {reason}"
                ),
                None => assert_eq!(errors.next(), None),
            }
        }
    }
}
