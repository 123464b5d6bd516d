//! The four kinds of request.

use std::ops::Range;
use std::time::Duration;

const HOME_PAGE: &str = "<h1>Hello from fairchan</h1>";
const SUBTASKS: u32 = 4;
const NUMBERS_PER_SUBTASK: u32 = 2_500;

/// Each path, with the body that a client should get for it.
pub const ALL: [(&str, &str); 4] = [
    ("/", HOME_PAGE),
    ("/compute", "1229 primes below 10000"),
    ("/blocking-wait", "a thread slept"),
    ("/async-wait", "a task slept"),
];

/// The body for `path`, if there is such a page.
pub async fn render(path: &str) -> Option<String> {
    let delay = Duration::from_millis(fastrand::u64(10..=20));
    Some(match path {
        "/" => HOME_PAGE.to_owned(),
        "/compute" => count_primes_in_subtasks().await,
        "/blocking-wait" => {
            // Stands for a blocking library call, which must stay off the executor's threads.
            let call = tokio::task::spawn_blocking(move || std::thread::sleep(delay));
            call.await.expect("sleeping does not panic");
            "a thread slept".to_owned()
        }
        "/async-wait" => {
            tokio::time::sleep(delay).await;
            "a task slept".to_owned()
        }
        _ => return None,
    })
}

async fn count_primes_in_subtasks() -> String {
    let (tx, counts) = fairchan::unbounded();
    for (index, tx) in (0..SUBTASKS).zip(std::iter::repeat(tx)) {
        let numbers = index * NUMBERS_PER_SUBTASK..(index + 1) * NUMBERS_PER_SUBTASK;
        tokio::spawn(async move { tx.send(count_primes(numbers)).await });
    }
    // The channel closes when the last subtask drops its sender.
    let mut total = 0;
    while let Ok(count) = counts.recv().await {
        total += count;
    }
    format!("{total} primes below {}", SUBTASKS * NUMBERS_PER_SUBTASK)
}

fn count_primes(numbers: Range<u32>) -> usize {
    numbers.filter(|&n| n >= 2 && !(2..=n.isqrt()).any(|divisor| n % divisor == 0)).count()
}
