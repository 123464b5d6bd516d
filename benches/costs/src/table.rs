//! A table that prints on a terminal or as Markdown.

use std::fs;

use crate::tools::{Fallible, read, scratch};

/// The first row is the heading. A cell may have several lines.
pub struct Table(Vec<Vec<String>>);

impl Table {
    pub fn new<S: ToString>(heading: impl IntoIterator<Item = S>) -> Self {
        let mut table = Self(Vec::new());
        table.push(heading);
        table
    }

    pub fn push<S: ToString>(&mut self, cells: impl IntoIterator<Item = S>) {
        self.0.push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }

    /// The rows below the heading.
    pub fn rows(&self) -> &[Vec<String>] {
        &self.0[1..]
    }

    /// Keeps a table of one-line cells under this name, for another program to `load`.
    pub fn save(&self, name: &str) -> Fallible {
        let lines: Vec<_> = self.0.iter().map(|cells| cells.join("\t") + "\n").collect();
        Ok(fs::write(scratch()?.join(format!("{name}.tsv")), lines.concat())?)
    }

    pub fn load(name: &str) -> Fallible<Self> {
        let text = read(&scratch()?.join(format!("{name}.tsv")))?;
        let mut lines = text.lines().map(|line| line.split('\t'));
        let mut table = Self::new(lines.next().ok_or(format!("{name}.tsv is empty"))?);
        lines.for_each(|cells| table.push(cells));
        Ok(table)
    }

    pub fn to_markdown(&self) -> String {
        let line = |cells: &Vec<String>| format!("| {} |", cells.join(" | ").replace('\n', "<br>"));
        let mut lines: Vec<_> = self.0.iter().map(line).collect();
        lines.insert(1, format!("{}|", "|---".repeat(self.0[0].len())));
        lines.join("\n")
    }

    /// Aligned columns, in which bold text is marked by a leading `*`.
    pub fn to_text(&self) -> String {
        let mut lines: Vec<Vec<String>> = Vec::new();
        for row in &self.0 {
            let height = row.iter().map(|cell| cell.lines().count()).max();
            for depth in 0..height.unwrap_or(0) {
                let line = |cell: &String| {
                    let text = cell.lines().nth(depth).unwrap_or("");
                    text.replacen("**", "*", 1).replace("**", "")
                };
                lines.push(row.iter().map(line).collect());
            }
        }
        let mut widths = vec![0; self.0[0].len()];
        for line in &lines {
            for (width, cell) in widths.iter_mut().zip(line) {
                *width = cell.chars().count().max(*width);
            }
        }
        let mut text = String::new();
        for line in &lines {
            let pad = |(cell, &width)| format!("{cell:width$}");
            let cells: Vec<_> = line.iter().zip(&widths).map(pad).collect();
            text += cells.join("  ").trim_end();
            text.push('\n');
        }
        text
    }
}
