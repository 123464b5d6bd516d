//! Holds the results against the project's targets.

use fairchan_bench::catalog::{
    BATCHES, BLOCKING, CALLS, CREATION, HEADLINE, IDLE, LARGE_MESSAGES, LOW_RATES,
    LOW_RATES_BLOCKING, PROGRAMS, SELECT, SMALL_MESSAGES,
};
use fairchan_bench::contender::Contender::{
    self, AsyncChannel, Crossbeam, Fairchan, FairchanTokio, Flume, Kanal, Tokio,
};
use fairchan_costs::table::Table;

use crate::results::{Figure, Results, RowResult, geometric_mean, lowest, speeds_against};
use crate::tables::ratio;

const POPULAR_PEERS: [Contender; 3] = [Tokio, AsyncChannel, Flume];

/// The section, the start of the rows' labels, the peer if it is not each row's fastest, and the
/// least geometric mean.
const CALL_TARGETS: [(&str, &str, Option<Contender>, f64); 11] = [
    (CALLS, "select, one busy", None, 1.7),
    (CALLS, "select, biased", None, 1.5),
    (CALLS, "select, four busy", None, 1.0),
    (CALLS, "select, with a timer", None, 1.2),
    (CALLS, "idle try_recv", Some(Tokio), 1.0),
    (CALLS, "recv under tokio select", Some(Tokio), 1.7),
    (CALLS, "send into recv_many", None, 1.1),
    (CALLS, "send_many into recv_many", None, 1.5),
    (CALLS, "reserve then send", Some(Tokio), 1.4),
    (CALLS, "oneshot replies", None, 1.0),
    (PROGRAMS, "short-lived", None, 1.0),
];

/// The targets for selects, batches, permits and replies, of those rows that were run.
pub fn of_calls(results: &Results) -> Table {
    let mut table = Table::new([
        "Rows",
        "Against",
        "Target",
        "fairchan",
        "With the `tokio` feature",
        "Noisy rows",
    ]);
    for (section, start, peer, least) in CALL_TARGETS {
        let rows = rows_where(results, section, |label| label.starts_with(start));
        let means = Contender::DEFAULTS.map(|ours| match peer {
            None => geometric_mean(&results.speeds(&rows, ours)),
            Some(peer) => geometric_mean(&speeds_against(&rows, ours, peer)),
        });
        if means.iter().any(Option::is_some) {
            let [plain, with_feature] = means.map(|mean| match mean {
                Some(speed) if speed < least => format!("{}, **missed**", ratio(mean)),
                Some(_) => format!("{}, met", ratio(mean)),
                None => ratio(mean),
            });
            let against = peer.map_or("the fastest peer".into(), |peer| peer.to_string());
            let noisy = rows.iter().filter(|result| results.is_noisy(result, Fairchan)).count();
            let noisy = format!("{noisy} of {}", rows.len());
            table.push([start.into(), against, format!("{least:.1}×"), plain, with_feature, noisy]);
        }
    }
    table
}

/// A line for each other target that the rows which were run have a bearing on. These are printed,
/// and not published.
pub fn general(results: &Results) -> Table {
    let mut card = Scorecard(Table::new(["Measure", "Rows", "Result", "Target", "Met"]));
    for ours in Contender::DEFAULTS {
        speed(&mut card, results, ours);
        footprint(&mut card, results, ours);
    }
    let headline = results.section(HEADLINE);
    for name in [PROGRAMS, HEADLINE] {
        let speeds = speeds_against(&results.section(name), FairchanTokio, Fairchan);
        card.mean(&format!("{FairchanTokio}: {name} against {Fairchan}"), &speeds, 0.9);
    }
    for (flavor, least) in Contender::FLAVORS.into_iter().zip([0.7, 0.7, 0.6]) {
        card.mean(&format!("{flavor}: {HEADLINE}"), &results.speeds(&headline, flavor), least);
    }
    // On own threads, a build that spins inside its polls is faster at a cost that we refuse.
    let on_tokio = rows_where(results, HEADLINE, |label| !label.contains("own threads"));
    for other in Results::contenders(&headline) {
        if matches!(other, Contender::Beside(_)) {
            let measure = format!("{Fairchan}: {HEADLINE} but own threads against {other}");
            card.mean(&measure, &speeds_against(&on_tokio, Fairchan, other), 0.97);
        }
    }
    card.0
}

