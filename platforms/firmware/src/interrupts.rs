//! A timer's interrupt handler calls `try_send`, while the main program receives.

use core::cell::RefCell;
use core::pin::pin;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::SeqCst;
use core::task::{Context, Poll, Waker};

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use critical_section::Mutex;
use fairchan::{Flavor, Sender, TrySendError};

const MESSAGES: u32 = 2_000;

/// When the main program keeps the handler out.
#[derive(Clone, Copy)]
pub enum Masking {
    DuringCalls,
    Never,
}

struct Producer {
    tx: Sender<u32>,
    next: u32,
    calls_interrupted: u32,
}

static PRODUCER: Mutex<RefCell<Option<Producer>>> = Mutex::new(RefCell::new(None));
static IS_IN_CALL: AtomicBool = AtomicBool::new(false);

#[cortex_m_rt::exception]
fn SysTick() {
    critical_section::with(|section| {
        let Some(producer) = &mut *PRODUCER.borrow_ref_mut(section) else { return };
        producer.calls_interrupted += u32::from(IS_IN_CALL.load(SeqCst));
        match producer.tx.try_send(producer.next) {
            Ok(()) => producer.next += 1,
            Err(TrySendError::Full(_)) => {}
            Err(TrySendError::Closed(_)) => panic!("the receiver is still there"),
        }
    });
}

impl Masking {
    fn call<R>(self, call: impl FnOnce() -> R) -> R {
        let marked = || {
            IS_IN_CALL.store(true, SeqCst);
            let result = call();
            IS_IN_CALL.store(false, SeqCst);
            result
        };
        match self {
            Self::DuringCalls => critical_section::with(|_| marked()),
            Self::Never => marked(),
        }
    }
}

/// Checks that the handler's messages all come, in order. Returns how many calls it interrupted.
pub fn receive_from_handler(timer: &mut SYST, flavor: Flavor, masking: Masking) -> u32 {
    let (tx, rx) = flavor.bounded(4);
    let producer = Producer { tx, next: 0, calls_interrupted: 0 };
    critical_section::with(|section| PRODUCER.replace(section, Some(producer)));
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(2_000);
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();

    let mut cx = Context::from_waker(Waker::noop());
    for expected in 0..MESSAGES {
        // A changing period moves the interrupt through the steps of a call.
        timer.set_reload(2_000 + expected % 997);
        let message = if expected % 2 == 0 {
            let mut receive = pin!(rx.recv());
            loop {
                if let Poll::Ready(message) = masking.call(|| receive.as_mut().poll(&mut cx)) {
                    break message.unwrap();
                }
            }
        } else {
            loop {
                if let Ok(message) = masking.call(|| rx.try_recv()) {
                    break message;
                }
            }
        };
        assert_eq!(message, expected);
    }

    timer.disable_counter();
    critical_section::with(|section| PRODUCER.take(section)).unwrap().calls_interrupted
}
