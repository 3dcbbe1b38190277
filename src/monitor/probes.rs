//! Point probes of velocity and pressure: linear interpolation in the plane, and the Fourier series
//! along z.

use super::Monitor;
use super::time_series::{SeriesContext, TimeSeries};
use crate::error::{Result, format_point};
use crate::fem::{Location, Locator};
use crate::flow::{Discretisation, Flow};
use crate::fourier::{Complex, Field};
use crate::store::names;

/// A point in the fluid at which fields are interpolated.
#[derive(Clone)]
pub struct Probe {
    location: Location,
    /// The factor of each mode in the Fourier series at the probe's z.
    fourier_factors: Vec<Complex>,
}

impl Probe {
    pub fn new(
        discretisation: &Discretisation,
        locator: &Locator,
        point: [f64; 3],
    ) -> Result<Self, String> {
        let location = locator.locate([point[0], point[1]]).ok_or_else(|| {
            format!(
                "{} is inside a body or outside the domain; move it into the fluid",
                format_point(&point)
            )
        })?;
        Ok(Self {
            location,
            fourier_factors: discretisation.span.factors_at(point[2]).collect(),
        })
    }

    /// The owned nodes' part of one Fourier mode of a field at the probe's x and y.
    pub fn mode(&self, flow: &Flow, field: usize, mode: usize) -> Complex {
        let corners = self
            .location
            .vertices
            .into_iter()
            .zip(self.location.weights);
        let owned = corners.filter_map(|(vertex, weight)| {
            Some((flow.discretisation.space.local.owned_node(vertex)?, weight))
        });
        owned
            .map(|(node, weight)| {
                flow.at_end_of_step(field, |field| field.mode(node, mode)) * weight
            })
            .sum()
    }

    /// Sums a node's Fourier series at the probe's z.
    fn at_node(&self, field: &Field, node: usize) -> f64 {
        self.fourier_factors
            .iter()
            .enumerate()
            .map(|(mode, factor)| (factor * field.mode(node, mode)).re)
            .sum()
    }

    fn interpolate(&self, discretisation: &Discretisation, value: impl Fn(usize) -> f64) -> f64 {
        self.location.interpolate(|vertex| {
            discretisation
                .space
                .local
                .owned_node(vertex as u32)
                .map_or(0.0, &value)
        })
    }

    /// The owned nodes' part of u, v, w and p at the probe.
    pub fn values(&self, flow: &Flow) -> [f64; 4] {
        [0, 1, 2, 3].map(|field| {
            self.interpolate(&flow.discretisation, |node| {
                flow.at_end_of_step(field, |field| self.at_node(field, node))
            })
        })
    }

    /// The owned nodes' part of a scalar field at the probe.
    pub fn scalar_value(&self, discretisation: &Discretisation, field: &Field) -> f64 {
        self.interpolate(discretisation, |node| self.at_node(field, node))
    }
}

/// The column names `p0_u`, `p0_v`, `p0_w`, `p0_p`, `p1_u` and so on.
pub fn columns(probes: usize) -> impl Iterator<Item = String> {
    (0..probes).flat_map(|index| ["u", "v", "w", "p"].map(|field| format!("p{index}_{field}")))
}

/// Time series of velocity and pressure at the probes.
pub struct Probes {
    probes: Vec<Probe>,
    series: TimeSeries,
}

impl Probes {
    pub(super) fn new(probes: Vec<Probe>, context: SeriesContext) -> Result<Self> {
        Ok(Self {
            series: TimeSeries::new(context, names::PROBES, columns(probes.len()))?,
            probes,
        })
    }
}

impl Monitor for Probes {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if self.series.is_due(flow) {
            self.series.push(
                flow,
                self.probes.iter().flat_map(|probe| probe.values(flow)),
            )?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }
}
