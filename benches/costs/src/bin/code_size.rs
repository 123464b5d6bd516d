//! What each further message type adds to a program, in machine code and in the compiler's CPU
//! time: the difference between `probes/message_types.rs` with eleven types and with one.
//! Likewise what a select adds, from `probes/selects.rs`. Needs Linux, and binutils'
//! `size` and `nm`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use fairchan_costs::table::Table;
use fairchan_costs::tools::{
    Fallible, arguments, build, exit_code, output_of, read, root, scratch,
};

const USAGE: &str = "\
Usage: cargo code-size [--check | --selects | --against CHECKOUT]

  --check             Build fairchan alone, in release. Fail if a message type costs too many
                      bytes, or if `bounded` and `unbounded` link `Segmented`.
  --selects           Measure only the machine code of a select.
  --against CHECKOUT  Compare a program that makes only plain calls with the same program built on
                      another fairchan: a directory, or a git revision. Fail if it has grown by
                      more than 3%.";

/// How many more message types, or selects, the larger build of a probe has.
const FURTHER_TYPES: f64 = 10.0;
const MOST_BYTES_PER_TYPE: f64 = 6000.0;
const MOST_GROWTH_PERCENT: f64 = 3.0;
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
    program: &'static str,
    features: &'static str,
    profile: &'static str,
}

#[derive(Clone, Copy)]
struct Cost {
    bytes: f64,
    cpu_seconds: f64,
}

impl Probe {
    fn release(program: &'static str, features: &'static str) -> Self {
        Self { program, features, profile: "release" }
    }

    fn bytes(self, cfgs: &[&str]) -> Fallible<f64> {
        machine_code_bytes(&self.build(cfgs)?)
    }

    /// Builds with these `--cfg` flags. Cargo may keep an earlier build with the same ones.
    fn build(self, cfgs: &[&str]) -> Fallible<PathBuf> {
        let target = scratch()?.join("code-size").display().to_string();
        let features = format!("probe,{}", self.features);
        let mut options = vec!["--quiet", "--package", "fairchan-costs", "--bin", self.program];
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
            fs::remove_file(entry.path())?;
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
    let probe = Probe::release("message_types", "fairchan");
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
        "Release: KB of the first type",
        "Release: KB a type",
        "Release: CPU ms a type",
        "Debug: KB a type",
        "Debug: CPU ms a type",
    ]);
    let empty = Probe::release("empty", "").bytes(&[])?;
    let mut costs = Vec::new();
    for (name, features) in CONTENDERS {
        eprintln!("building with {name}");
        let probe = Probe::release("message_types", features);
        let (whole, release) = probe.measure(TIMED_BUILDS)?;
        let (_, debug) = Probe { profile: "dev", ..probe }.measure(TIMED_BUILDS)?;
        let kb = |cost: Cost| format!("{:.1}", cost.bytes / 1e3);
        let ms = |cost: Cost| format!("{:.0}", cost.cpu_seconds * 1e3);
        let first = kb(Cost { bytes: whole.bytes - empty, ..whole });
        table.push([name.into(), first, kb(release), ms(release), kb(debug), ms(debug)]);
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
    println!("{}", targets.to_text());
    selects()
}

/// The first select brings in the code that all of them share.
fn selects() -> Fallible {
    let mut table = Table::new(["Select", "Cases", "KB of the first", "KB of each further one"]);
    for (name, features) in [("fairchan", "fairchan"), ("tokio, over its mpsc", "tokio")] {
        let probe = Probe::release("selects", features);
        let none = probe.bytes(&[])?;
        for (cases, cfgs) in [("2", &[][..]), ("8", &["eight_cases"])] {
            let one = probe.bytes(&[cfgs, &["one_select"]].concat())?;
            let eleven = probe.bytes(&[cfgs, &["eleven_selects"]].concat())?;
            let sizes = [one - none, (eleven - one) / FURTHER_TYPES];
            let [first, further] = sizes.map(|bytes| format!("{:.1}", bytes / 1e3));
            table.push([name, cases, &first, &further]);
        }
    }
    print!("{}", table.to_text());
    table.save("select_size")
}

