//! The criterion benchmarks: `cargo bench --package fairchan-bench-ours --bench channels -- FILTER`.
//! They run the timed rows of `compare`, one contender after another, which suits following one
//! row from change to change.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use fairchan_bench::contender::Contender;
use fairchan_bench::row::{Gauge, Row};
use fairchan_bench::{catalog, peers};
use fairchan_bench_ours::Ours;

/// An iteration is one whole run, so the throughput is in messages.
fn bench_row(criterion: &mut Criterion, path: String, row: &Row) {
    let mut group = criterion.benchmark_group(path);
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(row.count));
    for &contender in &row.contenders {
        if Contender::DEFAULTS.contains(&contender) && contender != Ours::DEFAULT {
            continue;
        }
        let run = if contender.is_ours() { fairchan_bench_ours::run } else { peers::run };
        let time = |_| {
            let [nanos_each, _] = run(contender, row.job, row.capacity, row.count);
            Duration::from_secs_f64(nanos_each * row.count as f64 / 1e9)
        };
        group.bench_function(contender.to_string(), |bencher| {
            bencher.iter_custom(|runs| (0..runs).map(time).sum());
        });
    }
    group.finish();
}

fn channels(criterion: &mut Criterion) {
    for section in catalog::all().iter().filter(|section| section.gauge == Gauge::Time) {
        section.rows.iter().for_each(|row| bench_row(criterion, section.path(row), row));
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
