//! The message types, and the tally that shows whether all of them arrived.

use std::iter::Sum;

pub trait Message: Send + Unpin + 'static {
    /// The message with this serial number.
    fn numbered(serial: u64) -> Self;

    /// As much of the serial number as the type can carry.
    fn checksum(&self) -> u64;
}

/// A message of 256 bytes.
pub type Large = [u64; 32];

macro_rules! messages {
    ($($message:ty: |$serial:pat_param| $make:expr, |$this:pat_param| $checksum:expr;)+) => {$(
        impl Message for $message {
            #[inline(always)]
            fn numbered($serial: u64) -> Self {
                $make
            }

            #[inline(always)]
            fn checksum(&self) -> u64 {
                let $this = self;
                $checksum
            }
        }
    )+};
}

messages! {
    u64: |serial| serial, |message| *message;
    i32: |serial| serial as i32, |message| *message as u64;
    bool: |serial| serial % 2 == 1, |message| u64::from(*message);
    (): |_| {}, |()| 0;
    Box<u64>: |serial| Box::new(serial), |message| **message;
    Large: |serial| [serial; 32], |[first, .., last]| first + last;
}

/// How many messages a task received, and the sum of their checksums.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    count: u64,
    checksum: u64,
}

impl Tally {
    #[inline(always)]
    pub fn record(&mut self, message: &impl Message) {
        self.count += 1;
        self.checksum = self.checksum.wrapping_add(message.checksum());
    }

    /// Panics unless this is the tally of the messages numbered `0..messages`.
    pub fn check<T: Message>(self, messages: u64) {
        let mut sent = Self::default();
        for serial in 0..messages {
            sent.record(&T::numbered(serial));
        }
        assert_eq!(self, sent, "what arrived is not what was sent");
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |total, tally| Self {
            count: total.count + tally.count,
            checksum: total.checksum.wrapping_add(tally.checksum),
        })
    }
}
