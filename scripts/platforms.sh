#!/usr/bin/env bash
# Builds and runs the crate on other targets and compilers. docs/platforms.md describes the parts.
#
#   scripts/platforms.sh               every part
#   scripts/platforms.sh msrv wasm32   some of them
#
# It needs x86-64 Linux, and installs what is missing with rustup and apt-get. Where rustup cannot
# add a target, it unpacks Debian's compiler and builds the standard library with that.
# FAIRCHAN_TOOLCHAIN=debian does so in any case. Compilers and builds are kept in ~/.cache/fairchan.
set -euo pipefail
cd "$(dirname "$0")/.."

PARTS=(msrv minimal thumbv7em thumbv6m riscv32imac wasm32 embassy i686 aarch64 tsan)
HOST=x86_64-unknown-linux-gnu
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/fairchan
HOST_LIBS=$(rustc --print sysroot)/lib/rustlib/$HOST
PROGRAMS=(--locked --release --manifest-path platforms/Cargo.toml)
export CARGO_TARGET_DIR=$CACHE/target CARGO_INCREMENTAL=0

# --- Tools

apt_get() {
    if ((EUID == 0)); then apt-get -qq "$@"; else sudo apt-get -qq "$@"; fi
}

apt_install() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>&1) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    apt_get update
    apt_get install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# need COMMAND PACKAGE...
need() {
    command -v "$1" >/dev/null || apt_install "${@:2}"
}

try_rustup() {
    [[ ${FAIRCHAN_TOOLCHAIN:-} != debian ]] && timeout 120 rustup "$@"
}

