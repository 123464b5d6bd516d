//! Holding the locks of several channels at once.
//!
//! Every select takes its locks in the order of the channels' *ranks*, which are their addresses,
//! so two selects cannot deadlock. A channel that has several cases is locked once.

use smallvec::SmallVec;

use crate::channel::RawChannel;
use crate::engine::Locked;
use crate::raw::{Listed, Request, Side, Status, Ticket, Wakers};
use crate::select::cases::ChannelCase;
use crate::select::order::INLINE;

/// A case that is on a channel, with its number.
#[derive(Clone, Copy)]
pub(super) struct NumberedCase<'a> {
    pub(super) number: usize,
    pub(super) case: ChannelCase<'a>,
}

struct Member<'a> {
    numbered: NumberedCase<'a>,
    /// The index of the member that has the guard of this one's channel.
    holder: usize,
    guard: Option<Locked<'a>>,
}

/// Cases, in the order in which the select visits them, and the lock of each one's channel.
pub(super) struct Locks<'a>(SmallVec<[Member<'a>; INLINE]>);

fn rank(channel: &RawChannel) -> usize {
    channel.header().identity.rank()
}

fn sort_by_first(pairs: &mut [(usize, usize)]) {
    pairs.sort_unstable_by_key(|&(key, _)| key);
}

impl<'a> Locks<'a> {
    #[inline]
    pub(super) fn new() -> Self {
        Self(SmallVec::new())
    }

    #[inline]
    pub(super) fn add(&mut self, number: usize, case: ChannelCase<'a>) {
        self.0.push(Member { numbered: NumberedCase { number, case }, holder: 0, guard: None });
    }

    pub(super) fn cases(&self) -> impl Iterator<Item = ChannelCase<'a>> {
        self.0.iter().map(|member| member.numbered.case)
    }

    /// Locks the cases' channels in the order of rank, as every select does, so none can deadlock.
    pub(super) fn lock_all(&mut self, wakers: &'a Wakers) {
        let mut ranked = SmallVec::<[(usize, usize); INLINE]>::new();
        for (index, case) in self.cases().enumerate() {
            ranked.push((rank(case.channel()), index));
        }
        sort_by_first(&mut ranked);
        let (members, mut last_rank, mut holder) = (self.0.as_mut_slice(), None, 0);
        for &(rank, index) in ranked.as_slice() {
            let member = &mut members[index];
            if last_rank.replace(rank) != Some(rank) {
                let channel = member.numbered.case.channel();
                channel.let_holder_finish();
                // SAFETY: a select changes the lines only by parking and withdrawing its own cases.
                let core = unsafe { channel.engine() }.core();
                member.guard.get_or_insert_with(|| core.lock(wakers));
                holder = index;
            }
            member.holder = holder;
        }
    }

    /// Calls `act` with each case and its channel's lock.
    #[inline]
    pub(super) fn for_each(&mut self, mut act: impl FnMut(NumberedCase<'a>, &mut Locked<'a>)) {
        let members = self.0.as_mut_slice();
        for index in 0..members.len() {
            act(members[index].numbered, lock_of(members, index));
        }
    }

    /// Makes the waiters of the cases that have left their lines idle, and gives each to `park` with
    /// its old ticket. The youngest comes first, so that each goes back in at the front.
    pub(super) fn for_each_passed_over(
        &mut self,
        mut park: impl FnMut(NumberedCase<'a>, Ticket, &mut Locked<'a>),
    ) {
        let mut youngest_first = SmallVec::<[(usize, usize); INLINE]>::with_capacity(self.0.len());
        let mut tickets = SmallVec::<[Ticket; INLINE]>::from_elem(Ticket::default(), self.0.len());
        for (index, case) in self.cases().enumerate() {
            if let Some(Ok(ended)) = case.waiter.listed().map(Listed::finish) {
                tickets[index] = ended.ticket;
                youngest_first.push((!ended.ticket.serial as usize, index));
            }
        }
        sort_by_first(&mut youngest_first);
        for &(_, index) in &youngest_first {
            park(self.0[index].numbered, tickets[index], lock_of(&mut self.0, index));
        }
    }

    /// Performs the first case that is ready and not in a line. Returns its number, and how it ended.
    pub(super) fn attempt_each(&mut self) -> Option<(usize, Status)> {
        let members = self.0.as_mut_slice();
        (0..members.len()).find_map(|index| {
            let NumberedCase { number, case } = members[index].numbered;
            // Under the lock the hint is exact, and if it shows no message, a ring's tail is shut
            // already. A send is always tried, since a buffer that finds itself full prepares to
            // admit it.
            let has_no_message = matches!(case.request, Request::Recv(_))
                && case.channel().header().hint().proves_quiet(Side::Recv);
            if has_no_message
                || case.waiter.listed().is_some_and(|it| it.status() == Status::Pending)
            {
                return None;
            }
            // SAFETY: `lock_all` has given the member the lock of its own channel, which its
            // request fits.
            let status = Status::of(unsafe { lock_of(members, index).attempt(case.request) });
            (status != Status::Pending).then_some((number, status))
        })
    }

    /// Unlocks the channels, and forgets the cases.
    pub(super) fn unlock_all(&mut self) {
        self.0.clear();
    }
}

fn lock_of<'m, 'a>(members: &'m mut [Member<'a>], index: usize) -> &'m mut Locked<'a> {
    members[members[index].holder].guard.as_mut().expect("every channel is locked")
}
