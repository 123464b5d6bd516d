//! Takes the samples, in the laps and rounds that `results` defines.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use fairchan_bench::catalog::CALLS;
use fairchan_bench::contender::Contender;
use fairchan_bench::row::{Gauge, Section};
use fairchan_costs::tools::Fallible;

use crate::results::{Lap, Results, RowResult, Series};
use crate::runners::{Processes, Runners};

/// The untimed run before a contender's first of a round is this many times shorter.
const WARM_UP_DIVISOR: u64 = 10;
/// A contender that does not decide its row gets this share of the fastest peer's time.
const MINOR_SHARE: f64 = 0.4;
/// A peer that has this much of the fastest peer's speed may yet turn out to be the fastest.
const CLOSE_TO_FASTEST: f64 = 0.85;

pub struct Plan {
    /// An even number, so that the two passes are alike.
    pub rounds: usize,
    /// The time for all rounds. It is exceeded only if one lap of each row takes longer.
    pub time: Duration,
    /// Multiplies the length of every run.
    pub scale: f64,
}

/// Each round has an equal part of the time. It gives each row that is not timed one lap, or does
/// so in every second round if its runs are long, and shares what is left among the timed rows.
pub fn measure<'a>(
    runners: &Runners,
    sections: &'a [Section],
    plan: &Plan,
) -> Fallible<Results<'a>> {
    let start = Instant::now();
    let mut results = Results::new(sections);
    for round in 0..plan.rounds {
        let deadline = start + plan.time.mul_f64((round + 1) as f64 / plan.rounds as f64);
        // A row and its baseline share their laps.
        let groups = results.rows.chunk_by_mut(|_, next| next.row.has_baseline);
        let (timed, others): (Vec<_>, Vec<_>) =
            groups.partition(|group| group[0].section.gauge == Gauge::Time);
        for (index, group) in others.into_iter().enumerate() {
            if !group[0].section.gauge.has_long_runs() || (index + round).is_multiple_of(2) {
                run_laps(runners, group, plan, round, Duration::ZERO)?;
            }
        }
        for (left, group) in (1..=timed.len() as u32).rev().zip(timed) {
            let time = deadline.saturating_duration_since(Instant::now()) / left;
            run_laps(runners, group, plan, round, time)?;
        }
        show_progress("");
        eprintln!("round {} of {} done at {:.0?}", round + 1, plan.rounds, start.elapsed());
    }
    Ok(results)
}

fn show_progress(text: &str) {
    if io::stderr().is_terminal() {
        eprint!("{text}\x1b[K\r");
    }
}

/// Runs laps in new processes until `time` is over, and at least one.
fn run_laps(
    runners: &Runners,
    group: &mut [RowResult],
    plan: &Plan,
    round: usize,
    time: Duration,
) -> Fallible {
    show_progress(&group[0].path());
    let start = Instant::now();
    let mut processes = runners.processes();
    for number in (0..).take_while(|&number| number == 0 || start.elapsed() < time) {
        for result in &mut *group {
            run_lap(&mut processes, result, plan, Lap { round, number })?;
        }
    }
    Ok(())
}

/// The contenders of a lap. Those that decide the row run in each. The others run while they are
/// within their share of the time, and at least once in every second round.
fn due(result: &RowResult, lap: Lap) -> Vec<Contender> {
    let mut contenders = result.row.contenders.clone();
    let is_everybodys_turn = lap.number == 0 && lap.round.is_multiple_of(2);
    let is_timed = result.section.gauge == Gauge::Time;
    let Some(fastest) = result.fastest_peer().filter(|_| is_timed && !is_everybodys_turn) else {
        return contenders;
    };
    let decides = |contender: Contender| match contender {
        // Several targets are against tokio.
        Contender::Tokio if result.section.name == CALLS => true,
        peer if peer.is_peer() => result.speed_against(peer, fastest) >= Some(CLOSE_TO_FASTEST),
        other => !Contender::FLAVORS.contains(&other),
    };
    let spent = |contender| result.series(contender).map_or(0.0, Series::total);
    contenders.retain(|&other| decides(other) || spent(other) < MINOR_SHARE * spent(fastest));
    contenders
}

fn run_lap(processes: &mut Processes, result: &mut RowResult, plan: &Plan, lap: Lap) -> Fallible {
    let (path, count) = (result.path(), (result.row.count as f64 * plan.scale).ceil() as u64);
    let mut contenders = due(result, lap);
    // No contender always follows the same other one.
    fastrand::shuffle(&mut contenders);
    for contender in contenders {
        let series = result.series.iter_mut().find(|series| series.contender == contender);
        let series = series.expect("each of a row's contenders has a series");
        let Ok(samples) = &mut series.samples else { continue };
        let is_new = samples.last().is_none_or(|(last, _)| last.round != lap.round);
        let mut run = |count| processes.run(&path, contender, count);
        let warm_up = if is_new { run(count.div_ceil(WARM_UP_DIVISOR))?.err() } else { None };
        match warm_up.map_or_else(|| run(count), |fault| Ok(Err(fault)))? {
            Ok(sample) => samples.push((lap, sample)),
            Err(fault) => {
                eprintln!("{contender} {fault} on {path}, and is left out of it");
                series.samples = Err(fault);
            }
        }
    }
    Ok(())
}