# use_debian_rustc VERSION [PACKAGE...]: VERSION is `newest`, or such as 1.85. The compiler is
# unpacked and not installed, so that it does not shadow the default one.
use_debian_rustc() {
    local root=$CACHE/debian-$1 version libstd package
    if [[ ! -e $root/unpacked ]]; then
        apt_get update
        version=$(apt-cache madison rustc-web | awk -v wanted="${1#newest}" \
            '!found && (wanted == "" || index($3, wanted ".") == 1) { print $3; found = 1 }')
        : "${version:?neither rustup nor Debian has Rust $1}"
        libstd=libstd-rust-web-$(cut -d. -f1,2 <<<"$version")
        apt_install "$(apt-cache show "$libstd=$version" | grep -om1 'libllvm[0-9]*')"
        rm -rf "$root" && mkdir -p "$root"
        for package in rustc-web libstd-rust-web-dev "$libstd" "${@:2}"; do
            (cd "$root" && apt-get -qq -o APT::Sandbox::User=root download "$package=$version")
            dpkg-deb -x "$root"/*.deb "$root" && rm "$root"/*.deb
        done
        touch "$root/unpacked"
    fi
    export RUSTC=$root/usr/bin/rustc CARGO_TARGET_DIR=$root/target
    export LD_LIBRARY_PATH=$root/usr/lib/x86_64-linux-gnu:$root/usr/lib
}

# Has cargo build these crates of the standard library along with the program.
build_std() {
    export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=$1
}

# configure KEY VALUE: sets cargo's `target.<the current target>.KEY`.
configure() {
    local name=CARGO_TARGET_${CARGO_BUILD_TARGET//-/_}_$1
    export "${name^^}=$2"
}

# use_target TARGET STD_CRATES
use_target() {
    export CARGO_BUILD_TARGET=$1
    try_rustup target add "$1" && return
    use_debian_rustc newest rust-web-src
    build_std "$2"
    configure linker "$HOST_LIBS/bin/rust-lld"
}

# --- Parts

part_msrv() {
    local version
    version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    if try_rustup run "$version.0" rustc --version 2>/dev/null ||
        try_rustup toolchain install "$version.0" --profile minimal --no-self-update; then
        export RUSTUP_TOOLCHAIN=$version.0
    else
        use_debian_rustc "$version"
    fi
    "${RUSTC:-rustc}" --version | grep -F "rustc $version."
    cargo check --locked --package fairchan --no-default-features
    cargo check --locked --package fairchan --all-features
    # The macros expand only in a program that uses them.
    cargo check "${PROGRAMS[@]}" --package scenarios
}

# The lowest versions that the manifests allow. It works on a copy, since it replaces the lockfile.
part_minimal() {
    local copy=$CACHE/minimal
    rm -rf "$copy" && mkdir -p "$copy"
    cp -R Cargo.toml src tests examples benches docs "$copy"
    cd "$copy"
    RUSTC_BOOTSTRAP=1 cargo generate-lockfile -Zdirect-minimal-versions
    cargo check --locked --workspace --all-targets
    RUSTFLAGS="--cfg loom" cargo check --locked --package fairchan --all-features
}

# cortex_m TARGET BOARD [CARGO_ARGUMENT...]
cortex_m() {
    use_target "$1" core,alloc
    need qemu-system-arm qemu-system-arm
    configure runner "timeout 60 qemu-system-arm -machine $2 -display none -icount 5 -semihosting -kernel"
    cargo run "${PROGRAMS[@]}" --package firmware "${@:3}"
}

part_thumbv7em() {
    cortex_m thumbv7em-none-eabihf mps2-an386
}

part_thumbv6m() {
    cortex_m thumbv6m-none-eabi "microbit -global nrf51-soc.sram-size=65536" --features portable-atomic
}

part_riscv32imac() {
    use_target riscv32imac-unknown-none-elf core,alloc
    cargo build "${PROGRAMS[@]}" --package scenarios
}

part_wasm32() {
    use_target wasm32-unknown-unknown std,panic_abort
    need node nodejs
    local built=$CARGO_TARGET_DIR/$CARGO_BUILD_TARGET/release
    cargo build "${PROGRAMS[@]}" --package wasm --features control
    cp "$built/wasm.wasm" "$built/control.wasm"
    cargo build "${PROGRAMS[@]}" --package wasm
    timeout 60 node platforms/wasm/run.mjs "$built/wasm.wasm" "$built/control.wasm"
}

part_embassy() {
    export CARGO_BUILD_TARGET=$HOST
    configure runner "timeout 60"
    cargo run "${PROGRAMS[@]}" --package embassy-ping-pong
}

# emulated_linux ARCHITECTURE QEMU DEBIAN_ARCHITECTURE
emulated_linux() {
    use_target "$1-unknown-linux-gnu" std
    need "$1-linux-gnu-gcc" "gcc-$1-linux-gnu" "libc6-dev-$3-cross"
    need "$2" qemu-user
    configure linker "$1-linux-gnu-gcc"
    configure runner "$2 -L /usr/$1-linux-gnu -E LD_LIBRARY_PATH=/usr/$1-linux-gnu/lib"
    cargo test --locked --quiet --package fairchan --test conformance
}

part_i686() {
    emulated_linux i686 qemu-i386 i386
}

part_aarch64() {
    emulated_linux aarch64 qemu-aarch64 arm64
}

# The standard library is instrumented too, or its own synchronization is reported as races.
part_tsan() {
    export CARGO_BUILD_TARGET=$HOST
    if ! try_rustup component add rust-src; then
        use_debian_rustc newest rust-web-src
        # Debian's compiler comes without the sanitizer's runtime.
        local libs
        libs=$("$RUSTC" --print target-libdir)
        cp "$HOST_LIBS"/lib/librustc-*_rt.tsan.a "$libs/librustc-stable_rt.tsan.a"
    fi
    build_std std
    export CARGO_TARGET_DIR=$CARGO_TARGET_DIR/tsan TSAN_OPTIONS=halt_on_error=1
    configure rustflags -Zsanitizer=thread
    cargo test --locked --quiet --package fairchan --test conformance --test soak
}

# --- Running them

(($#)) || set -- "${PARTS[@]}"
for part; do
    [[ " ${PARTS[*]} " == *" $part "* ]] || { echo "no part '$part'; there are: ${PARTS[*]}" >&2; exit 2; }
done

failed=()
for part; do
    echo "== [${SECONDS}s] $part"
    # Not under `if` or `||`, which would switch `-e` off inside the part.
    set +e
    (set -e; "part_$part")
    (($? == 0)) || failed+=("$part")
    set -e
done
if ((${#failed[@]})); then
    echo "== [${SECONDS}s] FAILED: ${failed[*]}"
    exit 1
fi
echo "== [${SECONDS}s] passed: $*"
