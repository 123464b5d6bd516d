//! fairchan beside its peers, in interleaved runs: `cargo bench --bench compare -- --help`.

#[path = "../../common/mod.rs"]
mod common;

mod charts;
mod measure;
mod options;
mod publish;
mod results;
mod tables;
mod targets;

use std::process::ExitCode;

use common::catalog;
use common::executor::Executor;
use common::page::Fallible;
use common::row::Section;
use options::{Command, Options};

/// Set while compiling, this leaves out all but the headline rows, for a quicker build.
const HEADLINE_ONLY: bool = option_env!("COMPARE_HEADLINE_ONLY").is_some();

fn sections() -> Vec<Section> {
    if HEADLINE_ONLY {
        vec![catalog::headline()]
    } else {
        vec![
            catalog::headline(),
            catalog::ping_pong("async-std", Executor::AsyncStd),
            catalog::small_messages(),
            catalog::large_messages(),
            catalog::with_work(),
            catalog::eight_threads(),
            catalog::blocking(),
            catalog::stream(),
            catalog::batches(),
            catalog::select(),
            catalog::creation(),
            catalog::idle(),
            catalog::fairness(),
        ]
    }
}

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("compare: {error}");
        ExitCode::FAILURE
    })
}

fn run() -> Fallible<ExitCode> {
    let options = Options::parse()?;
    let sections = options.filter(sections())?;
    match options.command {
        Command::Help => print!("{}", options::USAGE),
        Command::List => {
            for section in &sections {
                section.rows.iter().for_each(|row| println!("{}", section.path(row)));
            }
        }
        Command::Once => return measure::once(sections),
        Command::Print => drop(compare(&sections, options.runs)?),
        Command::Write if HEADLINE_ONLY => return Err("--write needs a full build".into()),
        Command::Write => {
            publish::check_page(&sections)?;
            publish::write(&compare(&sections, options.runs)?, options.runs)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Measures and prints. A peer's fault is a result; one of ours is an error.
fn compare(sections: &[Section], runs: usize) -> Fallible<results::Results<'_>> {
    let results = measure::interleaved(sections, runs)?;
    for section in sections {
        let table = tables::section(&results, section);
        println!("{}: {}\n{}", section.name, tables::legend(section), table.to_text());
    }
    let targets = targets::table(&results);
    if targets.has_rows() {
        println!("{}", targets.to_text());
    }
    if results.ours_faulted() {
        return Err("a fairchan run hung or failed".into());
    }
    Ok(results)
}