fn rows_where<'r, 'a>(
    results: &'r Results<'a>,
    section: &str,
    label_fits: impl Fn(&str) -> bool,
) -> Vec<&'r RowResult<'a>> {
    results.section(section).into_iter().filter(|result| label_fits(&result.row.label)).collect()
}

/// Against each row's fastest peer, unless another is named.
fn speed(card: &mut Scorecard, results: &Results, ours: Contender) {
    let large = rows_where(results, LARGE_MESSAGES, |label| label.starts_with("256 bytes"));
    for (name, rows, least_mean, least_row) in [
        (PROGRAMS, results.section(PROGRAMS), 1.1, 0.9),
        (HEADLINE, results.section(HEADLINE), 1.2, 0.85),
        ("256 bytes", large, 1.0, 0.8),
        (SELECT, results.section(SELECT), 1.0, 0.8),
        (BLOCKING, results.section(BLOCKING), 1.0, 0.8),
    ] {
        let measure = format!("{ours}: {name}");
        card.mean(&measure, &results.speeds(&rows, ours), least_mean);
        let steady = results.steady_speeds(&rows, ours);
        card.lowest(&format!("{measure} without noisy rows"), &steady, least_row);
    }

    let mut basics = rows_where(results, HEADLINE, |label| label.starts_with("ping-pong"));
    basics.extend(results.section(SMALL_MESSAGES));
    for peer in POPULAR_PEERS {
        let speeds = speeds_against(&results.section(HEADLINE), ours, peer);
        card.mean(&format!("{ours}: {HEADLINE} against {peer}"), &speeds, 2.0);
        let measure = format!("{ours}: ping-pong and small messages against {peer}");
        card.lowest(&measure, &speeds_against(&basics, ours, peer), 1.0);
    }
    let speeds = results.speeds(&results.section(BATCHES), ours);
    card.lowest(&format!("{ours}: batches against single calls"), &speeds, 2.0);
}

/// What a channel costs while it is new or mostly waits.
fn footprint(card: &mut Scorecard, results: &Results, ours: Contender) {
    let each_row = |section, figure: &dyn Fn(&RowResult) -> Option<f64>| -> Vec<f64> {
        results.section(section).into_iter().filter_map(figure).collect()
    };
    let first = |result: &RowResult| result.median(ours, Figure::First);

    let loads = each_row(LOW_RATES, &|result| Some(first(result)? / result.median_peer()?));
    card.highest(&format!("{ours}: CPU at low rates over the median peer's"), &loads, 1.25, "×");
    let loads = each_row(LOW_RATES_BLOCKING, &|result| result.speed_against(Crossbeam, ours));
    card.highest(&format!("{ours}: blocking CPU over {Crossbeam}'s"), &loads, 1.25, "×");
    card.highest(&format!("{ours}: a new channel"), &each_row(IDLE, &first), 1023.0, " bytes");
    for peer in [Flume, Kanal] {
        let speeds = speeds_against(&results.section(CREATION), ours, peer);
        card.lowest(&format!("{ours}: {CREATION} against {peer}"), &speeds, 1.0);
    }
}

struct Scorecard(Table);

impl Scorecard {
    fn mean(&mut self, measure: &str, speeds: &[f64], least: f64) {
        let measure = format!("{measure}, geometric mean");
        self.at_least(measure, speeds.len(), geometric_mean(speeds), least);
    }

    fn lowest(&mut self, measure: &str, speeds: &[f64], least: f64) {
        self.at_least(format!("{measure}, lowest row"), speeds.len(), lowest(speeds), least);
    }

    fn at_least(&mut self, measure: String, rows: usize, speed: Option<f64>, least: f64) {
        if let Some(speed) = speed {
            let (result, target) = (format!("{speed:.2}×"), format!("at least {least}×"));
            self.0.push([measure, rows.to_string(), result, target, verdict(speed >= least)]);
        }
    }

    fn highest(&mut self, measure: &str, figures: &[f64], most: f64, unit: &str) {
        if let Some(highest) = figures.iter().copied().reduce(f64::max) {
            self.0.push([
                format!("{measure}, highest row"),
                figures.len().to_string(),
                format!("{}{unit}", (highest * 100.0).round() / 100.0),
                format!("at most {most}{unit}"),
                verdict(highest <= most),
            ]);
        }
    }
}

fn verdict(met: bool) -> String {
    if met { "yes" } else { "NO" }.to_owned()
}
