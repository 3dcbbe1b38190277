//! Time series of the force and moment coefficients of bodies.

use super::Monitor;
use super::surface::{Load, Surface};
use super::time_series::{SeriesContext, TimeSeries};
use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::flow::Flow;
use crate::fourier::Complex;
use crate::mesh::Point;
use crate::store::names;

/// A body's columns. `cmx` and `cmy` are written in cylindrical geometry only.
const COLUMNS: [&str; 10] = [
    "cd",
    "cl",
    "cz",
    "cm",
    "cd_pressure",
    "cd_viscous",
    "cl_pressure",
    "cl_viscous",
    "cmx",
    "cmy",
];

type Coefficients = [f64; COLUMNS.len()];

/// Time series of the force and moment coefficients of the bodies in `forces.on`.
pub struct Forces {
    bodies: Vec<Body>,
    /// The reference length, velocity and centre of moments.
    scales: ForcesTable,
    series: TimeSeries,
}

struct Body {
    surface: Surface,
    /// This rank's part of the coefficients at the midpoint of the last time step.
    at_midpoint: Coefficients,
    /// This rank's part of the coefficients, extrapolated to the end of the last time step.
    at_end: Coefficients,
}

impl Forces {
    pub fn new(
        surfaces: Vec<Surface>,
        scales: &ForcesTable,
        context: SeriesContext,
    ) -> Result<Self> {
        let written = &COLUMNS[..column_count(context.flow)];
        let columns = surfaces.iter().flat_map(|surface| {
            written
                .iter()
                .map(|column| format!("{}_{column}", surface.name))
        });
        let series = TimeSeries::new(context, names::FORCES, columns)?;
        let body = |surface| Body {
            at_midpoint: coefficients(&surface, scales, context.flow),
            surface,
            at_end: Default::default(),
        };
        Ok(Self {
            bodies: surfaces.into_iter().map(body).collect(),
            scales: scales.clone(),
            series,
        })
    }
}

/// How many of [`COLUMNS`] the flow's geometry has.
fn column_count(flow: &Flow) -> usize {
    if flow.problem.span.is_cylindrical {
        COLUMNS.len()
    } else {
        COLUMNS.len() - 2
    }
}

/// The Cartesian force and the moment about `centre` of a load at the point `[x, y]`. Only the
/// load's mode 0 (`mean`) contributes, and in cylindrical geometry its azimuthal mode 1 (`first`).
fn resultant(
    is_cylindrical: bool,
    [x, y]: Point,
    centre: Point,
    [mean, first]: [[Complex; 3]; 2],
) -> [[f64; 3]; 2] {
    let arm_x = x - centre[0];
    let arm_y = y - centre[1];
    if !is_cylindrical {
        let force = mean.map(|part| part.re);
        return [force, [0.0, 0.0, arm_x * force[1] - arm_y * force[0]]];
    }
    let force = [
        mean[0].re,
        first[1].re + first[2].im,
        first[2].re - first[1].im,
    ];
    let moment = [
        y * mean[2].re - centre[1] * force[2],
        -y * first[0].im - arm_x * force[2],
        arm_x * force[1] - y * first[0].re + centre[1] * force[0],
    ];
    [force, moment]
}

/// The owned nodes' part of a body's coefficients, at the midpoint of the last time step.
pub fn coefficients(surface: &Surface, scales: &ForcesTable, flow: &Flow) -> Coefficients {
    let length = scales.length.0;
    let is_cylindrical = flow.problem.span.is_cylindrical;
    let mut sums = Coefficients::default();
    let time = flow.middle_time();
    for half_edge in &surface.half_edges {
        let point = flow.problem.space.mesh.points[half_edge.vertex as usize];
        let [mean, first] = [0, 1].map(|mode| {
            if mode < flow.reaction.modes {
                half_edge.load(flow, mode)
            } else {
                Load::default()
            }
        });
        let loads = [
            [mean.pressure, first.pressure],
            [mean.viscous, first.viscous],
        ];
        let mut resultants =
            loads.map(|load| resultant(is_cylindrical, point, scales.centre.numbers(), load));
        if let Some(frame) = &flow.problem.frame {
            resultants =
                resultants.map(|vectors| vectors.map(|vector| frame.as_reported(vector, time)));
        }
        let [[pressure, pressure_moment], [viscous, viscous_moment]] = resultants;
        let [drag, lift, side] = [0, 1, 2].map(|c| pressure[c] + viscous[c]);
        let [about_x, about_y, about_z] =
            [0, 1, 2].map(|c| (pressure_moment[c] + viscous_moment[c]) / length);
        let parts = [
            drag,
            lift,
            side,
            about_z,
            pressure[0],
            viscous[0],
            pressure[1],
            viscous[1],
            about_x,
            about_y,
        ];
        for (sum, part) in sums.iter_mut().zip(parts) {
            *sum += part;
        }
    }
    // In cylindrical geometry the reference area is a disc's, per radian: `(pi L^2 / 4) / (2 pi)`.
    let area = if is_cylindrical {
        length * length / 8.0
    } else {
        length
    };
    sums.map(|sum| sum / (0.5 * scales.velocity.0.powi(2) * area))
}

impl Monitor for Forces {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        for body in &mut self.bodies {
            let middle = coefficients(&body.surface, &self.scales, flow);
            body.at_end = std::array::from_fn(|c| {
                middle[c] + flow.pressure_lead() * (middle[c] - body.at_midpoint[c])
            });
            body.at_midpoint = middle;
        }
        if self.series.is_due(flow) {
            self.series.push(
                flow,
                self.bodies
                    .iter()
                    .flat_map(|body| body.at_end.into_iter().take(column_count(flow))),
            )?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }

    fn drag_and_lift(&self) -> Option<[f64; 2]> {
        self.series.last_row.first_chunk().copied()
    }
}
