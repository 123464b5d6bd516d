//! Lays the results out as tables.

use crate::common::contender::Contender;
use crate::common::row::{Gauge, Rival, Section};
use crate::common::table::Table;
use crate::results::{Figure, Results, RowResult, Series};

/// Says what the lines of a section's cells are.
pub fn legend(section: &Section) -> &'static str {
    let against_itself = section.rows.iter().any(|row| matches!(row.rival, Rival::OwnRow(_)));
    match section.gauge {
        Gauge::Time if against_itself => {
            "Wall ns ± spread, CPU ns, and speed relative to the plain calls in the row above."
        }
        Gauge::Time => "Wall ns ± spread, CPU ns, and speed relative to the fastest peer.",
        Gauge::Memory => "Heap bytes of a new channel, and of one that has carried a message.",
        Gauge::Fairness => {
            "The longest send in µs ± spread, and the gap between the producers with the most \
             and the fewest messages, as a percentage of an even share."
        }
    }
}

/// A row for each of the section's rows, and a column for each contender.
pub fn section(results: &Results, section: &Section) -> Table {
    let mut columns = Contender::all();
    columns.retain(|column| section.rows.iter().any(|row| row.contenders.contains(column)));
    let names = columns.iter().map(Contender::to_string);
    let mut table = Table::new(["Row".to_owned()].into_iter().chain(names));
    for result in results.section(section.name) {
        let cells = columns.iter().map(|&contender| match result.series(contender) {
            None => "-".to_owned(),
            Some(Series { samples: Err(fault), .. }) => fault.to_string(),
            Some(series) => cell(results, result, series).unwrap_or_default(),
        });
        table.push([stacked(&result.row.label)].into_iter().chain(cells));
    }
    table
}

/// Breaks a label before its last part, as the cells beside it have two lines or more anyway.
fn stacked(label: &str) -> String {
    match label.rsplit_once(", ") {
        Some((start, last)) => format!("{start},\n{last}"),
        None => label.to_owned(),
    }
}

fn cell(results: &Results, result: &RowResult, series: &Series) -> Option<String> {
    let contender = series.contender;
    let (first, second) = (series.median(Figure::First)?, series.median(Figure::Second)?);
    let bold = if result.best(|_| true) == Some(contender) { "**" } else { "" };
    let leading = format!("{bold}{}{bold} ±{:.0}%", rounded(first), series.spread()?);
    let mut cell = match result.section.gauge {
        Gauge::Time => format!("{leading}\ncpu {}", rounded(second)),
        Gauge::Memory => format!("{bold}{first:.0}{bold}\nused {second:.0}"),
        Gauge::Fairness => format!("{leading}\ngap {second:.0}%"),
    };
    if let Some(speed) = results.speed(result, contender).filter(|_| contender.is_ours()) {
        cell += &format!("\n{speed:.2}×");
    }
    Some(cell)
}

fn rounded(value: f64) -> String {
    let decimals = usize::from(value < 99.95);
    format!("{value:.decimals$}")
}

/// Every timed row on which a peer beats the default constructors, worst first.
pub fn losses(results: &Results) -> Table {
    let against_peers = results.rows.iter().filter(|result| result.row.rival == Rival::FastestPeer);
    let mut lost: Vec<_> = against_peers.filter_map(|result| loss(results, result)).collect();
    lost.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut table =
        Table::new(["Table", "Row", "fairchan, ns", "Fastest peer, ns", "Relative speed"]);
    for (_, cells) in lost {
        table.push(cells);
    }
    table
}

fn loss(results: &Results, result: &RowResult) -> Option<(f64, [String; 5])> {
    let speed = results.speed(result, Contender::Fairchan).filter(|&speed| speed < 1.0)?;
    let peer = result.fastest_peer()?;
    let time = |contender| result.median(contender, Figure::First).map(rounded);
    let cells = [
        result.section.name.to_owned(),
        result.row.label.clone(),
        time(Contender::Fairchan)?,
        format!("{} ({peer})", time(peer)?),
        format!("{speed:.2}×"),
    ];
    Some((speed, cells))
}
