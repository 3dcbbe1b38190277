//! The mesh that a case asks for: from a file, a rectangle, or bodies in a box.

use super::Case;
use crate::error::{Result, place};
use crate::mesh::{self, Mesh};
use std::path::{Path, PathBuf};

impl Case {
    /// The file that `key` names, relative to the case. A path from the command line is tried as typed too.
    pub(super) fn locate(&self, key: &[&str], file: &Path) -> PathBuf {
        let beside_case = self.path().parent().unwrap_or(Path::new("")).join(file);
        match self.source.override_of(key).is_some() && !beside_case.exists() {
            true => file.to_owned(),
            false => beside_case,
        }
    }

    /// Before the mesh is made, unless that is from a file.
    pub(crate) fn expected_nodes(&self) -> Result<Option<usize>> {
        let table = &self.settings.mesh;
        match &table.domain {
            Some(_) if self.generated.is_some() => Ok(None),
            Some(domain) => self.with_design(domain, |_, nodes| Ok(Some(nodes))),
            None => Ok(table
                .rectangle
                .as_ref()
                .map(|shape| shape.cells.0.iter().map(|cells| cells + 1).product())),
        }
    }

    pub(crate) fn mesh(&self) -> Result<Mesh> {
        let table = &self.settings.mesh;
        let mut mesh = if let Some(path) = &self.generated {
            mesh::read(path, &[])?
        } else if let Some(domain) = &table.domain {
            self.with_design(domain, |design, _| design.mesh())?
        } else if let Some(shape) = &table.rectangle {
            let (x, y) = (shape.x.numbers(), shape.y.numbers());
            let make = if self.is_cylindrical() && y[0] == 0.0 {
                mesh::rectangle_on_axis
            } else {
                mesh::rectangle
            };
            make(x, y, shape.cells.0, shape.stretch.numbers())
                .map_err(|problem| self.error(&["mesh", "rectangle"], problem))?
        } else {
            let regions: Vec<&str> = table
                .region
                .iter()
                .flat_map(|regions| &regions.0)
                .map(|name| &*name.0)
                .collect();
            let key = ["mesh", "file"];
            mesh::read(
                &self.locate(&key, &table.file.clone().unwrap_or_default()),
                &regions,
            )
            .map_err(|problem| self.error(&key, problem))?
        };
        if self.is_cylindrical() {
            mesh.revolve()
                .map_err(|problem| self.error(&["flow", "geometry"], problem))?;
        }
        self.name_edges(&mut mesh).map(|()| mesh)
    }

    /// Puts each edge without a group into those whose condition holds at its middle.
    fn name_edges(&self, mesh: &mut Mesh) -> Result<()> {
        let ungrouped = mesh.ungrouped_edges();
        for (name, condition) in &self.settings.mesh.groups {
            let holds = |&edge: &usize| {
                let [x, y] = mesh::centre(&mesh.ends(edge));
                condition.evaluate([x, y, 0.0, 0.0]) == 1.0
            };
            let edges: Vec<usize> = ungrouped.iter().copied().filter(holds).collect();
            if edges.is_empty() {
                let [low, high] = mesh::bounds(ungrouped.iter().flat_map(|&edge| mesh.ends(edge)))
                    .map(|corner| place(&corner));
                let problem = match ungrouped.len() {
                    0 => "every boundary edge is in one of the mesh's groups already; use those"
                        .into(),
                    count => format!(
                        "this holds at the middle of none of the {count} edges without a group, which lie between {low} and {high}; widen it"
                    ),
                };
                return Err(self.error(&["mesh", "groups", name], problem));
            }
            mesh.notices
                .push(format!("named {} edges `{name}`", edges.len()));
            mesh.name_edges(name, edges);
        }
        Ok(())
    }
}
