//! Finds the coordinate plane that a mesh lies in.

use super::Point;
use crate::error::{brief, place};

/// Nodes may stray from the plane by this share of the mesh's size, as they do in single precision.
const TOLERANCE: f64 = 1e-6;

/// The two axes that become x and y.
#[derive(Clone, Copy)]
pub struct Plane([usize; 2]);

impl Plane {
    /// With a notice, unless it is z = 0.
    pub fn through(points: &[[f64; 3]]) -> Result<(Self, Option<String>), String> {
        let first = points[0];
        let farthest = |axis: usize| {
            let offset = |point: &&[f64; 3]| (point[axis] - first[axis]).abs();
            let point = points
                .iter()
                .max_by(|a, b| offset(a).total_cmp(&offset(b)))
                .unwrap_or(&first);
            (offset(&point), point)
        };
        let extents = [0, 1, 2].map(farthest);
        let tolerance = TOLERANCE * extents.iter().map(|extent| extent.0).fold(0.0, f64::max);
        let flat = [(2, [0, 1]), (1, [0, 2]), (0, [1, 2])]
            .into_iter()
            .find(|(across, _)| extents[*across].0 <= tolerance);
        let Some((across, axes)) = flat else {
            return Err(format!(
                "the nodes at {} and {} are not in one x-y plane, and the mesh lies in no other coordinate plane; \
                 mesh the cross-section alone, and give the third direction as [span] in the case",
                place(&first),
                place(extents[2].1)
            ));
        };
        let ([x, y, normal], level) = (
            [axes[0], axes[1], across].map(|axis| ["x", "y", "z"][axis]),
            brief(first[across]),
        );
        let notice = match across {
            2 => (first[2].abs() > tolerance)
                .then(|| format!("moved the mesh from z = {level} to z = 0")),
            _ => Some(format!(
                "the mesh lies in the plane {normal} = {level}, so its {x} and {y} are x and y here"
            )),
        };
        Ok((Self(axes), notice))
    }

    pub fn project(self, point: [f64; 3]) -> Point {
        self.0.map(|axis| point[axis])
    }
}
