#!/usr/bin/env bash
# Does what a user does to switch: runs compat/user on the real async-channel, adds the patch to its
# manifest, and runs it again. The original must then be gone from the dependency graph.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$root/target/compat
export CARGO_TARGET_DIR=$scratch/target

mkdir -p "$scratch"
cp -R "$root"/compat/user/{Cargo.toml,src} "$scratch"
# The versions that the other tests use.
cp "$root/Cargo.lock" "$scratch"
cd "$scratch"

# expect WHAT PATTERN TEXT
expect() {
    grep -Eq "$2" <<<"$3" || { printf '%s: expected %s in:\n%s\n' "$1" "$2" "$3" >&2; exit 1; }
}
# Every async-channel in the graph, with its folder if it is not from a registry.
providers() {
    cargo tree --quiet --target all --prefix none | sed -n 's/ (\*)$//; /^async-channel /p' | sort -u
}

expect "the original's graph" '^async-channel v2[0-9.]+$' "$(providers)"
sender=$(cargo run --quiet)
expect "the original's sender" '^async_channel::' "$sender"

printf '[patch.crates-io]\nasync-channel = { path = "../../compat" }\n' >>Cargo.toml
sender=$(cargo run --quiet)
expect "the patched sender" '^fairchan::' "$sender"
expect "the patched graph" '^async-channel v[0-9.]+ \([^;]*compat\);$' "$(providers | tr '\n' ';')"
expect "the patch's users" '^blocking ' "$(cargo tree --quiet --invert async-channel --prefix none)"

# A crate that asks for one of the original's features must find it.
for features in "" std portable-atomic; do
    cargo check --quiet --manifest-path "$root/compat/Cargo.toml" --no-default-features --features "$features"
done
echo "async-channel is replaced by fairchan"
