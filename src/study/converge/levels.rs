//! The cases and the meshes of a convergence study's three levels.

use crate::case::Case;
use crate::case::values::{Pair, Positive, TimeStep};
use crate::error::Result;
use crate::mesh::adapt::MetricField;
use crate::mesh::{MAX_POINTS, Mesh, bounds, centroid, distance, offset};
use crate::study::shape::Shape;
use serde::Serialize;
use std::path::Path;

/// The names of the levels, which are also those of their runs' folders.
pub const LEVELS: [&str; 3] = ["coarse", "medium", "fine"];

pub fn mesh_name(level: &str) -> String {
    format!("{level}.msh")
}

/// The resolutions of the three levels.
#[derive(Clone, Copy, Serialize)]
pub struct Refinement {
    /// The finest level's resolution over the case's own.
    pub finest: f64,
    /// The ratio of each level's cell size to the next level's.
    pub ratio: f64,
}

impl Refinement {
    /// Each level's resolution over the case's own.
    fn factors(self) -> [f64; 3] {
        [2, 1, 0].map(|coarsenings| self.finest / self.ratio.powi(coarsenings))
    }

    /// The case of each level. One that needs a new mesh file expects it in the folder `out`.
    pub fn cases(self, case: &Case, out: &Path) -> Result<Vec<Case>> {
        let level_case = |(level, factor): (&str, f64)| {
            let is_remeshed = case.settings.mesh.file.is_some() && factor != 1.0;
            let mut case = if is_remeshed {
                case.with_mesh_file(
                    std::path::absolute(out)
                        .unwrap_or(out.into())
                        .join(mesh_name(level)),
                )
            } else {
                case.clone()
            };
            let mesh = &mut case.settings.mesh;
            if mesh.is_generated() {
                mesh.resolution = Some(Positive(factor * mesh.resolution.map_or(1.0, f64::from)));
            } else if let Some(rectangle) = &mut mesh.rectangle {
                rectangle.cells = Pair(
                    rectangle
                        .cells
                        .0
                        .map(|cells| ((factor * cells as f64).round() as usize).max(1)),
                );
            }
            let time = &mut case.settings.time;
            time.step = TimeStep(time.step.0.map(|step| step / factor));
            time.max_step = time.max_step.map(|step| Positive(step.0 / factor));
            // The next level starts from this one's last checkpoint.
            case.settings.output.checkpoints = true;
            case.validate().map_err(|error| {
                crate::Error::Input(format!(
                    "on the {level} level, whose resolution is {factor:.2} times the case's: {error}. Change --refine or --ratio"
                ))
            })?;
            Ok(case)
        };
        LEVELS
            .into_iter()
            .zip(self.factors())
            .map(level_case)
            .collect()
    }

    /// For a case with a mesh file, each level's mesh unless that is the file's. Its cells have the shapes of the
    /// file's, and its boundary nodes lie on the reconstructed curves.
    pub fn meshes(self, case: &Case) -> Result<Vec<Option<Mesh>>> {
        if case.settings.mesh.file.is_none() {
            return Ok(Vec::new());
        }
        let mesh = case.mesh()?;
        if mesh.points.len() as f64 * self.finest.powi(2) > MAX_POINTS as f64 {
            return Err(case.error(
                &["mesh", "file"],
                format!("the finest mesh would have over {MAX_POINTS} nodes; lower --refine"),
            ));
        }
        let shape = Shape::new(case, &mesh)?;
        // A case may rely on its mesh's asymmetry to start the shedding.
        let [low, high] = bounds(mesh.points.iter().copied());
        let imbalance = offset(centroid(&[low, high]), centroid(&mesh.points));
        let is_symmetric = imbalance
            .iter()
            .any(|part| part.abs() < 1e-9 * distance(low, high));
        let own = MetricField::of_mesh(&mesh.points, &mesh.triangles);
        self.factors()
            .into_iter()
            .map(|factor| {
                (factor != 1.0)
                    .then(|| shape.mesh_for(&own.scaled(1.0 / factor), is_symmetric))
                    .transpose()
            })
            .collect()
    }
}
