//! `mean.vtkhdf`: the means over time and z, and the Reynolds stresses, on the plane mesh.

use super::{Folder, names, vtkhdf};
use crate::case::settings::Precision;
use crate::error::{Error, Result};
use crate::mesh::{Mesh, Point};

/// The values at a vertex.
pub const QUANTITIES: [&str; 10] = ["u", "v", "w", "p", "uu", "vv", "ww", "uv", "uw", "vw"];

/// Each dataset's name and its range in [`QUANTITIES`].
fn datasets() -> impl Iterator<Item = (&'static str, std::ops::Range<usize>)> {
    let stresses = (4..10).map(|index| (QUANTITIES[index], index..index + 1));
    [("velocity", 0..3), ("pressure", 3..4)]
        .into_iter()
        .chain(stresses)
}

pub struct MeanFlow {
    /// The first and the last time of the averages.
    pub window: [f64; 2],
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    pub values: Vec<[f64; 10]>,
}

impl MeanFlow {
    /// `window` is the first and the last time of the averages, and `blocks` hold the values at all
    /// vertices in turn.
    pub fn write(
        folder: &Folder,
        mesh: &Mesh,
        window: [f64; 2],
        blocks: impl Iterator<Item = Vec<f64>>,
    ) -> Result<()> {
        folder.replace(names::MEAN, |path| {
            let file = vtkhdf::create(path)?;
            vtkhdf::set_attribute(&file, "start", window[0])?;
            vtkhdf::set_attribute(&file, "end", window[1])?;
            let root = vtkhdf::unstructured_grid(&file)?;
            vtkhdf::write_triangles(&root, &mesh.points, &mesh.triangles)?;
            let arrays: Vec<_> = datasets().collect();
            vtkhdf::write_point_data::<{ QUANTITIES.len() }>(
                &root,
                (mesh.points.len(), Precision::Double),
                &arrays,
                blocks,
            )?;
            file.flush()
        })
    }

    pub fn read(folder: &Folder) -> Result<Self> {
        let path = folder.file(names::MEAN);
        if !path.exists() {
            return Err(Error::in_file(
                folder.path(),
                "this run has no means; they need [statistics] in the case, and a time past its `start`",
            ));
        }
        vtkhdf::read(&path, |file| {
            let coordinates: Vec<f64> = file.dataset("VTKHDF/Points")?.read_raw()?;
            let points: Vec<Point> = coordinates
                .as_chunks()
                .0
                .iter()
                .map(|&[x, y, _]| [x, y])
                .collect();
            let corners: Vec<u32> = file.dataset("VTKHDF/Connectivity")?.read_raw()?;
            if corners
                .iter()
                .any(|&corner| corner as usize >= points.len())
            {
                return Err("a triangle uses a point that is not there".into());
            }
            let mut values = vec![[0.0; 10]; points.len()];
            for (name, range) in datasets() {
                let stored: Vec<f64> = file
                    .dataset(&format!("VTKHDF/PointData/{name}"))?
                    .read_raw()?;
                if stored.len() != points.len() * range.len() {
                    return Err(format!("`{name}` does not match the points").into());
                }
                for (values, stored) in values.iter_mut().zip(stored.chunks(range.len())) {
                    values[range.clone()].copy_from_slice(stored);
                }
            }
            let time = |name| file.attr(name)?.read_scalar();
            Ok(Self {
                window: [time("start")?, time("end")?],
                points,
                triangles: corners.as_chunks().0.to_vec(),
                values,
            })
        })
    }
}
