//! Holds the results against the project's targets.

use fairchan::Flavor;

use crate::common::catalog::{BATCHES, HEADLINE, IDLE, SELECT, SMALL_MESSAGES};
use crate::common::contender::Capacity;
use crate::common::contender::Contender::{self, AsyncChannel, Fairchan, Flume, Tokio};
use crate::common::table::Table;
use crate::results::{Figure, Results, RowResult, geometric_mean};

const POPULAR_PEERS: [Contender; 3] = [Tokio, AsyncChannel, Flume];
const NEW_CHANNEL_LIMIT: f64 = 1024.0;

#[derive(Clone, Copy)]
enum Summary {
    GeometricMean,
    LowestRow,
}

struct Scorecard(Table);

/// A line for each target that the rows which were run have a bearing on.
pub fn table(results: &Results) -> Table {
    use Summary::{GeometricMean, LowestRow};

    let mut card = Scorecard(Table::new(["Measure", "Rows", "Result", "Target", "Met"]));
    let headline = results.speeds(HEADLINE, Fairchan);
    let fastest = "fairchan against the fastest peer";
    card.speed(fastest, &headline, GeometricMean, 1.2);
    card.speed(fastest, &headline, LowestRow, 0.85);
    card.speed(&format!("Further goal: {fastest}"), &headline, GeometricMean, 1.5);
    card.speed(&format!("Further goal: {fastest}"), &headline, LowestRow, 1.0);
    for peer in POPULAR_PEERS {
        let speeds = speeds_against(&results.section(HEADLINE), peer);
        card.speed(&format!("fairchan against {peer}"), &speeds, GeometricMean, 2.0);
    }
    for &flavor in Flavor::ALL {
        let speeds = results.speeds(HEADLINE, Contender::Flavor(flavor));
        card.speed(&format!("{flavor} against the fastest peer"), &speeds, GeometricMean, 0.7);
    }

    let mut basics = results.section(HEADLINE);
    basics.retain(|result| result.row.label.starts_with("ping-pong"));
    basics.extend(results.section(SMALL_MESSAGES));
    for peer in POPULAR_PEERS {
        let measure = format!("Ping-pong and small messages against {peer}");
        card.speed(&measure, &speeds_against(&basics, peer), LowestRow, 1.0);
    }
    card.speed("Batches against single calls", &results.speeds(BATCHES, Fairchan), LowestRow, 2.0);
    card.speed("Select against its peer", &results.speeds(SELECT, Fairchan), LowestRow, 1.0);
    for capacity in [Capacity::Bounded(1), Capacity::Unbounded] {
        card.size(&results.section(IDLE), capacity);
    }
    card.0
}

fn speeds_against(rows: &[&RowResult], peer: Contender) -> Vec<f64> {
    rows.iter().filter_map(|result| result.speed_against(Fairchan, peer, Figure::First)).collect()
}

impl Scorecard {
    fn speed(&mut self, measure: &str, speeds: &[f64], summary: Summary, target: f64) {
        let Some(lowest) = speeds.iter().copied().reduce(f64::min) else {
            return;
        };
        let (name, speed) = match summary {
            Summary::GeometricMean => ("geometric mean", geometric_mean(speeds)),
            Summary::LowestRow => ("lowest row", lowest),
        };
        self.0.push([
            format!("{measure}, {name}"),
            speeds.len().to_string(),
            format!("{speed:.2}×"),
            format!("at least {target}×"),
            verdict(speed >= target),
        ]);
    }

    fn size(&mut self, rows: &[&RowResult], capacity: Capacity) {
        let row = rows.iter().find(|result| result.row.label.ends_with(&capacity.to_string()));
        if let Some(bytes) = row.and_then(|result| result.median(Fairchan, Figure::First)) {
            self.0.push([
                format!("A new channel, {capacity}"),
                1.to_string(),
                format!("{bytes:.0} bytes"),
                format!("under {NEW_CHANNEL_LIMIT}"),
                verdict(bytes < NEW_CHANNEL_LIMIT),
            ]);
        }
    }
}

fn verdict(met: bool) -> String {
    if met { "yes" } else { "**no**" }.to_owned()
}
