//! Firmware for an emulated Cortex-M: the scenarios, and then sends from an interrupt handler.

#![no_std]
#![no_main]

mod interrupts;

use core::mem::MaybeUninit;

use cortex_m_semihosting::{debug, hprintln};
use embedded_alloc::LlffHeap;
use fairchan::Flavor;
use interrupts::Masking;
use panic_semihosting as _;

const HEAP_BYTES: usize = 40 * 1024;

/// Allocates with interrupts masked, so a handler may use it too.
#[global_allocator]
static HEAP: LlffHeap = LlffHeap::empty();

#[cortex_m_rt::entry]
fn main() -> ! {
    let memory = cortex_m::singleton!(: MaybeUninit<[u8; HEAP_BYTES]> = MaybeUninit::uninit());
    // SAFETY: the heap is set up once, before any allocation, with memory that nothing else has.
    unsafe { HEAP.init(memory.unwrap().as_mut_ptr() as usize, HEAP_BYTES) };
    let mut timer = cortex_m::Peripherals::take().unwrap().SYST;

    for &flavor in Flavor::ALL {
        let messages = scenarios::run_all(flavor);
        hprintln!("{}: {} messages of ping-pong, and every async call", flavor, messages);
        interrupts::receive_from_handler(&mut timer, flavor, Masking::DuringCalls);
        hprintln!("{}: received from a handler that is masked during calls", flavor);
    }
    let inside = interrupts::receive_from_handler(&mut timer, Flavor::Segmented, Masking::Never);
    assert!(inside > 0, "no interrupt fell inside a call");
    hprintln!("Segmented: received from a handler that interrupted {} calls", inside);

    assert_eq!(HEAP.used(), 0, "memory leaked");
    debug::exit(debug::EXIT_SUCCESS);
    unreachable!("the emulator has ended")
}
