//! Draws bar charts as SVG. Each has its own opaque background, so that it reads the same on a
//! light page and a dark one.

use std::path::Path;

use fairchan_costs::tools::Fallible;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

// Pixels.
const WIDTH: i32 = 960;
const MARGIN: i32 = 20;
const PANELS_LEFT: i32 = 230;
const BARS_TOP: i32 = 104;
const BAR_PITCH: i32 = 24;
const BAR_THICKNESS: i32 = 16;
const GAP: i32 = 8;
const AXIS_HEIGHT: i32 = 20;
/// Kept free at a panel's right, for the figure beside its longest bar.
const FIGURE_WIDTH: i32 = 66;
/// The least distance between two marks on an axis.
const MARK_PITCH: f64 = 30.0;

const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT_INK: RGBColor = RGBColor(0x59, 0x63, 0x6e);
const GRID: RGBColor = RGBColor(0xe4, 0xe8, 0xec);

#[derive(Clone, Copy)]
pub enum Tone {
    Default,
    Flavor,
    Peer,
}

impl Tone {
    fn color(self) -> RGBColor {
        match self {
            Self::Default => RGBColor(0x00, 0x72, 0xb2),
            Self::Flavor => RGBColor(0x8c, 0xc4, 0xe8),
            Self::Peer => RGBColor(0x9a, 0xa4, 0xae),
        }
    }
}

/// One contender, with a bar in each panel for which it has a figure.
pub struct Line {
    pub label: String,
    pub tone: Tone,
    pub figures: Vec<Option<f64>>,
}

pub struct Panel {
    pub title: String,
    /// What follows each figure. Panels with the same unit have the same scale.
    pub unit: &'static str,
    pub decimals: usize,
}

/// Panels stand side by side, each over an axis that starts at 0.
pub struct Chart {
    pub name: &'static str,
    pub title: &'static str,
    pub subtitle: &'static str,
    pub panels: Vec<Panel>,
    pub lines: Vec<Line>,
}

impl Chart {
    pub fn draw(&self, path: &Path) -> Fallible {
        let bottom = BARS_TOP + BAR_PITCH * self.lines.len() as i32;
        let size = (WIDTH as u32, (bottom + AXIS_HEIGHT + MARGIN) as u32);
        let canvas = SVGBackend::new(path, size).into_drawing_area();
        let text = |text: &str, size: i32, color: &RGBColor, align, at| {
            let font = ("sans-serif", size).into_font();
            canvas.draw_text(text, &font.color(color).pos(Pos::new(align, VPos::Center)), at)
        };
        let middle = |index: i32| BARS_TOP + BAR_PITCH * index + BAR_PITCH / 2;

        canvas.fill(&WHITE)?;
        text(self.title, 22, &INK, HPos::Left, (MARGIN, 26))?;
        text(self.subtitle, 16, &FAINT_INK, HPos::Left, (MARGIN, 52))?;
        for (index, line) in (0..).zip(&self.lines) {
            text(&line.label, 16, &INK, HPos::Right, (PANELS_LEFT - GAP, middle(index)))?;
        }

        let panel_width = (WIDTH - MARGIN - PANELS_LEFT) / self.panels.len() as i32;
        for (column, Panel { title, unit, decimals }) in self.panels.iter().enumerate() {
            let left = PANELS_LEFT + panel_width * column as i32;
            let largest = self.largest_figure(unit);
            let scale = f64::from(panel_width - FIGURE_WIDTH) / largest;
            let x = |figure: f64| left + (figure.max(0.0) * scale).round() as i32;
            text(title, 16, &INK, HPos::Left, (left, BARS_TOP - 2 * GAP))?;

            let step = round_step(MARK_PITCH / scale);
            for mark in (0..=(largest / step) as u32).map(|steps| f64::from(steps) * step) {
                let label = ((mark * 100.0).round() / 100.0).to_string();
                canvas.draw(&PathElement::new([(x(mark), BARS_TOP), (x(mark), bottom)], GRID))?;
                text(&label, 13, &FAINT_INK, HPos::Center, (x(mark), bottom + AXIS_HEIGHT / 2))?;
            }
            for (index, line) in (0..).zip(&self.lines) {
                let Some(figure) = line.figures[column] else { continue };
                let (right, y) = (x(figure), middle(index));
                let corners = [(left, y - BAR_THICKNESS / 2), (right, y + BAR_THICKNESS / 2)];
                canvas.draw(&Rectangle::new(corners, line.tone.color().filled()))?;
                let label = format!("{figure:.decimals$}{unit}");
                text(&label, 15, &INK, HPos::Left, (right + GAP / 2, y))?;
            }
            canvas.draw(&PathElement::new([(left, BARS_TOP), (left, bottom)], FAINT_INK))?;
        }
        Ok(canvas.present()?)
    }

    /// The largest figure in the panels with this unit, or 1 if that is more.
    fn largest_figure(&self, unit: &str) -> f64 {
        let columns = (0..self.panels.len()).filter(|&column| self.panels[column].unit == unit);
        let figures =
            |column: usize| self.lines.iter().filter_map(move |line| line.figures[column]);
        columns.flat_map(figures).fold(1.0, f64::max)
    }
}

/// The first of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|digit| digit * power)
        .into_iter()
        .find(|&step| step >= least)
        .unwrap_or(10.0 * power)
}