/// The directory of this name, or else a copy of the git revision of this name.
fn checkout(name: &str) -> Fallible<PathBuf> {
    if Path::new(name).is_dir() {
        return Ok(fs::canonicalize(name)?);
    }
    let git =
        |arguments: &[&str]| output_of(Command::new("git").current_dir(root()).args(arguments));
    let commit = git(&["rev-parse", "--quiet", "--verify", &format!("{name}^{{commit}}")])
        .map_err(|_| format!("{name} is neither a directory nor a git revision"))?;
    let (archive, directory) = (scratch()?.join("checkout.tar"), scratch()?.join(commit.trim()));
    fs::create_dir_all(&directory)?;
    git(&["archive", "--output", &archive.display().to_string(), commit.trim()])?;
    output_of(Command::new("tar").arg("-xf").arg(archive).current_dir(&directory))?;
    Ok(directory)
}

/// The bytes of `probes/message_types.rs` with one type and with eleven, as a crate of its own that
/// depends on the fairchan in `library`.
fn plain_program_bytes(library: &Path) -> Fallible<[f64; 2]> {
    let (package, probe) =
        (scratch()?.join("plain"), root().join("benches/costs/probes/message_types.rs"));
    let manifest = package.join("Cargo.toml");
    fs::create_dir_all(&package)?;
    fs::copy(root().join("Cargo.lock"), package.join("Cargo.lock"))?;
    let text = format!(
        r#"package = {{ name = "plain", edition = "2024" }}
        bin = [{{ name = "plain", path = {probe:?} }}]
        dependencies.fairchan = {{ path = {library:?}, optional = true }}
        lints.rust.unexpected_cfgs = "allow"
        [workspace]"#
    );
    fs::write(&manifest, text)?;
    let manifest = manifest.display().to_string();
    let bytes = |cfgs: &[&str]| {
        let options =
            ["--quiet", "--release", "--all-features", "--manifest-path", &manifest, "--"];
        machine_code_bytes(&build("rustc", &[&options, cfgs].concat())?)
    };
    Ok([bytes(&[])?, bytes(&["--cfg", "eleven_types"])?])
}

fn against(other: &str) -> Fallible {
    let (theirs, ours) = (plain_program_bytes(&checkout(other)?)?, plain_program_bytes(root())?);
    let empty = Probe::release("empty", "").bytes(&[])?;
    let parts =
        |[one, eleven]: [f64; 2]| [one, eleven, one - empty, (eleven - one) / FURTHER_TYPES];
    let growth = |before: f64, now: f64| (now / before - 1.0) * 100.0;
    let names = [
        "The program with one type",
        "The program with eleven",
        "The first type, with the engine",
        "Each further type",
    ];
    let mut table = Table::new(["Bytes of machine code", other, "Here", "Growth"]);
    for ((name, before), now) in names.into_iter().zip(parts(theirs)).zip(parts(ours)) {
        let growth = format!("{:+.1}%", growth(before, now));
        table.push([name.into(), format!("{before:.0}"), format!("{now:.0}"), growth]);
    }
    print!("{}", table.to_text());
    if theirs.into_iter().zip(ours).any(|(before, now)| growth(before, now) > MOST_GROWTH_PERCENT) {
        return Err(format!("a program has grown by more than {MOST_GROWTH_PERCENT}%").into());
    }
    Ok(())
}

fn main() -> ExitCode {
    exit_code(match &arguments().collect::<Vec<_>>()[..] {
        [] => compare(),
        [option] if option == "--check" => check(),
        [option] if option == "--selects" => selects(),
        [option, other] if option == "--against" => against(other),
        _ => Err(USAGE.into()),
    })
}
