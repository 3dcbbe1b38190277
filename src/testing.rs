//! Helpers that the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// A proptest configuration with a fixed seed, so that every run draws the same cases.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(300),
        failure_persistence: None,
        ..Config::default()
    }
}
