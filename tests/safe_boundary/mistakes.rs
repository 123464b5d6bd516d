//! A module for `api`. Each marked line would be undefined behaviour, and must get that error.

use core::ops::Deref;

use crate::channel::{Channel, ChannelRef, Operation};
use crate::engine::Constructor;
use crate::raw::{Capacity, Listed, MessageLayout, Queue, Side, Slot, WaitList};

fn a_slot_of_another_type(channel: &Channel<alloc::string::String>, slot: &Slot<u8>) {
    channel.try_transfer(Side::Send, slot.erase()); //~ E0133
}

fn a_queue_of_another_type(queue: &mut Queue, slot: &Slot<u8>) {
    queue.push(slot.erase()); //~ E0133
}

fn a_move_between_types(from: &Slot<u8>, to: &Slot<&u8>) {
    from.erase().move_to(to.erase(), MessageLayout::of::<u8>()); //~ E0133
}

fn a_waiter_of_another_list(list: &mut WaitList, waiter: &Listed<'_>) {
    list.withdraw(waiter, &mut None); //~ E0133
}

fn a_count_that_is_not_ours(channel: &Channel<u8>) {
    channel.header().references.decrement(); //~ E0133
}

fn the_lines_under_the_lock(channel: &Channel<u8>) {
    channel.core(); //~ E0624
}

fn a_constructor_that_ignores_the_layout() -> Constructor {
    let other_layout = |_, _| crate::flavors::mutex::CHANNEL.make(MessageLayout::of::<u8>(), Capacity::Unbounded);
    Constructor::new(other_layout) //~ E0133
}

struct Switching<'a>(core::cell::Cell<&'a Channel<u8>>);

impl Deref for Switching<'_> {
    type Target = Channel<u8>;

    fn deref(&self) -> &Channel<u8> {
        self.0.get()
    }
}

fn a_channel_that_changes(channel: Switching<'_>) {
    let _ = Operation::new(channel); //~ E0277
}

struct Vouched<'a>(&'a Channel<u8>);

impl Deref for Vouched<'_> {
    type Target = Channel<u8>;

    fn deref(&self) -> &Channel<u8> {
        self.0
    }
}

impl ChannelRef<u8> for Vouched<'_> {} //~ E0200
