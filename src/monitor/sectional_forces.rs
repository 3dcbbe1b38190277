//! Time series of the drag and lift coefficients of each body in each plane of the span.

use super::Monitor;
use super::averaging::Averaging;
use super::checkpoint_io::CheckpointReader;
use super::forces::in_output_axes;
use super::time_series::{SeriesContext, TimeSeries};
use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::flow::{Flow, Surface};
use crate::fourier::{Complex, Fft};
use crate::parallel::Reduction;
use crate::store::checkpoint::Writer;
use crate::store::names;

/// The name of the checkpoint array, which has the coefficients in the middle of the last step.
const AT_MIDPOINT: &str = "sectional_forces";

/// Each vector of coefficients is this rank's part, in the order of the table's columns.
pub struct SectionalForces {
    bodies: Vec<Surface>,
    /// The force for each unit of span that has the coefficient 1.
    reference_force: f64,
    scales: ForcesTable,
    transform: Fft,
    /// The modes of one body's force along x and along y.
    modes: Vec<[Complex; 2]>,
    /// The coefficients in the middle of the last step.
    at_midpoint: Vec<f64>,
    /// The coefficients in the middle of the step before.
    previous: Vec<f64>,
    series: TimeSeries,
}

impl SectionalForces {
    pub fn new(bodies: Vec<Surface>, scales: &ForcesTable, context: SeriesContext) -> Result<Self> {
        let span = &context.flow.discretisation.span;
        let columns = bodies.iter().flat_map(|body| {
            ["cd", "cl"]
                .into_iter()
                .flat_map(|force| names::sectional_columns(&body.name, force, span.planes))
        });
        let series = TimeSeries::new(context, names::SECTIONAL_FORCES, columns)?;
        Ok(Self {
            reference_force: 0.5 * scales.velocity.0.powi(2) * scales.length.0,
            transform: Fft::new(span.layout.modes, span.planes),
            modes: vec![Default::default(); span.layout.modes],
            at_midpoint: series.last_row.clone(),
            previous: series.last_row.clone(),
            scales: scales.clone(),
            bodies,
            series,
        })
    }
}

impl Monitor for SectionalForces {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        std::mem::swap(&mut self.previous, &mut self.at_midpoint);
        let planes = flow.discretisation.span.planes;
        for (body, coefficients) in self
            .bodies
            .iter()
            .zip(self.at_midpoint.chunks_mut(2 * planes))
        {
            for (mode, force) in self.modes.iter_mut().enumerate() {
                *force = Default::default();
                for half_edge in &body.half_edges {
                    let load = flow.boundary_stress().load(half_edge, mode);
                    *force = [0, 1].map(|c| {
                        force[c] + (load.pressure[c] + load.viscous[c]) / self.reference_force
                    });
                }
            }
            let (drag, lift) = coefficients.split_at_mut(planes);
            for (c, values) in [&mut *drag, &mut *lift].into_iter().enumerate() {
                let fill = |modes: &mut [Complex]| {
                    modes
                        .iter_mut()
                        .zip(&self.modes)
                        .for_each(|(mode, force)| *mode = force[c])
                };
                self.transform.modes_to_planes(fill, values);
            }
            for (drag, lift) in drag.iter_mut().zip(lift) {
                [*drag, *lift, _] = in_output_axes([*drag, *lift, 0.0], &self.scales, flow);
            }
        }
        if !self.series.is_due(flow) {
            return Ok(());
        }
        let extrapolation = flow.clock.pressure_extrapolation();
        let steps = self.at_midpoint.iter().zip(&self.previous);
        self.series.push(
            flow,
            steps.map(|(last, previous)| last + extrapolation * (last - previous)),
        )
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }

    fn save(&self, flow: &Flow, _averaging: &Averaging, writer: &mut Writer) {
        let mut totals = self.at_midpoint.clone();
        flow.discretisation
            .comm
            .all_reduce(Reduction::Sum, &mut totals);
        writer.write_array(AT_MIDPOINT, totals.as_chunks::<1>().0);
    }

    fn restore_history(&mut self, flow: &Flow, reader: &CheckpointReader) -> Result<()> {
        let totals = reader.array(AT_MIDPOINT)?;
        if flow.discretisation.comm.is_root() {
            self.at_midpoint
                .iter_mut()
                .zip(totals)
                .for_each(|(part, [total])| *part = total);
        }
        Ok(())
    }
}
