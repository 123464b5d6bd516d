#!/bin/sh
# Changes src in one small way at a time, and lists the changes that no test notices.
# Needs `cargo install cargo-mutants`, which gets the arguments. Results go to mutants.out.
#
#   scripts/mutants.sh                        everything: some hours
#   scripts/mutants.sh --file 'src/select/*'  some files
#   scripts/mutants.sh --in-diff my.diff      the lines that a diff changes
#
# Three kinds of survivor are expected: those that mean the same as the original, those that only
# cost time (hints, spinning, a fast path with a fallback), and those that show only in a race,
# which is the business of tests/loom. Any other needs a test.
set -eu
cd "$(dirname "$0")/.."

# Many mutants hang. On a busy machine allow more, or a slow test counts as a catch.
export FAIRCHAN_WATCHDOG_SECS="${FAIRCHAN_WATCHDOG_SECS:-30}"
export RUST_BACKTRACE=0
# Some allocate without end. Not every system has this limit.
ulimit -v $((16 * 1024 * 1024)) 2>/dev/null || true

exec cargo mutants "$@"
