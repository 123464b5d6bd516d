//! The linked segments, and the three cursors that move along them.

use crossbeam_utils::CachePadded;

use super::cell::Cell;
use super::collector::Collector;
use super::cursor::{Count, Cursor};
use super::marks::{Decided, Horizon};
use super::pin::{Claimer, Pins};
use super::segment::{Link, Segment, Shield, Spot};
use super::state::State;
use crate::lines::{Access, Gated, Side};
use crate::waiter::Position;

/// What the operations of one side write, on one cache line.
pub(super) struct Flank<T> {
    pub(super) cursor: Cursor<T>,
    /// Those under way, for each of the collector's two epochs.
    pub(super) pins: [Pins; 2],
    pub(super) claimer: Claimer,
    /// The senders set theirs at each commit. The receivers keep a copy.
    decided: Decided,
}

/// The endless array of cells.
///
/// A sender advances the tail only when the cell before it is decided. So every cell before the
/// last claimed one is decided, and none after it has a message.
pub(super) struct Chain<T> {
    /// The tail's, then the head's, as [`Side`] numbers them.
    pub(super) flanks: [CachePadded<Flank<T>>; 2],
    /// The end of the buffer. Each cell before it is dead or admitted, for good.
    pub(super) end: CachePadded<Cursor<T>>,
    /// Of sends that park.
    pub(super) parked: Horizon,
    pub(super) deaths: Horizon,
    /// The oldest linked segment.
    pub(super) first: Link<T>,
    pub(super) collector: Collector<T>,
}

/// The cell that the next message belongs in.
pub(super) struct Back<'s, T> {
    pub(super) spot: Spot<'s, T>,
    pub(super) access: Vacancy,
}

#[derive(Clone, Copy)]
pub(super) enum Vacancy {
    /// Anyone may claim it by advancing the tail from this count.
    Free(Count),
    /// A sender has claimed it and not committed. It was in this state while the gate was as asked.
    Claimed(State),
}

/// The cell that the next receive would claim, which was not dead.
pub(super) struct Front<'s, T> {
    pub(super) spot: Spot<'s, T>,
    pub(super) count: Count,
    pub(super) state: State,
}

impl<T> Chain<T> {
    pub(super) fn new() -> Self {
        // SAFETY: nothing is shared yet.
        let shield = unsafe { Shield::new() };
        let first = Segment::allocate(Position::ORIGIN, shield);
        let flank = |_| {
            let pins = [Pins::none(), Pins::none()];
            CachePadded::new(Flank {
                cursor: Cursor::new(first),
                pins,
                claimer: Claimer::none(),
                decided: Decided::none(),
            })
        };
        Self {
            flanks: core::array::from_fn(flank),
            end: CachePadded::new(Cursor::new(first)),
            parked: Horizon::none(),
            deaths: Horizon::none(),
            first: Link::new(Some(first)),
            collector: Collector::new(),
        }
    }

    #[inline]
    pub(super) fn tail(&self) -> &Cursor<T> {
        &self.flanks[Side::Send as usize].cursor
    }

    #[inline]
    pub(super) fn head(&self) -> &Cursor<T> {
        &self.flanks[Side::Receive as usize].cursor
    }

    #[inline]
    pub(super) fn decided(&self, side: Side) -> &Decided {
        &self.flanks[side as usize].decided
    }

