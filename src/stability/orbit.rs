//! Tells when a 2D flow comes back to an earlier state. It looks at the whole field, so it needs no probe.

use crate::flow::{Flow, PRESSURE};
use crate::fourier::Field;

/// A flow has come back at a least distance below this share of the farthest.
const NEAR: f64 = 0.25;
/// An oscillation is dying out once so many cycles in turn have shrunk, at a rate that hardly slackens.
const SHRINKING_CYCLES: usize = 6;
/// And once its square is down to this share, since a lasting wake shrinks too while its start drifts out.
const SHRUNK: f64 = 0.1;

/// The velocity and the scalars at one time.
pub struct Sample {
    values: Vec<Vec<f64>>,
    /// Of each field's squares.
    weights: Vec<f64>,
}

fn fields(flow: &Flow) -> impl Iterator<Item = [&Field; 2]> {
    flow.state.evolving().map(|(_, fields)| fields)
}

impl Sample {
    /// `scales` are those of all fields.
    pub fn new(flow: &Flow, scales: &[f64]) -> Self {
        let mut sample = Self {
            values: Vec::new(),
            weights: scales.iter().map(|scale| scale.powi(-2)).collect(),
        };
        sample.weights.remove(PRESSURE);
        sample.renew(flow);
        sample
    }

    fn renew(&mut self, flow: &Flow) {
        self.values = fields(flow)
            .map(|[value, _]| value.values.to_vec())
            .collect();
    }

    /// The sum of a term in the difference from this sample and the last change. Each node counts alike, since the mesh is fine where the flow matters.
    fn sum(&self, flow: &Flow, term: impl Fn(f64, f64) -> f64) -> f64 {
        let of_field = |(([value, change], own), weight): (([&Field; 2], &Vec<f64>), &f64)| {
            let nodes = value.values.iter().zip(own).zip(change.values.iter());
            weight
                * nodes
                    .map(|((now, then), &change)| term(now - then, change))
                    .sum::<f64>()
        };
        fields(flow)
            .zip(&self.values)
            .zip(&self.weights)
            .map(of_field)
            .sum()
    }

    pub fn squared_distance(&self, flow: &Flow) -> f64 {
        self.sum(flow, |difference, _| difference * difference)
    }

    /// By how many steps the flow has passed this sample, and the squared distance at which it did.
    pub fn lead(&self, flow: &Flow) -> (f64, f64) {
        let lead = self.sum(flow, |difference, change| difference * change)
            / self.sum(flow, |_, change| change * change);
        (
            lead,
            self.sum(flow, |difference, change| {
                (difference - lead * change).powi(2)
            }),
        )
    }
}

pub struct Return {
    pub period: f64,
    /// The distance at which the cycle closed, over its farthest.
    pub mismatch: f64,
    pub is_dying: bool,
}

pub struct Recurrence {
    sample: Sample,
    taken: f64,
    /// How long it waits for a return before it takes a new sample.
    patience: f64,
    /// Squared distances since the sample.
    farthest: f64,
    last: f64,
    /// The farthest of each cycle since one was missed.
    amplitudes: Vec<f64>,
    /// Of the last of those.
    pub mismatch: Option<f64>,
}

impl Recurrence {
    pub fn new(flow: &Flow, scales: &[f64], patience: f64) -> Self {
        Self {
            sample: Sample::new(flow, scales),
            taken: flow.time(),
            patience,
            farthest: 0.0,
            last: 0.0,
            amplitudes: Vec::new(),
            mismatch: None,
        }
    }

    /// After each step.
    pub fn observe(&mut self, flow: &Flow) -> Option<Return> {
        let (distance, waited) = (self.sample.squared_distance(flow), flow.time() - self.taken);
        self.farthest = self.farthest.max(distance);
        let has_returned = distance > std::mem::replace(&mut self.last, distance)
            && distance < NEAR * NEAR * self.farthest;
        if !has_returned && waited < self.patience {
            return None;
        }
        let found = has_returned.then(|| {
            let (lead, across) = self.sample.lead(flow);
            self.amplitudes.push(self.farthest);
            Return {
                period: waited - lead * flow.problem.step,
                mismatch: (across / self.farthest).sqrt(),
                is_dying: self.is_dying(),
            }
        });
        if !has_returned {
            self.amplitudes.clear();
            self.patience *= 1.2;
        }
        self.mismatch = found.as_ref().map(|found| found.mismatch);
        self.sample.renew(flow);
        (self.taken, self.farthest, self.last) = (flow.time(), 0.0, 0.0);
        found
    }

    fn is_dying(&self) -> bool {
        let largest = self.amplitudes.iter().copied().fold(0.0, f64::max);
        self.amplitudes
            .last_chunk::<{ SHRINKING_CYCLES + 1 }>()
            .filter(|last| last[SHRINKING_CYCLES] < SHRUNK * largest)
            .is_some_and(|last| {
                let losses: Vec<f64> = last
                    .windows(2)
                    .map(|pair| (pair[0] / pair[1]).ln())
                    .collect();
                losses
                    .iter()
                    .all(|&loss| loss > 1e-3 && loss > 0.9 * losses[0])
            })
    }
}
