//! Turns a hang or a panic into a result.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fmt, thread};

/// Far longer than any healthy run takes.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Hung,
    /// It panicked, crashed or failed its check.
    Failed,
}

impl Fault {
    /// The fault that displays as `text`.
    pub fn parse(text: &str) -> Option<Self> {
        [Self::Hung, Self::Failed].into_iter().find(|fault| fault.to_string() == text)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hung => "hung",
            Self::Failed => "failed",
        })
    }
}

/// Runs `work` on a thread of its own, which is abandoned if it takes too long.
pub fn watch<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Fault> {
    let (done, outcome) = mpsc::channel();
    thread::spawn(move || done.send(work()).is_ok());
    outcome.recv_timeout(PATIENCE).map_err(|error| match error {
        RecvTimeoutError::Timeout => Fault::Hung,
        RecvTimeoutError::Disconnected => Fault::Failed,
    })
}
