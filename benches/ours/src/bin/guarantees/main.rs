//! Fills in the table of guarantees by trying each on fairchan and on its peers:
//! `cargo guarantees`. With `--write` the table goes into COMPARISON.md.

mod probes;
mod rig;

use std::process::ExitCode;

use fairchan_bench::capacity::Capacity;
use fairchan_bench::contender::Contender;
use fairchan_bench::page::{COMPARISON, Page};
use fairchan_bench::watchdog::watch;
use fairchan_costs::table::Table;
use fairchan_costs::tools::{Fallible, arguments, exit_code};

use probes::{Finding, PROBES, Probe};
use rig::Rig;

const LEGEND: &str = "Each cell is what a scripted scenario showed, which is not always what the \
    library promises. Most scenarios run at capacities 1, 2, 4 and 16, and a \"no\" that holds \
    for only some capacities names them. A dash means that the library has no channel on which the \
    scenario can run.";

fn main() -> ExitCode {
    exit_code(run())
}

fn run() -> Fallible {
    let write = match &arguments().collect::<Vec<_>>()[..] {
        [] => false,
        [option] if option == "--write" => true,
        _ => return Err("the only option is --write".into()),
    };

    let peers: Vec<_> =
        Contender::ASYNC_PEERS.into_iter().filter(|peer| !peer.is_second_type()).collect();
    let heading = ["Guarantee", "fairchan"].map(String::from);
    let mut table = Table::new(heading.into_iter().chain(peers.iter().map(Contender::to_string)));
    for probe in PROBES {
        let cells = [probe.guarantee.to_owned(), our_cell(probe)?];
        table.push(cells.into_iter().chain(peers.iter().map(|&peer| peer_cell(probe, peer))));
    }
    println!("{LEGEND}\n\n{}", table.to_text());

    if write {
        let mut page = Page::load(COMPARISON)?;
        page.fill("guarantees", &format!("{LEGEND}\n\n{}", table.to_markdown()))?;
        page.save()?;
    }
    Ok(())
}

/// One cell stands for all flavors, so each must behave as our rules say, at every capacity.
fn our_cell(probe: &'static Probe) -> Fallible<String> {
    let mut cells = Vec::new();
    for ours in [Contender::Fairchan].into_iter().chain(Contender::FLAVORS) {
        let complaint = |what| format!("{ours}: \"{}\": {what}", probe.guarantee);
        let findings = examine(probe, ours).map_err(complaint)?;
        if findings.iter().any(|(_, finding)| finding.holds != probe.ours_by_design) {
            return Err(complaint(format!("{}, contrary to our rules", cell(findings))).into());
        }
        cells.push(cell(findings));
    }
    Ok(cells.swap_remove(0))
}

fn peer_cell(probe: &'static Probe, peer: Contender) -> String {
    if probe.many_receivers && !peer.offers_many_receivers() {
        return "-".to_owned();
    }
    examine(probe, peer).map_or_else(|fault| fault, cell)
}

/// Runs the scenario at each of its capacities that `contender` offers.
fn examine(
    probe: &'static Probe,
    contender: Contender,
) -> Result<Vec<(Capacity, Finding)>, String> {
    let run = |&capacity: &Capacity| {
        let finding = watch(move || (probe.scenario)(Rig::open(contender, capacity)));
        Ok((capacity, finding.map_err(|fault| format!("{fault} at {capacity}"))?))
    };
    probe.capacities.iter().filter(|&&capacity| contender.offers(capacity)).map(run).collect()
}

fn cell(findings: Vec<(Capacity, Finding)>) -> String {
    let broken = findings.iter().filter(|(_, finding)| !finding.holds);
    let name = |capacity: Capacity| capacity.open(|size| size.to_string(), || capacity.to_string());
    let broken: Vec<_> = broken.map(|(capacity, _)| name(*capacity)).collect();
    match findings.first() {
        None => "-".to_owned(),
        Some((_, finding)) if broken.is_empty() || broken.len() == findings.len() => {
            finding.to_string()
        }
        Some(_) => {
            Finding { holds: false, detail: Some(format!("at {}", broken.join(", "))) }.to_string()
        }
    }
}
