//! Rewrites the generated blocks of COMPARISON.md. Paths are relative to the package's root,
//! which is where `cargo bench` runs a benchmark.

use std::error::Error;
use std::process::Command;
use std::{env, fs, thread};

use super::contender::Contender;

pub type Fallible<T = ()> = Result<T, Box<dyn Error>>;

const PATH: &str = "COMPARISON.md";

pub struct Page(String);

impl Page {
    pub fn load() -> Fallible<Self> {
        read(PATH).map(Self)
    }

    /// Replaces what stands between `<!-- begin NAME -->` and `<!-- end NAME -->`.
    pub fn fill(&mut self, name: &str, content: &str) -> Fallible {
        let begin = format!("<!-- begin {name} -->");
        let end = format!("<!-- end {name} -->");
        let missing = |marker| format!("{PATH} lacks the marker {marker}");
        let from = self.0.find(&begin).ok_or_else(|| missing(&begin))? + begin.len();
        let length = self.0[from..].find(&end).ok_or_else(|| missing(&end))?;
        self.0.replace_range(from..from + length, &format!("\n\n{content}\n\n"));
        Ok(())
    }

    pub fn save(&self) -> Fallible {
        Ok(fs::write(PATH, &self.0)?)
    }
}

/// A list of what is needed to repeat this run of `bench`: command, machine and versions.
pub fn provenance(bench: &str, contenders: &[Contender]) -> Fallible<String> {
    let lock = read("Cargo.lock")?;
    let mut peers = Vec::new();
    for peer in contenders {
        if !peer.is_ours() && *peer != Contender::Std {
            peers.push(format!("{peer} {}", newest_version(&lock, &peer.to_string())?));
        }
    }
    let rustc = Command::new("rustc").arg("--version").output()?.stdout;
    Ok(format!(
        "- Command: `cargo bench --bench {bench} -- {}`\n\
         - Machine: {}, {} cores, {} on {}\n\
         - Compiler: {}\n\
         - Peers: {}",
        arguments().collect::<Vec<_>>().join(" "),
        processor().as_deref().unwrap_or("unknown processor"),
        thread::available_parallelism()?,
        env::consts::OS,
        env::consts::ARCH,
        String::from_utf8(rustc)?.trim(),
        peers.join(", "),
    ))
}

/// The user's arguments, without the `--bench` that cargo adds.
pub fn arguments() -> impl Iterator<Item = String> {
    env::args().skip(1).filter(|argument| argument != "--bench")
}

fn read(path: &str) -> Fallible<String> {
    fs::read_to_string(path).map_err(|error| format!("cannot read {path}: {error}").into())
}

/// The lock file lists a package's versions oldest first. The older ones serve other packages.
fn newest_version<'a>(lock: &'a str, package: &str) -> Fallible<&'a str> {
    lock.rsplit_once(&format!("name = \"{package}\""))
        .and_then(|(_, rest)| rest.split('"').nth(1))
        .ok_or_else(|| format!("Cargo.lock does not list {package}").into())
}

fn processor() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = info.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}
