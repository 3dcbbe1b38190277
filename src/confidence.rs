//! The 95 % confidence interval of a time average, from the means of consecutive batches.
//!
//! The variance of an average over a time T is the signal's spectral density at frequency 0, over T. The
//! equal-weighted cosine estimator takes that density from the lowest cosines of the record (Mueller 2007;
//! Lazarus, Lewis, Stock and Watson 2018). They see slow wandering, which the scatter of short batches misses.

use std::f64::consts::PI;

/// The number of cosines. More of them would narrow the interval, but would need a longer record.
pub const COSINES: usize = 4;
/// The 97.5 % quantile of Student's t distribution with [`COSINES`] degrees of freedom.
const QUANTILE: f64 = 2.776_445;
/// The fewest batches in which the cosines and a constant are independent.
pub const MIN_BATCHES: usize = COSINES + 1;

/// A record's coefficients of `cos(j pi t / T)` for j from 1. Each is distributed like the error of the
/// record's mean. They are linear in the record, so they can be interpolated and averaged in space.
pub type CosineCoefficients = [f64; COSINES];

/// For batches of these lengths, the weight of each batch's mean in each cosine coefficient. `None` if
/// there are too few batches.
pub fn cosine_weights(lengths: &[f64]) -> Option<Vec<CosineCoefficients>> {
    if lengths.len() < MIN_BATCHES {
        return None;
    }
    let total: f64 = lengths.iter().sum();
    let fractions: Vec<f64> = lengths.iter().map(|length| length / total).collect();
    let mut end = 0.0;
    let cosines_at_middle = |fraction: &f64| {
        end += fraction;
        std::array::from_fn(|j| ((j + 1) as f64 * PI * (end - fraction / 2.0)).cos())
    };
    let mut weights: Vec<CosineCoefficients> = fractions.iter().map(cosines_at_middle).collect();
    // On unequal batches, the sampled cosines must be given zero mean and unit variance.
    for j in 0..COSINES {
        let moment = |power: i32| -> f64 {
            let batches = weights.iter().zip(&fractions);
            batches
                .map(|(cosines, fraction)| fraction * cosines[j].powi(power))
                .sum()
        };
        let mean = moment(1);
        let deviation = (moment(2) - mean * mean).sqrt();
        for (weights, fraction) in weights.iter_mut().zip(&fractions) {
            weights[j] = fraction * (weights[j] - mean) / deviation;
        }
    }
    Some(weights)
}

/// Half the width of the 95 % confidence interval.
pub fn half_width(coefficients: CosineCoefficients) -> f64 {
    let sum_of_squares: f64 = coefficients.iter().map(|value| value * value).sum();
    QUANTILE * (sum_of_squares / COSINES as f64).sqrt()
}

/// The half-width for a covariance, from that of the mean product and those of the two means. The covariance
/// is taken about the record's own means, so it also lacks the product of their errors.
pub fn half_width_of_covariance(of_product: f64, of_means: [f64; 2]) -> f64 {
    of_product + of_means[0] * of_means[1]
}

/// The half-width for an rms, from that for its square. It is finite for an rms of zero too.
pub fn half_width_of_root(rms: f64, of_square: f64) -> f64 {
    (0.5 * of_square / rms).min(of_square.sqrt())
}

/// The [`half_width`] for the mean of these means of equally long batches.
pub fn half_width_of_batches(means: &[f64]) -> Option<f64> {
    let weights = cosine_weights(&vec![1.0; means.len()])?;
    Some(half_width(std::array::from_fn(|j| {
        let batches = weights.iter().zip(means);
        batches
            .map(|(weights, mean)| weights[j] * (mean - means[0]))
            .sum()
    })))
}
