//! Rule 9: nothing is missed on the way to parking.
//!
//! A call looks at the channel, clones its waker, and only then takes its place. A waker that acts
//! when it is cloned does, every time, what another thread would rarely manage in that gap.

use fairchan::select;

use crate::harness::*;

/// Polls `future`, with `meanwhile` in the gap. It must be ready then, or have been woken.
#[track_caller]
fn despite<F: Future>(meanwhile: impl FnOnce() + Send + 'static, future: F) -> F::Output {
    let trap = Trap::new(Moment::Clone, meanwhile);
    let mut task = Task::new(future);
    let poll = task.poll_with(trap.waker());
    assert!(trap.has_sprung());
    match poll {
        Poll::Ready(output) => output,
        Poll::Pending => {
            assert_eq!(trap.clones(), 0, "the waker is still waiting to be woken");
            task.ready()
        }
    }
}

#[test]
fn a_receive_finds_a_message_that_has_just_come() {
    on(BUFFERED, |tx, mut rx| {
        let send = |message| {
            let tx = tx.clone();
            move || tx.try_send(message).unwrap()
        };
        assert_eq!(despite(send(1), rx.recv()), Ok(1));
        assert_eq!(
            despite(send(2), async {
                select! { recv(rx) -> result => result }
            }),
            Ok(2)
        );
        assert_eq!(despite(send(3), next(&mut rx)), Some(3));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_receive_finds_a_message_that_has_just_come_back() {
    on(ANY, |tx, rx| {
        let own = rx.clone();
        let holder = park(async move { own.recv().await });
        tx.try_send(1).unwrap();
        assert_eq!(despite(|| drop(holder), rx.recv()), Ok(1));
        assert_idle(&tx, &rx);
    });
}

#[test]
fn a_send_finds_room_that_has_just_been_made() {
    on(BOUNDED, |tx, rx| {
        let receive = || {
            let rx = rx.clone();
            move || assert!(rx.try_recv().is_ok())
        };
        fill(&tx);
        assert_eq!(despite(receive(), tx.send(1)), Ok(()));
        despite(receive(), tx.reserve()).unwrap().send(2).unwrap();
        assert_eq!(drain(&rx), behind_filler(&tx, &[1, 2])[2..]);
    });
}

#[test]
fn a_call_finds_a_close_that_has_just_happened() {
    on(ANY, |tx, rx| assert_eq!(despite(|| drop(tx), rx.recv()), Err(RecvError)));
    on(ANY, |tx, rx| despite(|| drop(tx), rx.closed()));
    on(LIMITED, |tx, rx| {
        fill(&tx);
        assert_eq!(despite(|| drop(rx), tx.send(1)), Err(SendError(1)));
    });
}
