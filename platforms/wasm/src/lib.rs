//! The scenarios as a WebAssembly module, with the crate's `std` feature on. `run.mjs` runs it.

use fairchan::Flavor;

/// Returns how many messages the ping-pong took on all flavors. A failed check traps.
#[unsafe(no_mangle)]
pub extern "C" fn run() -> u32 {
    Flavor::ALL.iter().map(|&flavor| scenarios::run_all(flavor)).sum()
}

#[cfg(feature = "control")]
#[unsafe(no_mangle)]
pub extern "C" fn read_clock() {
    std::hint::black_box(std::time::Instant::now());
}

#[cfg(feature = "control")]
#[unsafe(no_mangle)]
pub extern "C" fn sleep() {
    std::thread::sleep(std::time::Duration::from_millis(1));
}
