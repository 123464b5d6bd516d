//! Counts the instructions of a message with callgrind, which a busy machine does not disturb.
//!
//! A channel's own instructions are those that run inside the tasks' polls, less those inside
//! tokio's wakers. So they include the workload's small loop, and any spending of tokio's budget.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fairchan_costs::callgrind::{self, Cost, Profile};
use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, arguments, build, exit_code, scratch};

const USAGE: &str = "\
Usage: cargo instructions [--rows TEXT]... [--functions] [CONTENDER]...

  --rows TEXT  Count only the rows whose names contain TEXT.
  --functions  Print what each function takes in each row.";

const CONTENDERS: [&str; 10] = [
    "fairchan",
    "Mutex",
    "Ring",
    "Segmented",
    "fairchan+tokio",
    "Mutex+tokio",
    "Ring+tokio",
    "Segmented+tokio",
    "kanal",
    "tokio",
];

/// The most instructions of its own that the default should take, by the start of a row's name.
const TARGETS: [(&str, f64); 1] = [("park and withdraw", 220.0)];
/// In this row the default should take no more instructions than this peer.
const PEER_TARGET: (&str, &str) = ("short-lived", "kanal");

#[derive(Default)]
struct Options {
    filters: Vec<String>,
    contenders: Vec<&'static str>,
    shows_functions: bool,
}

/// The cost of each operation in one row, for one contender.
struct Count {
    row: String,
    contender: &'static str,
    own: Cost,
    executor: Cost,
}

impl Options {
    fn parse() -> Fallible<Self> {
        let usage = || format!("{USAGE}\n\nContenders: {}", CONTENDERS.join(" "));
        let (mut options, mut words) = (Self::default(), arguments());
        while let Some(word) = words.next() {
            match word.as_str() {
                "--functions" => options.shows_functions = true,
                "--rows" => options.filters.push(words.next().ok_or_else(usage)?),
                _ => {
                    let named = CONTENDERS.iter().find(|name| name.eq_ignore_ascii_case(&word));
                    options.contenders.push(named.ok_or_else(usage)?);
                }
            }
        }
        Ok(options)
    }

    fn wants_row(&self, row: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|text| row.contains(text))
    }
}

/// Builds the probes `traffic` and `calls`, and gives the directory that holds them.
fn build_probes(tokio_feature: bool) -> Fallible<PathBuf> {
    // Cargo gives both builds one path, so each is copied to its own.
    let (name, features) = match tokio_feature {
        false => ("probes", "probe,fairchan,kanal,tokio"),
        true => ("probes+tokio", "probe,fairchan,kanal,tokio,fairchan/tokio"),
    };
    let mut options = vec!["--release", "--package", "fairchan-costs", "--features", features];
    options.extend(["--bin", "traffic", "--bin", "calls"]);
    let built = build("build", &options)?;
    let kept = scratch()?.join(name);
    fs::create_dir_all(&kept)?;
    for probe in ["traffic", "calls"] {
        fs::copy(built.with_file_name(probe), kept.join(probe))?;
    }
    Ok(kept)
}

fn count(probes: &Path, contender: &'static str, options: &Options) -> Fallible<Vec<Count>> {
    let library = contender.strip_suffix("+tokio").unwrap_or(contender);
    let mut runs = Vec::new();
    // `traffic` has no filter, and no row for tokio's channel.
    if library != "tokio" {
        let name = format!("traffic-{contender}");
        runs.extend(callgrind::run(&name, &probes.join("traffic"), &[library])?);
    }
    let filters = options.filters.iter().map(String::as_str);
    let arguments: Vec<_> = [library].into_iter().chain(filters).collect();
    runs.extend(callgrind::run(&format!("calls-{contender}"), &probes.join("calls"), &arguments)?);

    let mut counts = Vec::new();
    for (line, profile) in runs {
        let (row, operations) = line.split_once('\t').ok_or("the probe printed no count")?;
        let operations: f64 = operations.parse()?;
        if !options.wants_row(row) {
            continue;
        }
        let in_tasks = profile.within(|name| name.ends_with("_task::{{closure}}"));
        let in_wakers = profile.within(|name| name.starts_with("tokio::runtime::task::waker::"));
        let (own, all) = ((in_tasks - in_wakers) / operations, profile.total() / operations);
        if own.instructions <= 0.0 || own.instructions > all.instructions {
            return Err(format!("cannot find the tasks' polls in the profile of {row}").into());
        }
        if options.shows_functions {
            println!("{contender}, {row}: instructions, and locked ones");
            print_functions(&profile, operations);
        }
        counts.push(Count { row: row.into(), contender, own, executor: all - own });
    }
    Ok(counts)
}

