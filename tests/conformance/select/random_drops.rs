//! Many selects, started, polled and dropped at random on one thread, with every message accounted
//! for. `tests/executors` does the same on several threads.

use std::cell::RefCell;

use futures::future::LocalBoxFuture;

use super::*;

const SELECTS: usize = 5;
const STEPS: i32 = 150;

/// A select's slot, whose content goes on record however the select ends.
struct Slot<'a> {
    message: Option<i32>,
    record: &'a RefCell<Vec<i32>>,
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.record.borrow_mut().extend(self.message);
    }
}

#[test]
fn each_message_is_received_once_or_stays_in_its_slot() {
    on_pairs(&[Capacity::Rendezvous, Capacity::Bounded(2)], |first, second| {
        let channels = [first, second];
        let record = RefCell::new(Vec::new());
        let mut random = fastrand::Rng::with_seed(7);
        let mut running: [Option<Task<LocalBoxFuture<'_, ()>>>; SELECTS] = Default::default();
        for message in 0..STEPS {
            let (tx, rx) = (&channels[random.usize(..2)].0, &channels[random.usize(..2)].1);
            let mut slot = Slot { message: Some(message), record: &record };
            let (sending, receiving) =
                [(true, true), (true, false), (false, true)][random.usize(..3)];
            let select = async move {
                let slot = &mut slot;
                select! {
                    send(tx, &mut slot.message), if sending -> sent => sent.unwrap(),
                    recv(rx), if receiving -> result => slot.record.borrow_mut().push(result.unwrap()),
                }
            };
            // This drops whatever select was here, whether or not it has been served.
            let newest = random.usize(..SELECTS);
            running[newest] = Some(Task::new(Box::pin(select)));
            for index in [newest, random.usize(..SELECTS)] {
                running[index].take_if(|task| task.poll().is_ready());
            }
        }
        drop(running);
        let mut seen = record.take();
        for (tx, rx) in &channels {
            seen.extend(drain(rx));
            assert_idle(tx, rx);
        }
        seen.sort_unstable();
        assert_eq!(seen, Vec::from_iter(0..STEPS));
    });
}
