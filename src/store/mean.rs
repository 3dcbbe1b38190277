//! Files of statistics on the plane mesh: means and Reynolds stresses, phase averages, scalar
//! statistics, and the budget of turbulent kinetic energy.

use super::{Folder, hdf5, names, vtkhdf};
use crate::case::settings::Precision;
use crate::confidence::{COSINES, CosineCoefficients, half_width};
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
pub const BUDGET: [&str; 12] = [
    "k",
    "production",
    "dissipation",
    "subgrid",
    "turbulent_transport",
    "pressure_transport",
    "viscous_diffusion",
    "convection",
    "residual",
    "supg",
    "pspg",
    "imbalance",
];
/// How many of the [`BUDGET`] the files of the first release have.
const BUDGET_WITHOUT_STABILISATION: usize = 9;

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

/// The pairs of the first four of [`SCALAR`] whose covariances are its next four.
pub const SCALAR_PRODUCTS: [(usize, usize); 4] = [(0, 3), (1, 3), (2, 3), (3, 3)];

/// The HDF5 group that has each quantity's cosine coefficients. ParaView ignores it.
const COSINE_GROUP: &str = "/cosine_coefficients";

/// What a statistics file holds.
#[derive(Clone, Copy)]
pub struct MeanHeader<'a> {
    pub quantities: &'a [&'static str],
    /// Whether a vertex's quantities are followed by the cosine coefficients of each.
    pub has_cosines: bool,
    /// The first and the last time of the averages.
    pub window: [f64; 2],
}

impl MeanHeader<'_> {
    /// The number of values at each vertex.
    pub fn row_len(self) -> usize {
        self.quantities.len() * if self.has_cosines { 1 + COSINES } else { 1 }
    }

    /// The name of each dataset that a row is stored in, and its range in the row.
    fn datasets(self) -> Vec<(String, Range<usize>)> {
        let values = datasets(self.quantities)
            .into_iter()
            .map(|(name, range)| (name.to_owned(), range));
        let firsts = (self.quantities.len()..self.row_len()).step_by(COSINES);
        let cosines = self
            .quantities
            .iter()
            .zip(firsts)
            .map(|(name, first)| (format!("{COSINE_GROUP}/{name}"), first..first + COSINES));
        values.chain(cosines).collect()
    }
}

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
    /// Whether the quantities have confidence intervals.
    pub has_cosines: bool,
    /// The [`Self::row`] of each vertex in turn.
    values: Vec<f64>,
}

impl MeanFlow {
    pub fn row_len(&self) -> usize {
        self.values.len() / self.points.len().max(1)
    }

    /// The quantities at a vertex, followed by any cosine coefficients of each.
    pub fn row(&self, vertex: usize) -> &[f64] {
        &self.values[vertex * self.row_len()..][..self.row_len()]
    }

    /// A quantity's value at each vertex. `None` if the file does not have it.
    pub fn column(&self, quantity: &str) -> Option<Vec<f64>> {
        let index = self.quantities.iter().position(|&name| name == quantity)?;
        Some(
            (0..self.points.len())
                .map(|vertex| self.row(vertex)[index])
                .collect(),
        )
    }

    pub fn cosines_at(&self, vertex: usize) -> Option<&[CosineCoefficients]> {
        self.has_cosines
            .then(|| self.row(vertex)[self.quantities.len()..].as_chunks().0)
    }

    /// Writes the file `name`. Each of `blocks` holds the rows of some consecutive vertices.
    pub fn write(
        folder: &Folder,
        name: &str,
        header: MeanHeader,
        mesh: &Mesh,
        blocks: impl Iterator<Item = Vec<f64>>,
    ) -> Result<()> {
        // For ParaView, each row gains the half-width of each confidence interval.
        let len = header.row_len();
        let mut arrays = header.datasets();
        if header.has_cosines {
            let errors = datasets(header.quantities).into_iter();
            arrays.extend(errors.map(|(name, range)| {
                (format!("{name}_error"), len + range.start..len + range.end)
            }));
        }
        let with_errors = |row: &[f64]| -> Vec<f64> {
            let cosines = row[header.quantities.len()..].as_chunks().0.iter();
            row.iter()
                .copied()
                .chain(cosines.map(|&cosines| half_width(cosines)))
                .collect()
        };
        let blocks = blocks.map(|block| block.chunks(len).flat_map(with_errors).collect());
        let arrays: Vec<_> = arrays
            .iter()
            .map(|(name, range)| (&**name, range.clone()))
            .collect();
        folder.write_with(name, |path| {
            let file = vtkhdf::create(path)?;
            hdf5::set_attribute(&file, "start", header.window[0])?;
            hdf5::set_attribute(&file, "end", header.window[1])?;
            let root = vtkhdf::create_root(&file)?;
            vtkhdf::write_triangles(&root, &mesh.points, &mesh.triangles)?;
            vtkhdf::write_point_data(&root, mesh.points.len(), Precision::Double, &arrays, blocks)?;
            file.flush()
        })?;
        if name == names::MEAN {
            folder.write(
                names::HDF_MEAN_INDEX,
                vtkhdf::series([(name.to_owned(), header.window[1])].into_iter()),
            )?;
        }
        Ok(())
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
                (true, _) if has("imbalance") => BUDGET.to_vec(),
                (true, _) => BUDGET[..BUDGET_WITHOUT_STABILISATION].to_vec(),
                (_, true) => [&QUANTITIES[..], &SUBGRID].concat(),
                _ if has("variance") => SCALAR.to_vec(),
                _ => QUANTITIES.to_vec(),
            };
            let time = |name| file.attr(name)?.read_scalar();
            let header = MeanHeader {
                quantities: &quantities,
                has_cosines: file.link_exists(COSINE_GROUP),
                window: [time("start")?, time("end")?],
            };
            let mut values = vec![0.0; header.row_len() * points.len()];
            for (name, range) in header.datasets() {
                let stored: Vec<f64> =
                    file.group("VTKHDF/PointData")?.dataset(&name)?.read_raw()?;
                if stored.len() != points.len() * range.len() {
                    return Err(format!("`{name}` does not match the points").into());
                }
                for (values, stored) in values
                    .chunks_mut(header.row_len())
                    .zip(stored.chunks(range.len()))
                {
                    values[range.clone()].copy_from_slice(stored);
                }
            }
            Ok(Self {
                window: header.window,
                has_cosines: header.has_cosines,
                points,
                triangles,
                quantities,
                values,
            })
        })
    }
}
