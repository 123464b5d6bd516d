//! Selects over two channels: one of the flavor under test, and one of the next flavor.

use crate::script::Case;
use crate::script::words::*;

const FROM_BOTH: [Case; 2] = [From(Main), From(Other)];
const TO_BOTH: [Case; 2] = [To(Main, 11), To(Other, 12)];
const ROOM_OR_MESSAGE: [Case; 2] = [RoomIn(Main), From(Other)];
const BATCH_OR_MESSAGE: [Case; 2] = [ManyFrom(Main), From(Other)];

on_every_flavor! {
    parking_against_send(setup in ANY) {
        Script::on(setup).thread(&[Select(A, FROM_BOTH)]).thread(&[Send(B, 1)]).check();
    }

    parking_against_receive(setup in TIGHT) {
        let full = Script::on(setup).full().after(&[OnOther(&TrySend(1))]);
        full.thread(&[Select(A, TO_BOTH)]).thread(&[Recv(B)]).check();
    }

    two_sends_want_one_select(setup in TIGHT) {
        let parked = Script::on(setup).after(&[Select(A, FROM_BOTH), Recv(B)]);
        parked.thread(&[TrySend(1)]).thread(&[OnOther(&TrySend(2))]).check();
    }

    two_receives_want_one_select(setup in TIGHT) {
        let full = Script::on(setup).full().after(&[OnOther(&TrySend(1))]);
        let parked = full.after(&[Select(A, TO_BOTH), Send(B, 2)]);
        parked.thread(&[TryRecv]).thread(&[OnOther(&TryRecv)]).check();
    }

    stands_in_line_with_a_plain_receive(setup in RENDEZVOUS) {
        Script::on(setup).thread(&[Select(A, FROM_BOTH)]).thread(&[Recv(B), TrySend(1)]).check();
    }

    replaces_its_waker_while_served(setup in RENDEZVOUS) {
        let parked = Script::on(setup).after(&[Select(A, FROM_BOTH)]);
        parked.thread(&[Poll(A)]).thread(&[TrySend(1)]).check();
    }

    against_another_select(setup in RENDEZVOUS) {
        Script::on(setup).thread(&[Select(A, FROM_BOTH)]).thread(&[Select(B, TO_BOTH)]).check();
    }

    /// They name the channels in opposite orders, which must not deadlock.
    against_a_crossed_select(setup in RENDEZVOUS) {
        Script::on(setup)
            .thread(&[SelectBlocking(A, [To(Main, 1), From(Other)])])
            .thread(&[SelectBlocking(B, [To(Other, 2), From(Main)])])
            .check();
    }

    never_pairs_with_itself(setup in RENDEZVOUS) {
        Script::on(setup)
            .thread(&[Select(A, [To(Main, 1), From(Main)])])
            .thread(&[Select(B, [To(Main, 2), From(Main)])])
            .check();
    }

    parking_against_close(setup in RENDEZVOUS) {
        let cases = [From(Main), To(Other, 1)];
        Script::on(setup).thread(&[Select(A, cases)]).thread(&[Close]).check();
        Script::on(setup).thread(&[Select(A, cases)]).thread(&[OnOther(&Close)]).check();
    }

    close_and_send_want_one_select(setup in TIGHT) {
        let parked = Script::on(setup).after(&[Select(A, FROM_BOTH)]);
        parked.thread(&[Close]).thread(&[OnOther(&TrySend(1)), Poll(A)]).check();
    }

    dropped_against_send(setup in TIGHT) {
        let parked = Script::on(setup).after(&[Select(A, FROM_BOTH)]);
        parked.thread(&[Abandon(A)]).thread(&[TrySend(1), Close, TryRecv]).check();
    }

    dropped_against_receive(setup in TIGHT) {
        let full = Script::on(setup).full().after(&[OnOther(&TrySend(1))]);
        let parked = full.after(&[Select(A, TO_BOTH), Send(B, 2)]);
        parked.thread(&[Abandon(A)]).thread(&[TryRecv]).check();
    }

    /// The send passes the decided case by, so its line says nothing about the buffer.
    a_receive_parks_behind_a_decided_case(setup in ANY) {
        let decided = Script::on(setup).after(&[Select(A, FROM_BOTH), OnOther(&TrySend(1))]);
        decided.thread(&[Recv(B)]).thread(&[TrySend(2)]).check();
    }

    /// A case of a decided select no longer counts as a parked send.
    decided_during_a_force_send(setup in ONE) {
        let parked = Script::on(setup).full().after(&[Select(A, [To(Main, 1), From(Other)])]);
        parked.thread(&[ForceSend(2)]).thread(&[OnOther(&TrySend(3)), Poll(A)]).check();
    }

    dropped_between_two_sends(setup in RENDEZVOUS) {
        let parked = Script::on(setup).after(&[Select(A, FROM_BOTH)]);
        parked.thread(&[Abandon(A)]).thread(&[TrySend(1)]).thread(&[OnOther(&TrySend(2))]).check();
    }

    /// One channel or the other has a message all the time.
    default_is_true(setup in ONE) {
        Script::on(setup)
            .after(&[OnOther(&TrySend(1))])
            .thread(&[TrySelect(A, FROM_BOTH)])
            .thread(&[TrySend(2), OnOther(&TryRecv)])
            .check();
    }

    /// The select may give the message back. That takes no room, which no sequential order of these
    /// calls shows, so the channel is unbounded.
    future_finishes_while_a_receive_case_wins(setup in &[None]) {
        let cases = [From(Main), UntilClosed(Other)];
        let woken = Script::on(setup).after(&[Select(A, cases), OnOther(&Close)]);
        woken.thread(&[Poll(A)]).thread(&[TrySend(1)]).check();
    }

    future_finishes_while_a_send_case_wins(setup in RENDEZVOUS) {
        let cases = [To(Main, 1), UntilClosed(Other)];
        let woken = Script::on(setup).after(&[Select(A, cases), OnOther(&Close)]);
        woken.thread(&[Poll(A)]).thread(&[TryRecv]).check();
    }

    /// The future has taken a message by the time that it finishes, so it has to be the case that happens.
    a_future_that_finishes_is_not_lost_to_a_send_case(setup in TIGHT) {
        let cases = [To(Main, 1), UntilReceived(Other)];
        let woken = Script::on(setup).full().after(&[Select(A, cases), OnOther(&TrySend(2))]);
        woken.clone().thread(&[Poll(A)]).thread(&[TryRecv]).check();
        woken.thread(&[Poll(A)]).thread(&[Recv(B)]).check();
    }

    /// The receive may come while the send case is not on offer, and must get the message all the same.
    a_send_case_is_on_offer_again_after_its_future_is_polled(setup in TIGHT) {
        let parked = Script::on(setup).full().after(&[Select(A, [To(Main, 1), UntilReceived(Other)])]);
        parked.clone().thread(&[Poll(A)]).thread(&[Recv(B)]).check();
        parked.thread(&[Poll(A)]).thread(&[Close]).check();
    }

    /// Only sends are held back while a future is polled.
    a_receive_case_stays_on_offer_while_a_future_is_polled(setup in TIGHT) {
        let parked = Script::on(setup).after(&[Select(A, [From(Main), UntilClosed(Other)]), Recv(B)]);
        parked.thread(&[Poll(A)]).thread(&[TrySend(1)]).check();
    }

    /// The lower channel never has a message unless the upper one has.
    biased_never_passes_a_receive_that_was_ready_first(setup in &[Some(1), None]) {
        let sends = Script::on(setup).thread(&[TrySend(1), OnOther(&TrySend(2))]);
        sends.clone().thread(&[TrySelect(A, FROM_BOTH)]).check();
        sends.of_one_flavor().thread(&[Select(A, FROM_BOTH)]).check();
    }

    /// Traffic has opened the gates, so that on a ring no lock count shows the changes.
    biased_and_default_are_true_behind_open_gates(setup in ONE) {
        let open = Script::on(setup).after(&[Pass, OnOther(&Pass)]).of_one_flavor();
        let selecting = open.thread(&[TrySelect(A, FROM_BOTH)]);
        selecting.clone().thread(&[TrySend(1), OnOther(&TrySend(2))]).check();
        selecting.after(&[OnOther(&TrySend(1))]).thread(&[TrySend(2), OnOther(&TryRecv)]).check();
    }

    /// The second receive takes the message that the select has found, and a later one replaces it.
    biased_takes_only_the_message_that_it_has_found(setup in ONE) {
        let open = Script::on(setup).after(&[Pass, OnOther(&Pass)]).of_one_flavor();
        open.after(&[OnOther(&TrySend(1))])
            .thread(&[TrySelect(A, FROM_BOTH)])
            .thread(&[OnOther(&TryRecv), TrySend(2), OnOther(&TrySend(3))])
            .check_briefly_on_segmented();
    }

    /// The look takes the hint as a guess, so only parking is sure to find the message.
    a_random_select_parks_against_a_send(setup in ANY) {
        let selecting = Script::on(setup).unbiased().thread(&[Select(A, FROM_BOTH)]);
        selecting.thread(&[Send(B, 1)]).check();
    }

    biased_never_passes_a_send_that_was_ready_first(setup in ONE) {
        let full = Script::on(setup).full().after(&[OnOther(&TrySend(1))]);
        full.thread(&[TryRecv, OnOther(&TryRecv)]).thread(&[TrySelect(A, TO_BOTH)]).check();
    }

    biased_never_passes_a_parked_send_or_a_close_that_came_first(setup in RENDEZVOUS) {
        let selecting = Script::on(setup).thread(&[TrySelect(A, FROM_BOTH)]);
        selecting.clone().thread(&[Send(B, 1), OnOther(&Send(C, 2))]).check_briefly_on_segmented();
        selecting.thread(&[Close, OnOther(&Close)]).check();
    }

    /// The message moves in either direction, so one of the two goes against the order of the looks.
    default_is_true_for_a_random_pick(setup in ONE) {
        let selecting = Script::on(setup).unbiased().thread(&[TrySelect(A, FROM_BOTH)]);
        selecting.clone().after(&[OnOther(&TrySend(1))]).thread(&[TrySend(2), OnOther(&TryRecv)]).check();
        selecting.after(&[TrySend(1)]).thread(&[OnOther(&TrySend(2)), TryRecv]).check();
    }

    /// One channel or the other has room all the time.
    default_is_true_for_sends(setup in ONE) {
        let moving = Script::on(setup).full().thread(&[TryRecv, OnOther(&TrySend(1))]);
        moving.thread(&[TrySelect(A, TO_BOTH)]).check();
    }

    reserve_parks_against_a_receive_or_a_close(setup in ONE) {
        let reserving = Script::on(setup).full().thread(&[Select(A, ROOM_OR_MESSAGE), UsePermit(A, 1)]);
        reserving.clone().thread(&[TryRecv, TrySend(2)]).check();
        reserving.thread(&[Close]).check();
    }

    /// If the message wins, the room goes to the send behind.
    room_and_a_message_want_one_select(setup in ONE) {
        let parked = Script::on(setup).full().after(&[Select(A, ROOM_OR_MESSAGE), Send(B, 1)]);
        parked.thread(&[TryRecv]).thread(&[OnOther(&TrySend(2))]).check();
    }

    two_channels_have_room_for_one_select(setup in ONE) {
        let full = Script::on(setup).full().after(&[OnOther(&TrySend(1))]);
        let parked = full.after(&[Select(A, [RoomIn(Main), RoomIn(Other)])]);
        parked.thread(&[TryRecv]).thread(&[OnOther(&TryRecv)]).check();
    }

    reserve_passes_its_room_on_when_dropped(setup in ONE) {
        let parked = Script::on(setup).full().after(&[Select(A, ROOM_OR_MESSAGE), Send(B, 1)]);
        parked.thread(&[Abandon(A)]).thread(&[TryRecv]).check();
    }

    reserve_passes_its_room_on_when_a_future_finishes(setup in ONE) {
        let cases = [RoomIn(Main), UntilReceived(Other)];
        let woken = Script::on(setup).full().after(&[Select(A, cases), Send(B, 1), OnOther(&TrySend(2))]);
        woken.thread(&[Poll(A)]).thread(&[TryRecv]).check();
    }

    default_is_true_for_reserves(setup in ONE) {
        let moving = Script::on(setup).full().thread(&[TryRecv, OnOther(&TrySend(1))]);
        moving.thread(&[TrySelect(A, [RoomIn(Main), RoomIn(Other)])]).check();
    }

    batch_parks_against_sends_and_a_close(setup in BUFFERED) {
        Script::on(setup)
            .thread(&[Select(A, BATCH_OR_MESSAGE)])
            .thread(&[TrySend(1), TrySend(2), Close])
            .check_briefly_on_segmented();
    }

    a_batch_and_a_message_want_one_select(setup in TIGHT) {
        let parked = Script::on(setup).after(&[Select(A, BATCH_OR_MESSAGE), Recv(B)]);
        parked.thread(&[TrySend(1)]).thread(&[OnOther(&TrySend(2))]).check();
    }

    batch_is_dropped_against_sends(setup in BUFFERED) {
        let parked = Script::on(setup).after(&[Select(A, BATCH_OR_MESSAGE)]);
        parked.thread(&[Abandon(A)]).thread(&[TrySend(1), TryRecv]).check();
    }

    /// The channel is unbounded for the same reason as when a receive case wins.
    future_finishes_while_a_batch_case_wins(setup in &[None]) {
        let cases = [ManyFrom(Main), UntilReceived(Other)];
        let woken = Script::on(setup).after(&[Select(A, cases), OnOther(&TrySend(1))]);
        woken.thread(&[Poll(A)]).thread(&[TrySend(2)]).check();
    }
}
