#!/usr/bin/env bash
# Runs the crate under Miri, with strict provenance and at tiny sizes. docs/verification.md describes
# the parts.
#
#   scripts/miri.sh                  the short form, which CI runs
#   scripts/miri.sh --long           more seeds, every doctest, a big-endian target and conformance
#   scripts/miri.sh [--long] PART..  some parts of either form
#
# FAIRCHAN_MIRI_TOOLCHAIN names another toolchain than `nightly`. MIRIFLAGS adds to Miri's flags.
set -euo pipefail
cd "$(dirname "$0")/.."
