//! Complex fields on the plane mesh, each of which stands for `Re(field exp(i k z))`: eigenmodes, and those of POD and DMD.

use super::{Folder, vtkhdf};
use crate::case::settings::Precision;
use crate::error::Result;
use crate::fourier::Complex;
use crate::mesh::Point;
use std::path::Path;

pub struct Shape {
    pub name: String,
    /// One or three components, of each vertex in turn.
    pub values: Vec<Complex>,
}

/// Each becomes the datasets `NAME_real` and `NAME_imaginary`.
pub fn write(
    folder: &Folder,
    name: &str,
    (points, triangles): (&[Point], &[[u32; 3]]),
    attributes: &[(&str, f64)],
    shapes: &[Shape],
) -> Result<()> {
    folder.replace(name, |path| {
        let file = vtkhdf::create(path)?;
        attributes
            .iter()
            .try_for_each(|&(name, value)| vtkhdf::set_attribute(&file, name, value))?;
        let root = vtkhdf::unstructured_grid(&file)?;
        vtkhdf::write_triangles(&root, points, triangles)?;
        for Shape { name, values } in shapes {
            for (ending, part) in [("real", 0), ("imaginary", 1)] {
                let block = values
                    .iter()
                    .map(|value| [value.re, value.im][part])
                    .collect();
                let dataset = (&*format!("{name}_{ending}"), 0..values.len() / points.len());
                vtkhdf::write_point_data(
                    &root,
                    (points.len(), Precision::Double),
                    &[dataset],
                    [block].into_iter(),
                )?;
            }
        }
        file.flush()
    })
}

/// The real part of a stored vector, on its mesh.
pub struct RealPart {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    pub vectors: Vec<[f64; 3]>,
}

impl RealPart {
    /// `None` if the file has no such shape.
    pub fn read(path: &Path, name: &str) -> Result<Option<Self>> {
        vtkhdf::read(path, |file| {
            let Ok(dataset) = file.dataset(&format!("VTKHDF/PointData/{name}_real")) else {
                return Ok(None);
            };
            let ((points, triangles), values) =
                (vtkhdf::read_triangles(file)?, dataset.read_raw::<f64>()?);
            match values.len() == 3 * points.len() {
                true => Ok(Some(Self {
                    points,
                    triangles,
                    vectors: values.as_chunks().0.to_vec(),
                })),
                false => Err(format!("`{name}` does not match the points").into()),
            }
        })
    }
}
