//! The samples, and the medians and ratios that follow from them.
//!
//! A *lap* runs a row's contenders one after another, so its samples are close in time. A ratio
//! is formed within each lap, and the median of those is the result. A *round* gives every row
//! some laps, and a *pass* is the first or the second half of the rounds.

use std::fs;

use fairchan_bench::contender::Contender;
use fairchan_bench::row::{Gauge, Row, Section};
use fairchan_bench::watchdog::Fault;
use fairchan_bench::workloads::Sample;
use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, read, scratch};

/// Names in target/bench.
const SAMPLES: &str = "samples";
const SETUP: &str = "setup.md";

/// How far a row's ratio may differ between the passes, on one thread and on several.
pub const TOLERANCES: [f64; 2] = [0.05, 0.10];
/// The middle half of the rounds' ratios may span this many tolerances. Two passes can agree by
/// chance, and this catches such a row.
const SCATTER_IN_TOLERANCES: f64 = 3.0;

/// Which of a sample's two figures is meant.
#[derive(Clone, Copy)]
pub enum Figure {
    /// Wall time, on a timed row.
    First,
    /// CPU time, on a timed row.
    Second,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lap {
    pub round: usize,
    pub number: usize,
}

/// One contender's runs of one row, in the order of their laps.
pub struct Series {
    pub contender: Contender,
    pub samples: Result<Vec<(Lap, Sample)>, Fault>,
}

impl Series {
    fn samples(&self) -> &[(Lap, Sample)] {
        self.samples.as_deref().unwrap_or_default()
    }

    fn quantile(&self, figure: Figure, fraction: f64) -> Option<f64> {
        quantile(self.samples().iter().map(|(_, sample)| sample[figure as usize]), fraction)
    }

    pub fn median(&self, figure: Figure) -> Option<f64> {
        self.quantile(figure, 0.5)
    }

    /// The sum of the first figures. All runs of a row have one length, so on a timed row this
    /// follows the time that the contender has had.
    pub fn total(&self) -> f64 {
        self.samples().iter().map(|(_, [first, _])| first).sum()
    }

    /// Half the interquartile range of the first figure, as a percentage of its median.
    pub fn spread(&self) -> Option<f64> {
        let quantile = |fraction| self.quantile(Figure::First, fraction);
        Some((quantile(0.75)? - quantile(0.25)?) / 2.0 / quantile(0.5)? * 100.0)
    }

    /// How many times as fast as `other` this was, in each lap that has both.
    fn against(&self, other: &Self) -> Ratios {
        let others = other.samples();
        let ratio = |&(lap, [own, _]): &(Lap, Sample)| {
            let (_, [theirs, _]) = others[others.binary_search_by_key(&lap, |run| run.0).ok()?];
            Some((lap, theirs / own))
        };
        Ratios(self.samples().iter().filter_map(ratio).collect())
    }
}

struct Ratios(Vec<(Lap, f64)>);

impl Ratios {
    fn median(&self) -> Option<f64> {
        quantile(self.0.iter().map(|(_, ratio)| *ratio), 0.5)
    }

    fn repeatability(&self, tolerance: f64) -> Option<Repeatability> {
        let rounds: Vec<_> = self.0.chunk_by(|a, b| a.0.round == b.0.round).collect();
        let median = |rounds: &[&[(Lap, f64)]]| Self(rounds.concat()).median();
        let (first, second) = rounds.split_at(rounds.len() / 2);
        let passes = [median(first)?, median(second)?];
        let difference = (passes[0] / passes[1]).max(passes[1] / passes[0]) - 1.0;
        let of_rounds = |fraction| quantile(rounds.chunks(1).filter_map(median), fraction);
        let scatter = of_rounds(0.75)? / of_rounds(0.25)? - 1.0;
        let is_noisy = difference > tolerance || scatter > SCATTER_IN_TOLERANCES * tolerance;
        Some(Repeatability { difference, is_noisy })
    }
}

#[derive(Clone, Copy)]
pub struct Repeatability {
    /// By what fraction the ratio of one pass exceeds that of the other.
    pub difference: f64,
    pub is_noisy: bool,
}

pub struct RowResult<'a> {
    pub section: &'a Section,
    pub row: &'a Row,
    pub series: Vec<Series>,
}

