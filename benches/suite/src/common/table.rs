//! A table that prints on a terminal or as Markdown.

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

    pub fn has_rows(&self) -> bool {
        self.0.len() > 1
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
