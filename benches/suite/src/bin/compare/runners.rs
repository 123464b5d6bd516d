//! Builds and starts the programs that do the runs.

use std::collections::hash_map::{Entry, HashMap};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::{env, fs};

use fairchan_bench::contender::Contender;
use fairchan_bench::row::Section;
use fairchan_bench::watchdog::Fault;
use fairchan_bench::workloads::Sample;
use fairchan_costs::tools::{Fallible, build, output_of, scratch};

use crate::results::parse_sample;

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
        serves: |contender| contender.is_peer() || contender == Contender::Limit,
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

    pub fn processes(&self) -> Processes<'_> {
        Processes { runners: self, running: HashMap::new() }
    }
}

/// A process for each program that has been asked for a run. It sleeps between its runs.
pub struct Processes<'a> {
    runners: &'a Runners,
    running: HashMap<&'a Path, Process>,
}

impl Processes<'_> {
    /// A process ends after a fault, and the next run starts another.
    pub fn run(
        &mut self,
        row: &str,
        contender: Contender,
        count: u64,
    ) -> Fallible<Result<Sample, Fault>> {
        let program = self.runners.0.iter().find(|(served, _)| *served == contender);
        let (_, program) = program.ok_or(format!("nothing was built for {contender}"))?;
        let process = match self.running.entry(program) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Process::start(program)?),
        };
        let name = match contender {
            Contender::Beside(_) => Contender::Fairchan,
            _ => contender,
        };
        let answer = process.ask(&format!("{row} {name} {count}\n")).unwrap_or_default();
        let outcome =
            parse_sample(&answer).map_err(|_| Fault::parse(&answer).unwrap_or(Fault::Failed));
        if outcome.is_err() {
            self.running.remove(program.as_path());
        }
        Ok(outcome)
    }
}

struct Process {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Process {
    fn start(program: &Path) -> Fallible<Self> {
        let mut child = Command::new(program)
            .arg("--serve")
            .env(TUNABLES, env::var_os(TUNABLES).unwrap_or(MALLOC_TUNING.into()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().expect("the output is piped"));
        Ok(Self { child, answers })
    }

    /// Gives no answer, or an empty one, if the process has crashed.
    fn ask(&mut self, request: &str) -> Option<String> {
        self.child.stdin.as_mut()?.write_all(request.as_bytes()).ok()?;
        let mut answer = String::new();
        self.answers.read_line(&mut answer).ok()?;
        Some(answer.trim().to_owned())
    }
}

impl Drop for Process {
    /// Waiting closes the process's input, at which it ends.
    fn drop(&mut self) {
        let _status = self.child.wait();
    }
}
