//! What each further message type adds to a program, in machine code and in the compiler's CPU
//! time: the difference between `probes/message_types.rs` with eleven types and with one.
//! Needs Linux, and binutils' `size` and `nm`.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, arguments, build, exit_code, output_of, read, scratch};

const USAGE: &str = "\
Usage: cargo code-size [--check]

  --check  Build fairchan alone, in release. Fail if a message type costs too many bytes, or if
           `bounded` and `unbounded` link `Segmented`.";

const FURTHER_TYPES: f64 = 10.0;
const MOST_BYTES_PER_TYPE: f64 = 6000.0;
/// The least CPU time of this many builds counts.
const TIMED_BUILDS: usize = 3;

/// Each contender's name, and the probe's features for it.
const CONTENDERS: [(&str, &str); 6] = [
    ("fairchan", "fairchan"),
    ("fairchan+tokio", "fairchan,fairchan/tokio"),
    ("tokio", "tokio"),
    ("kanal", "kanal"),
    ("async-channel", "async-channel"),
    ("flume", "flume"),
];

#[derive(Clone, Copy)]
struct Probe {
    features: &'static str,
    profile: &'static str,
}

#[derive(Clone, Copy)]
struct Cost {
    bytes: f64,
    cpu_seconds: f64,
}

impl Probe {
    /// Builds with these `--cfg` flags. Cargo may keep an earlier build with the same ones.
    fn build(self, cfgs: &[&str]) -> Fallible<PathBuf> {
        let target = scratch()?.join("code-size").display().to_string();
        let features = format!("probe,{}", self.features);
        let mut options = vec!["--quiet", "--package", "fairchan-costs", "--bin", "message_types"];
        options.extend(["--features", &features, "--profile", self.profile]);
        // Cargo's default, which this workspace lowers.
        options.extend(["--config", "profile.dev.debug=true"]);
        options.extend(["--target-dir", &target, "--"]);
        options.extend(cfgs.iter().flat_map(|cfg| ["--cfg", cfg]));
        build("rustc", &options)
    }

    /// Builds the probe anew `builds` times, and runs it.
    fn cost(self, cfgs: &[&str], builds: usize) -> Fallible<Cost> {
        let mut cost = Cost { bytes: 0.0, cpu_seconds: f64::INFINITY };
        for _ in 0..builds {
            let start = children_cpu_seconds()?;
            let program = self.build(cfgs)?;
            cost.cpu_seconds = cost.cpu_seconds.min(children_cpu_seconds()? - start);
            cost.bytes = machine_code_bytes(&program)?;
            output_of(&mut Command::new(&program))?;
            remove_builds(&program)?;
        }
        Ok(cost)
    }

    /// Gives the cost of the program with one type, and of each further type.
    fn measure(self, builds: usize) -> Fallible<(Cost, Cost)> {
        // Builds the dependencies, so that they are not timed.
        remove_builds(&self.build(&[])?)?;
        let one = self.cost(&[], builds)?;
        let eleven = self.cost(&["eleven_types"], builds)?;
        let further = Cost {
            bytes: (eleven.bytes - one.bytes) / FURTHER_TYPES,
            cpu_seconds: (eleven.cpu_seconds - one.cpu_seconds) / FURTHER_TYPES,
        };
        Ok((one, further))
    }
}

