//! The criterion benchmarks: `cargo bench`. They run the same rows as `compare` does, one
//! contender after another, which suits following one benchmark from change to change.

#[allow(dead_code, reason = "each benchmark uses a part of it")]
#[path = "../src/common/mod.rs"]
mod common;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};

use common::catalog;
use common::contender::Contender::{self, AsyncChannel, Crossbeam, Flume, Kanal, Std, Tokio};
use common::executor::Executor;
use common::row::Section;

const PEERS: [Contender; 6] = [Tokio, AsyncChannel, Flume, Kanal, Crossbeam, Std];

/// An iteration is one whole run, so the throughput is in messages.
fn bench_section(criterion: &mut Criterion, section: &Section) {
    for row in &section.rows {
        let mut group = criterion.benchmark_group(section.path(row));
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(row.messages));
        for contender in Contender::ours_and(&PEERS) {
            if !row.contenders.contains(&contender) {
                continue;
            }
            let run = |_| {
                let [nanos_per_message, _] = row.run(contender, row.messages);
                Duration::from_secs_f64(nanos_per_message * row.messages as f64 / 1e9)
            };
            group.bench_function(contender.to_string(), |bencher| {
                bencher.iter_custom(|runs| (0..runs).map(run).sum());
            });
        }
        group.finish();
    }
}

fn channels(criterion: &mut Criterion) {
    for section in [
        catalog::ping_pong("latency", Executor::OneThread),
        catalog::ping_pong("latency", Executor::TwoWorkers),
        catalog::small_messages(),
        catalog::blocking(),
        catalog::stream(),
        catalog::batches(),
        catalog::select(),
    ] {
        bench_section(criterion, &section);
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(700));
    targets = channels
}
criterion_main!(benches);
