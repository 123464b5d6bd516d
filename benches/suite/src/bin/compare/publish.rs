//! Puts the results into COMPARISON.md and docs/charts.

use std::fs;

use crate::charts::{Bar, Chart, Tone};
use crate::common::catalog::HEADLINE;
use crate::common::contender::Contender;
use crate::common::page::{Fallible, Page, provenance};
use crate::common::row::Section;
use crate::results::{Figure, Results, geometric_mean};
use crate::{tables, targets};

const CHARTS: &str = "docs/charts";

/// Fills a copy of the page with empty results, to find a missing marker before the long run.
pub fn check_page(sections: &[Section]) -> Fallible {
    filled_page(&Results::new(sections), 0).map(drop)
}

pub fn write(results: &Results, runs: usize) -> Fallible {
    fs::create_dir_all(CHARTS)?;
    for chart in charts(results) {
        chart.draw(&chart_path(&chart))?;
    }
    filled_page(results, runs)?.save()
}

fn filled_page(results: &Results, runs: usize) -> Fallible<Page> {
    let mut page = Page::load()?;
    let setup = provenance("compare", &Contender::all())?;
    page.fill("setup", &format!("{setup}\n- Runs of each contender on each row: {runs}"))?;
    page.fill("targets", &targets::table(results).to_markdown())?;
    let losses = tables::losses(results);
    let losses = if losses.has_rows() { losses.to_markdown() } else { "None in this run.".into() };
    page.fill("losses", &losses)?;
    for section in results.sections {
        let table = tables::section(results, section).to_markdown();
        page.fill(section.name, &format!("{}\n\n{table}", tables::legend(section)))?;
    }
    for chart in charts(results) {
        let image = format!("![{}]({})", chart.title, chart_path(&chart));
        page.fill(&format!("chart-{}", chart.name), &image)?;
    }
    Ok(page)
}

fn chart_path(chart: &Chart) -> String {
    format!("{CHARTS}/{}.svg", chart.name)
}

fn charts(results: &Results) -> [Chart; 3] {
    [
        Chart {
            name: "overall",
            title: "Speed relative to the fastest peer of each row",
            subtitle: "Geometric mean over the headline rows that each can run. Longer is faster.",
            bars: bar_per_contender(results),
        },
        Chart {
            name: "wall",
            title: "fairchan against the fastest peer of each row",
            subtitle: "The peer's wall time over ours. Past the line at 1×, fairchan is faster.",
            bars: bar_per_row(results, Figure::First),
        },
        Chart {
            name: "cpu",
            title: "fairchan against the same peers, in CPU time",
            subtitle: "The peer's CPU time over ours. Past the line at 1×, fairchan uses less.",
            bars: bar_per_row(results, Figure::Second),
        },
    ]
}

fn bar_per_contender(results: &Results) -> Vec<Bar> {
    let bar = |contender: Contender| {
        let speeds = results.speeds(HEADLINE, contender);
        (!speeds.is_empty()).then(|| Bar {
            label: match contender {
                Contender::Flavor(flavor) => format!("fairchan {flavor}"),
                _ => contender.to_string(),
            },
            ratio: geometric_mean(&speeds),
            note: format!("{} rows", speeds.len()),
            tone: if contender.is_ours() { Tone::Ours } else { Tone::Peer },
        })
    };
    let mut bars: Vec<_> = Contender::all().into_iter().filter_map(bar).collect();
    bars.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
    bars
}

fn bar_per_row(results: &Results, figure: Figure) -> Vec<Bar> {
    let rows = results.section(HEADLINE).into_iter();
    rows.filter_map(|result| {
        let peer = result.fastest_peer()?;
        let ratio = result.speed_against(Contender::Fairchan, peer, figure)?;
        Some(Bar {
            label: result.row.label.clone(),
            ratio,
            note: format!("against {peer}"),
            tone: if ratio < 1.0 { Tone::Loss } else { Tone::Ours },
        })
    })
    .collect()
}
