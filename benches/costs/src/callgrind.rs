//! Runs a program under callgrind, and reads the profiles.
//!
//! The program calls a function named `counted_run` once for each row, and prints a line for each
//! call. Callgrind counts only within those calls.

use std::collections::HashMap;
use std::fs;
use std::iter::Sum;
use std::ops::{AddAssign, Div, Sub};
use std::path::Path;
use std::process::Command;

use crate::tools::{Fallible, output_of, read, scratch};

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub instructions: f64,
    /// The instructions among them that are atomic read-modify-writes.
    pub locked: f64,
}

/// What one call of `counted_run` took.
#[derive(Default)]
pub struct Profile {
    /// What each function took, without its calls.
    pub functions: HashMap<String, Cost>,
    /// What the calls from each caller to each callee took, with all that they called.
    pub calls: HashMap<(String, String), Cost>,
}

/// Gives each line that `program` printed, with the profile of its run. The profiles stay under
/// `target/bench/callgrind`, as `NAME.1`, `NAME.2` and so on.
pub fn run(name: &str, program: &Path, arguments: &[&str]) -> Fallible<Vec<(String, Profile)>> {
    run_and_read(name, program, arguments, Profile::parse)
}

/// The same with only the instructions of each run, which are far quicker to read.
pub fn totals(name: &str, program: &Path, arguments: &[&str]) -> Fallible<Vec<(String, f64)>> {
    run_and_read(name, program, arguments, |text| {
        let totals = text.lines().rev().find_map(|line| line.strip_prefix("totals: "));
        let instructions = totals.and_then(|counts| counts.split(' ').next());
        Ok(instructions.ok_or("the profile has no totals")?.parse()?)
    })
}

fn run_and_read<T>(
    name: &str,
    program: &Path,
    arguments: &[&str],
    parse: fn(&str) -> Fallible<T>,
) -> Fallible<Vec<(String, T)>> {
    let directory = scratch()?.join("callgrind");
    fs::create_dir_all(&directory)?;
    let file = directory.join(name).display().to_string();
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=callgrind", "--quiet", "--compress-strings=no", "--compress-pos=no"]);
    valgrind.args(["--collect-bus=yes", "--zero-before=counted_run", "--dump-after=counted_run"]);
    valgrind.arg(format!("--callgrind-out-file={file}"));
    let lines = output_of(valgrind.arg(program).args(arguments))?;
    let with_profile = |(dump, line): (u32, &str)| {
        Ok((line.into(), parse(&read(Path::new(&format!("{file}.{dump}")))?)?))
    };
    (1..).zip(lines.lines()).map(with_profile).collect()
}

impl Profile {
    /// A cost line is a position and the counts, and belongs to the latest `fn=`. One that follows
    /// `calls=` is the inclusive cost of that function's calls to the latest `cfn=`.
    fn parse(text: &str) -> Fallible<Self> {
        let mut profile = Self::default();
        let (mut function, mut callee, mut is_call) = ("", "", false);
        for line in text.lines() {
            if let Some(name) = line.strip_prefix("fn=") {
                function = name;
            } else if let Some(name) = line.strip_prefix("cfn=") {
                callee = name;
            } else if line.starts_with(|first: char| first.is_ascii_digit()) {
                let mut counts = line.split(' ').skip(1);
                let mut next = || counts.next().unwrap_or("0").parse();
                let cost = Cost { instructions: next()?, locked: next()? };
                if is_call {
                    *profile.calls.entry((function.into(), callee.into())).or_default() += cost;
                } else {
                    *profile.functions.entry(function.into()).or_default() += cost;
                }
            }
            is_call = line.starts_with("calls=");
        }
        Ok(profile)
    }

    pub fn total(&self) -> Cost {
        self.functions.values().copied().sum()
    }

    /// What was spent in the functions that `is_member` picks, and in all that they called.
    pub fn within(&self, is_member: impl Fn(&str) -> bool) -> Cost {
        let entries = self.calls.iter().filter(|((from, to), _)| is_member(to) && !is_member(from));
        entries.map(|(_, cost)| *cost).sum()
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.instructions += other.instructions;
        self.locked += other.locked;
    }
}

impl Sub for Cost {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            instructions: self.instructions - other.instructions,
            locked: self.locked - other.locked,
        }
    }
}

impl Div<f64> for Cost {
    type Output = Self;

    fn div(self, divisor: f64) -> Self {
        Self { instructions: self.instructions / divisor, locked: self.locked / divisor }
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        let mut total = Self::default();
        costs.for_each(|cost| total += cost);
        total
    }
}
