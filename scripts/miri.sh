#!/usr/bin/env bash
# Runs the crate under Miri, at tiny sizes and with strict provenance.
#
#   scripts/miri.sh                    the short form, which CI runs
#   scripts/miri.sh --long             more races, a 32-bit big-endian target and the conformance suite
#   scripts/miri.sh [--long] PART...   some parts: tour, races, doctests, powerpc, conformance
#
# FAIRCHAN_MIRI_FILTER picks tests by name, and FAIRCHAN_MIRI_TOOLCHAIN names another toolchain than
# `nightly`. MIRIFLAGS adds to Miri's flags. If Miri is not installed and rustup cannot add it, the
# script says so and succeeds.
set -euo pipefail
cd "$(dirname "$0")/.."

TOOLCHAIN=${FAIRCHAN_MIRI_TOOLCHAIN:-nightly}
FILTER=${FAIRCHAN_MIRI_FILTER:-}
BIG_ENDIAN=powerpc-unknown-linux-gnu
LONG_PASSES=20
# Miri ignores RUSTC_WORKSPACE_WRAPPER, so the dependencies get this flag too.
export RUSTFLAGS="--cfg fairchan_tiny"

has_miri() {
    local sysroot
    sysroot=$(RUSTUP_AUTO_INSTALL=0 rustc "+$TOOLCHAIN" --print sysroot 2>/dev/null) &&
        [[ -x $sysroot/bin/cargo-miri && -d $sysroot/lib/rustlib/src ]]
}

add_miri() {
    command -v rustup >/dev/null || return 1
    if rustup toolchain list | grep -q "^$TOOLCHAIN"; then
        timeout 300 rustup component add --toolchain "$TOOLCHAIN" miri rust-src
    else
        timeout 300 rustup toolchain install "$TOOLCHAIN" --no-self-update --profile minimal \
            --component miri,rust-src
    fi
}

# job MIRI_FLAGS CARGO_ARGUMENT...: adds a command to those that run side by side.
JOBS=()
job() {
    JOBS+=("RUSTFLAGS='$RUSTFLAGS' MIRIFLAGS='-Zmiri-strict-provenance $1 ${MIRIFLAGS:-}' cargo +$TOOLCHAIN miri test ${*:2}")
}

# race PASS FLAVOR [CARGO_ARGUMENT...]: odd passes run under Tree Borrows, even ones under Stacked.
race() {
    local flags="-Zmiri-seed=$1 -Zmiri-env-set=FAIRCHAN_RACE_PASSES=$1..$(($1 + 1))"
    (($1 % 2 == 0)) || flags+=" -Zmiri-tree-borrows"
    [[ races::on_$2 != *$FILTER* ]] || job "$flags" "${@:3}" --test miri -- "races::on_$2" --nocapture
}

part_tour() {
    job -Zmiri-tree-borrows --test miri -- --skip races:: "$FILTER"
    job "" --test miri -- --skip races:: "$FILTER"
}

part_races() {
    local flavor pass
    if [[ $IS_LONG ]]; then
        for flavor in segmented ring mutex; do
            for ((pass = 0; pass < LONG_PASSES; pass++)); do race $pass $flavor; done
        done
    else
        race 0 segmented
        race 0 ring
        race 1 mutex
    fi
}

part_doctests() {
    job "" --doc -- "$FILTER"
}

part_powerpc() {
    job "" --target $BIG_ENDIAN --test miri -- --skip races:: "$FILTER"
    for flavor in segmented ring mutex; do race $LONG_PASSES $flavor --target $BIG_ENDIAN; done
}

# Under Miri the suite's harness runs each scenario at one capacity for each flavor.
part_conformance() {
    if [[ $FILTER ]]; then
        job "" --test conformance -- "$FILTER"
    else
        job "" --test conformance -- api::
        job "" --test conformance -- --skip api::
    fi
}

# Prints a job's output only if it fails, along with the command that repeats it.
run_job() {
    local output
    if output=$(bash -c "$1" 2>&1); then
        echo "ok, $(grep -o '[0-9]* passed' <<<"$output" | awk '{ n += $1 } END { print n }') tests in ${SECONDS}s: $1"
    else
        printf '%s\n\nFAILED: %s\n' "$output" "$1" >&2
        return 1
    fi
}

PARTS=(tour races doctests) IS_LONG=
if [[ ${1:-} == --long ]]; then
    PARTS=(conformance tour races doctests powerpc) IS_LONG=yes
    shift
fi
(($# == 0)) || PARTS=("$@")
for part in "${PARTS[@]}"; do
    if ! declare -F "part_$part" >/dev/null; then
        echo "$0: there is no part '$part'. The parts are tour, races, doctests, powerpc and conformance." >&2
        exit 2
    fi
    "part_$part"
done
((${#JOBS[@]})) || { echo "$0: no test matches '$FILTER'" >&2 && exit 2; }

if ! has_miri && ! { add_miri && has_miri; }; then
    echo "Miri was SKIPPED: it is not installed for the toolchain '$TOOLCHAIN', and rustup cannot add it."
    exit 0
fi

# Two jobs that both find no standard library would both build it.
cargo "+$TOOLCHAIN" miri setup
[[ ${PARTS[*]} != *powerpc* ]] || cargo "+$TOOLCHAIN" miri setup --target $BIG_ENDIAN

export -f run_job
printf '%s\0' "${JOBS[@]}" | xargs -0 -n 1 -P "$(getconf _NPROCESSORS_ONLN)" bash -c 'run_job "$1"' job
echo "Miri passed in ${SECONDS}s"