impl RowResult<'_> {
    pub fn path(&self) -> String {
        self.section.path(self.row)
    }

    pub fn series(&self, contender: Contender) -> Option<&Series> {
        self.series.iter().find(|series| series.contender == contender)
    }

    pub fn median(&self, contender: Contender, figure: Figure) -> Option<f64> {
        self.series(contender)?.median(figure)
    }

    /// Of the contenders that `include` accepts, the one with the lowest first figure. Times are
    /// compared lap by lap.
    pub fn best(&self, include: impl Fn(Contender) -> bool) -> Option<Contender> {
        let is_better = |a: &Series, b: &Series| match self.section.gauge {
            Gauge::Time => a.against(b).median() > Some(1.0),
            _ => a.median(Figure::First) < b.median(Figure::First),
        };
        let included =
            self.series.iter().filter(|s| include(s.contender) && !s.samples().is_empty());
        Some(
            included
                .reduce(|best, next| if is_better(next, best) { next } else { best })?
                .contender,
        )
    }

    pub fn fastest_peer(&self) -> Option<Contender> {
        self.best(Contender::is_peer)
    }

    /// The first figure of the peer in the middle.
    pub fn median_peer(&self) -> Option<f64> {
        let peers = self.series.iter().filter(|series| series.contender.is_peer());
        quantile(peers.filter_map(|series| series.median(Figure::First)), 0.5)
    }

    /// How many times as fast as `other` the `contender` is.
    pub fn speed_against(&self, contender: Contender, other: Contender) -> Option<f64> {
        self.series(contender)?.against(self.series(other)?).median()
    }
}

pub struct Results<'a> {
    pub sections: &'a [Section],
    pub rows: Vec<RowResult<'a>>,
    /// A Markdown list that says where and how the samples were taken.
    pub setup: String,
}

impl<'a> Results<'a> {
    /// Results with no samples yet.
    pub fn new(sections: &'a [Section]) -> Self {
        let unmeasured = |&contender| Series { contender, samples: Ok(Vec::new()) };
        let mut rows = Vec::new();
        for section in sections {
            for row in &section.rows {
                let series = row.contenders.iter().map(unmeasured).collect();
                rows.push(RowResult { section, row, series });
            }
        }
        Self { sections, rows, setup: String::new() }
    }

    pub fn save(&self) -> Fallible {
        let run = |(lap, [a, b]): &(Lap, Sample)| format!("{} {} {a} {b}", lap.round, lap.number);
        let mut table = Table::new(["Row", "Contender", "Round, lap and figures of each run"]);
        for result in &self.rows {
            for series in &result.series {
                let samples = series.samples.as_ref().map_or_else(Fault::to_string, |samples| {
                    samples.iter().map(run).collect::<Vec<_>>().join(",")
                });
                table.push([result.path(), series.contender.to_string(), samples]);
            }
        }
        fs::write(scratch()?.join(SETUP), &self.setup)?;
        table.save(SAMPLES)
    }

    pub fn load(sections: &'a [Section]) -> Fallible<Self> {
        let table = Table::load(SAMPLES)?;
        let mut results = Self { setup: read(&scratch()?.join(SETUP))?, ..Self::new(sections) };
        for result in &mut results.rows {
            let path = result.path();
            for series in &mut result.series {
                let key = [path.clone(), series.contender.to_string()];
                let saved = table.rows().iter().find_map(|cells| cells.strip_prefix(&key)?.first());
                let saved =
                    saved.ok_or(format!("no samples were kept of {}", key.join(" for ")))?;
                series.samples = match Fault::parse(saved) {
                    Some(fault) => Err(fault),
                    None => Ok(saved.split(',').map(parse_run).collect::<Fallible<_>>()?),
                };
            }
        }
        Ok(results)
    }

    /// Those that have run any of these rows: this build's in their usual order, then other builds.
    pub fn contenders(rows: &[&RowResult]) -> Vec<Contender> {
        let present = || rows.iter().flat_map(|result| &result.series).map(|s| s.contender);
        let mut contenders = Contender::all();
        contenders.retain(|&contender| present().any(|other| other == contender));
        for contender in present() {
            if !contenders.contains(&contender) {
                contenders.push(contender);
            }
        }
        contenders
    }

