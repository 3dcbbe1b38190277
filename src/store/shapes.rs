//! Files of mode shapes: eigenmodes, POD modes and DMD modes.

use super::{Folder, hdf5, vtkhdf};
use crate::case::settings::Precision;
use crate::error::Result;
use crate::fourier::Complex;
use crate::mesh::Point;
use std::path::Path;

/// A complex field on the plane mesh, which stands for `Re(field exp(i k z))`.
pub struct ModeShape {
    pub name: String,
    /// One or three components at each vertex, vertex by vertex.
    pub values: Vec<Complex>,
}

/// Writes the file `name`, with the datasets `NAME_real` and `NAME_imaginary` for each shape.
pub fn write(
    folder: &Folder,
    name: &str,
    points: &[Point],
    triangles: &[[u32; 3]],
    attributes: &[(&str, f64)],
    shapes: &[ModeShape],
) -> Result<()> {
    folder.write_with(name, |path| {
        let file = vtkhdf::create(path)?;
        attributes
            .iter()
            .try_for_each(|&(name, value)| hdf5::set_attribute(&file, name, value))?;
        let root = vtkhdf::create_root(&file)?;
        vtkhdf::write_triangles(&root, points, triangles)?;
        for ModeShape { name, values } in shapes {
            for (suffix, part) in [("real", 0), ("imaginary", 1)] {
                let block = values
                    .iter()
                    .map(|value| [value.re, value.im][part])
                    .collect();
                let dataset = (&*format!("{name}_{suffix}"), 0..values.len() / points.len());
                vtkhdf::write_point_data(
                    &root,
                    points.len(),
                    Precision::Double,
                    &[dataset],
                    [block].into_iter(),
                )?;
            }
        }
        file.flush()
    })
}

/// The real part of a stored vector mode shape, with its mesh.
pub struct RealPart {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    pub vectors: Vec<[f64; 3]>,
}

impl RealPart {
    /// Reads the shape `name`. `None` if the file has no such shape.
    pub fn read(path: &Path, name: &str) -> Result<Option<Self>> {
        vtkhdf::read(path, |file| {
            let Ok(dataset) = file.dataset(&format!("VTKHDF/PointData/{name}_real")) else {
                return Ok(None);
            };
            let (points, triangles) = vtkhdf::read_triangles(file)?;
            let values = dataset.read_raw::<f64>()?;
            if values.len() != 3 * points.len() {
                return Err(format!("`{name}` does not match the points").into());
            }
            Ok(Some(Self {
                points,
                triangles,
                vectors: values.as_chunks().0.to_vec(),
            }))
        })
    }
}
