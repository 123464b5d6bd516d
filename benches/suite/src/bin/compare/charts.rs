//! What the charts of COMPARISON.md show.

use fairchan_bench::catalog::{HEADLINE, LOW_RATES, PROGRAMS};
use fairchan_bench::contender::Contender;
use fairchan_costs::table::Table;

use crate::drawing::{Chart, Line, Tone};
use crate::results::{Figure, Results, geometric_mean, lowest};

pub fn all(results: &Results, code_size: &Table) -> [Chart; 4] {
    [
        speed(results, PROGRAMS, "programs", "Speed in programs"),
        speed(results, HEADLINE, "saturation", "Speed under saturation"),
        low_rates(results),
        cost_of_a_type(code_size),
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
    for contender in Results::contenders(&rows) {
        let speeds = results.speeds(&rows, contender);
        let mut line = line(contender, vec![geometric_mean(&speeds), lowest(&speeds)]);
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
        panels: vec![format!("Geometric mean of {} rows", rows.len()), "Worst row".into()],
        lines,
        format: |speed| format!("{speed:.2}×"),
    }
}

fn low_rates(results: &Results) -> Chart {
    let rows = results.section(LOW_RATES);
    let loads = |contender| rows.iter().map(|row| row.median(contender, Figure::First)).collect();
    let rate = |label: &str| label.split(',').next().unwrap_or(label).replace("every", "One every");
    Chart {
        name: "low-rates",
        title: "CPU at low rates",
        subtitle: "The share of a core that a task uses to receive messages. Shorter is better.",
        panels: rows.iter().map(|result| rate(&result.row.label)).collect(),
        lines: Results::contenders(&rows).into_iter().map(|c| line(c, loads(c))).collect(),
        format: |load| format!("{load:.1}%"),
    }
}

/// `code_size` has a row for each contender. These are its columns 1, 2 and 4.
fn cost_of_a_type(code_size: &Table) -> Chart {
    let panels =
        [(1, "Release code, KB"), (2, "Release build, CPU ms"), (4, "Debug build, CPU ms")];
    let line = |cells: &Vec<String>| {
        let contender = Contender::all().into_iter().find(|known| known.is_named(&cells[0]))?;
        let figures = panels.iter().map(|(column, _)| cells.get(*column)?.parse().ok());
        Some(line(contender, figures.collect()))
    };
    Chart {
        name: "code-size",
        title: "Code size and build time",
        subtitle: "What each further message type adds to a program. Shorter is better.",
        panels: panels.map(|(_, title)| title.to_owned()).into(),
        lines: code_size.rows().iter().filter_map(line).collect(),
        format: |figure| figure.to_string(),
    }
}
