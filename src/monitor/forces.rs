//! Force and moment coefficients of bodies.

use super::Monitor;
use super::series::{Series, Tables};
use super::surface::{Load, Surface};
use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::flow::Flow;
use crate::fourier::Complex;
use crate::mesh::Point;
use crate::store::names;

/// The last two are there in cylindrical geometry alone.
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

pub struct Forces {
    bodies: Vec<Body>,
    scales: ForcesTable,
    series: Series,
}

struct Body {
    surface: Surface,
    /// At the middle of the last step, and extrapolated to its end.
    middle: Coefficients,
    end: Coefficients,
}

impl Forces {
    pub fn new(surfaces: Vec<Surface>, scales: &ForcesTable, tables: Tables) -> Result<Self> {
        let written = &COLUMNS[..written(tables.flow)];
        let columns = surfaces.iter().flat_map(|surface| {
            written
                .iter()
                .map(|column| format!("{}_{column}", surface.name))
        });
        let series = Series::new(tables, names::FORCES, columns)?;
        let body = |surface| Body {
            middle: coefficients(&surface, scales, tables.flow),
            surface,
            end: Default::default(),
        };
        Ok(Self {
            bodies: surfaces.into_iter().map(body).collect(),
            scales: scales.clone(),
            series,
        })
    }
}

fn written(flow: &Flow) -> usize {
    if flow.problem.span.is_cylindrical {
        COLUMNS.len()
    } else {
        COLUMNS.len() - 2
    }
}

/// The Cartesian force, and its moment about `centre`, of a load at `point`: its mode 0, and in
/// cylindrical geometry its wavenumber 1.
fn resultant(
    round: bool,
    [x, y]: Point,
    centre: Point,
    [mean, first]: [[Complex; 3]; 2],
) -> [[f64; 3]; 2] {
    let [along, across] = [x - centre[0], y - centre[1]];
    if !round {
        let force = mean.map(|part| part.re);
        return [force, [0.0, 0.0, along * force[1] - across * force[0]]];
    }
    let force = [
        mean[0].re,
        first[1].re + first[2].im,
        first[2].re - first[1].im,
    ];
    let moment = [
        y * mean[2].re - centre[1] * force[2],
        -y * first[0].im - along * force[2],
        along * force[1] - y * first[0].re + centre[1] * force[0],
    ];
    [force, moment]
}

/// As far as the owned nodes contribute, at the middle of the last step.
pub fn coefficients(surface: &Surface, scales: &ForcesTable, flow: &Flow) -> Coefficients {
    let (length, round) = (scales.length.0, flow.problem.span.is_cylindrical);
    let (mut sums, time) = (Coefficients::default(), flow.middle_time());
    for piece in &surface.pieces {
        let point = flow.problem.space.mesh.points[piece.vertex as usize];
        let [mean, first] = [0, 1].map(|mode| {
            if mode < flow.reaction.modes {
                piece.load(flow, mode)
            } else {
                Load::default()
            }
        });
        let loads = [
            [mean.pressure, first.pressure],
            [mean.viscous, first.viscous],
        ];
        let mut resultants =
            loads.map(|load| resultant(round, point, scales.centre.numbers(), load));
        if let Some(frame) = &flow.problem.frame {
            resultants =
                resultants.map(|vectors| vectors.map(|vector| frame.as_reported(vector, time)));
        }
        let [[pressure, of_pressure], [viscous, of_friction]] = resultants;
        let [drag, lift, side] = [0, 1, 2].map(|c| pressure[c] + viscous[c]);
        let [about_x, about_y, about_z] =
            [0, 1, 2].map(|c| (of_pressure[c] + of_friction[c]) / length);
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
    // A circle's area, for each radian.
    let area = if round { length * length / 8.0 } else { length };
    sums.map(|sum| sum / (0.5 * scales.velocity.0.powi(2) * area))
}

impl Monitor for Forces {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        for body in &mut self.bodies {
            let middle = coefficients(&body.surface, &self.scales, flow);
            body.end = std::array::from_fn(|c| {
                middle[c] + flow.pressure_lead() * (middle[c] - body.middle[c])
            });
            body.middle = middle;
        }
        if self.series.is_due(flow) {
            self.series.push(
                flow,
                self.bodies
                    .iter()
                    .flat_map(|body| body.end.into_iter().take(written(flow))),
            )?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }

    fn headline(&self) -> Option<[f64; 2]> {
        self.series.row.first_chunk().copied()
    }
}
