//! The prescribed rigid motion of the mesh, and with it of the frame of reference, in the laboratory.

use crate::case::Case;
use crate::case::frame::{FrameTable, quasi_random_times};
use crate::fourier::Complex;
use crate::mesh::Point;

/// A vector's components in mode 0 and in mode 1. In cylindrical geometry, a uniform vector has both.
pub type LowModes = [[Complex; 3]; 2];

/// Time derivatives of the motion are finite differences over this fraction of a time step.
const DIFFERENCE_FRACTION: f64 = 0.01;
/// How far the motion's phase may advance in an automatic time step: a hundredth of a cycle.
const MAX_PHASE_PER_STEP: f64 = 0.063;

/// Where the motion is sampled before there is a time step, this fraction of the horizon stands in for it.
pub const SAMPLING_STEP: f64 = 1e-5;

pub struct Frame {
    table: FrameTable,
    is_cylindrical: bool,
}

pub fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [0, 1, 2].map(|c| a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3])
}

/// A second-order forward difference. It is one-sided, since a formula need not hold before time 0.
fn time_derivative(value: impl Fn(f64) -> f64, time: f64, dt: f64) -> f64 {
    let now = value(time);
    let h = (time + DIFFERENCE_FRACTION * dt) - time;
    (4.0 * (value(time + h) - now) - (value(time + 2.0 * h) - now)) / (2.0 * h)
}

impl Frame {
    /// `None` for a case whose mesh is at rest.
    pub fn of(case: &Case) -> Option<Self> {
        Some(Self {
            table: case.settings.frame.clone()?,
            is_cylindrical: case.is_cylindrical(),
        })
    }

    /// The coordinate axis of `frame.angle`: x in cylindrical geometry, and z in Cartesian geometry.
    fn rotation_axis(&self) -> usize {
        if self.is_cylindrical { 0 } else { 2 }
    }

    /// The value of `frame.angle`, which leaves out a steady `frame.rotation`.
    fn prescribed_angle(&self, time: f64) -> f64 {
        self.table
            .angle
            .as_ref()
            .map_or(0.0, |angle| angle.evaluate([0.0, 0.0, 0.0, time]))
    }

    fn rotate(&self, vector: [f64; 3], angle: f64) -> [f64; 3] {
        let (sin, cos) = angle.sin_cos();
        let [a, b] = [1, 2].map(|next| (self.rotation_axis() + next) % 3);
        let mut rotated = vector;
        rotated[a] = cos * vector[a] - sin * vector[b];
        rotated[b] = sin * vector[a] + cos * vector[b];
        rotated
    }

    /// Takes a Cartesian vector from the laboratory's axes to the mesh's.
    pub fn in_mesh_axes(&self, vector: [f64; 3], time: f64) -> [f64; 3] {
        let steady = self
            .table
            .rotation
            .map_or(0.0, |rotation| rotation.0[self.rotation_axis()]);
        self.rotate(vector, -self.prescribed_angle(time) - steady * time)
    }

    /// Takes a force or a moment from the mesh's axes to those of the output: the laboratory's under
    /// `frame.angle`, and the mesh's own under a steady `frame.rotation`.
    pub fn in_output_axes(&self, vector: [f64; 3], time: f64) -> [f64; 3] {
        self.rotate(vector, self.prescribed_angle(time))
    }

    /// The velocity of the frame's translation, along the laboratory's axes.
    pub fn velocity(&self, time: f64, dt: f64) -> [f64; 3] {
        let displacement = self.table.displacement.0.each_ref();
        displacement.map(|formula| {
            time_derivative(|time| formula.evaluate([0.0, 0.0, 0.0, time]), time, dt)
        })
    }

    pub fn angular_velocity(&self, time: f64, dt: f64) -> [f64; 3] {
        let mut omega = self.table.rotation.map_or([0.0; 3], |rotation| rotation.0);
        omega[self.rotation_axis()] +=
            time_derivative(|time| self.prescribed_angle(time), time, dt);
        omega
    }

    /// The position of a point relative to the centre of rotation.
    pub fn lever_arm(&self, [x, y]: Point) -> [f64; 3] {
        let centre = self.table.centre.numbers();
        [x - centre[0], y - centre[1], 0.0]
    }

    /// The modes of the sum of two vectors. The first has Cartesian components, and `native` has those
    /// of the geometry, which in cylindrical geometry are axial, radial and azimuthal.
    pub fn modes(&self, [x, y, z]: [f64; 3], native: [f64; 3]) -> LowModes {
        let mean = if self.is_cylindrical {
            [x, 0.0, 0.0]
        } else {
            [x, y, z]
        };
        let lateral = if self.is_cylindrical {
            Complex::new(y, -z) / 2.0
        } else {
            Complex::ZERO
        };
        [
            [0, 1, 2].map(|c| (mean[c] + native[c]).into()),
            [Complex::ZERO, lateral, Complex::I * lateral],
        ]
    }

    /// The velocity in the laboratory of a point of the mesh, along the mesh's axes.
    pub fn mesh_velocity(&self, point: Point, time: f64, dt: f64) -> LowModes {
        self.modes(
            self.in_mesh_axes(self.velocity(time, dt), time),
            cross(self.angular_velocity(time, dt), self.lever_arm(point)),
        )
    }

    /// The longest automatic time step that resolves the motion. In a slow flow, the CFL limit would not.
    pub fn max_dt(&self, end: f64) -> f64 {
        self.max_dt_until(self.sampling_horizon(end))
    }

    /// The time up to which the motion is sampled: `end`, or less if the finite differences of so long a
    /// run could not resolve the motion.
    pub fn sampling_horizon(&self, end: f64) -> f64 {
        let horizons = std::iter::successors(Some(end), |horizon| Some(horizon / 100.0));
        let is_resolved = |&horizon: &f64| {
            DIFFERENCE_FRACTION * SAMPLING_STEP * horizon < self.max_dt_until(horizon)
        };
        horizons.take(30).find(is_resolved).unwrap_or(end)
    }

    fn max_dt_until(&self, end: f64) -> f64 {
        const SAMPLES: u32 = 499;
        let times = quasi_random_times(end, SAMPLES);
        let dt = SAMPLING_STEP * end;
        let mean =
            |value: &dyn Fn(f64) -> f64| times.clone().map(value).sum::<f64>() / f64::from(SAMPLES);
        // The rms of a signal's derivative over that of its fluctuation, which for a sine is exact.
        let angular_frequency = |signal: &dyn Fn(f64) -> f64| {
            let steady = mean(signal);
            let variance = mean(&|time| (signal(time) - steady).powi(2));
            if variance > 1e-10 * steady * steady {
                (mean(&|time| time_derivative(signal, time, dt).powi(2)) / variance).sqrt()
            } else {
                0.0
            }
        };
        let frequencies = (0..3).flat_map(|c| {
            let omega = |time| self.angular_velocity(time, dt)[c];
            let coriolis = 2.0 * mean(&|time| omega(time).powi(2)).sqrt();
            [
                angular_frequency(&|time| self.velocity(time, dt)[c]),
                angular_frequency(&omega),
                coriolis,
            ]
        });
        MAX_PHASE_PER_STEP / frequencies.fold(0.0, f64::max)
    }
}
