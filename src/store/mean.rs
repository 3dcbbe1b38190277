//! Files of statistics on the plane mesh: means and Reynolds stresses, phase averages, scalar
//! statistics, and the budget of turbulent kinetic energy.

use super::{Folder, hdf5, names, vtkhdf};
use crate::case::settings::Precision;
use crate::error::{Error, Result};
use crate::mesh::{Mesh, Point};
use std::ops::Range;

/// The mean velocity and pressure, and the Reynolds stresses.
pub const QUANTITIES: [&str; 10] = ["u", "v", "w", "p", "uu", "vv", "ww", "uv", "uw", "vw"];
/// The mean subgrid quantities, which follow [`QUANTITIES`] in the files of an LES.
pub const SUBGRID: [&str; 8] = [
    "eddy_viscosity",
    "sgs_uu",
    "sgs_vv",
    "sgs_ww",
    "sgs_uv",
    "sgs_uw",
    "sgs_vw",
    "sgs_dissipation",
];
/// The turbulent kinetic energy and the terms of its budget, which have a file of their own.
pub const BUDGET: [&str; 9] = [
    "k",
    "production",
    "dissipation",
    "subgrid",
    "turbulent_transport",
    "pressure_transport",
    "viscous_diffusion",
    "convection",
    "residual",
];

/// The statistics of a transported scalar, which have a file of their own.
pub const SCALAR: [&str; 12] = [
    "u",
    "v",
    "w",
    "value",
    "flux_u",
    "flux_v",
    "flux_w",
    "variance",
    "wall_flux",
    "sgs_flux_u",
    "sgs_flux_v",
    "sgs_flux_w",
];

/// Groups the quantities into datasets: each one's name, and its range in `quantities`.
fn datasets(quantities: &[&'static str]) -> Vec<(&'static str, Range<usize>)> {
    let dataset = |(index, &name): (usize, &&'static str)| match name {
        "u" => Some(("velocity", index..index + 3)),
        "v" | "w" => None,
        "p" => Some(("pressure", index..index + 1)),
        _ => Some((name, index..index + 1)),
    };
    quantities.iter().enumerate().filter_map(dataset).collect()
}

/// The contents of a statistics file.
pub struct MeanFlow {
    /// The first and the last time of the averages.
    pub window: [f64; 2],
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    /// The names of the values at each vertex.
    pub quantities: Vec<&'static str>,
    /// Quantity `q` of vertex `v` is at `v * quantities.len() + q`.
    pub values: Vec<f64>,
}

impl MeanFlow {
    /// Writes the file `name`. Each of `blocks` holds all `quantities` of some consecutive
    /// vertices.
    pub fn write(
        folder: &Folder,
        name: &str,
        quantities: &[&'static str],
        mesh: &Mesh,
        window: [f64; 2],
        blocks: impl Iterator<Item = Vec<f64>>,
    ) -> Result<()> {
        folder.write_with(name, |path| {
            let file = vtkhdf::create(path)?;
            hdf5::set_attribute(&file, "start", window[0])?;
            hdf5::set_attribute(&file, "end", window[1])?;
            let root = vtkhdf::create_root(&file)?;
            vtkhdf::write_triangles(&root, &mesh.points, &mesh.triangles)?;
            vtkhdf::write_point_data(
                &root,
                mesh.points.len(),
                Precision::Double,
                &datasets(quantities),
                blocks,
            )?;
            file.flush()
        })
    }

    pub fn read_if_exists(folder: &Folder, name: &str) -> Result<Option<Self>> {
        folder
            .file(name)
            .exists()
            .then(|| Self::read(folder, name))
            .transpose()
    }

    /// Reads the file `name`. If it is missing, the error says which keys of the case produce it.
    pub fn read(folder: &Folder, name: &str) -> Result<Self> {
        let path = folder.file(name);
        if !path.exists() {
            let problem = match name {
                names::MEAN => {
                    "this run has no means; they need [statistics] in the case, and a time past its `start`"
                }
                names::BUDGET => {
                    "this run has no budget; that needs statistics.budget = true, and a time past statistics.start"
                }
                _ if name.starts_with(names::SCALAR_MEANS) => &format!(
                    "this run has no means of such a scalar; they need a time past statistics.start, and one of its scalars: [{}]",
                    folder.scalar_names().join(", ")
                ),
                _ => {
                    "this run has no such phase; they count from 0, and need statistics.phases and some seven cycles of the lift"
                }
            };
            return Err(Error::in_file(folder.path(), problem));
        }
        vtkhdf::read(&path, |file| {
            let (points, triangles) = vtkhdf::read_triangles(file)?;
            let has = |name: &str| file.link_exists(&format!("VTKHDF/PointData/{name}"));
            let quantities = match (has(BUDGET[0]), has(SUBGRID[0])) {
                (true, _) => BUDGET.to_vec(),
                (_, true) => [&QUANTITIES[..], &SUBGRID].concat(),
                _ if has("variance") => SCALAR.to_vec(),
                _ => QUANTITIES.to_vec(),
            };
            let mut values = vec![0.0; quantities.len() * points.len()];
            for (name, range) in datasets(&quantities) {
                let stored: Vec<f64> = file
                    .dataset(&format!("VTKHDF/PointData/{name}"))?
                    .read_raw()?;
                if stored.len() != points.len() * range.len() {
                    return Err(format!("`{name}` does not match the points").into());
                }
                for (values, stored) in values
                    .chunks_mut(quantities.len())
                    .zip(stored.chunks(range.len()))
                {
                    values[range.clone()].copy_from_slice(stored);
                }
            }
            let time = |name| file.attr(name)?.read_scalar();
            Ok(Self {
                window: [time("start")?, time("end")?],
                points,
                triangles,
                quantities,
                values,
            })
        })
    }
}
