//! Means and Reynolds stresses along a line.

use crate::fem::Locator;
use crate::mesh::{Point, line};
use crate::store::mean::{MeanFlow, QUANTITIES};
use crate::store::write_csv;

/// The quantities at each point, which are NaN outside the fluid.
pub struct Profile(pub Vec<(Point, [f64; QUANTITIES.len()])>);

impl Profile {
    pub fn new(mean: &MeanFlow, from: Point, to: Point, points: usize) -> Self {
        let locator = Locator::new(&mean.points, &mean.triangles);
        let sample = |point| {
            let location = locator.locate(point);
            let value = |index: usize| {
                location.map_or(f64::NAN, |at| {
                    at.interpolate(|vertex| mean.values[vertex][index])
                })
            };
            (point, std::array::from_fn(value))
        };
        Self(line(from, to, points).map(sample).collect())
    }

    pub fn points_outside(&self) -> usize {
        self.0
            .iter()
            .filter(|(_, values)| values[0].is_nan())
            .count()
    }

    pub fn to_csv(&self) -> Vec<u8> {
        let header = [&["x", "y"][..], &QUANTITIES].concat();
        write_csv(
            &header,
            self.0
                .iter()
                .map(|(point, values)| point.iter().chain(values).copied()),
        )
    }
}
