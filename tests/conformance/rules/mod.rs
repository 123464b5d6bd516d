//! The numbered rules, in order. Rule 13 needs its own allocator and is in `tests/memory`.

mod exactly_once;

mod sender_order;

mod receiver_order;

mod dropped_receives;

mod dropped_sends;

mod try_answers;

mod closing;

mod parking;
mod wake_ups;

mod brief_polls;

mod hostile_destructors;
mod hostile_wakers;

mod auto_traits;
mod debug_output;
mod forgetting;
mod large_messages;
mod message_types;
