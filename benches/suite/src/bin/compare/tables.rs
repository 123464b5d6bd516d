//! Lays the results out as tables.

use fairchan_bench::catalog::{CALLS, HEADLINE, PROGRAMS};
use fairchan_bench::contender::Contender;
use fairchan_bench::row::{Gauge, Section};
use fairchan_costs::table::Table;

use crate::results::{
    Figure, Results, RowResult, Series, TOLERANCES, geometric_mean, quantile, speeds_against,
};

/// Says what the lines of a section's cells are.
pub fn legend(section: &Section) -> &'static str {
    let against_itself = section.rows.iter().any(|row| row.has_baseline);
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
        Gauge::ReceiverLoad => {
            "The receiver's CPU as a percentage of a core ± spread, and a message's median delay."
        }
        Gauge::TimerLateness => {
            "How late the timer was in ms: at worst ± spread, and at the median."
        }
        Gauge::Stalls => {
            "The worst delay of the other threads in ms ± spread, and millions of messages a second."
        }
        Gauge::HeldLock => {
            "The waiters' CPU as a percentage of a core ± spread, and how long after the stop the \
             last of them had sent."
        }
    }
}

/// The section's rows for fairchan, with the best peer and how well each row repeats, and then the
/// same rows for the peers.
pub fn section(results: &Results, section: &Section) -> Vec<Table> {
    let rows = results.section(section.name);
    let (peers, ours): (Vec<_>, Vec<_>) =
        Results::contenders(&rows).into_iter().partition(|contender| contender.is_peer());
    let column_of = |&contender: &Contender| {
        let cell = |result: &&RowResult| match result.series(contender)? {
            Series { samples: Err(fault), .. } => Some(fault.to_string()),
            series => cell(results, result, series),
        };
        (contender.to_string(), rows.iter().map(cell).collect())
    };
    let best_peer = |result: &&RowResult| {
        let peer = result.fastest_peer()?;
        Some(format!("{peer}\n{}", rounded(result.median(peer, Figure::First)?)))
    };
    let difference = |result: &&RowResult| {
        let repeatability = results.repeatability(result)?;
        let mark = if repeatability.is_noisy { "\nnoisy" } else { "" };
        Some(format!("{:.1}%{mark}", repeatability.difference * 100.0))
    };
    let mut first: Vec<Column> = ours.iter().map(column_of).collect();
    first.push(("Best peer".into(), rows.iter().map(best_peer).collect()));
    first.push(("Passes differ by".into(), rows.iter().map(difference).collect()));
    let second = peers.iter().map(column_of).collect();
    [first, second].into_iter().filter_map(|columns| table_of(&rows, columns)).collect()
}

/// A heading, and a cell for each row that has one.
type Column = (String, Vec<Option<String>>);

/// Leaves out the columns that have no cell, and the whole table if that is all of them.
fn table_of(rows: &[&RowResult], mut columns: Vec<Column>) -> Option<Table> {
    columns.retain(|(_, cells)| cells.iter().any(Option::is_some));
    let mut table = Table::new(["Row"].into_iter().chain(columns.iter().map(|(name, _)| &**name)));
    for (index, result) in rows.iter().enumerate() {
        let cells = columns.iter().map(|(_, cells)| cells[index].as_deref().unwrap_or("-"));
        table.push([&*stacked(&result.row.label)].into_iter().chain(cells));
    }
    (!columns.is_empty()).then_some(table)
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
    let bold =
        if result.best(|other| other != Contender::Limit) == Some(contender) { "**" } else { "" };
    let spread = series.spread().filter(|spread| spread.is_finite()).unwrap_or(0.0);
    let leading = format!("{bold}{}{bold} ±{spread:.0}%", rounded(first));
    let mut cell = match result.section.gauge {
        Gauge::Time => format!("{leading}\ncpu {}", rounded(second)),
        Gauge::Memory => format!("{bold}{first:.0}{bold}\nused {second:.0}"),
        Gauge::Fairness => format!("{leading}\ngap {second:.0}%"),
        Gauge::ReceiverLoad => format!("{leading}\n{} µs", rounded(second)),
        Gauge::TimerLateness => format!("{leading}\nmedian {}", rounded(second)),
        Gauge::Stalls => format!("{leading}\n{} M/s", rounded(second)),
        Gauge::HeldLock => format!("{leading}\n{} ms", rounded(second)),
    };
    if let Some(speed) = results.speed(result, contender).filter(|_| !contender.is_peer()) {
        cell += &format!("\n{speed:.2}×");
    }
    Some(cell)
}

fn rounded(value: f64) -> String {
    let decimals = usize::from(value < 99.95);
    format!("{value:.decimals$}")
}

