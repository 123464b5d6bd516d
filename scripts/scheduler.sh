#!/bin/sh
# Runs tests/scheduler, and passes its arguments to the test runner. The long form is
#
#     FAIRCHAN_SCHEDULER_SCALE=20 scripts/scheduler.sh --nocapture
set -eu
cd "$(dirname "$0")/.."

# The dev profile keeps debug assertions and overflow checks. Only the long form repays a fully
# optimized build, and a directory of its own keeps the other builds fresh.
[ "${FAIRCHAN_SCHEDULER_SCALE:-1}" -gt 1 ] && level=3 || level=1
export RUSTFLAGS="--cfg fairchan_shuttle"
exec cargo test --quiet --target-dir "${CARGO_TARGET_DIR:-target}/scheduler" \
    --config "profile.dev.opt-level=$level" --features _shuttle --test scheduler -- "$@"
