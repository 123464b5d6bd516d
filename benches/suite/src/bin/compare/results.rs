//! The samples, and the medians and ratios that follow from them.

use crate::common::contender::Contender;
use crate::common::row::{Rival, Row, Section};
use crate::common::watchdog::Fault;
use crate::common::workloads::Sample;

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
    /// Interpolates between the two nearest samples.
    fn quantile(&self, figure: Figure, fraction: f64) -> Option<f64> {
        let samples = self.samples.as_ref().ok()?;
        let mut values: Vec<_> = samples.iter().map(|sample| sample[figure as usize]).collect();
        values.sort_by(f64::total_cmp);
        let rank = fraction * values.len().checked_sub(1)? as f64;
        let (below, above) = (values[rank.floor() as usize], values[rank.ceil() as usize]);
        Some(below + (above - below) * rank.fract())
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
        self.best(|contender| !contender.is_ours())
    }

    /// How many times as fast as `other` the `contender` is.
    pub fn speed_against(
        &self,
        contender: Contender,
        other: Contender,
        figure: Figure,
    ) -> Option<f64> {
        Some(self.median(other, figure)? / self.median(contender, figure)?)
    }
}

pub struct Results<'a> {
    pub sections: &'a [Section],
    pub rows: Vec<RowResult<'a>>,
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
        Self { sections, rows }
    }

    pub fn section(&self, name: &str) -> Vec<&RowResult<'a>> {
        self.rows.iter().filter(|result| result.section.name == name).collect()
    }

    pub fn ours_faulted(&self) -> bool {
        let mut all = self.rows.iter().flat_map(|result| &result.series);
        all.any(|series| series.contender.is_ours() && series.samples.is_err())
    }

    /// How many times as fast as the row's rival the `contender` is.
    pub fn speed(&self, result: &RowResult, contender: Contender) -> Option<f64> {
        match &result.row.rival {
            Rival::FastestPeer => {
                result.speed_against(contender, result.fastest_peer()?, Figure::First)
            }
            Rival::OwnRow(label) => {
                let rows = self.section(result.section.name);
                let plain = rows.iter().find(|other| other.row.label == *label)?;
                let time = |result: &RowResult| result.median(contender, Figure::First);
                Some(time(plain)? / time(result)?)
            }
            Rival::Nobody => None,
        }
    }

    /// The speeds of `contender` on those rows of a section that give it one.
    pub fn speeds(&self, section: &str, contender: Contender) -> Vec<f64> {
        let rows = self.section(section);
        rows.iter().filter_map(|result| self.speed(result, contender)).collect()
    }
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}
