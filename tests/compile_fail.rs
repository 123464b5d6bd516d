//! Programs that must not compile, in `tests/ui`.
//!
//! A line that ends in `//~ text` must cause an error that contains the text, and no other line may
//! cause one. With `//~ text @ code`, the error must also point at that code in the line. The texts
//! are error codes and this crate's own messages, so a compiler may reword the rest. The programs
//! are checked in a scratch package that depends on this crate alone.
#![cfg(not(fairchan_loom))]

#[path = "support/scratch.rs"]
mod scratch;

use std::fs;
use std::path::PathBuf;

const MARKER: &str = "//~ ";

/// Runs `cargo check` on `programs`, and returns its diagnostics in that `--message-format`.
fn check(programs: &[PathBuf], format: &str) -> String {
    let output = scratch::cargo("check", "ui", programs)
        .args(["--keep-going", "--message-format", format])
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
    let diagnostics = check(&programs, "short");
    println!("{diagnostics}");

    for program in &programs {
        let source = fs::read_to_string(program).unwrap();
        assert!(source.contains(MARKER), "{program:?} expects no error");
        for (number, line) in (1..).zip(source.lines()) {
            let mut place = format!("{}:{number}:", program.file_name().unwrap().to_str().unwrap());
            let is_error_at =
                |place: &str, text: &str| text.contains(place) && text.contains(": error");
            let Some((code, mut reason)) = line.split_once(MARKER) else {
                assert_eq!(diagnostics.lines().find(|text| is_error_at(&place, text)), None);
                continue;
            };
            if let Some((text, culprit)) = reason.split_once(" @ ") {
                place += &format!("{}:", code.find(culprit).expect("the line has that code") + 1);
                reason = text;
            }
            assert!(
                diagnostics.lines().any(|text| is_error_at(&place, text) && text.contains(reason)),
                "{place} should be rejected with: {reason}"
            );
        }
    }

    // Only the long format has the compiler's advice, which must be about the user's code.
    let advice = check(&programs, "human");
    assert!(advice.contains("select_types.rs"));
    let lines: Vec<_> = advice.lines().collect();
    let is_labelled =
        |pair: &&[&str]| pair[0].ends_with("// labelled") && pair[1].contains("-- this is found");
    assert_eq!(lines.windows(2).filter(is_labelled).count(), 2, "{advice}");
    let is_in_a_macro =
        |text: &&str| text.contains("select/macros") && !text.contains("support.rs");
    assert_eq!(advice.lines().find(is_in_a_macro), None, "{advice}");
}
