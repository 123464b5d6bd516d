//! fairchan beside its peers, in interleaved runs: `cargo compare --help`.

mod charts;
mod drawing;
mod measure;
mod options;
mod publish;
mod results;
mod tables;
mod targets;

use std::process::ExitCode;

use fairchan_bench::catalog;
use fairchan_bench::page::provenance;
use fairchan_costs::tools::{Fallible, exit_code};

use measure::Runners;
use options::{Command, Options};
use results::Results;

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
    let measure = || Runners::build(&sections, &options.beside)?.measure(&sections, options.runs);
    match options.command {
        Command::Help => print!("{}", options::USAGE),
        Command::List => {
            for section in &sections {
                section.rows.iter().for_each(|row| println!("{}", section.path(row)));
            }
        }
        Command::Build => drop(Runners::build(&sections, &options.beside)?),
        Command::Print => print(&measure()?)?,
        Command::Write => {
            publish::check_inputs(&sections)?;
            let mut results = measure()?;
            let runs = options.runs;
            results.setup =
                format!("{}\n- Runs of each contender on each row: {runs}", provenance()?);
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
        let table = tables::section(results, section);
        println!("{}: {}\n{}", section.name, tables::legend(section), table.to_text());
    }
    for table in [tables::summary(results), targets::table(results)] {
        if !table.rows().is_empty() {
            println!("{}", table.to_text());
        }
    }
    if results.ours_faulted() { Err("a fairchan run hung or failed".into()) } else { Ok(()) }
}
