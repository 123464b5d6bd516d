//! What stands in for `sleep.rs` where a thread cannot sleep: without `std`, and on WebAssembly,
//! where a browser's main thread may not.

use super::spin_loop;

pub(super) fn nap(_earlier_naps: u32) {
    spin_loop();
}

pub(super) fn while_taken(_lock: usize, looks_taken: &dyn Fn() -> bool) {
    while looks_taken() {
        spin_loop();
    }
}
