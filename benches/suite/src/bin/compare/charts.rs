//! What the charts of COMPARISON.md show.

use fairchan_bench::catalog::{CALLS, HEADLINE, LOW_RATES, LOW_RATES_BLOCKING, PROGRAMS};
use fairchan_bench::contender::Contender;
use fairchan_costs::table::Table;

use crate::drawing::{Chart, Line, Panel, Tone};
use crate::results::{Figure, Results, RowResult, geometric_mean, lowest};

pub fn all(results: &Results, sizes: &Table) -> [Chart; 5] {
    [
        speed(results, PROGRAMS, "programs", "Speed in programs"),
        speed(results, HEADLINE, "saturation", "Speed under saturation"),
        speed(results, CALLS, "calls", "Speed of selects, batches, permits and replies"),
        low_rates(results),
        code_size(sizes),
    ]
}

fn line(contender: Contender, figures: Vec<Option<f64>>) -> Line {
    let (label, tone) = if contender == Contender::FairchanTokio {
        ("fairchan, tokio feature".to_owned(), Tone::Default)
    } else if Contender::FLAVORS.contains(&contender) {
        (format!("Flavor::{contender}"), Tone::Flavor)
    } else {
        (contender.to_string(), if contender.is_ours() { Tone::Default } else { Tone::Peer })
    };
    Line { label, tone, figures }
}

fn speed(results: &Results, section: &str, name: &'static str, title: &'static str) -> Chart {
    let rows = results.section(section);
    let mut lines = Vec::new();
    for contender in Results::contenders(&rows).into_iter().filter(|&c| c != Contender::Limit) {
        let speeds = results.speeds(&rows, contender);
        let worst = lowest(&results.steady_speeds(&rows, contender));
        let mut line = line(contender, vec![geometric_mean(&speeds), worst]);
        if speeds.len() < rows.len() {
            line.label += &format!(" ({} rows)", speeds.len());
        }
        lines.push(line);
    }
    let mean = |line: &Line| line.figures[0].unwrap_or(0.0);
    lines.sort_by(|a, b| mean(b).total_cmp(&mean(a)));
    Chart {
        name,
        title,
        subtitle: "Relative to the fastest peer of each row. Longer is faster.",
        panels: [
            format!("Geometric mean of {} rows", rows.len()),
            "Worst row that is not noisy".into(),
        ]
        .map(|title| Panel { title, unit: "×", decimals: 2 })
        .into(),
        lines,
    }
}

/// The async peers differ little, so the lowest and the highest of each row stand for them all.
fn low_rates(results: &Results) -> Chart {
    let (tasks, threads) = (results.section(LOW_RATES), results.section(LOW_RATES_BLOCKING));
    let loads = |rows: &[&RowResult], contender| {
        rows.iter().map(|result| result.median(contender, Figure::First)).collect()
    };
    let of_peers = |pick: fn(f64, f64) -> f64| {
        let load = |result: &&RowResult| {
            let peers = Contender::ASYNC_PEERS.into_iter();
            peers.filter_map(|peer| result.median(peer, Figure::First)).reduce(pick)
        };
        tasks.iter().map(load).collect()
    };
    let lines = [
        ("A task: fairchan", Tone::Default, loads(&tasks, Contender::Fairchan)),
        ("A task: lowest peer", Tone::Peer, of_peers(f64::min)),
        ("A task: highest peer", Tone::Peer, of_peers(f64::max)),
        ("Blocking: fairchan", Tone::Default, loads(&threads, Contender::Fairchan)),
        ("Blocking: crossbeam-channel", Tone::Peer, loads(&threads, Contender::Crossbeam)),
        ("Blocking: std", Tone::Peer, loads(&threads, Contender::Std)),
    ];
    let panel = |result: &&RowResult| {
        let rate = result.row.label.split(',').next().unwrap_or_default();
        Panel { title: format!("One {rate}"), unit: "%", decimals: 1 }
    };
    Chart {
        name: "low-rates",
        title: "CPU at low rates",
        subtitle: "The share of a core that receiving messages takes. Shorter is better.",
        panels: tasks.iter().map(panel).collect(),
        lines: lines
            .map(|(label, tone, figures)| Line { label: label.into(), tone, figures })
            .into(),
    }
}

/// `code_size` has a row for each contender. Each panel shows one of its columns.
fn code_size(table: &Table) -> Chart {
    let panels = [
        (1, "Code: the first type", " KB", 1),
        (2, "Code: each further type", " KB", 1),
        (3, "Release build: a type", " ms", 0),
        (5, "Debug build: a type", " ms", 0),
    ];
    let line = |cells: &Vec<String>| {
        let contender = Contender::all().into_iter().find(|known| known.is_named(&cells[0]))?;
        let figures = panels.iter().map(|(column, ..)| cells.get(*column)?.parse().ok());
        Some(line(contender, figures.collect()))
    };
    let panel =
        |(_, title, unit, decimals): (_, &str, _, _)| Panel { title: title.into(), unit, decimals };
    Chart {
        name: "code-size",
        title: "Code size and build time",
        subtitle: "What message types add to a release program, and to the compiler's CPU time. \
            Shorter is better.",
        panels: panels.map(panel).into(),
        lines: table.rows().iter().filter_map(line).collect(),
    }
}
