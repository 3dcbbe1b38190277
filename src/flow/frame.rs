//! The motion of the mesh in the laboratory.

use crate::case::Case;
use crate::case::frame::{FrameTable, scattered_times};
use crate::fourier::Complex;
use crate::mesh::Point;

/// A vector's components in mode 0 and in mode 1. Around an axis, a uniform vector has both.
pub type LowModes = [[Complex; 3]; 2];

/// Rates are differences over this share of a step.
const NUDGE: f64 = 0.01;
/// How far the motion's phase may advance in an automatic step: a hundredth of a cycle.
const MAX_PHASE: f64 = 0.063;

pub struct Frame {
    table: FrameTable,
    is_cylindrical: bool,
}

pub fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|c| a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3])
}

/// Of second order, and looking ahead alone, since a formula need not hold before time 0.
fn rate(value: impl Fn(f64) -> f64, time: f64, step: f64) -> f64 {
    let (now, nudge) = (value(time), (time + NUDGE * step) - time);
    (4.0 * (value(time + nudge) - now) - (value(time + 2.0 * nudge) - now)) / (2.0 * nudge)
}

impl Frame {
    pub fn of(case: &Case) -> Option<Self> {
        Some(Self {
            table: case.settings.frame.clone()?,
            is_cylindrical: case.is_cylindrical(),
        })
    }

    /// The one that the geometry can turn about.
    fn axis(&self) -> usize {
        if self.is_cylindrical { 0 } else { 2 }
    }

    fn given_angle(&self, time: f64) -> f64 {
        self.table
            .angle
            .as_ref()
            .map_or(0.0, |angle| angle.evaluate([0.0, 0.0, 0.0, time]))
    }

    fn turned(&self, mut vector: [f64; 3], angle: f64) -> [f64; 3] {
        let ((sin, cos), [a, b]) = (angle.sin_cos(), [1, 2].map(|next| (self.axis() + next) % 3));
        (vector[a], vector[b]) = (
            cos * vector[a] - sin * vector[b],
            sin * vector[a] + cos * vector[b],
        );
        vector
    }

    /// A Cartesian vector of the laboratory, along the mesh's axes.
    pub fn as_seen(&self, vector: [f64; 3], time: f64) -> [f64; 3] {
        let steady = self
            .table
            .rotation
            .map_or(0.0, |rotation| rotation.0[self.axis()]);
        self.turned(vector, -self.given_angle(time) - steady * time)
    }

    /// A force or a moment as it is reported: along the laboratory's axes under `angle`, and the
    /// mesh's under a steady `rotation`.
    pub fn as_reported(&self, vector: [f64; 3], time: f64) -> [f64; 3] {
        self.turned(vector, self.given_angle(time))
    }

    /// Along the laboratory's axes.
    pub fn velocity(&self, time: f64, step: f64) -> [f64; 3] {
        self.table
            .displacement
            .0
            .each_ref()
            .map(|formula| rate(|time| formula.evaluate([0.0, 0.0, 0.0, time]), time, step))
    }

    pub fn angular_velocity(&self, time: f64, step: f64) -> [f64; 3] {
        let mut spin = self.table.rotation.map_or([0.0; 3], |rotation| rotation.0);
        spin[self.axis()] += rate(|time| self.given_angle(time), time, step);
        spin
    }

    /// From the centre of the rotation.
    pub fn arm(&self, [x, y]: Point) -> [f64; 3] {
        let centre = self.table.centre.numbers();
        [x - centre[0], y - centre[1], 0.0]
    }

    /// The sum of a Cartesian vector and one with the geometry's own components.
    pub fn modes(&self, [x, y, z]: [f64; 3], own: [f64; 3]) -> LowModes {
        let (mean, across) = match self.is_cylindrical {
            true => ([x, 0.0, 0.0], Complex::new(y, -z) / 2.0),
            false => ([x, y, z], Complex::ZERO),
        };
        [
            [0, 1, 2].map(|c| (mean[c] + own[c]).into()),
            [Complex::ZERO, across, Complex::I * across],
        ]
    }

    /// The velocity of a point of the mesh.
    pub fn carrying(&self, point: Point, time: f64, step: f64) -> LowModes {
        self.modes(
            self.as_seen(self.velocity(time, step), time),
            cross(self.angular_velocity(time, step), self.arm(point)),
        )
    }

    /// For the automatic step, which a slow flow would let skip over the motion.
    pub fn longest_step(&self, end: f64) -> f64 {
        const SAMPLES: u32 = 499;
        let (times, step) = (scattered_times(end, SAMPLES), 1e-5 * end);
        let mean =
            |value: &dyn Fn(f64) -> f64| times.clone().map(value).sum::<f64>() / f64::from(SAMPLES);
        let frequency = |speed: &dyn Fn(f64) -> f64| {
            let steady = mean(speed);
            let variance = mean(&|time| (speed(time) - steady).powi(2));
            match variance > 1e-10 * steady * steady {
                true => (mean(&|time| rate(speed, time, step).powi(2)) / variance).sqrt(),
                false => 0.0,
            }
        };
        let rates = (0..3).flat_map(|c| {
            let spin = |time| self.angular_velocity(time, step)[c];
            let coriolis = 2.0 * mean(&|time| spin(time).powi(2)).sqrt();
            [
                frequency(&|time| self.velocity(time, step)[c]),
                frequency(&spin),
                coriolis,
            ]
        });
        MAX_PHASE / rates.fold(0.0, f64::max)
    }
}
