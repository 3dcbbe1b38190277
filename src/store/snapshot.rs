//! Snapshots: a VTKHDF file for each time, all linked to one grid, and an index for ParaView.
//!
//! Point `vertex * layers + layer` is a vertex of the plane mesh on one layer. A 3D run has a layer
//! for each plane and one more that closes the period; a 2D run has one.

use super::{Folder, names, vtkhdf};
use crate::case::settings::Precision;
use crate::error::Result;
use crate::fourier::Span;
use crate::mesh::Mesh;
use hdf5_metno::Dataset;
use serde_json::json;
use std::ops::Range;

const GRID_FILE: &str = "grid.h5";

/// The values at a point.
pub const VALUES: usize = 8;
const DATASETS: [(&str, Range<usize>); 4] = [
    ("velocity", 0..3),
    ("pressure", 3..4),
    ("vorticity", 4..7),
    ("Q", 7..8),
];

pub fn layers(span: &Span) -> usize {
    if span.is_planar() { 1 } else { span.planes + 1 }
}

pub struct Series {
    folder: Folder,
    precision: Precision,
    times: Vec<f64>,
}

impl Series {
    pub fn new(folder: &Folder, precision: Precision) -> Self {
        Self {
            folder: folder.clone(),
            precision,
            times: Vec::new(),
        }
    }

    /// `fill` gives the values on all layers of a range of vertices.
    pub fn append(
        &mut self,
        mesh: &Mesh,
        span: &Span,
        time: f64,
        mut fill: impl FnMut(Range<usize>, &mut [[f64; VALUES]]),
    ) -> Result<()> {
        if self.times.is_empty() {
            self.write_grid(mesh, span)?;
        }
        let (vertices, layers) = (mesh.points.len(), layers(span));
        self.folder.replace(&file_name(self.times.len()), |path| {
            let file = vtkhdf::create(path)?;
            vtkhdf::set_attribute(&file, "time", time)?;
            vtkhdf::set_attribute(&file, "layers", layers as u64)?;
            let root = vtkhdf::unstructured_grid(&file)?;
            for name in vtkhdf::GRID {
                root.link_external(GRID_FILE, &format!("/{name}"), name)?;
            }
            let data = root.create_group("PointData")?;
            let create = |(name, range): &(&str, Range<usize>)| match self.precision {
                Precision::Single => {
                    vtkhdf::create_array::<f32>(&data, name, [vertices * layers, range.len()])
                }
                Precision::Double => {
                    vtkhdf::create_array::<f64>(&data, name, [vertices * layers, range.len()])
                }
            };
            let datasets: Vec<Dataset> = DATASETS.iter().map(create).collect::<Result<_, _>>()?;
            let block_len = (vtkhdf::BLOCK_ROWS / layers).max(1);
            for first in (0..vertices).step_by(block_len) {
                let block = first..vertices.min(first + block_len);
                let mut values = vec![[0.0; VALUES]; block.len() * layers];
                fill(block, &mut values);
                for (dataset, (_, range)) in datasets.iter().zip(&DATASETS) {
                    let rows: Vec<f64> = values
                        .iter()
                        .flat_map(|point| &point[range.clone()])
                        .copied()
                        .collect();
                    vtkhdf::write_rows(dataset, first * layers, &rows)?;
                }
            }
            file.flush()
        })?;
        self.times.push(time);
        self.write_index()
    }

    fn write_grid(&self, mesh: &Mesh, span: &Span) -> Result<()> {
        self.folder
            .replace(&format!("{}/{GRID_FILE}", names::SNAPSHOTS), |path| {
                let file = vtkhdf::create(path)?;
                if span.is_planar() {
                    vtkhdf::write_triangles(&file, &mesh.points, &mesh.triangles)?;
                    return file.flush();
                }
                let (planes, layers) = (span.planes, layers(span));
                let z = |layer: usize| span.length * layer as f64 / planes as f64;
                let points = mesh
                    .points
                    .iter()
                    .flat_map(|&[x, y]| (0..layers).map(move |layer| [x, y, z(layer)]));
                let wedges = mesh.triangles.iter().flat_map(|triangle| {
                    (0..planes).map(move |layer| {
                        let [a, b, c] =
                            triangle.map(|vertex| (vertex as usize * layers + layer) as i64);
                        [a, b, c, a + 1, b + 1, c + 1]
                    })
                });
                let (point_count, wedge_count) =
                    (mesh.points.len() * layers, mesh.triangles.len() * planes);
                vtkhdf::write_grid(
                    &file,
                    (point_count, points),
                    (wedge_count, wedges),
                    vtkhdf::WEDGE,
                )?;
                file.flush()
            })
    }

    fn write_index(&self) -> Result<()> {
        let entry = |(index, time)| json!({ "name": file_name(index), "time": time });
        let files: Vec<_> = self.times.iter().enumerate().map(entry).collect();
        let index = json!({
            "file-series-version": "1.0",
            "spanwise_format_version": vtkhdf::FORMAT_VERSION,
            "files": files,
        });
        self.folder.write(names::SERIES, format!("{index:#}\n"))
    }
}

fn file_name(index: usize) -> String {
    format!("{}/snapshot_{index:05}.vtkhdf", names::SNAPSHOTS)
}

/// One component of the vorticity in a run's last snapshot, at each point.
pub fn last_vorticity(folder: &Folder, component: usize) -> Result<Option<Vec<f32>>> {
    let files = (0..).map(|index| folder.file(&file_name(index)));
    let read = |file: &hdf5_metno::File| {
        let values = file
            .dataset("VTKHDF/PointData/vorticity")?
            .read_slice_1d((.., component))?;
        Ok(values.into_raw_vec_and_offset().0)
    };
    files
        .take_while(|path| path.exists())
        .last()
        .map(|path| vtkhdf::read(&path, read))
        .transpose()
}
