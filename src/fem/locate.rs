//! Finds the triangle that holds a point, for interpolation.

use crate::mesh::{Point, bounds, signed_area};

/// A point may lie this fraction of a triangle's height outside it, as one on a wall does once its
/// coordinates are rounded.
const TOLERANCE: f64 = 1e-5;

/// Point location through a uniform grid of bins.
pub struct Locator<'a> {
    points: &'a [Point],
    triangles: &'a [[u32; 3]],
    bounds: [Point; 2],
    /// The triangles whose boxes reach into each bin of a square grid.
    bins: Vec<Vec<u32>>,
    bins_across: usize,
}

/// A value at a point is the sum of `weights` times the values at `vertices`.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub vertices: [u32; 3],
    pub weights: [f64; 3],
}

impl Location {
    pub fn interpolate(&self, value: impl Fn(usize) -> f64) -> f64 {
        (0..3)
            .map(|i| self.weights[i] * value(self.vertices[i] as usize))
            .sum()
    }
}

impl<'a> Locator<'a> {
    pub fn new(points: &'a [Point], triangles: &'a [[u32; 3]]) -> Self {
        let bins_across = triangles.len().isqrt().max(1);
        let mut locator = Self {
            points,
            triangles,
            bounds: bounds(points.iter().copied()),
            bins: vec![Vec::new(); bins_across * bins_across],
            bins_across,
        };
        for (index, triangle) in triangles.iter().enumerate() {
            let [low, high] = bounds(triangle.map(|vertex| points[vertex as usize]));
            let margin = 2.0 * TOLERANCE * (high[0] - low[0] + high[1] - low[1]);
            let low = locator.bin(low.map(|coordinate| coordinate - margin));
            let high = locator.bin(high.map(|coordinate| coordinate + margin));
            for row in low[1]..=high[1] {
                for column in low[0]..=high[0] {
                    locator.bins[row * bins_across + column].push(index as u32);
                }
            }
        }
        locator
    }

    fn bin(&self, point: Point) -> [usize; 2] {
        let [low, high] = self.bounds;
        [0, 1].map(|axis| {
            let fraction = (point[axis] - low[axis]) / (high[axis] - low[axis]);
            ((fraction * self.bins_across as f64) as usize).min(self.bins_across - 1)
        })
    }

    /// `None` outside the mesh.
    pub fn locate(&self, point: Point) -> Option<Location> {
        let [column, row] = self.bin(point);
        let candidates = self.bins[row * self.bins_across + column]
            .iter()
            .map(|&index| {
                let vertices = self.triangles[index as usize];
                let [a, b, c] = vertices.map(|vertex| self.points[vertex as usize]);
                let pieces = [[point, b, c], [a, point, c], [a, b, point]];
                let weights = pieces.map(|piece| signed_area(piece) / signed_area([a, b, c]));
                Location { vertices, weights }
            });
        let depth = |location: &Location| location.weights.into_iter().fold(1.0, f64::min);
        candidates
            .filter(|location| location.weights.iter().all(|&weight| weight >= -TOLERANCE))
            .max_by(|a, b| depth(a).total_cmp(&depth(b)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::rectangle;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(300))]

        /// Eighths land on vertices, edges and walls as well as inside and outside.
        #[test]
        fn linear_fields_are_interpolated_exactly(x in -2..19, y in -2..11, stretch in 0..3) {
            let mesh = rectangle([0.0, 2.0], [0.0, 1.0], [4, 4], [0.0, f64::from(stretch)]).unwrap();
            let point = [x, y].map(|eighths| f64::from(eighths) / 8.0);
            let field = |[x, y]: Point| 1.0 + 2.0 * x - 3.0 * y;
            let location = Locator::new(&mesh.points, &mesh.triangles).locate(point);
            prop_assert_eq!(location.is_some(), (0..=16).contains(&x) && (0..=8).contains(&y));
            if let Some(location) = location {
                let value = location.interpolate(|vertex| field(mesh.points[vertex]));
                prop_assert!((value - field(point)).abs() < 1e-13);
            }
        }
    }
}
