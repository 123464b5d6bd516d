//! Dispatch queues in the manner of Grand Central Dispatch, rendering the Mandelbrot set.
//!
//! `dispatch.rs` builds the queues from channels, and this file uses them. Slices are rendered on
//! a concurrent queue, and painted on a serial one, where a timer also samples the progress.

mod dispatch;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use dispatch::{Group, Queue, Semaphore, Timer, Width};
use futures::executor::{ThreadPool, block_on};

const SLICES: usize = 24;
const COLUMNS: usize = 78;
const MAX_ITERATIONS: u32 = 200_000;
const THREADS: usize = 6;
const MAX_IN_FLIGHT: usize = 3;
const TICK: Duration = Duration::from_millis(25);

/// One line of the picture.
fn render(slice: usize) -> String {
    const SHADES: &[u8] = b"  .:-=+*";
    let y = 2.4 * (slice as f64 + 0.5) / SLICES as f64 - 1.2;
    let shade = |column| {
        let x = 3.0 * column as f64 / COLUMNS as f64 - 2.2;
        let (mut re, mut im) = (0.0, 0.0);
        let escape = (1..MAX_ITERATIONS).find(|_| {
            (re, im) = (re * re - im * im + x, 2.0 * re * im + y);
            re * re + im * im > 4.0
        });
        escape.map_or('#', |n| SHADES[(n.ilog2() as usize).min(SHADES.len() - 1)].into())
    };
    (0..COLUMNS).map(shade).collect()
}

type Canvas = [Option<String>; SLICES];

#[derive(Default)]
struct Shared {
    /// Only jobs of the serial queue touch this.
    canvas: Mutex<Canvas>,
    started: AtomicUsize,
    in_flight: AtomicUsize,
    most_in_flight: AtomicUsize,
}

impl Shared {
    /// Never waits for the lock: if it were taken, two jobs of the serial queue had overlapped.
    fn canvas(&self) -> MutexGuard<'_, Canvas> {
        self.canvas.try_lock().expect("serial jobs do not overlap")
    }

    fn render_counted(&self, slice: usize) -> String {
        self.started.fetch_add(1, Relaxed);
        let in_flight = self.in_flight.fetch_add(1, Relaxed) + 1;
        self.most_in_flight.fetch_max(in_flight, Relaxed);
        let line = render(slice);
        self.in_flight.fetch_sub(1, Relaxed);
        line
    }
}

fn main() -> std::io::Result<()> {
    let start = Instant::now();
    let expected: [_; SLICES] = std::array::from_fn(|slice| Some(render(slice)));
    let serial_time = start.elapsed();

    let pool = ThreadPool::builder().pool_size(THREADS).create()?;
    let renderers = Queue::new(&pool, Width::Concurrent);
    let painter = Queue::new(&pool, Width::Serial);
    let (group, semaphore) = (Group::new(), Semaphore::new(MAX_IN_FLIGHT));
    let shared = Arc::new(Shared::default());

    let (tick, ticks) = fairchan::unbounded();
    let timer = Timer::start(painter.clone(), TICK, {
        let shared = Arc::clone(&shared);
        move || {
            let painted = shared.canvas().iter().flatten().count();
            // A tick may still be in the queue after `main` has stopped listening.
            let _ = tick.try_send(painted);
        }
    });

    let start = Instant::now();
    let (barrier_saw, seen_by_barrier) = fairchan::bounded(1);
    for slice in 0..SLICES {
        let permit = semaphore.acquire();
        let (state, painter) = (Arc::clone(&shared), painter.clone());
        renderers.run_async(group.track(move || {
            let line = state.render_counted(slice);
            drop(permit);
            painter.run_async(move || state.canvas()[slice] = Some(line));
        }));
        if slice + 1 == SLICES / 2 {
            let (state, saw) = (Arc::clone(&shared), barrier_saw.clone());
            renderers.barrier(move || {
                let counts = (state.started.load(Relaxed), state.in_flight.load(Relaxed));
                saw.try_send(counts).expect("the barrier runs once");
            });
        }
    }
    block_on(group.wait());
    // Every slice has been submitted to the painter by now, so this job comes after them all.
    let state = Arc::clone(&shared);
    let picture = painter.run_sync(move || state.canvas().clone());
    let queued_time = start.elapsed();
    assert_eq!(picture, expected, "the picture differs from the serial one");

    // Follows the timer's samples up to the first that shows the picture complete.
    let progress: Vec<_> = ticks.iter().take_while(|&done| done < SLICES).collect();
    timer.cancel();

    let most_in_flight = shared.most_in_flight.load(Relaxed);
    assert_eq!(seen_by_barrier.try_recv(), Ok((SLICES / 2, 0)));
    assert!(most_in_flight <= MAX_IN_FLIGHT);
    assert!(progress.is_sorted());

    for line in picture.iter().flatten() {
        println!("{}", line.trim_end());
    }
    println!("\npicture:   equals the serial one; {queued_time:.0?} against {serial_time:.0?}");
    println!("barrier:   ran alone, after exactly {} of {SLICES} slices", SLICES / 2);
    println!("semaphore: at most {most_in_flight} slices at once, on {THREADS} threads");
    println!("timer:     slices painted, every {TICK:?}: {progress:?}");
    Ok(())
}