    pub fn section(&self, name: &str) -> Vec<&RowResult<'a>> {
        self.rows.iter().filter(|result| result.section.name == name).collect()
    }

    pub fn ours_faulted(&self) -> bool {
        let mut all = self.rows.iter().flat_map(|result| &result.series);
        all.any(|series| series.contender.is_ours() && series.samples.is_err())
    }

    /// On a timed row, the speeds of `contender` against the row's baseline or fastest peer.
    fn ratios(&self, result: &RowResult, contender: Contender) -> Option<Ratios> {
        if result.section.gauge != Gauge::Time {
            return None;
        }
        let other = if result.row.has_baseline {
            let pair = self.rows.windows(2).find(|pair| std::ptr::eq(pair[1].row, result.row))?;
            pair[0].series(contender)?
        } else {
            result.series(result.fastest_peer()?)?
        };
        Some(result.series(contender)?.against(other))
    }

    /// On a timed row, how many times as fast as the row's baseline or fastest peer `contender` is.
    pub fn speed(&self, result: &RowResult, contender: Contender) -> Option<f64> {
        self.ratios(result, contender)?.median()
    }

    /// The speeds of `contender` on those of `rows` that give it one.
    pub fn speeds(&self, rows: &[&RowResult], contender: Contender) -> Vec<f64> {
        rows.iter().filter_map(|result| self.speed(result, contender)).collect()
    }

    /// How well the speed of `contender` repeats on a timed row.
    fn repeatability_of(&self, result: &RowResult, contender: Contender) -> Option<Repeatability> {
        let tolerance = TOLERANCES[usize::from(!result.row.job.is_single_threaded())];
        self.ratios(result, contender)?.repeatability(tolerance)
    }

    /// The same for the row's first contender, which is `fairchan` if that was run.
    pub fn repeatability(&self, result: &RowResult) -> Option<Repeatability> {
        let first = Some(result.series.first()?.contender).filter(|first| first.is_ours())?;
        self.repeatability_of(result, first)
    }

    pub fn is_noisy(&self, result: &RowResult, contender: Contender) -> bool {
        self.repeatability_of(result, contender).is_some_and(|repeatability| repeatability.is_noisy)
    }

    /// The speeds of `contender` on those of `rows` on which its speed is not noisy.
    pub fn steady_speeds(&self, rows: &[&RowResult], contender: Contender) -> Vec<f64> {
        let steady = rows.iter().filter(|result| !self.is_noisy(result, contender));
        steady.filter_map(|result| self.speed(result, contender)).collect()
    }
}

/// How many times as fast as `other` the `contender` is, on those of `rows` that both have run.
pub fn speeds_against(rows: &[&RowResult], contender: Contender, other: Contender) -> Vec<f64> {
    rows.iter().filter_map(|result| result.speed_against(contender, other)).collect()
}

fn parse_run(text: &str) -> Fallible<(Lap, Sample)> {
    let [round, number, sample] = text.splitn(3, ' ').collect::<Vec<_>>()[..] else {
        return Err(format!("\"{text}\" is not a saved run").into());
    };
    Ok((Lap { round: round.parse()?, number: number.parse()? }, parse_sample(sample)?))
}

pub fn parse_sample(text: &str) -> Fallible<Sample> {
    let (first, second) = text.split_once(' ').ok_or("a run gave no figures")?;
    Ok([first.parse()?, second.parse()?])
}

/// Interpolates between the two nearest values.
pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    let rank = fraction * values.len().checked_sub(1)? as f64;
    let (below, above) = (values[rank.floor() as usize], values[rank.ceil() as usize]);
    Some(below + (above - below) * rank.fract())
}

pub fn geometric_mean(ratios: &[f64]) -> Option<f64> {
    let sum = ratios.iter().map(|ratio| ratio.ln()).reduce(|a, b| a + b)?;
    Some((sum / ratios.len() as f64).exp())
}

pub fn lowest(ratios: &[f64]) -> Option<f64> {
    ratios.iter().copied().reduce(f64::min)
}
