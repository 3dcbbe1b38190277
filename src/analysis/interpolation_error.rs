//! Estimates how well a mesh resolves a run's mean flow and its fluctuations, from their second derivatives.
//!
//! The stored Reynolds stresses give the size of the fluctuations, and the last instantaneous field gives their
//! length scales. Those are averaged along the mean streamlines over one period, which stands in for a time average.

use super::stored_run::StoredRun;
use crate::error::{Result, format_point};
use crate::fem::Locator;
use crate::fem::hessian::{HessianStencil, neighbours};
use crate::mesh::adapt::MetricField;
use crate::mesh::{Metric, Point, length, moved};
use crate::store::instant::InstantVelocity;
use crate::store::mean::MeanFlow;
use rayon::prelude::*;

/// The period of a flow that has none measured, in convective units: that of a cylinder's shedding.
const DEFAULT_PERIOD: f64 = 5.0;
/// The number of points along a streamline on each side of a vertex.
const STREAMLINE_STEPS: u32 = 10;
/// A laminar wake's Reynolds stresses are within about 5 % where the error is below this fraction of the peak speed.
pub const MAX_RELATIVE_ERROR: f64 = 0.005;

/// The smoothness of a run's velocity at each vertex of its mesh.
pub struct Smoothness {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    /// The root mean square of the Hessian, over time, z and the components.
    pub hessians: Vec<Metric>,
    /// The mean of `u u^T` in the plane, with the fluctuations at twice their rms, which stands for their peaks.
    pub peak_velocities: Vec<Metric>,
    /// The largest speed anywhere.
    pub speed: f64,
}

/// The means that the estimate rests on, or for a run without statistics its last field in their place.
struct Means {
    velocity: Vec<[f64; 3]>,
    /// The stresses uu, uv and vv.
    stresses: Vec<Metric>,
    /// The sum of the three normal stresses.
    variance: Vec<f64>,
}

impl Means {
    fn from_statistics(mean: &MeanFlow) -> Self {
        let rows = || (0..mean.points.len()).map(|vertex| mean.row(vertex));
        Self {
            velocity: rows().map(|row| [row[0], row[1], row[2]]).collect(),
            stresses: rows().map(|row| Metric([row[4], row[7], row[5]])).collect(),
            variance: rows()
                .map(|row| (row[4] + row[5] + row[6]).max(0.0))
                .collect(),
        }
    }

    fn from_instant(instant: &InstantVelocity) -> Self {
        let count = instant.points.len();
        Self {
            velocity: instant.planes[0].clone(),
            stresses: vec![Metric::default(); count],
            variance: vec![0.0; count],
        }
    }

    /// The sum of `values` over points on the mean streamline through `start`, half a `period` up and down. It ends
    /// where the mean speed has halved, since the length scales at a stagnation point are not those of the stream.
    fn sum_along_streamline(
        &self,
        locator: &Locator,
        start: Point,
        period: f64,
        values: &[(Metric, f64)],
    ) -> (Metric, f64) {
        let mut sum = (Metric::default(), 0.0);
        for direction in [-0.5, 0.5] {
            let mut point = start;
            let mut first_speed = None;
            for _ in 0..=STREAMLINE_STEPS {
                let Some(at) = locator.locate(point) else {
                    break;
                };
                let velocity = [0, 1].map(|c| at.interpolate(|vertex| self.velocity[vertex][c]));
                if 2.0 * length(velocity) < *first_speed.get_or_insert(length(velocity)) {
                    break;
                }
                sum.0 = sum.0
                    + Metric([0, 1, 2].map(|c| at.interpolate(|vertex| values[vertex].0.0[c])));
                sum.1 += at.interpolate(|vertex| values[vertex].1);
                point = moved(
                    point,
                    direction * period / f64::from(STREAMLINE_STEPS),
                    velocity,
                );
            }
        }
        sum
    }
}

