//! The mesh generator, for bodies inside a box or any other outline. Its stages are:
//!
//! 1. `domain` and `cutting`: the boundary of the fluid, as loops of smooth curves.
//! 2. `boundary_sizes` and `size_field`: the target edge length, which is small near walls and in wakes.
//! 3. `symmetry`: the half or quarter of a symmetric domain, which alone is meshed.
//! 4. `pslg` and `boundary_layers`: the nodes of the boundary, and structured layers extruded from the walls.
//! 5. `delaunay` and `advancing_front`: frontal Delaunay insertion of the interior nodes.
//! 6. The remesher, which smooths the nodes and removes undersized triangles.
//!
//! Nothing here is random or depends on threads, so the same input always gives the same mesh.

mod advancing_front;
mod body_scales;
mod boundary_layers;
mod boundary_sizes;
pub(super) mod curve;
mod cutting;
mod delaunay;
pub(super) mod domain;
mod input;
pub mod outline;
pub mod outline_file;
mod pslg;
mod segments;
mod size_field;
mod size_sources;
pub(super) mod symmetry;
#[cfg(test)]
mod tests;
pub(super) mod triangulate;

pub use curve::{CurveKind, Owner};
pub use domain::Domain;
pub use input::{Body, GeometryError, MesherInput, Piece, RefinedRegion, SIDE_NAMES, box_outline};

use super::{MAX_POINTS, Mesh, Point, offset};
use body_scales::Scales;
use boundary_sizes::BoundarySizes;
use size_field::SizeField;
use symmetry::MirrorLine;

/// The least number of cells across the domain's shorter side, at resolution 1, unless the largest size is given.
const CELLS_ACROSS_DOMAIN: f64 = 8.0;
/// A size field counts as symmetric if it differs from its mirror image by less than this fraction.
const MAX_ASYMMETRY: f64 = 0.1;

/// The mesh generator for one checked input, with its domain and its size field.
pub struct Mesher {
    pub domain: Domain,
    boundary: BoundarySizes,
    size_field: SizeField,
    keeps_symmetry: bool,
}

impl Mesher {
    /// Checks the outline and the bodies, and sets up the size field.
    pub fn new(input: &MesherInput) -> Result<Self, GeometryError> {
        let domain = Domain::from_input(input)?;
        let [low, high] = domain.bounds();
        let [width, height] = offset(low, high);
        let max_size = input
            .max_size
            .unwrap_or(width.min(height) / CELLS_ACROSS_DOMAIN);
        if domain.area() * (input.resolution / max_size).powi(2) > MAX_POINTS as f64 {
            return Err((
                Owner::Piece(0),
                format!(
                    "even the largest cells would need over {MAX_POINTS} nodes; raise mesh.size, or lower mesh.resolution"
                ),
            ));
        }
        let scales = Scales::new(&domain, input);
        let boundary = BoundarySizes::new(&domain, &scales, max_size)?;
        Ok(Self {
            size_field: SizeField::new(input, &domain, scales, &boundary, max_size),
            domain,
            boundary,
            keeps_symmetry: input.keeps_symmetry,
        })
    }

    /// Estimates the number of nodes to about 20 %, without meshing. Counting stops above `limit`.
    pub fn estimate_nodes(&self, limit: usize) -> usize {
        let in_fluid = |point| {
            self.boundary
                .segments
                .nearest(point)
                .is_some_and(|segment| segment.faces(point))
        };
        let curves = self.domain.curves.iter();
        let extra: f64 = curves
            .map(|curve| self.size_field.estimate_extra_nodes(curve))
            .sum();
        let inside = self
            .size_field
            .estimate_nodes(self.domain.bounds(), in_fluid, limit);
        inside.saturating_add(extra as usize)
    }

    pub fn mesh(&self) -> Result<Mesh, String> {
        triangulate::triangulate(&self.domain, &self.mirror_lines(), &self.size_field)
    }

    /// The lines about which both the boundary and the size field are symmetric.
    fn mirror_lines(&self) -> Vec<MirrorLine> {
        if !self.keeps_symmetry {
            return Vec::new();
        }
        let size_at = |point: Point| self.size_field.at(point);
        let mut lines = MirrorLine::of_domain(&self.domain, size_at);
        lines.retain(|line| {
            self.size_field.landmarks.iter().all(|&point| {
                (size_at(line.reflect(point)) / size_at(point) - 1.0).abs() < MAX_ASYMMETRY
            })
        });
        lines
    }
}
