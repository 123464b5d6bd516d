//! The main function of `ours` and `peers`, the programs that `compare` starts for each run.

use std::process::ExitCode;

use fairchan_costs::tools::arguments;

use crate::capacity::Capacity;
use crate::catalog;
use crate::contender::Contender;
use crate::job::Job;
use crate::watchdog::{Fault, watch};
use crate::workloads::Sample;

/// The exit code of a run that hung, as with `timeout`.
pub const HUNG: u8 = 124;

/// The untimed run before each timed one is this many times shorter.
const WARM_UP_DIVISOR: u64 = 10;

const USAGE: &str = "\
Usage: ROW --only CONTENDER --once   Warm up, do one run, and print its two figures.
       --list                        Print the names of the rows.";

pub fn main(run: fn(Contender, Job, Capacity, u64) -> Sample) -> ExitCode {
    let sections = catalog::all();
    let mut rows =
        sections.iter().flat_map(|section| section.rows.iter().map(|row| (section.path(row), row)));
    let arguments: Vec<_> = arguments().collect();
    let chosen = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--list"] => {
            rows.for_each(|(path, _)| println!("{path}"));
            return ExitCode::SUCCESS;
        }
        [wanted, "--only", name, "--once"] => {
            rows.find(|(path, _)| path == wanted).and_then(|(_, row)| {
                let contender = row.contenders.iter().find(|contender| contender.is_named(name))?;
                Some((*contender, row.job, row.capacity, row.count))
            })
        }
        _ => None,
    };
    let Some((contender, job, capacity, count)) = chosen else {
        eprintln!("No such row and contender.\n{USAGE}");
        return ExitCode::FAILURE;
    };
    let outcome = watch(move || {
        run(contender, job, capacity, count / WARM_UP_DIVISOR);
        run(contender, job, capacity, count)
    });
    match outcome {
        Ok([first, second]) => {
            println!("{first} {second}");
            ExitCode::SUCCESS
        }
        Err(Fault::Hung) => ExitCode::from(HUNG),
        Err(Fault::Failed) => ExitCode::FAILURE,
    }
}
