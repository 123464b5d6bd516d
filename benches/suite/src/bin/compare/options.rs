//! The command line.

use std::time::Duration;

use fairchan_bench::contender::Contender;
use fairchan_bench::row::Section;
use fairchan_costs::tools::{Fallible, arguments};

use crate::measure::Plan;
use crate::runners::Beside;

pub const USAGE: &str = "\
Usage: cargo compare [FILTER]... [OPTION]...

  FILTER              Whole parts of a row's name, in any order, joined by `/`. A row is run if it
                      has every part of any one filter: `calls/select programs/pipeline`.
                      The three main tables are `programs`, `headline` and `calls`.
  --only NAMES        Run these contenders: `fairchan,fairchan+tokio,ring,kanal`. `ours` and
                      `peers` are groups.
  --beside NAME=PATH  Also run the `fairchan` of another build, such as a copy of another
                      checkout's target/bench/ours. The pages leave it out.
  --seconds S         Measure for this long (default 4 for each row, and at most 440).
  --rounds N          Go round the rows N times, an even number (default 8). The two halves are
                      compared, to tell how well each row repeats.
  --scale FACTOR      Make each run this many times as long.
  --list              Print the names of the rows.
  --build             Build the programs that do the runs, and stop.
  --write             Run every benchmark, and rewrite COMPARISON.md, docs/benchmarks.md and
                      docs/charts.
  --rewrite           Rewrite them from the samples that the last --write kept in target/bench.

One run, as for a profiler: target/bench/ours ROW fairchan [COUNT]
";

const DEFAULT_ROUNDS: usize = 8;
const TIME_FOR_A_ROW: Duration = Duration::from_secs(4);
const MOST_TIME: Duration = Duration::from_secs(440);
/// For `--write`, with the other benchmarks.
const TIME_IN_ALL: Duration = Duration::from_secs(570);

#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    Print,
    Write,
    Rewrite,
    List,
    Build,
    Help,
}

pub struct Options {
    pub command: Command,
    pub beside: Vec<Beside>,
    rounds: usize,
    time: Option<Duration>,
    scale: f64,
    filters: Vec<String>,
    only: Option<Vec<Contender>>,
}

impl Options {
    pub fn parse() -> Fallible<Self> {
        let mut options = Self {
            command: Command::Print,
            rounds: DEFAULT_ROUNDS,
            time: None,
            scale: 1.0,
            beside: Vec::new(),
            filters: Vec::new(),
            only: None,
        };
        let mut arguments = arguments();
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument.as_str() {
                "--write" => options.command = Command::Write,
                "--rewrite" => options.command = Command::Rewrite,
                "--list" => options.command = Command::List,
                "--build" => options.command = Command::Build,
                "--help" | "-h" => options.command = Command::Help,
                "--only" => options.only = Some(contenders(&value()?)?),
                "--beside" => options.add_beside(&value()?)?,
                "--rounds" => match value()?.parse::<usize>() {
                    Ok(rounds @ 2..) if rounds.is_multiple_of(2) => options.rounds = rounds,
                    _ => return Err("--rounds needs an even number above 0".into()),
                },
                "--seconds" => match value()?.parse::<u32>() {
                    Ok(seconds) => options.time = Some(Duration::from_secs(seconds.into())),
                    _ => return Err("--seconds needs a whole number".into()),
                },
                "--scale" => match value()?.parse::<f64>() {
                    Ok(scale) if scale.is_normal() && scale > 0.0 => options.scale = scale,
                    _ => return Err("--scale needs a number above 0".into()),
                },
                unknown if unknown.starts_with('-') => {
                    return Err(format!("unknown option {unknown}\n\n{USAGE}").into());
                }
                _ => options.filters.push(argument),
            }
        }
        let filtered = !options.filters.is_empty() || options.only.is_some();
        if filtered && matches!(options.command, Command::Write | Command::Rewrite) {
            return Err("the pages take no filter: their figures come from one whole run".into());
        }
        Ok(options)
    }

    /// `spent` is the time that the other benchmarks have taken.
    pub fn plan(&self, sections: &[Section], spent: Duration) -> Plan {
        let rows: usize = sections.iter().map(|section| section.rows.len()).sum();
        let left = TIME_IN_ALL.saturating_sub(spent).clamp(MOST_TIME / 2, MOST_TIME);
        let time = self.time.unwrap_or(left.min(TIME_FOR_A_ROW * rows as u32));
        Plan { rounds: self.rounds, time, scale: self.scale }
    }

    fn add_beside(&mut self, argument: &str) -> Fallible {
        let (name, program) = argument.split_once('=').ok_or("--beside needs NAME=PATH")?;
        let mut known = Contender::all().into_iter().chain(self.beside.iter().map(|b| b.contender));
        if name.is_empty() || known.any(|contender| contender.is_named(name)) {
            return Err(format!("--beside needs a name of its own, not \"{name}\"").into());
        }
        let contender = Contender::Beside(name.to_owned().leak());
        self.beside.push(Beside { contender, program: program.into() });
        Ok(())
    }

    /// Keeps the rows and contenders that were asked for.
    pub fn filter(&self, mut sections: Vec<Section>) -> Fallible<Vec<Section>> {
        for section in &mut sections {
            let mut has_previous = false;
            for mut row in std::mem::take(&mut section.rows) {
                row.has_baseline &= has_previous;
                if let Some(only) = &self.only {
                    row.contenders.retain(|contender| {
                        only.contains(contender) || matches!(contender, Contender::Beside(_))
                    });
                }
                has_previous = !row.contenders.is_empty() && self.wants(&section.path(&row));
                if has_previous {
                    section.rows.push(row);
                }
            }
        }
        sections.retain(|section| !section.rows.is_empty());
        if sections.is_empty() {
            return Err("no row matches; --list prints their names".into());
        }
        Ok(sections)
    }

    fn wants(&self, path: &str) -> bool {
        let has = |part| path.split('/').any(|own| own == part);
        self.filters.is_empty() || self.filters.iter().any(|filter| filter.split('/').all(has))
    }
}

fn contenders(names: &str) -> Fallible<Vec<Contender>> {
    let mut chosen = Vec::new();
    for name in names.split(',') {
        let mut named = Contender::all();
        named.retain(|contender| match name {
            "ours" => contender.is_ours(),
            "peers" => contender.is_peer(),
            _ => contender.is_named(name),
        });
        if named.is_empty() {
            let known: Vec<_> = Contender::all().iter().map(Contender::to_string).collect();
            return Err(format!("unknown contender {name}; there are {}", known.join(", ")).into());
        }
        chosen.extend(named);
    }
    Ok(chosen)
}