    pub(super) fn back<'s>(
        &self,
        access: Access,
        shield: &'s Shield,
    ) -> Result<Back<'s, T>, Gated> {
        loop {
            let (segment, count) = self.tail().read(shield);
            let position = count.check_gate(access)?.position();
            // If the cell before is in an earlier segment, it was decided before the link moved.
            if let Some(spot) = segment.spot(position.previous()) {
                let state = spot.cell().state();
                if !state.is_decided() {
                    if self.tail().count() == count {
                        return Ok(Back { spot, access: Vacancy::Claimed(state) });
                    }
                    continue;
                }
            }
            let Some(spot) = segment.spot(position) else {
                self.catch_up(self.tail(), segment, count, shield);
                // Keeping the buffer's end close means that no single call has far to walk.
                self.buffer_end(shield);
                continue;
            };
            if !spot.cell().state().is_decided() {
                return Ok(Back { spot, access: Vacancy::Free(count) });
            }
            self.tail().advance(count, position.next());
        }
    }

    #[inline]
    pub(super) fn front<'s>(
        &self,
        access: Access,
        shield: &'s Shield,
    ) -> Result<Front<'s, T>, Gated> {
        loop {
            let (segment, count) = self.head().read(shield);
            let position = count.check_gate(access)?.position();
            let Some(spot) = segment.spot(position) else {
                self.catch_up(self.head(), segment, count, shield);
                continue;
            };
            let state = spot.cell().state();
            if !state.has(State::DEAD) {
                return Ok(Front { spot, count, state });
            }
            self.head().advance(count, position.next());
        }
    }

    /// Moves the buffer's end up to the first cell that is parked or undecided, and returns that.
    pub(super) fn buffer_end<'s>(&self, shield: &'s Shield) -> (Spot<'s, T>, State) {
        loop {
            let (segment, count) = self.end.read(shield);
            let Some(start) = segment.spot(count.position()) else {
                self.catch_up(&self.end, segment, count, shield);
                continue;
            };
            let plain = self.plain_cells_from(count.position());
            let waiting = start.onwards(plain).find_map(|spot| {
                let state = spot.cell().state();
                if state.has(State::DEAD) {
                    self.record_death(spot);
                }
                state.is_waiting().then_some((spot, state))
            });
            let reached = waiting.map_or(segment.end(), |(spot, _)| spot.position());
            if reached != count.position() {
                self.end.advance(count, reached);
            }
            if let Some(waiting) = waiting {
                return waiting;
            }
        }
    }

    /// How many cells from `position` on are known to have been admitted.
    fn plain_cells_from(&self, position: Position) -> u64 {
        // This mark first: what happened in the cells before it has raised the other two by then.
        let decided = self.decided(Side::Send).get();
        let is_plain = self.parked.get() <= position && self.deaths.get() <= position;
        if is_plain && position < decided { decided.since(position) } else { 0 }
    }

    /// Makes `attempt` to kill the cell, and says whether it did.
    pub(super) fn kill(&self, spot: Spot<'_, T>, attempt: impl FnOnce(&Cell<T>) -> bool) -> bool {
        self.deaths.raise_past(spot.position());
        let has_died = attempt(spot.cell());
        if has_died {
            self.record_death(spot);
        }
        has_died
    }

    fn record_death(&self, spot: Spot<'_, T>) {
        if spot.record_death() {
            self.collector.report_garbage();
        }
    }

    /// Takes one step to bring a cursor's link and count together.
    #[cold]
    fn catch_up(&self, cursor: &Cursor<T>, segment: Segment<'_, T>, count: Count, shield: &Shield) {
        if count.position() < segment.start() {
            // The cells in between were all dead, and are gone.
            cursor.advance(count, segment.start());
        } else {
            self.leave(cursor, segment, shield);
        }
    }

    /// Moves a cursor's link from `segment` to the next one, which it makes if need be.
    pub(super) fn leave(&self, cursor: &Cursor<T>, segment: Segment<'_, T>, shield: &Shield) {
        let Some(next) = segment.next().get(shield) else {
            segment.append(shield);
            return self.collector.report_growth();
        };
        if core::ptr::eq(cursor, &*self.end) {
            // While this link is here, only wholly dead segments can be missing before `next`.
            if cursor.segment(shield) == segment {
                segment.pass_rank_to(next);
                cursor.relink(segment, next);
            }
        } else if cursor.relink(segment, next) {
            let has_left = |flank: &CachePadded<Flank<T>>| {
                flank.cursor.segment(shield).start() > segment.start()
            };
            if self.flanks.iter().all(has_left) {
                self.collector.report_garbage();
            }
        }
    }
}
