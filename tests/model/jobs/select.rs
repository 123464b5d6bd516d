//! The coroutine of a select.

use std::sync::atomic::Ordering;
use std::time::Duration;

use fairchan::select::Either::{Left, Right};
use fairchan::select::{self, Cases, Select};

use super::{Handle, Remote, gave_up, got, received, received_many, refusal, sent};
use crate::ops::{Answer, Bias, Case, Chan, Patience, Verdict};
use crate::support::Tracked;

/// Each case on a sender has a message. A permit sends the first of them, whichever case gave it.
pub(super) async fn choose(
    remote: &Remote,
    cases: Vec<(Chan, Case)>,
    handles: Vec<Handle>,
    messages: Vec<Tracked>,
    bias: Bias,
    patience: Patience,
) -> Answer {
    let mut slots: Vec<_> = messages.into_iter().map(Some).collect();
    let mut batches: Vec<_> = cases.iter().map(|_| Vec::new()).collect();
    let mut free_slots = slots.iter_mut();
    let built = cases.iter().zip(&handles).zip(&mut batches).map(|((case, handle), batch)| {
        let (mut send, mut reserve, mut recv, mut recv_many) = (None, None, None, None);
        match (handle, case.1) {
            (Handle::Tx(tx), Case::Send) => {
                send = free_slots.next().map(|slot| select::send(tx, slot))
            }
            (Handle::Tx(tx), _) => reserve = free_slots.next().map(|_| select::reserve(tx)),
            (Handle::Rx(rx), Case::RecvMany(limit)) => {
                recv_many = Some(select::recv_many(rx, batch, limit))
            }
            (Handle::Rx(rx), _) => recv = Some(select::recv(rx)),
        }
        send.or_case(reserve).or_case(recv.or_case(recv_many))
    });
    let built: Vec<_> = built.collect();
    let select = Select::new(select::any(built).or_case(select::wait(remote.deadline())));
    let select = match bias {
        Bias::TopDown => select.biased(),
        Bias::Random => select,
    };
    let chosen = match patience {
        Patience::Waits => remote.drive_timed(select).await.map(Some),
        Patience::Expired => {
            remote.drive(async move { select.blocking_timeout(Duration::ZERO) }).await.ok()
        }
        Patience::Now => remote.drive(async move { select.try_now() }).await.ok(),
    };
    assert_eq!(
        matches!(chosen, Some(Some(Right(())))),
        remote.deadline_seen.load(Ordering::Relaxed),
        "a `wait` future that finishes is the case that happens"
    );
    let mut answer = match chosen {
        Some(Some(Left((index, output)))) => {
            let chan = cases[index].0;
            match output {
                Left(Left(result)) => sent(chan, result),
                Left(Right(Ok(permit))) if remote.told_to_go(Verdict::Reserved).await => {
                    return sent(chan, permit.send(slots[0].take().expect("no send has happened")));
                }
                Left(Right(Ok(_unused))) => gave_up(),
                Left(Right(Err(error))) => refusal(chan, error).alone(),
                Right(Left(result)) => received(chan, result.ok()),
                Right(Right(result)) => received_many(chan, result, batches.remove(index)),
            }
        }
        Some(None) => Verdict::NotNow.alone(),
        Some(Some(Right(()))) | None => gave_up(),
    };
    assert!(batches.iter().all(Vec::is_empty), "a case that did not happen has changed its vector");
    let unsent = got(answer.verdict, slots.into_iter().flatten());
    answer.messages.extend(unsent.messages);
    // A send case that met a close has its message in the error, and the rest are in their slots.
    if let Verdict::Closed(_) = answer.verdict {
        answer.messages.sort();
    }
    answer
}
