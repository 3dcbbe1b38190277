//! Time series of the force and moment coefficients of bodies.

use super::Monitor;
use super::time_series::{SeriesContext, TimeSeries};
use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::flow::{BoundaryForce, Flow, Surface};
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
    if flow.discretisation.span.is_cylindrical {
        COLUMNS.len()
    } else {
        COLUMNS.len() - 2
    }
}

/// Takes a force or a moment from the mesh's axes to those of drag, lift and span.
pub fn in_output_axes(vector: [f64; 3], scales: &ForcesTable, flow: &Flow) -> [f64; 3] {
    let [x, y, z] = match &flow.physics.frame {
        Some(frame) => frame.in_output_axes(vector, flow.clock.middle_time()),
        None => vector,
    };
    let [drag, lift] = scales.drag_axes().components([x, y]);
    [drag, lift, z]
}

/// The owned nodes' part of a body's coefficients, at the midpoint of the last time step.
pub fn coefficients(surface: &Surface, scales: &ForcesTable, flow: &Flow) -> Coefficients {
    let length = scales.length.0;
    let is_cylindrical = flow.discretisation.span.is_cylindrical;
    let BoundaryForce { pressure, viscous } = flow
        .boundary_stress()
        .local_force(surface, scales.centre.numbers());
    let in_output_axes = |vector| in_output_axes(vector, scales, flow);
    let [about_x, about_y, about_z] =
        in_output_axes([0, 1, 2].map(|c| (pressure.moment[c] + viscous.moment[c]) / length));
    let [pressure, viscous] = [pressure.force, viscous.force].map(in_output_axes);
    let [drag, lift, side] = [0, 1, 2].map(|c| pressure[c] + viscous[c]);
    let sums = [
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
                middle[c] + flow.clock.pressure_extrapolation() * (middle[c] - body.at_midpoint[c])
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
