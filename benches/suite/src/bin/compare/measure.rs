//! Takes the samples. Each run gets a process of its own, so that none inherits another's heap,
//! and one that hangs or crashes leaves nothing spinning beside the rest.

use std::env;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use crate::common::contender::Contender;
use crate::common::page::Fallible;
use crate::common::row::Section;
use crate::common::watchdog::{Fault, watch};
use crate::common::workloads::Sample;
use crate::results::{Results, RowResult};

/// The exit code of a run that hung, as with `timeout`.
const HUNG: u8 = 124;

/// The untimed run before each timed one is this many times shorter.
const WARM_UP_DIVISOR: u64 = 10;

/// Has glibc grow its heaps in large steps of huge pages. Without this, half of the time on the
/// unbounded rows goes to the page faults of a new process. A caller's own setting is kept.
const MALLOC_TUNING: &str = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x4000000:\
    glibc.malloc.mmap_threshold=0x2000000:glibc.malloc.trim_threshold=0x40000000";
const TUNABLES: &str = "GLIBC_TUNABLES";

/// Goes round all rows and contenders `runs` times, so that a noisy spell falls on all alike.
pub fn interleaved(sections: &[Section], runs: usize) -> Fallible<Results<'_>> {
    let program = env::current_exe()?;
    let start = Instant::now();
    let on_terminal = io::stderr().is_terminal();
    let mut results = Results::new(sections);
    for round in 0..runs {
        let progress = format!("round {} of {runs}", round + 1);
        for result in &mut results.rows {
            if on_terminal {
                eprint!("{progress}: {}\x1b[K\r", result.path());
            }
            run_row(&program, result, round)?;
        }
        let clear = if on_terminal { "\x1b[K" } else { "" };
        eprintln!("{clear}{progress} done at {:.0?}", start.elapsed());
    }
    Ok(results)
}

/// Runs each contender once. A different one goes first in each round.
fn run_row(program: &Path, result: &mut RowResult, round: usize) -> Fallible {
    let path = result.path();
    let count = result.series.len();
    for turn in 0..count {
        let series = &mut result.series[(round + turn) % count];
        let Ok(samples) = &mut series.samples else {
            continue;
        };
        match run_in_child(program, &path, series.contender)? {
            Ok(sample) => samples.push(sample),
            Err(fault) => {
                eprintln!("{} {fault} on {path}, and is left out of that row", series.contender);
                series.samples = Err(fault);
            }
        }
    }
    Ok(())
}

fn run_in_child(
    program: &Path,
    path: &str,
    contender: Contender,
) -> Fallible<Result<Sample, Fault>> {
    let output = Command::new(program)
        .args([path, "--only", &contender.to_string(), "--once"])
        .env(TUNABLES, env::var_os(TUNABLES).unwrap_or(MALLOC_TUNING.into()))
        .stderr(Stdio::inherit())
        .output()?;
    Ok(match output.status.code() {
        Some(0) => {
            let text = String::from_utf8(output.stdout)?;
            let (first, second) = text.trim().split_once(' ').ok_or("a run printed no figures")?;
            Ok([first.parse()?, second.parse()?])
        }
        Some(code) if code == i32::from(HUNG) => Err(Fault::Hung),
        _ => Err(Fault::Failed),
    })
}

/// The child's side: warms up, does the one run that `sections` holds, and prints its figures.
pub fn once(sections: Vec<Section>) -> Fallible<ExitCode> {
    let mut rows = sections.into_iter().flat_map(|section| section.rows);
    let row = match (rows.next(), rows.next()) {
        (Some(row), None) if row.contenders.len() == 1 => row,
        _ => return Err("--once needs one row's full name and --only with one contender".into()),
    };
    let outcome = watch(move || {
        row.run(row.contenders[0], row.messages / WARM_UP_DIVISOR);
        row.run(row.contenders[0], row.messages)
    });
    Ok(match outcome {
        Ok([first, second]) => {
            println!("{first} {second}");
            ExitCode::SUCCESS
        }
        Err(Fault::Hung) => ExitCode::from(HUNG),
        Err(Fault::Failed) => ExitCode::FAILURE,
    })
}