/// Removes the probe's outputs from cargo's `deps`, so that the next build compiles it again.
fn remove_builds(program: &Path) -> Fallible {
    for entry in program.with_file_name("deps").read_dir()? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with("message_types-") {
            std::fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}

/// The user and system time of this process's finished children and of theirs.
fn children_cpu_seconds() -> Fallible<f64> {
    const TICKS_PER_SECOND: f64 = 100.0;

    let stat = read(Path::new("/proc/self/stat"))?;
    let (_, after_name) = stat.rsplit_once(')').ok_or("/proc/self/stat has no name")?;
    // `cutime` and `cstime` are fields 16 and 17, and the name is field 2.
    let ticks = after_name.split_whitespace().skip(13).take(2).map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
}

fn machine_code_bytes(program: &Path) -> Fallible<f64> {
    let sections = output_of(Command::new("size").arg("-A").arg(program))?;
    let mut words = sections.split_whitespace().skip_while(|&word| word != ".text");
    Ok(words.nth(1).ok_or("the program has no .text section")?.parse()?)
}

fn segmented_symbols(program: &Path) -> Fallible<Vec<String>> {
    let symbols = output_of(Command::new("nm").arg("--demangle").arg(program))?;
    let named = symbols.lines().filter(|line| line.to_lowercase().contains("segmented"));
    Ok(named.map(String::from).collect())
}

fn check() -> Fallible {
    let probe = Probe { features: "fairchan", profile: "release" };
    let program = probe.build(&[])?;
    let (one, linked) = (machine_code_bytes(&program)?, segmented_symbols(&program)?);
    let program = probe.build(&["eleven_types"])?;
    output_of(&mut Command::new(&program))?;
    let further = (machine_code_bytes(&program)? - one) / FURTHER_TYPES;
    let control = segmented_symbols(&probe.build(&["name_segmented"])?)?.len();
    println!("A program with one message type: {one} bytes of machine code");
    println!("Each further type: {further:.0} bytes, of at most {MOST_BYTES_PER_TYPE}");
    println!("Symbols of Segmented: {}, and {control} in a program that names it", linked.len());

    if further <= 0.0 || control == 0 {
        Err("the check is blind: further types, or naming Segmented, added nothing".into())
    } else if further > MOST_BYTES_PER_TYPE {
        Err("a message type costs too many bytes".into())
    } else if let Some(symbol) = linked.first() {
        Err(format!("`bounded` and `unbounded` link Segmented: {symbol}").into())
    } else {
        Ok(())
    }
}

fn compare() -> Fallible {
    let mut table = Table::new([
        "Channel",
        "Release: KB a type",
        "Release: CPU ms a type",
        "Debug: KB a type",
        "Debug: CPU ms a type",
        "Release: KB of the whole program with one type",
    ]);
    let mut costs = Vec::new();
    for (name, features) in CONTENDERS {
        eprintln!("building with {name}");
        let (whole, release) = Probe { features, profile: "release" }.measure(TIMED_BUILDS)?;
        let (_, debug) = Probe { features, profile: "dev" }.measure(TIMED_BUILDS)?;
        let kb = |cost: Cost| format!("{:.1}", cost.bytes / 1e3);
        let ms = |cost: Cost| format!("{:.0}", cost.cpu_seconds * 1e3);
        table.push([name.into(), kb(release), ms(release), kb(debug), ms(debug), kb(whole)]);
        costs.push((name, release, debug));
    }
    println!("{}", table.to_text());
    table.save("code_size")?;

    let tokio = costs.iter().find(|(name, ..)| *name == "tokio").ok_or("tokio was not built")?;
    let mut targets = Table::new(["Each further type", "Result", "At most", "Met"]);
    for (name, release, debug) in costs.iter().filter(|(name, ..)| name.starts_with("fairchan")) {
        for (measure, result, limit) in [
            ("release bytes", release.bytes, MOST_BYTES_PER_TYPE),
            ("release CPU ms, against tokio", release.cpu_seconds * 1e3, tokio.1.cpu_seconds * 1e3),
            ("debug CPU ms, against tokio", debug.cpu_seconds * 1e3, tokio.2.cpu_seconds * 1e3),
        ] {
            let met = if result <= limit { "yes" } else { "NO" };
            let [result, limit] = [result, limit].map(|figure| format!("{figure:.0}"));
            targets.push([format!("{name}: {measure}"), result, limit, met.into()]);
        }
    }
    print!("{}", targets.to_text());
    Ok(())
}

fn main() -> ExitCode {
    exit_code(match &arguments().collect::<Vec<_>>()[..] {
        [] => compare(),
        [option] if option == "--check" => check(),
        _ => Err(USAGE.into()),
    })
}
