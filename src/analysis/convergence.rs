//! Richardson's extrapolation from three resolutions, whose ratios need not be equal.

const ORDERS: [f64; 2] = [0.1, 12.0];

#[derive(Debug, PartialEq)]
pub struct Extrapolation {
    pub order: f64,
    pub value: f64,
}

/// Fits `value + c size^order` to (size, result), finest first. `None` unless they converge from one side.
pub fn extrapolate(
    [(fine, first), (middle, second), (coarse, third)]: [(f64, f64); 3],
) -> Option<Extrapolation> {
    let observed = (third - second) / (second - first);
    let growth = |size: f64, order: f64| (size / fine).powf(order);
    // It rises with the order.
    let expected =
        |order| (growth(coarse, order) - growth(middle, order)) / (growth(middle, order) - 1.0);
    let [mut low, mut high] = ORDERS;
    if !(expected(low)..expected(high)).contains(&observed) {
        return None;
    }
    for _ in 0..60 {
        let order = low.midpoint(high);
        *if expected(order) < observed {
            &mut low
        } else {
            &mut high
        } = order;
    }
    Some(Extrapolation {
        order: low,
        value: first + (first - second) / (growth(middle, low) - 1.0),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    #[test]
    fn results_that_swing_stall_or_diverge_have_no_order() {
        for [first, second, third] in [
            [1.0, 1.1, 0.9],
            [1.0, 1.0, 1.0],
            [1.0, 1.0, 2.0],
            [1.0, 2.0, 2.1],
        ] {
            assert_eq!(
                extrapolate([(1.0, first), (2.0, second), (4.0, third)]),
                None
            );
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_power_law_is_recovered(order in 0.5..5.0, ratios in [1.2..3.0, 1.2..3.0], factor in prop_oneof![-9.0..-0.1, 0.1..9.0]) {
            let sizes = [0.3, 0.3 * ratios[0], 0.3 * ratios[0] * ratios[1]];
            let found = extrapolate(sizes.map(|size: f64| (size, 7.0 + factor * size.powf(order)))).unwrap();
            prop_assert!((found.order - order).abs() < 1e-8 && (found.value - 7.0).abs() < 1e-8, "{found:?}");
        }
    }
}
