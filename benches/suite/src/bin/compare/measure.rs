//! Takes the samples. Each run gets a process of its own, so that none inherits another's heap,
//! and one that hangs or crashes leaves nothing spinning beside the rest.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use fairchan_bench::contender::Contender;
use fairchan_bench::row::Section;
use fairchan_bench::runner::HUNG;
use fairchan_bench::watchdog::Fault;
use fairchan_bench::workloads::Sample;
use fairchan_costs::tools::{Fallible, build, output_of, scratch};

use crate::results::{Results, RowResult, parse_sample};

/// Has glibc grow its heaps in large steps of huge pages. Without this, half of the time on the
/// unbounded rows goes to the page faults of a new process. A caller's own setting is kept.
const MALLOC_TUNING: &str = "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x4000000:\
    glibc.malloc.mmap_threshold=0x2000000:glibc.malloc.trim_threshold=0x40000000";
const TUNABLES: &str = "GLIBC_TUNABLES";

/// Another build's program, whose `fairchan` takes part under another name.
pub struct Beside {
    pub contender: Contender,
    pub program: PathBuf,
}

impl Beside {
    /// Enters the rows that the other build has too.
    pub fn join(&self, sections: &mut [Section]) -> Fallible {
        let known = output_of(Command::new(&self.program).arg("--list"))?;
        for section in sections {
            for index in 0..section.rows.len() {
                let path = section.path(&section.rows[index]);
                if known.lines().any(|line| line == path) {
                    section.rows[index].contenders.push(self.contender);
                }
            }
        }
        Ok(())
    }
}

/// A program of this workspace that does runs.
struct Runner {
    /// Its name in target/bench. Cargo gives the builds with and without a feature one path.
    name: &'static str,
    cargo_options: &'static str,
    serves: fn(Contender) -> bool,
}

const RUNNERS: [Runner; 3] = [
    Runner {
        name: "peers",
        cargo_options: "--release --package fairchan-bench --bin peers",
        serves: Contender::is_peer,
    },
    Runner {
        name: "ours",
        cargo_options: "--release --package fairchan-bench-ours --bin ours",
        serves: |contender| contender.is_ours() && contender != Contender::FairchanTokio,
    },
    Runner {
        name: "ours+tokio",
        cargo_options: "--release --package fairchan-bench-ours --bin ours --features tokio",
        serves: |contender| contender == Contender::FairchanTokio,
    },
];

/// The program for each contender.
pub struct Runners(Vec<(Contender, PathBuf)>);

impl Runners {
    /// Builds those that `sections` need.
    pub fn build(sections: &[Section], beside: &[Beside]) -> Fallible<Self> {
        let mut programs: Vec<_> =
            beside.iter().map(|beside| (beside.contender, beside.program.clone())).collect();
        let rows = || sections.iter().flat_map(|section| &section.rows);
        for runner in RUNNERS {
            let mut served = Contender::all();
            served.retain(|&c| (runner.serves)(c) && rows().any(|row| row.contenders.contains(&c)));
            if !served.is_empty() {
                let options: Vec<_> = runner.cargo_options.split(' ').collect();
                let program = scratch()?.join(runner.name);
                fs::copy(build("build", &options)?, &program)?;
                programs.extend(served.into_iter().map(|contender| (contender, program.clone())));
            }
        }
        Ok(Self(programs))
    }

    /// Goes round all rows and contenders `runs` times, so that a noisy spell falls on all alike.
    pub fn measure<'a>(&self, sections: &'a [Section], runs: usize) -> Fallible<Results<'a>> {
        let start = Instant::now();
        let on_terminal = io::stderr().is_terminal();
        let mut results = Results::new(sections);
        for round in 0..runs {
            let progress = format!("round {} of {runs}", round + 1);
            for result in &mut results.rows {
                if on_terminal {
                    eprint!("{progress}: {}\x1b[K\r", result.path());
                }
                self.run_row(result, round)?;
            }
            let clear = if on_terminal { "\x1b[K" } else { "" };
            eprintln!("{clear}{progress} done at {:.0?}", start.elapsed());
        }
        Ok(results)
    }

    /// Runs each contender once. A different one goes first in each round.
    fn run_row(&self, result: &mut RowResult, round: usize) -> Fallible {
        let path = result.path();
        let count = result.series.len();
        for turn in 0..count {
            let series = &mut result.series[(round + turn) % count];
            let Ok(samples) = &mut series.samples else {
                continue;
            };
            match self.run_once(&path, series.contender)? {
                Ok(sample) => samples.push(sample),
                Err(fault) => {
                    eprintln!("{} {fault} on {path}, and is left out of it", series.contender);
                    series.samples = Err(fault);
                }
            }
        }
        Ok(())
    }

    fn run_once(&self, path: &str, contender: Contender) -> Fallible<Result<Sample, Fault>> {
        let program = self.0.iter().find(|(served, _)| *served == contender);
        let (_, program) = program.ok_or(format!("nothing was built for {contender}"))?;
        let name = match contender {
            Contender::Beside(_) => Contender::Fairchan,
            _ => contender,
        };
        let output = Command::new(program)
            .args([path, "--only", &name.to_string(), "--once"])
            .env(TUNABLES, env::var_os(TUNABLES).unwrap_or(MALLOC_TUNING.into()))
            .stderr(Stdio::inherit())
            .output()?;
        Ok(match output.status.code() {
            Some(0) => Ok(parse_sample(String::from_utf8(output.stdout)?.trim())?),
            Some(code) if code == i32::from(HUNG) => Err(Fault::Hung),
            _ => Err(Fault::Failed),
        })
    }
}
