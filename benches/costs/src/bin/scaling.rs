//! Checks that a call's work follows the messages that it moves and the waiters that it serves,
//! and not the waiters that it leaves in line.
//!
//! Callgrind counts each row of `probes/crowds` with a small crowd and with a large one. The
//! difference gives the row's *slope*: the instructions that each further waiter adds to one
//! operation. It is near 0 for linear work, and several for an operation that walks a line.

use std::path::Path;
use std::process::{Command, ExitCode};
use std::thread;

use fairchan_costs::callgrind;
use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, arguments, build, exit_code, output_of, scratch};

const USAGE: &str = "\
Usage: cargo scaling [TEXT]

Prints the rows that grow too fast, and fails if there are any. With TEXT it runs only the rows
whose names contain that, and prints them all.";

const FLAVORS: [&str; 4] = ["fairchan", "Mutex", "Ring", "Segmented"];
const SIZES: [usize; 2] = [120, 720];
const STEEPEST_SLOPE: f64 = 1.0;
/// The row in which the probe walks a list of its own.
const CONTROL: &str = "control";
/// The rows that handle a whole crowd also run uncounted at this size, to find any recursion.
const HUGE_SIZE: &str = "100000";
const WHOLE_CROWD_ROWS: &str = "all ";

struct Growth {
    row: String,
    flavor: &'static str,
    /// The instructions of one operation, at each size.
    each: [f64; 2],
}

impl Growth {
    fn slope(&self) -> f64 {
        (self.each[1] - self.each[0]) / (SIZES[1] - SIZES[0]) as f64
    }

    fn is_too_steep(&self) -> bool {
        self.slope() > STEEPEST_SLOPE
    }
}

/// Gives each row with the instructions of one of its operations.
fn count(probe: &Path, flavor: &str, size: usize, filter: &str) -> Fallible<Vec<(String, f64)>> {
    let name = format!("crowds-{flavor}-{size}");
    let runs = callgrind::totals(&name, probe, &[flavor, &size.to_string(), filter])?;
    let each = |(line, instructions): (String, f64)| {
        let (row, operations) = line.split_once('\t').ok_or("the probe printed no count")?;
        Ok((row.to_owned(), instructions / operations.parse::<f64>()?))
    };
    runs.into_iter().map(each).collect()
}

fn measure(probe: &Path, flavor: &'static str, filter: &str) -> Fallible<Vec<Growth>> {
    let [small, large] = SIZES.map(|size| count(probe, flavor, size, filter));
    let growth = |((row, small), (_, large))| Growth { row, flavor, each: [small, large] };
    Ok(small?.into_iter().zip(large?).map(growth).collect())
}

/// Runs `work` for each flavor on a thread of its own.
fn for_each_flavor<T: Send>(work: impl Fn(&'static str) -> Fallible<T> + Sync) -> Fallible<Vec<T>> {
    let work = &|flavor| work(flavor).map_err(|error| format!("{flavor}: {error}"));
    thread::scope(|scope| {
        let threads = FLAVORS.map(|flavor| scope.spawn(move || work(flavor)));
        threads.into_iter().map(|thread| Ok(thread.join().expect("it does not panic")?)).collect()
    })
}

fn run(filter: &str) -> Fallible {
    // The check of code size builds fairchan in the same way and place, so CI does that once.
    let target = scratch()?.join("code-size").display().to_string();
    let mut options =
        vec!["--quiet", "--release", "--package", "fairchan-costs", "--bin", "crowds"];
    options.extend(["--features", "probe,fairchan", "--target-dir", &target]);
    let probe = build("build", &options)?;

    let rows = for_each_flavor(|flavor| measure(&probe, flavor, filter))?.into_iter().flatten();
    let (controls, rows): (Vec<_>, Vec<_>) = rows.partition(|growth| growth.row == CONTROL);
    if controls.is_empty() || !controls.iter().all(Growth::is_too_steep) {
        return Err("the check is blind: it missed a walk along a list".into());
    }
    let steepest =
        rows.iter().map(Growth::slope).reduce(f64::max).ok_or("no row has such a name")?;

    let [small, large] = SIZES.map(|size| format!("Instructions each, at {size}"));
    let mut table = Table::new(["Row", "Flavor", &small, &large, "Slope"]);
    for growth in rows.iter().filter(|growth| growth.is_too_steep() || !filter.is_empty()) {
        let [small, large] = growth.each.map(|each| format!("{each:.0}"));
        table.push([&growth.row, growth.flavor, &small, &large, &format!("{:.2}", growth.slope())]);
    }
    if !table.rows().is_empty() {
        println!("{}", table.to_text());
    }
    println!(
        "{} rows. The steepest slope is {steepest:.2}, of at most {STEEPEST_SLOPE}.",
        rows.len()
    );
    match rows.iter().filter(|growth| growth.is_too_steep()).count() {
        0 if filter.is_empty() => for_each_flavor(|flavor| {
            output_of(Command::new(&probe).args([flavor, HUGE_SIZE, WHOLE_CROWD_ROWS]))
        })
        .map(drop),
        0 => Ok(()),
        steep => Err(format!("{steep} rows grow too fast").into()),
    }
}

fn main() -> ExitCode {
    exit_code(match &arguments().collect::<Vec<_>>()[..] {
        [] => run(""),
        [filter] if !filter.starts_with('-') => run(filter),
        _ => Err(USAGE.into()),
    })
}
