//! Rewrites the generated blocks of the Markdown pages.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

use fairchan_costs::tools::{Fallible, output_of, read, root};

use crate::contender::Contender;

pub const README: &str = "README.md";
pub const COMPARISON: &str = "COMPARISON.md";
pub const BENCHMARKS: &str = "docs/benchmarks.md";

pub struct Page {
    path: PathBuf,
    text: String,
}

impl Page {
    pub fn load(name: &str) -> Fallible<Self> {
        let path = root().join(name);
        Ok(Self { text: read(&path)?, path })
    }

    pub fn has_block(&self, name: &str) -> bool {
        self.text.contains(&format!("<!-- begin {name} -->"))
    }

    /// Replaces what stands between `<!-- begin NAME -->` and `<!-- end NAME -->`.
    pub fn fill(&mut self, name: &str, content: &str) -> Fallible {
        let begin = format!("<!-- begin {name} -->");
        let end = format!("<!-- end {name} -->");
        let missing = |marker| format!("{} lacks the marker {marker}", self.path.display());
        let from = self.text.find(&begin).ok_or_else(|| missing(&begin))? + begin.len();
        let length = self.text[from..].find(&end).ok_or_else(|| missing(&end))?;
        self.text.replace_range(from..from + length, &format!("\n\n{content}\n\n"));
        Ok(())
    }

    pub fn save(&self) -> Fallible {
        Ok(fs::write(&self.path, &self.text)?)
    }
}

/// A list of the machine, the compiler and the peers' versions.
pub fn provenance() -> Fallible<String> {
    let lock = read(&root().join("Cargo.lock"))?;
    let mut peers = Vec::new();
    for peer in Contender::all() {
        if peer.is_peer() && peer != Contender::Std && !peer.is_second_type() {
            peers.push(format!("{peer} {}", newest_version(&lock, &peer.to_string())?));
        }
    }
    Ok(format!(
        "- Machine: {}, {} cores, {} on {}\n- Compiler: {}\n- Peers: {}",
        processor().as_deref().unwrap_or("unknown processor"),
        thread::available_parallelism()?,
        env::consts::OS,
        env::consts::ARCH,
        output_of(Command::new("rustc").arg("--version"))?.trim(),
        peers.join(", "),
    ))
}

/// The lock file lists a package's versions oldest first. The older ones serve other packages.
fn newest_version<'a>(lock: &'a str, package: &str) -> Fallible<&'a str> {
    lock.rsplit_once(&format!("name = \"{package}\""))
        .and_then(|(_, rest)| rest.split('"').nth(1))
        .ok_or_else(|| format!("Cargo.lock does not list {package}").into())
}

fn processor() -> Option<String> {
    let info = read(Path::new("/proc/cpuinfo")).ok()?;
    let line = info.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}
