//! Helpers that the unit tests share.

use proptest::prelude::Rng;
use proptest::test_runner::{Config, RngAlgorithm, RngSeed, TestRng};

/// A proptest configuration with a fixed seed, so that every run draws the same cases.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(300),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Gaussian noise of variance 1 whose autocorrelation is `exp(-lag / correlation_time)`.
pub fn red_noise(seed: u64, correlation_time: f64) -> impl Iterator<Item = f64> {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    let mut generator = TestRng::from_seed(RngAlgorithm::ChaCha, &key);
    // The Box-Muller transform.
    let mut gaussian = move || {
        let [radius, angle] =
            [0; 2].map(|_| (generator.next_u64() >> 11) as f64 / (1_u64 << 53) as f64);
        (-2.0 * (1.0 - radius).ln()).sqrt() * (std::f64::consts::TAU * angle).cos()
    };
    let memory = (-1.0 / correlation_time).exp();
    std::iter::successors(Some(gaussian()), move |value| {
        Some(memory * value + (1.0 - memory * memory).sqrt() * gaussian())
    })
}

/// Asserts that a 95 % confidence interval covered the truth in 90 to 99 of 100 trials.
#[track_caller]
pub fn assert_95_percent_coverage(name: &str, trials: impl Iterator<Item = bool>) {
    let trials: Vec<bool> = trials.collect();
    let coverage = trials.iter().filter(|&&covers| covers).count() as f64 / trials.len() as f64;
    println!("{name}: {coverage}");
    assert!((0.90..=0.99).contains(&coverage), "{name}: {coverage}");
}
