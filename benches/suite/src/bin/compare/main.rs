//! fairchan beside its peers, in interleaved runs: `cargo compare --help`.

mod charts;
mod drawing;
mod measure;
mod options;
mod publish;
mod results;
mod runners;
mod tables;
mod targets;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use fairchan_bench::catalog;
use fairchan_bench::page::provenance;
use fairchan_costs::tools::{Fallible, exit_code};

use options::{Command, Options};
use results::Results;
use runners::Runners;

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Fallible {
    let options = Options::parse()?;
    let mut sections = catalog::all();
    for beside in &options.beside {
        beside.join(&mut sections)?;
    }
    let sections = options.filter(sections)?;
    let build = || Runners::build(&sections, &options.beside);
    match options.command {
        Command::Help => print!("{}", options::USAGE),
        Command::List => {
            for section in &sections {
                section.rows.iter().for_each(|row| println!("{}", section.path(row)));
            }
        }
        Command::Build => drop(build()?),
        Command::Print => {
            let plan = options.plan(&sections, Duration::ZERO);
            print(&measure::measure(&build()?, &sections, &plan)?)?;
        }
        Command::Write => {
            let runners = build()?;
            let start = Instant::now();
            publish::run_other_benchmarks()?;
            publish::check_inputs(&sections)?;
            let plan = options.plan(&sections, start.elapsed());
            let mut results = measure::measure(&runners, &sections, &plan)?;
            let (rounds, seconds) = (plan.rounds, plan.time.as_secs());
            results.setup = format!("{}\n- Rounds: {rounds}, in {seconds} seconds", provenance()?);
            results.save()?;
            print(&results)?;
            publish::write(results)?;
        }
        Command::Rewrite => {
            let results = Results::load(&sections)?;
            print(&results)?;
            publish::write(results)?;
        }
    }
    Ok(())
}

/// A peer's fault is a result; one of ours is an error.
fn print(results: &Results) -> Fallible {
    for section in results.sections {
        println!("{}: {}", section.name, tables::legend(section));
        tables::section(results, section).iter().for_each(|table| println!("{}", table.to_text()));
    }
    let overall = [tables::summary, tables::repeatability, targets::general, targets::of_calls];
    for table in overall.map(|table| table(results)) {
        if !table.rows().is_empty() {
            println!("{}", table.to_text());
        }
    }
    if results.ours_faulted() { Err("a fairchan run hung or failed".into()) } else { Ok(()) }
}
