//! Counts the instructions of a message with callgrind, which a busy machine does not disturb.
//!
//! A channel's own instructions are those that run inside the tasks' polls, less those inside
//! tokio's wakers. So they include the workload's small loop, and any spending of tokio's budget.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, arguments, build, exit_code, output_of, read, scratch};

const CONTENDERS: [&str; 9] = [
    "fairchan",
    "Mutex",
    "Ring",
    "Segmented",
    "fairchan+tokio",
    "Mutex+tokio",
    "Ring+tokio",
    "Segmented+tokio",
    "kanal",
];

/// The most instructions of its own that the default should take, by the start of a row's name.
const TARGETS: [(&str, f64); 2] = [("burst", 70.0), ("ping-pong", 180.0)];

/// The instructions for each message of one row.
struct Count {
    row: String,
    own: f64,
    executor: f64,
    /// What each function takes, without its calls.
    functions: HashMap<String, f64>,
}

fn build_probe(tokio_feature: bool) -> Fallible<PathBuf> {
    // Cargo gives both builds one path, so each is copied to its own.
    let (name, features) = match tokio_feature {
        false => ("traffic", "probe,fairchan,kanal,tokio"),
        true => ("traffic+tokio", "probe,fairchan,kanal,tokio,fairchan/tokio"),
    };
    let options = ["--release", "--package", "fairchan-costs", "--bin", "traffic"];
    let built = build("build", &[&options[..], &["--features", features]].concat())?;
    let kept = scratch()?.join(name);
    fs::copy(built, &kept)?;
    Ok(kept)
}

fn count(program: &Path, contender: &str, profiles: &Path) -> Fallible<Vec<Count>> {
    let profile = profiles.join(contender).display().to_string();
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=callgrind", "--quiet", "--compress-strings=no", "--compress-pos=no"]);
    valgrind.args(["--zero-before=counted_run", "--dump-after=counted_run"]);
    valgrind.arg(format!("--callgrind-out-file={profile}"));
    let rows = output_of(valgrind.arg(program).arg(contender.trim_end_matches("+tokio")))?;

    let mut counts = Vec::new();
    for (dump, line) in (1..).zip(rows.lines()) {
        let (row, messages) = line.split_once('\t').ok_or("the probe printed no count")?;
        let profile = read(Path::new(&format!("{profile}.{dump}")))?;
        counts.push(read_profile(row, messages.parse()?, &profile)?);
    }
    Ok(counts)
}

/// Reads a profile. Its cost lines are a position and a count, and belong to the latest `fn=`.
/// One that follows `calls=` is the inclusive cost of that function's calls to the latest `cfn=`.
fn read_profile(row: &str, messages: f64, profile: &str) -> Fallible<Count> {
    let is_task = |name: &str| name.starts_with("traffic::") && name.contains("_task::{{closure}}");
    let is_waker = |name: &str| name.starts_with("tokio::runtime::task::waker::");
    let (mut function, mut callee, mut is_call) = ("", "", false);
    let (mut in_tasks, mut in_wakers) = (0.0, 0.0);
    let mut functions = HashMap::<String, f64>::new();
    for line in profile.lines() {
        if let Some(name) = line.strip_prefix("fn=") {
            function = name;
        } else if let Some(name) = line.strip_prefix("cfn=") {
            callee = name;
        } else if line.starts_with(|first: char| first.is_ascii_digit()) {
            let cost = line.split(' ').nth(1).unwrap_or("0").parse::<f64>()? / messages;
            if !is_call {
                *functions.entry(function.into()).or_default() += cost;
            } else if is_task(callee) && !is_task(function) {
                in_tasks += cost;
            } else if is_waker(callee) && !is_waker(function) {
                in_wakers += cost;
            }
        }
        is_call = line.starts_with("calls=");
    }
    let (own, all) = (in_tasks - in_wakers, functions.values().sum());
    if own <= 0.0 || own > all {
        return Err("cannot find the tasks' polls in the profile".into());
    }
    Ok(Count { row: row.into(), own, executor: all - own, functions })
}

fn print_functions(contender: &str, count: &Count) {
    let mut functions: Vec<_> = count.functions.iter().filter(|(_, cost)| **cost >= 0.5).collect();
    functions.sort_by(|a, b| b.1.total_cmp(a.1));
    println!("{contender}, {}", count.row);
    functions.iter().for_each(|(name, cost)| println!("{cost:7.1}  {name}"));
    println!();
}

fn run() -> Fallible {
    let (flags, named): (Vec<_>, Vec<_>) = arguments().partition(|word| word == "--functions");
    let is_named = |contender: &str| named.iter().any(|name| name.eq_ignore_ascii_case(contender));
    let chosen: Vec<_> =
        CONTENDERS.into_iter().filter(|name| named.is_empty() || is_named(name)).collect();
    if chosen.len() < named.len() {
        let usage = "Usage: cargo bench --bench instructions -- [--functions] [CONTENDER]...";
        return Err(format!("{usage}\nContenders: {}", CONTENDERS.join(" ")).into());
    }
    let profiles = scratch()?.join("callgrind");
    fs::create_dir_all(&profiles)?;

    let mut counted = Vec::new();
    for alike in chosen.chunk_by(|a, b| a.ends_with("+tokio") == b.ends_with("+tokio")) {
        let program = build_probe(alike[0].ends_with("+tokio"))?;
        for &contender in alike {
            counted.push((contender, count(&program, contender, &profiles)?));
        }
    }

    let rows = counted[0].1.iter().map(|count| count.row.as_str());
    let mut table = Table::new(["Channel"].into_iter().chain(rows));
    let mut targets = Table::new(["Own instructions", "Result", "At most", "Met"]);
    for (contender, counts) in &counted {
        if !flags.is_empty() {
            counts.iter().for_each(|count| print_functions(contender, count));
        }
        let cells = counts.iter().map(|count| format!("{:.0} + {:.0}", count.own, count.executor));
        table.push([contender.to_string()].into_iter().chain(cells));
        for (workload, limit) in TARGETS.into_iter().filter(|_| contender.starts_with("fairchan")) {
            let rows = counts.iter().filter(|count| count.row.starts_with(workload));
            let worst = rows.map(|count| count.own).fold(0.0, f64::max);
            let met = if worst <= limit { "yes" } else { "NO" };
            let measure = format!("{contender}: {workload}, worst capacity");
            targets.push([measure, format!("{worst:.0}"), limit.to_string(), met.into()]);
        }
    }
    println!("Instructions a message: the channel's own + tokio's\n{}", table.to_text());
    print!("{}", targets.to_text());
    if named.is_empty() { table.save("instructions") } else { Ok(()) }
}

fn main() -> ExitCode {
    exit_code(run())
}
