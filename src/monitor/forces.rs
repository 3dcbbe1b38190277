//! Force and moment coefficients of bodies.

use super::Monitor;
use super::series::{Series, Tables};
use super::surface::{Load, Surface};
use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::flow::Flow;
use crate::store::names;

const COLUMNS: [&str; 8] = [
    "cd",
    "cl",
    "cz",
    "cm",
    "cd_pressure",
    "cd_viscous",
    "cl_pressure",
    "cl_viscous",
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
        let columns = surfaces
            .iter()
            .flat_map(|surface| COLUMNS.map(|column| format!("{}_{column}", surface.name)));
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

fn coefficients(surface: &Surface, scales: &ForcesTable, flow: &Flow) -> Coefficients {
    let (length, centre) = (scales.length.0, scales.centre.numbers());
    let mut sums = Coefficients::default();
    for piece in &surface.pieces {
        let Load { pressure, viscous } = piece.load(flow);
        let [drag, lift] = [0, 1].map(|c| pressure[c] + viscous[c]);
        let point = flow.problem.space.mesh.points[piece.vertex as usize];
        let moment = ((point[0] - centre[0]) * lift - (point[1] - centre[1]) * drag) / length;
        let parts = [
            drag,
            lift,
            viscous[2],
            moment,
            pressure[0],
            viscous[0],
            pressure[1],
            viscous[1],
        ];
        for (sum, part) in sums.iter_mut().zip(parts) {
            *sum += part;
        }
    }
    sums.map(|sum| sum / (0.5 * scales.velocity.0.powi(2) * length))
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
            self.series
                .push(flow, self.bodies.iter().flat_map(|body| body.end))?;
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
