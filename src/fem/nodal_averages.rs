//! Lumped L2 projection onto the nodes of quantities that are constant on each triangle.

use super::Element;

/// Accumulates `N` quantities for each node on the front of a sweep, by the node's slot.
pub struct NodalAverages<const N: usize>(Vec<Accumulator<N>>);

#[derive(Clone, Copy)]
struct Accumulator<const N: usize> {
    /// The node's radius in cylindrical geometry, and otherwise 1.
    weight: f64,
    /// `(phi, quantity)` so far.
    integrals: [f64; N],
}

impl<const N: usize> NodalAverages<N> {
    pub fn new(slots: usize) -> Self {
        Self(vec![
            Accumulator {
                weight: 0.0,
                integrals: [0.0; N]
            };
            slots
        ])
    }

    #[inline(always)]
    pub fn reset(&mut self, slot: usize, weight: f64) {
        self.0[slot] = Accumulator {
            weight,
            integrals: [0.0; N],
        };
    }

    #[inline(always)]
    pub fn weights(&self, [a, b, c]: [usize; 3]) -> [f64; 3] {
        [self.0[a].weight, self.0[b].weight, self.0[c].weight]
    }

    #[inline(always)]
    pub fn mean_weight(&self, slots: [usize; 3]) -> f64 {
        let [a, b, c] = self.weights(slots);
        (a + b + c) / 3.0
    }

    /// Adds one triangle's values to the nodes in these slots.
    #[inline(always)]
    pub fn add(&mut self, element: &Element<f64>, slots: [usize; 3], values: [f64; N]) {
        let area = element.area();
        let [a, b, c] = self.weights(slots);
        for slot in slots {
            let Accumulator { weight, integrals } = &mut self.0[slot];
            let basis_integral = area * (a + b + c + *weight) * (1.0 / 12.0);
            for (sum, value) in integrals.iter_mut().zip(values) {
                *sum += basis_integral * value;
            }
        }
    }

    /// The finished integrals over `volume`, the node's lumped mass times the number of planes summed.
    #[inline(always)]
    pub fn means(&self, slot: usize, volume: f64) -> [f64; N] {
        let mut means = self.0[slot].integrals;
        let inverse = 1.0 / volume;
        for mean in &mut means {
            *mean *= inverse;
        }
        means
    }
}
