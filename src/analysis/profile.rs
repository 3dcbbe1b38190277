//! Profiles of time-averaged quantities along a straight line.

use crate::confidence::{COSINES, half_width};
use crate::fem::Locator;
use crate::fem::eddy_viscosity::SYMMETRIC_COMPONENTS;
use crate::mesh::{Point, bounds, distance, points_on_segment};
use crate::store::mean::{MeanFlow, QUANTITIES, SCALAR, SCALAR_PRODUCTS};
use crate::store::write_csv;

/// An average along x samples this many uniformly spaced stations.
const STATIONS: usize = 512;

/// Time-averaged quantities interpolated to the points of a line.
pub struct Profile {
    pub points: Vec<Point>,
    /// Each quantity's name and its values, which are NaN outside the fluid.
    pub columns: Vec<(String, Vec<f64>)>,
    /// For the columns that have confidence intervals: the name, and the half-widths.
    errors: Vec<(String, Vec<f64>)>,
}

impl Profile {
    /// Samples `mean` at `points` uniformly spaced points. With `along_x`, each sample is averaged
    /// over the whole domain along x.
    pub fn new(mean: &MeanFlow, [from, to]: [Point; 2], points: usize, along_x: bool) -> Self {
        let locator = Locator::new(&mean.points, &mean.triangles);
        let width = mean.row_len();
        let at = |point| -> Option<Vec<f64>> {
            let location = locator.locate(point)?;
            Some(
                (0..width)
                    .map(|index| location.interpolate(|vertex| mean.row(vertex)[index]))
                    .collect(),
            )
        };
        let [low, high] = bounds(mean.points.iter().copied());
        let row = |&point: &Point| {
            if along_x {
                let stations = (0..STATIONS).map(|station| {
                    low[0] + (high[0] - low[0]) * (station as f64 + 0.5) / STATIONS as f64
                });
                pooled(
                    mean,
                    &stations
                        .filter_map(|x| at([x, point[1]]))
                        .collect::<Vec<_>>(),
                )
            } else {
                at(point).unwrap_or(vec![f64::NAN; width])
            }
        };
        let points: Vec<Point> = points_on_segment(from, to, points).collect();
        let rows: Vec<Vec<f64>> = points.iter().map(row).collect();
        let column = |(index, name): (usize, &&str)| {
            (
                (*name).to_owned(),
                rows.iter().map(|row| row[index]).collect(),
            )
        };
        let count = mean.quantities.len();
        let error = |(index, name): (usize, &&str)| {
            let at_point =
                |row: &Vec<f64>| Some(half_width(*row[count..].as_chunks().0.get(index)?));
            Some((
                (*name).to_owned(),
                rows.iter().map(at_point).collect::<Option<_>>()?,
            ))
        };
        Self {
            errors: mean
                .quantities
                .iter()
                .enumerate()
                .filter_map(error)
                .collect(),
            columns: mean.quantities.iter().enumerate().map(column).collect(),
            points,
        }
    }

    /// Appends the columns of a scalar's profile on the same line, except its first three, the velocity.
    pub fn add_scalar(&mut self, name: &str, scalar: Self) {
        let renamed = |columns: Vec<(String, Vec<f64>)>| {
            columns
                .into_iter()
                .skip(3)
                .map(|(column, values)| (format!("{name}_{column}"), values))
        };
        self.columns.extend(renamed(scalar.columns));
        self.errors.extend(renamed(scalar.errors));
    }

    /// The half-widths of the confidence intervals of a column, if it has them.
    pub fn errors_of(&self, column: &str) -> Option<&[f64]> {
        let found = self.errors.iter().find(|(name, _)| name == column);
        found.map(|(_, errors)| &errors[..])
    }

    /// Gives each column confidence intervals of NaN, for a table that must have them.
    pub fn set_errors_unknown(&mut self) {
        let unknown =
            |(name, values): &(String, Vec<f64>)| (name.clone(), vec![f64::NAN; values.len()]);
        self.errors = self.columns.iter().map(unknown).collect();
    }

    /// The number of points that lie outside the fluid.
    pub fn points_outside(&self) -> usize {
        self.columns[0]
            .1
            .iter()
            .filter(|value| value.is_nan())
            .count()
    }

    /// Adds `y_plus`, the distance from the first point in wall units, and `NAME_plus` for each quantity.
    pub fn add_wall_units(&mut self, friction_velocity: f64, viscosity: f64) {
        let unit = |name: &str| match name {
            "u" | "v" | "w" => friction_velocity,
            "eddy_viscosity" => viscosity,
            _ if name == "p"
                || name == "k"
                || QUANTITIES.contains(&name.trim_start_matches("sgs_")) =>
            {
                friction_velocity.powi(2)
            }
            _ => friction_velocity.powi(4) / viscosity,
        };
        let scaled = self.columns.iter().map(|(name, values)| {
            (
                format!("{name}_plus"),
                values.iter().map(|value| value / unit(name)).collect(),
            )
        });
        let wall_distances = self
            .points
            .iter()
            .map(|&point| distance(point, self.points[0]) * friction_velocity / viscosity);
        let added: Vec<_> = [("y_plus".to_owned(), wall_distances.collect())]
            .into_iter()
            .chain(scaled)
            .collect();
        self.columns.extend(added);
    }

    /// The profile as CSV. `with_errors` appends the half-width of each confidence interval, as `NAME_error`.
    pub fn to_csv(&self, with_errors: bool) -> Vec<u8> {
        let errors = if with_errors { &self.errors[..] } else { &[] };
        let header: Vec<String> = ["x", "y"]
            .into_iter()
            .chain(self.columns.iter().map(|column| &*column.0))
            .map(str::to_owned)
            .chain(errors.iter().map(|(name, _)| format!("{name}_error")))
            .collect();
        let row = |(index, &point): (usize, &Point)| {
            point.into_iter().chain(
                self.columns
                    .iter()
                    .chain(errors)
                    .map(move |column| column.1[index]),
            )
        };
        write_csv(&header, self.points.iter().enumerate().map(row))
    }
}

/// Averages rows of statistics. Second moments are taken about the pooled means, so they gain the
/// covariance of the rows' means.
fn pooled(mean: &MeanFlow, rows: &[Vec<f64>]) -> Vec<f64> {
    let average =
        |value: &dyn Fn(&Vec<f64>) -> f64| rows.iter().map(value).sum::<f64>() / rows.len() as f64;
    let mut pooled: Vec<f64> = (0..mean.row_len())
        .map(|index| average(&|row| row[index]))
        .collect();
    let pairs = match &mean.quantities {
        all if all.starts_with(&QUANTITIES) => &SYMMETRIC_COMPONENTS[..],
        all if all.starts_with(&SCALAR) => &SCALAR_PRODUCTS,
        _ => &[],
    };
    for (index, &(a, b)) in (4..).zip(pairs) {
        pooled[index] += average(&|row| (row[a] - pooled[a]) * (row[b] - pooled[b]));
        // The cosine coefficients are small changes of the statistics, so the product rule applies.
        for j in (0..COSINES).filter(|_| mean.has_cosines) {
            let cosine = |quantity: usize| mean.quantities.len() + COSINES * quantity + j;
            pooled[cosine(index)] += average(&|row| {
                (row[a] - pooled[a]) * row[cosine(b)] + (row[b] - pooled[b]) * row[cosine(a)]
            });
        }
    }
    pooled
}
