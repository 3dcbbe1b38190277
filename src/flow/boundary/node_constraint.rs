//! Combines the conditions of the edges that meet at a node into one projection onto its free unknowns.

use crate::mesh::{Point, length};

/// Slip edges that meet at more than 40 degrees make a corner, where u and v are zero.
const CORNER_COSINE: f64 = 0.766;
/// A unit normal's component below this is round-off in the mesh file, and counts as zero.
const NEGLIGIBLE_COMPONENT: f64 = 1e-8;

/// The orthogonal projection of u, v, w and p at one node onto the unknowns that are free there.
pub type Projection = [[f64; 4]; 4];

/// The projection at a node without constraints.
pub const IDENTITY: Projection = diagonal([1.0; 4]);

const fn diagonal([u, v, w, p]: [f64; 4]) -> Projection {
    [
        [u, 0.0, 0.0, 0.0],
        [0.0, v, 0.0, 0.0],
        [0.0, 0.0, w, 0.0],
        [0.0, 0.0, 0.0, p],
    ]
}

/// What the boundary conditions of the adjacent edges ask of one node.
#[derive(Default)]
pub struct NodeConstraint {
    /// Whether all velocity components are Dirichlet. This overrules slip.
    pub fixes_velocity: bool,
    /// Whether the pressure is Dirichlet.
    pub fixes_pressure: bool,
    pub is_on_axis: bool,
    /// The outward normals of the adjacent slip edges, each as long as its edge.
    pub slip_normals: Vec<Point>,
}

impl NodeConstraint {
    pub fn projection(&self) -> Projection {
        let pressure = if self.fixes_pressure { 0.0 } else { 1.0 };
        if self.fixes_velocity {
            return diagonal([0.0, 0.0, 0.0, pressure]);
        }
        let Some(&first) = self.slip_normals.first() else {
            return diagonal([1.0, 1.0, 1.0, pressure]);
        };
        let cosine = |n: &Point| (n[0] * first[0] + n[1] * first[1]) / length(*n) / length(first);
        if self
            .slip_normals
            .iter()
            .any(|normal| cosine(normal) < CORNER_COSINE)
        {
            return diagonal([0.0, 0.0, 1.0, pressure]);
        }
        // The normals are weighted by length, so that no net mass crosses the two edges.
        let sum: Point =
            [0, 1].map(|axis| self.slip_normals.iter().map(|normal| normal[axis]).sum());
        let [x, y] = match sum.map(|component| component / length(sum)) {
            // A smooth surface meets the axis at right angles.
            _ if self.is_on_axis => [1.0, 0.0],
            [x, _] if x.abs() < NEGLIGIBLE_COMPONENT => [0.0, 1.0],
            [_, y] if y.abs() < NEGLIGIBLE_COMPONENT => [1.0, 0.0],
            normal => normal,
        };
        let mut projection = diagonal([y * y, x * x, 1.0, pressure]);
        projection[0][1] = -x * y;
        projection[1][0] = -x * y;
        projection
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slip(normals: &[Point]) -> NodeConstraint {
        NodeConstraint {
            slip_normals: normals.to_vec(),
            ..Default::default()
        }
    }

    #[test]
    fn a_slip_wall_removes_the_normal_velocity_and_keeps_the_tangential_one() {
        let projection = slip(&[[3.0, 4.0], [0.3, 0.4]]).projection();
        let project =
            |[u, v]: Point| [0, 1].map(|row| projection[row][0] * u + projection[row][1] * v);
        assert!(length(project([3.0, 4.0])) < 1e-15);
        let [u, v] = project([-4.0, 3.0]);
        assert!(length([u + 4.0, v - 3.0]) < 1e-15);
    }

    #[test]
    fn a_corner_of_slip_walls_leaves_only_w_and_a_wall_leaves_no_velocity() {
        let mut corner = slip(&[[1.0, 0.0], [0.0, 1.0]]);
        assert_eq!(corner.projection(), diagonal([0.0, 0.0, 1.0, 1.0]));
        corner.fixes_velocity = true;
        assert_eq!(corner.projection(), diagonal([0.0, 0.0, 0.0, 1.0]));
    }
}
