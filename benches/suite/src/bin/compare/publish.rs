//! Puts the results into COMPARISON.md, docs/benchmarks.md and docs/charts, and the summary into
//! README.md if that has a block for it.

use std::fs;
use std::process::Command;

use fairchan_bench::catalog::{HELD_LOCK, STOPPED};
use fairchan_bench::contender::Contender;
use fairchan_bench::page::{BENCHMARKS, COMPARISON, Page, README};
use fairchan_bench::row::Section;
use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, build, output_of, root};

use crate::drawing::Chart;
use crate::results::Results;
use crate::{charts, tables, targets};

const CHARTS: &str = "docs/charts";
const WORST_LOSSES: usize = 8;

/// Runs the benchmarks that keep tables for these pages, or that write their own.
pub fn run_other_benchmarks() -> Fallible {
    for (package, program, arguments) in [
        ("fairchan-bench-ours", "guarantees", &["--write"][..]),
        ("fairchan-costs", "instructions", &[]),
        ("fairchan-costs", "code_size", &[]),
    ] {
        eprintln!("running {program}");
        let program = build("build", &["--release", "--package", package, "--bin", program])?;
        print!("{}", output_of(Command::new(program).args(arguments))?);
    }
    Ok(())
}

/// Fills the pages with empty results, to find a missing marker or input before the long run.
pub fn check_inputs(sections: &[Section]) -> Fallible {
    filled(&Results::new(sections)).map(drop)
}

pub fn write(mut results: Results) -> Fallible {
    for result in &mut results.rows {
        result.series.retain(|series| !matches!(series.contender, Contender::Beside(_)));
    }
    let (pages, charts) = filled(&results)?;
    fs::create_dir_all(root().join(CHARTS))?;
    charts.iter().try_for_each(|chart| chart.draw(&root().join(chart_path(chart))))?;
    pages.iter().try_for_each(Page::save)
}

fn filled(results: &Results) -> Fallible<([Page; 3], [Chart; 5])> {
    let code_size = Table::load("code_size")?;
    let charts = charts::all(results, &code_size);

    let mut comparison = Page::load(COMPARISON)?;
    comparison.fill("summary", &tables::summary(results).to_markdown())?;
    comparison.fill("targets", &targets::of_calls(results).to_markdown())?;
    for name in [STOPPED, HELD_LOCK] {
        comparison.fill(name, &tables::first_row(results, name).to_markdown())?;
    }
    comparison.fill("losses", &losses(results, WORST_LOSSES))?;
    for chart in &charts {
        let image = format!("![{}]({})", chart.title, chart_path(chart));
        comparison.fill(&format!("chart-{}", chart.name), &image)?;
    }

    let mut benchmarks = Page::load(BENCHMARKS)?;
    benchmarks.fill("setup", &results.setup)?;
    benchmarks.fill("code-size", &code_size.to_markdown())?;
    for name in ["select_size", "instructions", "instruction_targets"] {
        benchmarks.fill(&name.replace('_', "-"), &Table::load(name)?.to_markdown())?;
    }
    benchmarks.fill("repeatability", &tables::repeatability(results).to_markdown())?;
    benchmarks.fill("losses", &losses(results, usize::MAX))?;
    for section in results.sections {
        let mut parts = vec![tables::legend(section).to_owned()];
        parts.extend(tables::section(results, section).iter().map(Table::to_markdown));
        benchmarks.fill(section.name, &parts.join("\n\n"))?;
    }

    let mut readme = Page::load(README)?;
    if readme.has_block("summary") {
        readme.fill("summary", &tables::summary(results).to_markdown())?;
    }
    Ok(([comparison, benchmarks, readme], charts))
}

fn losses(results: &Results, most: usize) -> String {
    let table = tables::losses(results, most);
    if table.rows().is_empty() { "None in this run.".into() } else { table.to_markdown() }
}

fn chart_path(chart: &Chart) -> String {
    format!("{CHARTS}/{}.svg", chart.name)
}
