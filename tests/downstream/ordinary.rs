//! Channels on real threads, outside any model. Loom's primitives would panic here.

use std::thread;

use fairchan::Flavor;

fn main() {
    for flavor in Flavor::ALL {
        let (tx, rx) = flavor.unbounded();
        thread::spawn(move || (0..100).for_each(|n| tx.try_send(n).unwrap())).join().unwrap();
        assert!(rx.try_iter().eq(0..100));

        #[cfg(feature = "std")]
        {
            let (tx, rx) = flavor.bounded(0);
            let sender = thread::spawn(move || tx.send_blocking(1));
            // A model has no clock, and would not wait.
            assert_eq!(rx.recv_blocking_timeout(std::time::Duration::from_secs(60)), Ok(1));
            assert_eq!(sender.join().unwrap(), Ok(()));
        }
    }
}
