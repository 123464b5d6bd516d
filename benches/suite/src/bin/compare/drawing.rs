//! Draws bar charts as SVG. Each has its own opaque background, so that it reads the same on a
//! light page and a dark one.

use std::path::Path;

use fairchan_costs::tools::Fallible;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

// Pixels.
const WIDTH: i32 = 860;
const MARGIN: i32 = 20;
const PANELS_LEFT: i32 = 200;
const BARS_TOP: i32 = 104;
const BAR_PITCH: i32 = 24;
const BAR_THICKNESS: i32 = 16;
const GAP: i32 = 8;
/// Kept free at a panel's right, for the figure beside its longest bar.
const FIGURE_WIDTH: i32 = 64;

const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT_INK: RGBColor = RGBColor(0x59, 0x63, 0x6e);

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

/// Panels stand side by side, each with its own scale from 0.
pub struct Chart {
    pub name: &'static str,
    pub title: &'static str,
    pub subtitle: &'static str,
    pub panels: Vec<String>,
    pub lines: Vec<Line>,
    pub format: fn(f64) -> String,
}

impl Chart {
    pub fn draw(&self, path: &Path) -> Fallible {
        let bottom = BARS_TOP + BAR_PITCH * self.lines.len() as i32;
        let size = (WIDTH as u32, (bottom + MARGIN) as u32);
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
        for (panel, title) in self.panels.iter().enumerate() {
            let left = PANELS_LEFT + panel_width * panel as i32;
            let figures = self.lines.iter().filter_map(|line| line.figures[panel]);
            let scale =
                f64::from(panel_width - FIGURE_WIDTH) / figures.fold(f64::EPSILON, f64::max);
            text(title, 16, &INK, HPos::Left, (left, BARS_TOP - 2 * GAP))?;
            for (index, line) in (0..).zip(&self.lines) {
                let Some(figure) = line.figures[panel] else { continue };
                let (right, y) = (left + (figure.max(0.0) * scale).round() as i32, middle(index));
                let corners = [(left, y - BAR_THICKNESS / 2), (right, y + BAR_THICKNESS / 2)];
                canvas.draw(&Rectangle::new(corners, line.tone.color().filled()))?;
                text(&(self.format)(figure), 15, &INK, HPos::Left, (right + GAP / 2, y))?;
            }
            canvas.draw(&PathElement::new([(left, BARS_TOP), (left, bottom)], FAINT_INK))?;
        }
        Ok(canvas.present()?)
    }
}