pub fn ratio(speed: Option<f64>) -> String {
    speed.map_or("-".to_owned(), |speed| format!("{speed:.2}×"))
}

/// The geometric means of the default's speed against the fastest peers and the best-known ones.
pub fn summary(results: &Results) -> Table {
    use Contender::{AsyncChannel, Flume, Kanal, Tokio};

    let mut table = Table::new([
        "Against",
        "Programs",
        "Programs, `tokio` feature",
        "Saturation",
        "Saturation, `tokio` feature",
        "Other calls",
        "Other calls, `tokio` feature",
    ]);
    for peer in [None, Some(Kanal), Some(Flume), Some(Tokio), Some(AsyncChannel)] {
        let means = [PROGRAMS, HEADLINE, CALLS].map(|name| results.section(name)).map(|rows| {
            Contender::DEFAULTS.map(|ours| match peer {
                None => geometric_mean(&results.speeds(&rows, ours)),
                Some(peer) => geometric_mean(&speeds_against(&rows, ours, peer)),
            })
        });
        let means = means.as_flattened();
        if means.iter().any(Option::is_some) {
            let name = peer.map_or("The fastest peer of each row".into(), |peer| peer.to_string());
            table.push([name].into_iter().chain(means.iter().copied().map(ratio)));
        }
    }
    table
}

/// How far the two passes differ, over all timed rows.
pub fn repeatability(results: &Results) -> Table {
    let mut table = Table::new([
        "Rows",
        "How many",
        "Median difference",
        "Largest difference",
        "Tolerance",
        "Within it",
        "Marked noisy",
    ]);
    let kinds = [("On one thread", true), ("On several threads", false)];
    for ((name, is_single), tolerance) in kinds.into_iter().zip(TOLERANCES) {
        let rows = results.rows.iter().filter(|r| r.row.job.is_single_threaded() == is_single);
        let rows: Vec<_> = rows.filter_map(|result| results.repeatability(result)).collect();
        let differences = || rows.iter().map(|row| row.difference);
        let percent = |fraction: f64| format!("{:.1}%", fraction * 100.0);
        if let Some((median, largest)) =
            quantile(differences(), 0.5).zip(quantile(differences(), 1.0))
        {
            table.push([
                name.to_owned(),
                rows.len().to_string(),
                percent(median),
                percent(largest),
                percent(tolerance),
                differences().filter(|&difference| difference <= tolerance).count().to_string(),
                rows.iter().filter(|row| row.is_noisy).count().to_string(),
            ]);
        }
    }
    table
}

/// The first row of a section about stopped threads, with a line for each contender.
pub fn first_row(results: &Results, section: &str) -> Table {
    let result = results.section(section)[0];
    let [first, second] = match result.section.gauge {
        Gauge::HeldLock => ["Waiters' CPU, % of a core", "Last waiter goes on after, ms"],
        _ => ["Worst delay, ms", "Million messages a second"],
    };
    let mut table = Table::new([&result.row.label, first, second]);
    for series in &result.series {
        let cell = |figure| series.median(figure).map_or("-".into(), rounded);
        table.push([series.contender.to_string(), cell(Figure::First), cell(Figure::Second)]);
    }
    table
}

/// The timed rows on which a peer beats either build of the default, worst first. The noisy ones
/// come after all the others.
pub fn losses(results: &Results, most: usize) -> Table {
    let mut lost: Vec<_> = results.rows.iter().filter_map(|result| loss(results, result)).collect();
    lost.sort_by(|a, b| a.is_noisy.cmp(&b.is_noisy).then(a.speed.total_cmp(&b.speed)));
    let mut table = Table::new(["Row", "Fastest peer", "fairchan", "With the `tokio` feature"]);
    for loss in lost.into_iter().take(most) {
        table.push(loss.cells);
    }
    table
}

struct Loss {
    is_noisy: bool,
    /// The speed of the slower build.
    speed: f64,
    cells: [String; 4],
}

fn loss(results: &Results, result: &RowResult) -> Option<Loss> {
    let peer = result.fastest_peer()?;
    let speeds = Contender::DEFAULTS.map(|ours| results.speed(result, ours));
    let speed = speeds.into_iter().flatten().reduce(f64::min).filter(|&speed| speed < 1.0)?;
    let peer = format!("{peer}, {} ns", rounded(result.median(peer, Figure::First)?));
    let [plain, with_feature] = speeds.map(ratio);
    let slower = Contender::DEFAULTS[usize::from(speeds[0] != Some(speed))];
    let is_noisy = [Contender::Fairchan, slower].iter().any(|&ours| results.is_noisy(result, ours));
    let label = format!("{}{}", result.row.label, if is_noisy { " (noisy)" } else { "" });
    Some(Loss { is_noisy, speed, cells: [label, peer, plain, with_feature] })
}
