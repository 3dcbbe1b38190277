//! Richardson extrapolation from three resolutions, whose refinement ratios need not be equal.

/// The bracket in which bisection looks for the observed order of convergence.
const ORDER_RANGE: [f64; 2] = [0.1, 12.0];

/// The observed order of convergence, and the value extrapolated to zero cell size or time step.
#[derive(Debug, PartialEq)]
pub struct Extrapolation {
    pub order: f64,
    pub value: f64,
}

/// Fits `value + c size^order` to three results and their cell sizes or time steps, finest first.
/// Returns `None` unless the results converge monotonically.
pub fn extrapolate(sizes: [f64; 3], results: [f64; 3]) -> Option<Extrapolation> {
    let [fine, middle, coarse] = sizes;
    let [first, second, third] = results;
    let observed = (third - second) / (second - first);
    let error_ratio = |size: f64, order: f64| (size / fine).powf(order);
    // The ratio of successive differences that an order predicts. It increases with the order.
    let expected = |order| {
        (error_ratio(coarse, order) - error_ratio(middle, order))
            / (error_ratio(middle, order) - 1.0)
    };
    let [mut low, mut high] = ORDER_RANGE;
    if !(expected(low)..expected(high)).contains(&observed) {
        return None;
    }
    for _ in 0..60 {
        let order = low.midpoint(high);
        if expected(order) < observed {
            low = order;
        } else {
            high = order;
        }
    }
    Some(Extrapolation {
        order: low,
        value: first + (first - second) / (error_ratio(middle, low) - 1.0),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    #[test]
    fn oscillating_stagnant_or_diverging_results_have_no_order() {
        for [first, second, third] in [
            [1.0, 1.1, 0.9],
            [1.0, 1.0, 1.0],
            [1.0, 1.0, 2.0],
            [1.0, 2.0, 2.1],
        ] {
            assert_eq!(extrapolate([1.0, 2.0, 4.0], [first, second, third]), None);
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_power_law_is_recovered(order in 0.5..5.0, ratios in [1.2..3.0, 1.2..3.0], factor in prop_oneof![-9.0..-0.1, 0.1..9.0]) {
            let sizes = [0.3, 0.3 * ratios[0], 0.3 * ratios[0] * ratios[1]];
            let found = extrapolate(sizes, sizes.map(|size: f64| 7.0 + factor * size.powf(order))).unwrap();
            prop_assert!((found.order - order).abs() < 1e-8 && (found.value - 7.0).abs() < 1e-8, "{found:?}");
        }
    }
}
