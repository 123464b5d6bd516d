//! Fills in the table of guarantees by trying each on fairchan and on its peers:
//! `cargo guarantees`. With `--write` the table goes into COMPARISON.md.

mod probes;
mod rig;

use std::process::ExitCode;

use fairchan_bench::contender::Contender;
use fairchan_bench::page::{COMPARISON, Page};
use fairchan_bench::watchdog::watch;
use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, arguments, exit_code};

use probes::{Finding, PROBES, Probe};
use rig::Rig;

const LEGEND: &str = "Each cell is what one scripted scenario showed, which is not always what \
    the library promises. A dash means that it has no channel on which the scenario can run.";

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Fallible {
    let write = match &arguments().collect::<Vec<_>>()[..] {
        [] => false,
        [option] if option == "--write" => true,
        _ => return Err("the only option is --write".into()),
    };

    let peers = Contender::ASYNC_PEERS;
    let heading = ["Guarantee", "fairchan"].map(String::from);
    let mut table = Table::new(heading.into_iter().chain(peers.map(|peer| peer.to_string())));
    for probe in PROBES {
        let cells = [probe.guarantee.to_owned(), our_cell(probe)?];
        table.push(cells.into_iter().chain(peers.map(|peer| peer_cell(probe, peer))));
    }
    println!("{LEGEND}\n\n{}", table.to_text());

    if write {
        let mut page = Page::load(COMPARISON)?;
        page.fill("guarantees", &format!("{LEGEND}\n\n{}", table.to_markdown()))?;
        page.save()?;
    }
    Ok(())
}

/// One cell stands for all flavors, so each must behave as our rules say.
fn our_cell(probe: &'static Probe) -> Fallible<String> {
    let mut findings = Vec::new();
    for ours in [Contender::Fairchan].into_iter().chain(Contender::FLAVORS) {
        let complaint = |what| format!("{ours}: \"{}\": {what}", probe.guarantee);
        let finding = examine(probe, ours).map_err(complaint)?;
        if finding.holds != probe.ours_by_design {
            return Err(complaint(format!("{finding}, contrary to our rules")).into());
        }
        findings.push(finding.to_string());
    }
    Ok(findings.swap_remove(0))
}

fn peer_cell(probe: &'static Probe, peer: Contender) -> String {
    if !peer.offers(probe.capacity) || (probe.many_receivers && !peer.offers_many_receivers()) {
        return "-".to_owned();
    }
    examine(probe, peer).map_or_else(|fault| fault, |finding| finding.to_string())
}

fn examine(probe: &'static Probe, contender: Contender) -> Result<Finding, String> {
    watch(move || (probe.scenario)(Rig::open(contender, probe.capacity)))
        .map_err(|fault| fault.to_string())
}
