//! Averages at the nodes of what is constant on each element, gathered as a sweep passes.

use super::convection::Element;

/// For each slot of a sweep: its node's weight, and the integrals of `N` quantities times its hat function.
pub struct Tallies<const N: usize>(Vec<(f64, [f64; N])>);

impl<const N: usize> Tallies<N> {
    pub fn new(slots: usize) -> Self {
        Self(vec![(0.0, [0.0; N]); slots])
    }

    #[inline(always)]
    pub fn open(&mut self, slot: usize, weight: f64) {
        self.0[slot] = (weight, [0.0; N]);
    }

    #[inline(always)]
    pub fn weights(&self, [a, b, c]: [usize; 3]) -> [f64; 3] {
        [self.0[a].0, self.0[b].0, self.0[c].0]
    }

    #[inline(always)]
    pub fn mean_weight(&self, slots: [usize; 3]) -> f64 {
        let [a, b, c] = self.weights(slots);
        (a + b + c) / 3.0
    }

    #[inline(always)]
    pub fn add(&mut self, element: &Element<f64>, slots: [usize; 3], values: [f64; N]) {
        let ([area, ..], [a, b, c]) = (element.0, self.weights(slots));
        for slot in slots {
            let (own, sums) = &mut self.0[slot];
            let share = area * (a + b + c + *own) * (1.0 / 12.0);
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum += share * value;
            }
        }
    }

    #[inline(always)]
    pub fn means(&self, slot: usize, volume: f64) -> [f64; N] {
        let (mut means, inverse) = (self.0[slot].1, 1.0 / volume);
        for mean in &mut means {
            *mean *= inverse;
        }
        means
    }
}
