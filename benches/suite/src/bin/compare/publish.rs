//! Puts the results into COMPARISON.md, docs/benchmarks.md and docs/charts.

use std::fs;

use fairchan_bench::contender::Contender;
use fairchan_bench::page::{BENCHMARKS, COMPARISON, Page};
use fairchan_bench::row::Section;
use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, root};

use crate::drawing::Chart;
use crate::results::Results;
use crate::{charts, tables};

const CHARTS: &str = "docs/charts";
const WORST_LOSSES: usize = 8;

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

fn filled(results: &Results) -> Fallible<([Page; 2], [Chart; 4])> {
    let (code_size, instructions) = (table_of("code_size")?, table_of("instructions")?);
    let charts = charts::all(results, &code_size);

    let mut comparison = Page::load(COMPARISON)?;
    comparison.fill("summary", &tables::summary(results).to_markdown())?;
    comparison.fill("stopped", &tables::stopped_threads(results).to_markdown())?;
    comparison.fill("losses", &losses(results, WORST_LOSSES))?;
    for chart in &charts {
        let image = format!("![{}]({})", chart.title, chart_path(chart));
        comparison.fill(&format!("chart-{}", chart.name), &image)?;
    }

    let mut benchmarks = Page::load(BENCHMARKS)?;
    benchmarks.fill("setup", &results.setup)?;
    benchmarks.fill("code-size", &code_size.to_markdown())?;
    benchmarks.fill("instructions", &instructions.to_markdown())?;
    benchmarks.fill("losses", &losses(results, usize::MAX))?;
    for section in results.sections {
        let table = tables::section(results, section).to_markdown();
        benchmarks.fill(section.name, &format!("{}\n\n{table}", tables::legend(section)))?;
    }
    Ok(([comparison, benchmarks], charts))
}

/// The table that another benchmark kept from its last run.
fn table_of(bench: &str) -> Fallible<Table> {
    let advice = |error| format!("{error}; first run `cargo {}`", bench.replace('_', "-"));
    Ok(Table::load(bench).map_err(advice)?)
}

fn losses(results: &Results, most: usize) -> String {
    let table = tables::losses(results, most);
    if table.rows().is_empty() { "None in this run.".into() } else { table.to_markdown() }
}

fn chart_path(chart: &Chart) -> String {
    format!("{CHARTS}/{}.svg", chart.name)
}
