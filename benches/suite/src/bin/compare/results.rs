//! The samples, and the medians and ratios that follow from them.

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

/// Which of a sample's two figures is meant.
#[derive(Clone, Copy)]
pub enum Figure {
    /// Wall time, on a timed row.
    First,
    /// CPU time, on a timed row.
    Second,
}

/// One contender's runs of one row.
pub struct Series {
    pub contender: Contender,
    pub samples: Result<Vec<Sample>, Fault>,
}

impl Series {
    fn quantile(&self, figure: Figure, fraction: f64) -> Option<f64> {
        let samples = self.samples.as_ref().ok()?;
        quantile(samples.iter().map(|sample| sample[figure as usize]).collect(), fraction)
    }

    pub fn median(&self, figure: Figure) -> Option<f64> {
        self.quantile(figure, 0.5)
    }

    /// Half the interquartile range of the first figure, as a percentage of its median.
    pub fn spread(&self) -> Option<f64> {
        let quantile = |fraction| self.quantile(Figure::First, fraction);
        Some((quantile(0.75)? - quantile(0.25)?) / 2.0 / quantile(0.5)? * 100.0)
    }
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

    /// Of the contenders that `include` accepts, the one with the lowest first figure.
    pub fn best(&self, include: impl Fn(Contender) -> bool) -> Option<Contender> {
        let included = self.series.iter().filter(|series| include(series.contender));
        let medians = included.filter_map(|s| Some((s.contender, s.median(Figure::First)?)));
        medians.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(contender, _)| contender)
    }

    pub fn fastest_peer(&self) -> Option<Contender> {
        self.best(Contender::is_peer)
    }

    /// The first figure of the peer in the middle.
    pub fn median_peer(&self) -> Option<f64> {
        let peers = self.series.iter().filter(|series| series.contender.is_peer());
        quantile(peers.filter_map(|series| series.median(Figure::First)).collect(), 0.5)
    }

    /// How many times as fast as `other` the `contender` is.
    pub fn speed_against(&self, contender: Contender, other: Contender) -> Option<f64> {
        Some(self.median(other, Figure::First)? / self.median(contender, Figure::First)?)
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
        let mut table = Table::new(["Row", "Contender", "Samples"]);
        for result in &self.rows {
            for series in &result.series {
                let samples = series.samples.as_ref().map_or_else(Fault::to_string, |samples| {
                    samples.iter().map(|[a, b]| format!("{a} {b}")).collect::<Vec<_>>().join(",")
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
                let fault =
                    [Fault::Hung, Fault::Failed].into_iter().find(|f| f.to_string() == *saved);
                series.samples = match fault {
                    Some(fault) => Err(fault),
                    None => Ok(saved.split(',').map(parse_sample).collect::<Fallible<_>>()?),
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

    /// On a timed row, how many times as fast as the row's baseline or fastest peer `contender` is.
    pub fn speed(&self, result: &RowResult, contender: Contender) -> Option<f64> {
        if result.section.gauge != Gauge::Time {
            return None;
        }
        let Some(baseline) = &result.row.baseline else {
            return result.speed_against(contender, result.fastest_peer()?);
        };
        let rows = self.section(result.section.name);
        let baseline = rows.iter().find(|other| other.row.label == *baseline)?;
        let time = |result: &RowResult| result.median(contender, Figure::First);
        Some(time(baseline)? / time(result)?)
    }

    /// The speeds of `contender` on those of `rows` that give it one.
    pub fn speeds(&self, rows: &[&RowResult], contender: Contender) -> Vec<f64> {
        rows.iter().filter_map(|result| self.speed(result, contender)).collect()
    }
}

/// How many times as fast as `other` the `contender` is, on those of `rows` that both have run.
pub fn speeds_against(rows: &[&RowResult], contender: Contender, other: Contender) -> Vec<f64> {
    rows.iter().filter_map(|result| result.speed_against(contender, other)).collect()
}

pub fn parse_sample(text: &str) -> Fallible<Sample> {
    let (first, second) = text.split_once(' ').ok_or("a run gave no figures")?;
    Ok([first.parse()?, second.parse()?])
}

/// Interpolates between the two nearest values.
fn quantile(mut values: Vec<f64>, fraction: f64) -> Option<f64> {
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
