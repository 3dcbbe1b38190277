//! The roofline of one core: its memory bandwidth and peak flop rate, for comparison with the step's phases.

use crate::support::median_and_range;
use pulp::{Arch, Simd, WithSimd};
use std::hint::black_box;
use std::time::Instant;

/// Measures the peak Gflop/s in double precision, with enough independent multiply-add chains to hide their latency.
struct PeakFlops;

impl WithSimd for PeakFlops {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 20_000_000;
        let (mut chains, factor) = black_box(([simd.splat_f64s(1.0); 12], simd.splat_f64s(0.5)));
        let started = Instant::now();
        for _ in 0..ROUNDS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, factor, factor);
            }
        }
        (2 * ROUNDS * black_box(chains).len() * S::F64_LANES) as f64
            / started.elapsed().as_nanos() as f64
    }
}

/// Measures the bandwidth in GB/s with `a += b`, which reads two values and writes one.
fn bandwidth(a: &mut [f64], b: &[f64]) -> f64 {
    let repeats = (1 << 27) / a.len();
    let started = Instant::now();
    for _ in 0..repeats {
        Arch::new().dispatch(|| a.iter_mut().zip(black_box(b)).for_each(|(a, b)| *a += b));
    }
    (3 * repeats * size_of_val(black_box(a))) as f64 / started.elapsed().as_nanos() as f64
}

pub fn print(rounds: usize) {
    let peaks = (0..rounds).map(|_| Arch::new().dispatch(PeakFlops));
    println!(
        "Gflop/s in double precision: {}",
        median_and_range(peaks.collect(), 1)
    );
    for mebibytes in [8, 64, 1024] {
        let [mut a, b] = [0; 2].map(|_| vec![1.0; mebibytes << 16]);
        let rates = (0..rounds).map(|_| bandwidth(&mut a, &b));
        println!(
            "GB/s over {mebibytes} MiB: {}",
            median_and_range(rates.collect(), 1)
        );
    }
}
