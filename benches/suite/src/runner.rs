//! The main function of `ours` and `peers`, the programs that do the runs for `compare`.

use std::io;
use std::process::ExitCode;

use fairchan_costs::tools::{Fallible, arguments, exit_code};

use crate::capacity::Capacity;
use crate::catalog;
use crate::contender::Contender;
use crate::job::Job;
use crate::row::Row;
use crate::watchdog::watch;
use crate::workloads::Sample;

const USAGE: &str = "\
Usage: ROW CONTENDER [COUNT]  Do one run, and print its two figures. COUNT is its length.
       --serve                Do the same for each line of the input.
       --list                 Print the names of the rows.";

type Run = fn(Contender, Job, Capacity, u64) -> Sample;

pub fn main(run: Run) -> ExitCode {
    let sections = catalog::all();
    let mut rows = Vec::new();
    for section in &sections {
        rows.extend(section.rows.iter().map(|row| (section.path(row), row)));
    }
    let request = arguments().collect::<Vec<_>>().join(" ");
    exit_code(match request.as_str() {
        "--list" => {
            rows.iter().for_each(|(path, _)| println!("{path}"));
            Ok(())
        }
        "--serve" => io::stdin().lines().try_for_each(|line| answer(&line?, &rows, run)),
        _ => answer(&request, &rows, run),
    })
}

/// Prints the run's figures. After a fault it prints that instead, and gives an error, so that the
/// process ends and leaves nothing spinning.
fn answer(request: &str, rows: &[(String, &Row)], run: Run) -> Fallible {
    let (contender, row, count) =
        parse(request, rows).ok_or_else(|| format!("cannot run \"{request}\"\n{USAGE}"))?;
    let (job, capacity) = (row.job, row.capacity);
    let outcome = watch(move || {
        if job.is_single_threaded() {
            keep_to_one_core();
        }
        run(contender, job, capacity, count)
    });
    match outcome {
        Ok([first, second]) => println!("{first} {second}"),
        Err(fault) => {
            println!("{fault}");
            return Err(format!("{request}: {fault}").into());
        }
    }
    Ok(())
}

fn parse<'a>(request: &str, rows: &[(String, &'a Row)]) -> Option<(Contender, &'a Row, u64)> {
    let mut words = request.split(' ');
    let (wanted, name) = (words.next()?, words.next()?);
    let (_, row) = rows.iter().find(|(path, _)| path == wanted)?;
    let contender = row.contenders.iter().find(|contender| contender.is_named(name))?;
    let count = words.next().map_or(Some(row.count), |count| count.parse().ok())?;
    (count > 0 && words.next().is_none()).then_some((*contender, row, count))
}

/// Keeps this thread to the last core that it may use. Shared cores differ in speed from moment to
/// moment, so runs that are to be compared have to use the same one.
#[cfg(target_os = "linux")]
fn keep_to_one_core() {
    const SIZE: usize = size_of::<libc::cpu_set_t>();

    // SAFETY: a `cpu_set_t` is an array of bits, for which all zeros is the empty set. Each call
    // gets a live set with its size, and an index below `CPU_SETSIZE`.
    unsafe {
        let [mut allowed, mut chosen]: [libc::cpu_set_t; 2] = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, SIZE, &mut allowed), 0);
        let last = (0..libc::CPU_SETSIZE as usize).rfind(|&core| libc::CPU_ISSET(core, &allowed));
        libc::CPU_SET(last.expect("the thread is running on some core"), &mut chosen);
        assert_eq!(libc::sched_setaffinity(0, SIZE, &chosen), 0);
    }
}

#[cfg(not(target_os = "linux"))]
fn keep_to_one_core() {}
