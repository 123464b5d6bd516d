//! Holding the locks of several channels at once.
//!
//! Every select takes its locks in the order of the channels' *ranks*, which are their addresses,
//! so two selects cannot deadlock. A channel that has several cases is locked once.

use smallvec::SmallVec;

use crate::channel::RawChannel;
use crate::engine::Locked;
use crate::raw::{Listed, Status, Ticket, Wakers};
use crate::select::cases::ChannelCase;
use crate::select::order::INLINE;

/// A case that is on a channel, with its number.
pub(super) struct LockMember<'a> {
    pub(super) number: usize,
    pub(super) case: ChannelCase<'a>,
    /// The index of its channel's lock.
    lock: usize,
}

/// Cases, and the lock of each one's channel.
pub(super) struct Locks<'a> {
    /// The cases, in the order in which the select visits them.
    pub(super) members: SmallVec<[LockMember<'a>; INLINE]>,
    held: SmallVec<[Locked<'a>; INLINE]>,
}

fn rank(channel: &RawChannel) -> usize {
    channel.header().identity.rank()
}

fn sort_by_first(pairs: &mut [(usize, usize)]) {
    pairs.sort_unstable_by_key(|&(key, _)| key);
}

impl<'a> Locks<'a> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { members: SmallVec::new(), held: SmallVec::new() }
    }

    pub(super) fn add(&mut self, number: usize, case: ChannelCase<'a>) {
        self.members.push(LockMember { number, case, lock: 0 });
    }

    /// Locks the members' channels in the order of rank, as every select does, so none can deadlock.
    pub(super) fn lock_all(&mut self, wakers: &'a Wakers) {
        let mut ranked = SmallVec::<[(usize, usize); INLINE]>::new();
        for (index, member) in self.members.iter().enumerate() {
            ranked.push((rank(member.case.channel), index));
        }
        sort_by_first(&mut ranked);
        self.held.reserve(ranked.len());
        let mut last_rank = None;
        for &(rank, index) in &ranked {
            let member = &mut self.members[index];
            if last_rank.replace(rank) != Some(rank) {
                self.held.push(lock(member.case.channel, wakers));
            }
            member.lock = self.held.len() - 1;
        }
    }

    /// Calls `act` with each member and its channel's lock.
    #[inline]
    pub(super) fn for_each(&mut self, mut act: impl FnMut(&LockMember<'a>, &mut Locked<'a>)) {
        self.members.iter().for_each(|member| act(member, &mut self.held[member.lock]));
    }

    /// Makes the waiters of the members that have left their lines idle, and gives each to `park` with
    /// its old ticket. The youngest comes first, so that each goes back in at the front.
    pub(super) fn for_each_passed_over(
        &mut self,
        mut park: impl FnMut(&LockMember<'a>, Ticket, &mut Locked<'a>),
    ) {
        let mut youngest_first =
            SmallVec::<[(usize, usize); INLINE]>::with_capacity(self.members.len());
        let mut tickets =
            SmallVec::<[Ticket; INLINE]>::from_elem(Ticket::default(), self.members.len());
        for (index, member) in self.members.iter().enumerate() {
            if let Some(Ok(ended)) = member.case.waiter.listed().map(Listed::finish) {
                tickets[index] = ended.ticket;
                youngest_first.push((!ended.ticket.serial as usize, index));
            }
        }
        sort_by_first(&mut youngest_first);
        for &(_, index) in &youngest_first {
            let member = &self.members[index];
            park(member, tickets[index], &mut self.held[member.lock]);
        }
    }

    /// Performs the first member that is ready and not in a line. Returns its number, and how it ended.
    pub(super) fn attempt_each(&mut self) -> Option<(usize, Status)> {
        let is_linked = |it: &LockMember<'_>| {
            it.case.waiter.listed().is_some_and(|it| it.status() == Status::Pending)
        };
        self.members.iter().filter(|member| !is_linked(member)).find_map(|member| {
            // SAFETY: `lock_all` has given the member the lock of its own channel, which its
            // request fits.
            let status = Status::of(unsafe { self.held[member.lock].attempt(member.case.request) });
            (status != Status::Pending).then_some((member.number, status))
        })
    }

    pub(super) fn unlock_all(&mut self) {
        self.held.clear();
    }
}

pub(super) fn lock<'a>(channel: &'a RawChannel, wakers: &'a Wakers) -> Locked<'a> {
    // SAFETY: a select changes the lines only by parking and withdrawing its own cases.
    unsafe { channel.engine() }.core().lock(wakers)
}
