//! Draws bar charts of ratios as SVG. Each has its own opaque background, so that it reads the
//! same on a light page and a dark one.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::common::page::Fallible;

// Pixels.
const WIDTH: i32 = 860;
const MARGIN: i32 = 20;
const BARS_TOP: i32 = 76;
const BAR_PITCH: i32 = 24;
const BAR_THICKNESS: i32 = 16;
const AXIS_HEIGHT: i32 = 40;
const GAP: i32 = 8;
const LETTER_WIDTH: i32 = 7;
const RATIO_COLUMN: i32 = WIDTH - 165;
const BARS_RIGHT: i32 = RATIO_COLUMN - 60;

const INK: RGBColor = RGBColor(0x1f, 0x23, 0x28);
const FAINT_INK: RGBColor = RGBColor(0x59, 0x63, 0x6e);
const GRID: RGBColor = RGBColor(0xd8, 0xde, 0xe4);

#[derive(Clone, Copy)]
pub enum Tone {
    Ours,
    Loss,
    Peer,
}

impl Tone {
    /// Blue and orange stay apart for colour-blind readers.
    fn color(self) -> RGBColor {
        match self {
            Self::Ours => RGBColor(0x00, 0x72, 0xb2),
            Self::Loss => RGBColor(0xe0, 0x7b, 0x00),
            Self::Peer => RGBColor(0x9a, 0xa4, 0xae),
        }
    }
}

pub struct Bar {
    pub label: String,
    pub ratio: f64,
    pub note: String,
    pub tone: Tone,
}

pub struct Chart {
    pub name: &'static str,
    pub title: &'static str,
    pub subtitle: &'static str,
    pub bars: Vec<Bar>,
}

impl Chart {
    pub fn draw(&self, path: &str) -> Fallible {
        let bottom = BARS_TOP + BAR_PITCH * self.bars.len() as i32;
        let size = (WIDTH as u32, (bottom + AXIS_HEIGHT) as u32);
        let canvas = SVGBackend::new(path, size).into_drawing_area();
        let text = |text: &str, size: i32, color: &RGBColor, align, at| {
            let font = ("sans-serif", size).into_font();
            canvas.draw_text(text, &font.color(color).pos(Pos::new(align, VPos::Center)), at)
        };
        canvas.fill(&WHITE)?;
        text(self.title, 22, &INK, HPos::Left, (MARGIN, 26))?;
        text(self.subtitle, 16, &FAINT_INK, HPos::Left, (MARGIN, 52))?;

        let longest_label = self.bars.iter().map(|bar| bar.label.len()).max().unwrap_or(0);
        let left = MARGIN + LETTER_WIDTH * longest_label as i32 + 2 * GAP;
        let (step, steps) = self.ticks();
        let scale = f64::from(BARS_RIGHT - left) / (step * f64::from(steps));
        let x = |ratio: f64| left + (ratio * scale).round() as i32;
        let rule = |ratio, color: RGBColor| {
            canvas.draw(&PathElement::new([(x(ratio), BARS_TOP), (x(ratio), bottom)], color))
        };

        for tick in (0..=steps).map(|index| step * f64::from(index)) {
            rule(tick, GRID)?;
            text(&format!("{tick}×"), 15, &FAINT_INK, HPos::Center, (x(tick), bottom + 2 * GAP))?;
        }
        for (index, bar) in (0..).zip(&self.bars) {
            let y = BARS_TOP + BAR_PITCH * index + BAR_PITCH / 2;
            let corners = [(left, y - BAR_THICKNESS / 2), (x(bar.ratio), y + BAR_THICKNESS / 2)];
            canvas.draw(&Rectangle::new(corners, bar.tone.color().filled()))?;
            text(&bar.label, 16, &INK, HPos::Right, (left - GAP, y))?;
            text(&format!("{:.2}×", bar.ratio), 16, &INK, HPos::Right, (RATIO_COLUMN, y))?;
            text(&bar.note, 16, &FAINT_INK, HPos::Left, (RATIO_COLUMN + GAP, y))?;
        }
        rule(1.0, INK)?;
        Ok(canvas.present()?)
    }

    /// The distance between ticks, and how many such steps cover both 1× and the longest bar.
    fn ticks(&self) -> (f64, i32) {
        const MOST_STEPS: f64 = 7.0;

        let longest = self.bars.iter().map(|bar| bar.ratio).fold(1.0, f64::max);
        let step = (longest / MOST_STEPS).log2().ceil().exp2();
        (step, (longest / step).ceil() as i32)
    }
}
