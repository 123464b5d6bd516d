//! The command line.

use crate::common::contender::Contender;
use crate::common::page::{Fallible, arguments};
use crate::common::row::Section;

pub const USAGE: &str = "\
Usage: cargo bench --bench compare -- [FILTER]... [OPTION]...

  FILTER        Whole parts of a row's name, in any order, joined by `/`. A row is run if it
                has every part of any one filter: `headline/4-to-4 ping-pong/capacity-1`.
  --only NAMES  Run these contenders: `fairchan,ring,kanal`. `ours` and `peers` are groups.
  --runs N      Runs of each contender on each row (default 11).
  --list        Print the names of the rows.
  --once        Do one run in this process, as for a profiler, and print its two figures.
                It needs a row's full name, and `--only` with one contender.
  --write       Rewrite the tables of COMPARISON.md and the charts in docs/charts.

For a quicker build with only the headline rows, set COMPARE_HEADLINE_ONLY=1.
";

const DEFAULT_RUNS: usize = 11;

#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    Print,
    Write,
    List,
    Once,
    Help,
}

pub struct Options {
    pub command: Command,
    pub runs: usize,
    filters: Vec<String>,
    only: Option<Vec<Contender>>,
}

impl Options {
    pub fn parse() -> Fallible<Self> {
        let mut options =
            Self { command: Command::Print, runs: DEFAULT_RUNS, filters: Vec::new(), only: None };
        let mut arguments = arguments();
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument.as_str() {
                "--write" => options.command = Command::Write,
                "--list" => options.command = Command::List,
                "--once" => options.command = Command::Once,
                "--help" | "-h" => options.command = Command::Help,
                "--only" => options.only = Some(contenders(&value()?)?),
                "--runs" => match value()?.parse() {
                    Ok(runs @ 1..) => options.runs = runs,
                    _ => return Err("--runs needs a number above 0".into()),
                },
                unknown if unknown.starts_with('-') => {
                    return Err(format!("unknown option {unknown}\n\n{USAGE}").into());
                }
                _ => options.filters.push(argument),
            }
        }
        let filtered = !options.filters.is_empty() || options.only.is_some();
        if filtered && options.command == Command::Write {
            return Err("--write takes no filter: the page's figures come from one run".into());
        }
        Ok(options)
    }

    /// Keeps the rows and contenders that were asked for.
    pub fn filter(&self, mut sections: Vec<Section>) -> Fallible<Vec<Section>> {
        for section in &mut sections {
            for mut row in std::mem::take(&mut section.rows) {
                if let Some(only) = &self.only {
                    row.contenders.retain(|contender| only.contains(contender));
                }
                if !row.contenders.is_empty() && self.wants(&section.path(&row)) {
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
        if self.command == Command::Once {
            return self.filters.iter().any(|filter| filter == path);
        }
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
            "peers" => !contender.is_ours(),
            _ => contender.to_string().eq_ignore_ascii_case(name),
        });
        if named.is_empty() {
            let known: Vec<_> = Contender::all().iter().map(Contender::to_string).collect();
            return Err(format!("no contender `{name}`; there are {}", known.join(", ")).into());
        }
        chosen.extend(named);
    }
    Ok(chosen)
}
