//! Lays the results out as tables.

use fairchan_bench::catalog::{HEADLINE, PROGRAMS, STOPPED};
use fairchan_bench::contender::Contender;
use fairchan_bench::row::{Gauge, Section};
use fairchan_costs::table::Table;

use crate::results::{Figure, Results, RowResult, Series, geometric_mean, speeds_against};

/// Says what the lines of a section's cells are.
pub fn legend(section: &Section) -> &'static str {
    let against_itself = section.rows.iter().any(|row| row.baseline.is_some());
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
    }
}

fn heading(first: &str, columns: &[Contender]) -> Table {
    Table::new([first.to_owned()].into_iter().chain(columns.iter().map(Contender::to_string)))
}

/// A row for each of the section's rows, and a column for each contender.
pub fn section(results: &Results, section: &Section) -> Table {
    let rows = results.section(section.name);
    let columns = Results::contenders(&rows);
    let mut table = heading("Row", &columns);
    for result in rows {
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
        Gauge::ReceiverLoad => format!("{leading}\n{} µs", rounded(second)),
        Gauge::TimerLateness => format!("{leading}\nmedian {}", rounded(second)),
        Gauge::Stalls => format!("{leading}\n{} M/s", rounded(second)),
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

fn ratio(speed: Option<f64>) -> String {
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
    ]);
    for peer in [None, Some(Kanal), Some(Flume), Some(Tokio), Some(AsyncChannel)] {
        let means = [PROGRAMS, HEADLINE].map(|name| results.section(name)).map(|rows| {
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

/// The first of the rows with stopped threads, turned on its side.
pub fn stopped_threads(results: &Results) -> Table {
    let rows = results.section(STOPPED);
    let result = rows[0];
    let columns = Results::contenders(&[result]);
    let mut table = heading(&result.row.label, &columns);
    for (name, figure) in
        [("Worst delay, ms", Figure::First), ("Million messages a second", Figure::Second)]
    {
        let cell = |&contender| result.median(contender, figure).map_or("-".into(), rounded);
        table.push([name.to_owned()].into_iter().chain(columns.iter().map(cell)));
    }
    table
}

/// The timed rows on which a peer beats either build of the default, worst first.
pub fn losses(results: &Results, most: usize) -> Table {
    let mut lost: Vec<_> = results.rows.iter().filter_map(|result| loss(results, result)).collect();
    lost.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut table = Table::new(["Row", "Fastest peer", "fairchan", "With the `tokio` feature"]);
    for (_, cells) in lost.into_iter().take(most) {
        table.push(cells);
    }
    table
}

fn loss(results: &Results, result: &RowResult) -> Option<(f64, [String; 4])> {
    let peer = result.fastest_peer()?;
    let speeds = Contender::DEFAULTS.map(|ours| results.speed(result, ours));
    let worse = speeds.into_iter().flatten().reduce(f64::min).filter(|&speed| speed < 1.0)?;
    let peer = format!("{peer}, {} ns", rounded(result.median(peer, Figure::First)?));
    let [plain, with_feature] = speeds.map(ratio);
    Some((worse, [result.row.label.clone(), peer, plain, with_feature]))
}
