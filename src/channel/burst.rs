//! Moving as many messages as are ready, without waiting.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::engine::Engine;
use crate::lines::{Algorithm, Gated, Side, Turn};
use crate::waiter::Wakeups;

impl<T, A: Algorithm<T>> Engine<T, A> {
    pub(super) fn send_ready(&self, messages: &mut VecDeque<T>) {
        self.burst(
            Side::Send,
            messages,
            |messages, wakeups| self.algorithm.send_burst(messages, wakeups),
            |messages, turn| {
                let Some(message) = messages.pop_front() else { return false };
                turn.send(message)
                    .map_err(|refused| messages.push_front(refused.into_inner()))
                    .is_ok()
            },
        );
    }

    pub(super) fn recv_ready(&self, into: &mut Vec<T>, up_to: usize) {
        self.burst(
            Side::Receive,
            into,
            |into, wakeups| self.algorithm.recv_burst(into, up_to, wakeups),
            |into, turn| {
                into.len() < up_to && turn.recv().map(|message| into.push(message)).is_ok()
            },
        );
    }

    /// Moves the `batch` without the lock, or else by `move_one` under it until that fails.
    fn burst<B>(
        &self,
        side: Side,
        batch: &mut B,
        unlocked: impl Fn(&mut B, &mut Wakeups) -> Result<(), Gated>,
        move_one: impl Fn(&mut B, &mut Turn<'_, T, A>) -> bool,
    ) {
        // Serving those who are parked may open the gate, so the first turn stops after them.
        for stops_early in [true, false] {
            let Err(Gated) = self.waking(|wakeups| unlocked(batch, wakeups)) else { return };
            let is_done = self.locked(|turn| {
                while move_one(batch, turn) {
                    if stops_early && !turn.lines.present.shuts(side) {
                        return false;
                    }
                }
                true
            });
            if is_done {
                return;
            }
        }
    }
}