fn print_functions(profile: &Profile, operations: f64) {
    let each = profile.functions.iter().map(|(name, cost)| (name, *cost / operations));
    let mut functions: Vec<_> = each.filter(|(_, cost)| cost.instructions >= 0.5).collect();
    functions.sort_by(|a, b| b.1.instructions.total_cmp(&a.1.instructions));
    for (name, cost) in functions {
        println!("{:7.1} {:5.2}  {name}", cost.instructions, cost.locked);
    }
    println!();
}

fn table(contenders: &[&str], counts: &[Count]) -> Table {
    let mut rows = Vec::new();
    for count in counts {
        if !rows.contains(&&count.row) {
            rows.push(&count.row);
        }
    }
    let mut table = Table::new(["Row"].iter().chain(contenders));
    for row in rows {
        let cell = |contender: &&str| {
            let found = counts.iter().find(|c| c.row == *row && c.contender == *contender);
            found.map_or(String::new(), |Count { own, executor, .. }| {
                format!(
                    "{:.0} ({:.1}) + {:.0}",
                    own.instructions, own.locked, executor.instructions
                )
            })
        };
        table.push([row.clone()].into_iter().chain(contenders.iter().map(cell)));
    }
    table
}

fn targets(counts: &[Count]) -> Table {
    let worst = |contender: &str, workload: &str| {
        let rows =
            counts.iter().filter(|c| c.contender == contender && c.row.starts_with(workload));
        rows.map(|count| count.own.instructions).reduce(f64::max)
    };
    let (workload, peer) = PEER_TARGET;
    let peer_target = worst(peer, workload).map(|limit| (workload, limit));
    let mut table = Table::new(["The default's own instructions", "Result", "At most", "Met"]);
    for (workload, limit) in TARGETS.into_iter().chain(peer_target) {
        if let Some(result) = worst("fairchan", workload) {
            let met = if result <= limit { "yes" } else { "NO" };
            table.push([workload, &format!("{result:.0}"), &format!("{limit:.0}"), met]);
        }
    }
    table
}

fn run() -> Fallible {
    let options = Options::parse()?;
    let is_chosen =
        |name: &&str| options.contenders.is_empty() || options.contenders.contains(name);
    let chosen: Vec<_> = CONTENDERS.into_iter().filter(is_chosen).collect();

    let mut counts = Vec::new();
    for tokio_feature in [false, true] {
        let alike: Vec<_> =
            chosen.iter().filter(|name| name.ends_with("+tokio") == tokio_feature).collect();
        if !alike.is_empty() {
            let probes = build_probes(tokio_feature)?;
            for contender in alike {
                counts.extend(count(&probes, contender, &options)?);
            }
        }
    }
    if counts.is_empty() {
        return Err("no row of these contenders has such a name".into());
    }

    let (table, targets) = (table(&chosen, &counts), targets(&counts));
    println!("Instructions an operation: the channel's own (the locked among them) + tokio's");
    println!("{}", table.to_text());
    if !targets.rows().is_empty() {
        print!("{}", targets.to_text());
    }
    if options.contenders.is_empty() && options.filters.is_empty() {
        table.save("instructions")?;
        targets.save("instruction_targets")?;
    }
    Ok(())
}

fn main() -> ExitCode {
    exit_code(run())
}