impl Smoothness {
    /// `None` if the run has stored no field, or its fluid is at rest.
    pub fn of(run: &StoredRun) -> Result<Option<Self>> {
        let instant = InstantVelocity::last(&run.folder)?.filter(|instant| {
            run.mean
                .as_ref()
                .is_none_or(|mean| mean.points == instant.points)
        });
        let (means, points, triangles) = match (&run.mean, &instant) {
            (Some(mean), _) => (
                Means::from_statistics(mean),
                mean.points.clone(),
                mean.triangles.clone(),
            ),
            (None, Some(instant)) => (
                Means::from_instant(instant),
                instant.points.clone(),
                instant.triangles.clone(),
            ),
            (None, None) => return Ok(None),
        };
        let planes = instant.map(|instant| instant.planes).unwrap_or_default();
        let squared_speed = |vertex: usize| {
            means.velocity[vertex].iter().map(|c| c * c).sum::<f64>() + means.variance[vertex]
        };
        let speed = (0..points.len())
            .map(squared_speed)
            .fold(0.0, f64::max)
            .sqrt();
        if !speed.is_normal() {
            return Ok(None);
        }
        let further = further_fields(run, &means, speed, planes.is_empty());

        // For each vertex, the squared Hessian of the means, and that of the fluctuations with their square.
        let neighbours = neighbours(points.len(), &triangles);
        let at_vertex = |vertex: usize| {
            let stencil = HessianStencil::new(&points, &neighbours, vertex);
            let of_velocity = (0..3).map(|c| stencil.apply(|other| means.velocity[other][c]));
            let of_means = of_velocity
                .chain(
                    further
                        .iter()
                        .map(|field| stencil.apply(|other| field[other])),
                )
                .fold(Metric::default(), |sum, hessian| sum + hessian.squared());
            let mut of_fluctuations = (Metric::default(), 0.0);
            for (plane, c) in planes
                .iter()
                .flat_map(|plane| (0..3).map(move |c| (plane, c)))
            {
                let fluctuation = |other: usize| plane[other][c] - means.velocity[other][c];
                of_fluctuations = (
                    of_fluctuations.0 + stencil.apply(fluctuation).squared(),
                    of_fluctuations.1 + fluctuation(vertex).powi(2),
                );
            }
            (of_means, of_fluctuations)
        };
        let (of_means, of_fluctuations): (Vec<_>, Vec<_>) =
            (0..points.len()).into_par_iter().map(at_vertex).unzip();

        let settings = &run.case.settings;
        let period = settings
            .lift_period()
            .unwrap_or(DEFAULT_PERIOD * settings.forces.time_scale());
        let locator = Locator::new(&points, &triangles);
        let hessian = |vertex: usize| {
            let (squared, variance) =
                means.sum_along_streamline(&locator, points[vertex], period, &of_fluctuations);
            // Where the last field happens to lie near the mean, it says little about the length scales.
            let amplitude =
                means.variance[vertex] / (variance + means.variance[vertex]).max(f64::MIN_POSITIVE);
            (of_means[vertex] + squared * amplitude).map_eigenvalues(|value| value.max(0.0).sqrt())
        };
        let peak_velocity = |vertex: usize| {
            Metric::outer([means.velocity[vertex][0], means.velocity[vertex][1]])
                + means.stresses[vertex] * 4.0
        };
        let hessians = (0..points.len()).into_par_iter().map(hessian).collect();
        Ok(Some(Self {
            peak_velocities: (0..points.len()).map(peak_velocity).collect(),
            hessians,
            points,
            triangles,
            speed,
        }))
    }

    /// The error of linear interpolation in the middle of an edge, for triangles that are equilateral in `metric`.
    pub fn error(&self, vertex: usize, metric: Metric) -> f64 {
        self.hessians[vertex].contracted(metric.inverse()) / 16.0
    }

    /// The interpolation error of the run's own mesh at each vertex, over the peak speed.
    pub fn relative_errors(&self) -> Vec<f64> {
        let own = MetricField::of_mesh(&self.points, &self.triangles);
        (0..self.points.len())
            .map(|vertex| self.error(vertex, own.at_vertex(vertex)) / self.speed)
            .collect()
    }
}

/// The other fields that the mesh must resolve, scaled to the flow's `speed`: the mean and the rms of each scalar,
/// and if there is no instantaneous velocity, the rms speed.
fn further_fields(
    run: &StoredRun,
    means: &Means,
    speed: f64,
    lacks_instant: bool,
) -> Vec<Vec<f64>> {
    let mut fields = Vec::new();
    for (value, variance) in run
        .scalar_means
        .iter()
        .filter_map(|(_, mean)| mean.column("value").zip(mean.column("variance")))
    {
        let highest = value.iter().copied().fold(f64::MIN, f64::max);
        let range = highest - value.iter().copied().fold(f64::MAX, f64::min);
        if value.len() == means.velocity.len() && range > 1e-9 * highest.abs() {
            fields.push(value.iter().map(|value| value * speed / range).collect());
            fields.push(
                variance
                    .iter()
                    .map(|variance| variance.max(0.0).sqrt() * speed / range)
                    .collect(),
            );
        }
    }
    if lacks_instant {
        fields.push(
            means
                .variance
                .iter()
                .map(|variance| variance.sqrt())
                .collect(),
        );
    }
    fields
}

/// A warning that names the requested profiles on which a DNS is under-resolved. An LES is so by design.
pub fn warning(run: &StoredRun) -> Option<String> {
    let errors = run
        .interpolation_errors()
        .filter(|_| run.case.settings.les.is_none())?;
    let mean = run.mean.as_ref()?;
    let locator = Locator::new(&mean.points, &mean.triangles);
    let peak = |points: &[Point]| {
        let samples = points.iter().filter_map(|&point| {
            Some((
                locator.locate(point)?.interpolate(|vertex| errors[vertex]),
                point,
            ))
        });
        samples
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|&(error, _)| error > MAX_RELATIVE_ERROR)
    };
    let requested = &run.case.settings.statistics.as_ref()?.profiles;
    let profiles = run
        .profiles
        .iter()
        .filter(|(name, _)| requested.contains_key(name));
    let places: Vec<String> = profiles
        .filter_map(|(name, profile)| {
            peak(&profile.points).map(|(error, at)| {
                format!("{:.1} % on {name}, at {}", 100.0 * error, format_point(&at))
            })
        })
        .collect();
    (!places.is_empty()).then(|| {
        format!(
            "the mesh is coarse for the profiles: the velocity's interpolation error reaches {}. Above {} %, Reynolds stresses can be \
             off by over 5 % even where the forces are right; check with `spanwise converge`, or refine with `spanwise adapt`",
            places.join("; "),
            100.0 * MAX_RELATIVE_ERROR
        )
    })
}
