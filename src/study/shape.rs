//! The boundary that a new mesh of a case must follow.

use crate::case::Case;
use crate::error::Result;
use crate::mesh::adapt::{MetricField, domain_of_mesh, remesh};
use crate::mesh::generate::{CurveKind, Domain};
use crate::mesh::{Mesh, Point, bounds, offset};

/// The true shape of a case's domain.
pub struct Shape<'a> {
    case: &'a Case,
    pub domain: Domain,
    /// The periodic translations that the mesh file declares.
    translations: Vec<Point>,
}

impl<'a> Shape<'a> {
    /// Takes the curves from the case if it has them, and otherwise reconstructs them from its `mesh`.
    pub fn new(case: &'a Case, mesh: &Mesh) -> Result<Self> {
        let generated = case
            .settings
            .mesh
            .is_generated()
            .then(|| case.mesher().ok())
            .flatten();
        let domain = match generated {
            Some((mesher, ..)) => mesher.domain,
            None => {
                Self::reconstruct(case, mesh).map_err(|problem| case.error(&["mesh"], problem))?
            }
        };
        Ok(Self {
            case,
            domain,
            translations: mesh.translations.clone(),
        })
    }

    fn reconstruct(case: &Case, mesh: &Mesh) -> Result<Domain, String> {
        // An edge without a condition is periodic by the mesh file.
        let mut kinds = vec![CurveKind::Periodic; mesh.boundary.len()];
        for (name, condition) in &case.settings.boundary {
            let is_moving_wall = condition.kind.needs_value()
                && case.settings.forces.on.iter().any(|body| body.0 == *name);
            let kind = if is_moving_wall {
                CurveKind::Wall
            } else {
                case.curve_kind(name)
            };
            mesh.boundary_group(name)?
                .edges
                .iter()
                .for_each(|&edge| kinds[edge] = kind);
        }
        let lowest_corner = |name: &String| {
            Ok::<_, String>(
                bounds(
                    mesh.boundary_group(name)?
                        .edges
                        .iter()
                        .flat_map(|&edge| mesh.ends(edge)),
                )[0],
            )
        };
        let mut translations = mesh.translations.clone();
        for [from, to] in case.periodic_pairs() {
            translations.push(offset(lowest_corner(&from)?, lowest_corner(&to)?));
        }
        domain_of_mesh(mesh, |edge| kinds[edge], translations)
    }

    pub fn mesh_for(&self, field: &MetricField, keeps_symmetry: bool) -> Result<Mesh> {
        let mesh = remesh(&self.domain, field, keeps_symmetry)
            .map_err(|problem| self.case.error(&["mesh"], problem))?;
        Ok(Mesh {
            translations: self.translations.clone(),
            ..mesh
        })
    }
}
