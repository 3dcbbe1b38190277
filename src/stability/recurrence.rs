//! Detects periodicity by recurrence: the return of the 2D flow to an earlier state. It compares
//! whole fields, so it needs no probe.

use crate::flow::{Flow, PRESSURE};
use crate::fourier::Field;

/// A minimum of the distance from the reference state counts as a return if it is below this
/// fraction of the largest distance.
const RETURN_FRACTION: f64 = 0.25;
/// An oscillation counts as decaying only after this many consecutive cycles have shrunk at a
/// nearly constant rate.
const DECAYING_CYCLES: usize = 6;
/// An oscillation counts as decaying only once its squared amplitude is below this fraction of its
/// peak, since a sustained wake also shrinks while its initial transient leaves.
const DECAYED_FRACTION: f64 = 0.1;

/// The velocity and the scalars at one time, from which later states' distances are measured.
pub struct ReferenceState {
    values: Vec<Vec<f64>>,
    /// Each field's weight in the squared distance: its scale to the power -2.
    weights: Vec<f64>,
}

/// Where the trajectory, extrapolated along its last increment, passes closest to a reference state.
pub struct ClosestApproach {
    /// How many time steps ago the trajectory passed the reference state.
    pub steps_past: f64,
    pub squared_distance: f64,
}

/// The value and the increment of each velocity component and scalar.
fn fields(flow: &Flow) -> impl Iterator<Item = [&Field; 2]> {
    flow.state.prognostic_fields().map(|(_, fields)| fields)
}

impl ReferenceState {
    /// Copies the flow's present state. `scales` has an entry for every field, including the
    /// pressure.
    pub fn new(flow: &Flow, scales: &[f64]) -> Self {
        let mut reference = Self {
            values: Vec::new(),
            weights: scales.iter().map(|scale| scale.powi(-2)).collect(),
        };
        reference.weights.remove(PRESSURE);
        reference.reset(flow);
        reference
    }

    fn reset(&mut self, flow: &Flow) {
        self.values = fields(flow)
            .map(|[value, _]| value.values.to_vec())
            .collect();
    }

    /// The weighted sum over fields and nodes of `term(difference from this state, last
    /// increment)`. All nodes count equally, since the mesh is fine where the flow matters.
    fn sum(&self, flow: &Flow, term: impl Fn(f64, f64) -> f64) -> f64 {
        fields(flow)
            .zip(&self.values)
            .zip(&self.weights)
            .map(|(([value, increment], reference), weight)| {
                let nodes = value
                    .values
                    .iter()
                    .zip(reference)
                    .zip(increment.values.iter());
                weight
                    * nodes
                        .map(|((now, then), &increment)| term(now - then, increment))
                        .sum::<f64>()
            })
            .sum()
    }

    pub fn squared_distance(&self, flow: &Flow) -> f64 {
        self.sum(flow, |difference, _| difference * difference)
    }

    pub fn closest_approach(&self, flow: &Flow) -> ClosestApproach {
        let steps_past = self.sum(flow, |difference, increment| difference * increment)
            / self.sum(flow, |_, increment| increment * increment);
        let squared_distance = self.sum(flow, |difference, increment| {
            (difference - steps_past * increment).powi(2)
        });
        ClosestApproach {
            steps_past,
            squared_distance,
        }
    }
}

/// One return of the flow to the reference state.
pub struct Cycle {
    pub period: f64,
    /// The distance at the closest approach, relative to the largest distance during the cycle.
    pub closure_error: f64,
    pub is_decaying: bool,
}

/// Follows the distance from a reference state, which it renews at each return or timeout.
pub struct RecurrenceDetector {
    reference: ReferenceState,
    /// The time of the reference state.
    reference_time: f64,
    /// The simulated time to wait for a return before taking a new reference state.
    timeout: f64,
    /// The largest squared distance from the reference state so far.
    max_squared_distance: f64,
    /// The squared distance from the reference state at the previous time step.
    last_squared_distance: f64,
    /// The largest squared distance of each cycle since the last timeout.
    squared_amplitudes: Vec<f64>,
    /// The closure error of the last cycle. `None` after a timeout.
    pub closure_error: Option<f64>,
}

impl RecurrenceDetector {
    pub fn new(flow: &Flow, scales: &[f64], timeout: f64) -> Self {
        Self {
            reference: ReferenceState::new(flow, scales),
            reference_time: flow.clock.time(),
            timeout,
            max_squared_distance: 0.0,
            last_squared_distance: 0.0,
            squared_amplitudes: Vec::new(),
            closure_error: None,
        }
    }

    /// Call after each time step. Returns the cycle that has just ended, if one has.
    pub fn observe(&mut self, flow: &Flow) -> Option<Cycle> {
        let distance = self.reference.squared_distance(flow);
        let elapsed = flow.clock.time() - self.reference_time;
        self.max_squared_distance = self.max_squared_distance.max(distance);
        let is_receding = distance > self.last_squared_distance;
        self.last_squared_distance = distance;
        let has_returned =
            is_receding && distance < RETURN_FRACTION * RETURN_FRACTION * self.max_squared_distance;
        if !has_returned && elapsed < self.timeout {
            return None;
        }
        let cycle = has_returned.then(|| {
            let approach = self.reference.closest_approach(flow);
            self.squared_amplitudes.push(self.max_squared_distance);
            Cycle {
                period: elapsed - approach.steps_past * flow.clock.dt(),
                closure_error: (approach.squared_distance / self.max_squared_distance).sqrt(),
                is_decaying: self.is_decaying(),
            }
        });
        if !has_returned {
            self.squared_amplitudes.clear();
            self.timeout *= 1.2;
        }
        self.closure_error = cycle.as_ref().map(|cycle| cycle.closure_error);
        self.reference.reset(flow);
        self.reference_time = flow.clock.time();
        self.max_squared_distance = 0.0;
        self.last_squared_distance = 0.0;
        cycle
    }

    /// Whether the logarithmic decrements of the recent cycles show a steadily decaying
    /// oscillation.
    fn is_decaying(&self) -> bool {
        let largest = self.squared_amplitudes.iter().copied().fold(0.0, f64::max);
        let Some(recent) = self
            .squared_amplitudes
            .last_chunk::<{ DECAYING_CYCLES + 1 }>()
        else {
            return false;
        };
        let decrements: Vec<f64> = recent
            .windows(2)
            .map(|pair| (pair[0] / pair[1]).ln())
            .collect();
        recent[DECAYING_CYCLES] < DECAYED_FRACTION * largest
            && decrements
                .iter()
                .all(|&decrement| decrement > 1e-3 && decrement > 0.9 * decrements[0])
    }
}
