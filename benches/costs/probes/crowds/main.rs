//! Makes calls among many waiters, for callgrind to count: `crowds FLAVOR SIZE [TEXT]` runs the
//! rows whose names contain `TEXT`.
//! Prints each row's name and number of operations, in the order of the calls to `counted_run`.
//!
//! A *crowd* is `SIZE` waiters of one kind on one channel.

mod calls;
mod scene;
mod wholesale;

use std::collections::LinkedList;
use std::hint::black_box;
use std::{env, thread};

use fairchan::{Flavor, Receiver, Sender};

/// Far too small for a frame for each waiter or segment.
const STACK_BYTES: usize = 128 << 10;

struct Bench {
    /// `None` stands for `bounded` and `unbounded`.
    flavor: Option<Flavor>,
    size: usize,
    filter: String,
}

impl Bench {
    fn bounded(&self, capacity: usize) -> (Sender<usize>, Receiver<usize>) {
        self.flavor.map_or_else(|| fairchan::bounded(capacity), |flavor| flavor.bounded(capacity))
    }

    fn unbounded(&self) -> (Sender<usize>, Receiver<usize>) {
        self.flavor.map_or_else(fairchan::unbounded, |flavor| flavor.unbounded())
    }

    /// Runs a row, unless the filter leaves it out. The row calls `count` once.
    fn row(&self, name: &str, row: impl FnOnce()) {
        if name.contains(&self.filter) {
            print!("{name}\t");
            row();
        }
    }
}

/// Has callgrind count `work`, which is this many operations.
fn count(operations: usize, work: impl FnOnce()) {
    let mut work = Some(work);
    counted_run(&mut || work.take().expect("it is called once")());
    println!("{operations}");
}

#[inline(never)]
#[unsafe(no_mangle)]
fn counted_run(work: &mut dyn FnMut()) {
    work();
    // Without this the call could become a jump, and callgrind would miss the end of the function.
    black_box(());
}

/// The cheapest walk along a line, which the check has to catch.
fn control(size: usize) {
    let line: LinkedList<_> = (0..size).collect();
    print!("control\t");
    count(1, || assert_eq!(black_box(&line).iter().max(), Some(&(size - 1))));
}

fn main() {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [flavor, size, filter @ ..] = &arguments[..] else { panic!("give a flavor and a size") };
    let named = Flavor::ALL.iter().copied().find(|known| known.to_string() == *flavor);
    assert!(named.is_some() || flavor == "fairchan", "no such flavor");
    let size = size.parse().expect("the size is a number");
    let bench = Bench { flavor: named, size, filter: filter.concat() };
    let run = move || {
        control(size);
        calls::run(&bench);
        wholesale::run(&bench);
    };
    thread::Builder::new().stack_size(STACK_BYTES).spawn(run).unwrap().join().unwrap();
}
