//! Finds the coordinate plane that a mesh lies in.

use super::Point;
use crate::error::{format_number, format_point};

/// Points may be off the plane by this fraction of the mesh's size, as in a single-precision file.
pub const TOLERANCE: f64 = 1e-6;

/// A coordinate plane, given by the two axes of the file that become x and y.
#[derive(Clone, Copy)]
pub struct CoordinatePlane([usize; 2]);

impl CoordinatePlane {
    /// The plane that contains `points`, with a message for the user unless it is z = 0.
    pub fn containing(points: &[[f64; 3]]) -> Result<(Self, Option<String>), String> {
        let first = points[0];
        // For each axis, the point that is farthest from the first, and its offset.
        let offset = |point: &[f64; 3], axis: usize| (point[axis] - first[axis]).abs();
        let farthest = [0, 1, 2].map(|axis| {
            points
                .iter()
                .max_by(|a, b| offset(a, axis).total_cmp(&offset(b, axis)))
                .unwrap_or(&first)
        });
        let extents = [0, 1, 2].map(|axis| offset(farthest[axis], axis));
        let tolerance = TOLERANCE * extents.into_iter().fold(0.0, f64::max);
        let flat = [(2, [0, 1]), (1, [0, 2]), (0, [1, 2])]
            .into_iter()
            .find(|&(normal_axis, _)| extents[normal_axis] <= tolerance);
        let Some((normal_axis, axes)) = flat else {
            return Err(format!(
                "the nodes at {} and {} are not in one x-y plane, and the mesh lies in no other coordinate plane; \
                 mesh the cross-section alone, and give the third direction as [span] in the case",
                format_point(&first),
                format_point(farthest[2])
            ));
        };
        let [x, y, normal] = [axes[0], axes[1], normal_axis].map(|axis| ["x", "y", "z"][axis]);
        let level = format_number(first[normal_axis]);
        let notice = match normal_axis {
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
