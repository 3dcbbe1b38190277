//! Snapshots: a VTKHDF file for each time, all linked to one grid, and an index for ParaView.
//!
//! Point `vertex * layers + layer` is a vertex of the plane mesh on one layer. A 3D run has a layer
//! for each plane and one more that closes the period; a planar 2D run has one.

use super::{Folder, names, vtkhdf};
use crate::case::settings::Precision;
use crate::error::{Error, Result};
use crate::fourier::Span;
use crate::mesh::{Mesh, Point};

use hdf5_metno::Dataset;
use ndarray::s;
use serde_json::json;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::PathBuf;

/// How many values every run has at a point, and what they are.
pub const OF_FLOW: usize = 8;
const DATASETS: [(&str, Range<usize>); 4] = [
    ("velocity", 0..3),
    ("pressure", 3..4),
    ("vorticity", 4..7),
    ("Q", 7..8),
];
/// An axisymmetric flow is drawn on this many planes.
const REVOLVED_PLANES: usize = 24;

pub fn layers(span: &Span) -> usize {
    match (span.is_2d(), span.is_cylindrical) {
        (true, false) => 1,
        (true, true) => REVOLVED_PLANES + 1,
        (false, _) => span.planes + 1,
    }
}

/// A layer's z, or its angle.
pub fn position(span: &Span, layer: usize) -> f64 {
    span.length * layer as f64 / (layers(span) - 1).max(1) as f64
}

/// From axial, radial and azimuthal components at an angle.
pub fn cartesian([x, radial, azimuthal]: [f64; 3], angle: f64) -> [f64; 3] {
    let (sin, cos) = angle.sin_cos();
    [
        x,
        radial * cos - azimuthal * sin,
        radial * sin + azimuthal * cos,
    ]
}

pub struct Series {
    folder: Folder,
    precision: Precision,
    /// Each file's number and time.
    entries: Vec<(u64, f64)>,
}

impl Series {
    /// With the folder's snapshots up to `time`. It removes later ones, which the run will write again.
    pub fn up_to(time: f64, folder: &Folder, precision: Precision) -> Result<Self> {
        let mut series = Self {
            folder: folder.clone(),
            precision,
            entries: Vec::new(),
        };
        let mut later = Vec::new();
        for number in folder.snapshots().into_iter().filter(|_| folder.writes) {
            let path = folder.file(&names::snapshot(number));
            let taken = vtkhdf::read(&path, |file| file.attr("time")?.read_scalar());
            match taken.map_err(|error| {
                Error::Input(format!("{error}. Without this file, the run can go on"))
            })? {
                taken if taken <= time => series.entries.push((number, taken)),
                _ => later.push(path),
            }
        }
        if !series.entries.is_empty() || folder.file(names::SERIES).exists() {
            series.write_index()?;
        }
        folder.remove(later).map(|()| series)
    }

    /// `blocks` hold the values at all points in turn: those of the flow, and one for each of `extras`.
    pub fn append(
        &mut self,
        mesh: &Mesh,
        span: &Span,
        time: f64,
        extras: &[&str],
        blocks: impl Iterator<Item = Vec<f64>>,
    ) -> Result<()> {
        let number = self.entries.last().map_or(0, |(last, _)| last + 1);
        if number == 0 {
            self.write_grid(mesh, span)?;
        }
        let (vertices, layers) = (mesh.points.len(), layers(span));
        let extras = extras
            .iter()
            .zip(OF_FLOW..)
            .map(|(&name, at)| (name, at..at + 1));
        let datasets: Vec<_> = DATASETS.into_iter().chain(extras).collect();
        self.folder.replace(&names::snapshot(number), |path| {
            let file = vtkhdf::create(path)?;
            vtkhdf::set_attribute(&file, "time", time)?;
            vtkhdf::set_attribute(&file, "layers", layers as u64)?;
            let root = vtkhdf::unstructured_grid(&file)?;
            for name in vtkhdf::GRID {
                root.link_external(names::GRID, &format!("/{name}"), name)?;
            }
            vtkhdf::write_point_data(
                &root,
                (vertices * layers, self.precision),
                &datasets,
                blocks,
            )?;
            file.flush()
        })?;
        self.entries.push((number, time));
        self.write_index()
    }

    fn write_grid(&self, mesh: &Mesh, span: &Span) -> Result<()> {
        self.folder
            .replace(&format!("{}/{}", names::SNAPSHOTS, names::GRID), |path| {
                let file = vtkhdf::create(path)?;
                if layers(span) == 1 {
                    vtkhdf::write_triangles(&file, &mesh.points, &mesh.triangles)?;
                    return file.flush();
                }
                let (planes, layers) = (layers(span) - 1, layers(span));
                let point = move |[x, y]: [f64; 2], layer| match span.is_cylindrical {
                    true => cartesian([x, y, 0.0], position(span, layer)),
                    false => [x, y, position(span, layer)],
                };
                let points = mesh
                    .points
                    .iter()
                    .flat_map(|&plane| (0..layers).map(move |layer| point(plane, layer)));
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
        let entry = |&(number, time)| json!({ "name": names::snapshot(number), "time": time });
        let files: Vec<_> = self.entries.iter().map(entry).collect();
        let index = json!({
            "file-series-version": "1.0",
            "spanwise_format_version": vtkhdf::FORMAT_VERSION,
            "files": files,
        });
        self.folder.write(names::SERIES, format!("{index:#}\n"))
    }
}

fn sized(values: Vec<f64>, len: usize) -> hdf5_metno::Result<Vec<f64>> {
    (values.len() == len)
        .then_some(values)
        .ok_or_else(|| "it is of another mesh".into())
}

/// A stored snapshot, read a little at a time.
pub struct Snapshot {
    path: PathBuf,
    pub time: f64,
    pub layers: usize,
}

impl Snapshot {
    pub fn last(folder: &Folder) -> Result<Option<Self>> {
        folder
            .snapshots()
            .last()
            .map(|&number| Self::open(folder, number))
            .transpose()
    }

    pub fn open(folder: &Folder, number: u64) -> Result<Self> {
        let path = folder.file(&names::snapshot(number));
        let (time, layers): (f64, usize) = vtkhdf::read(&path, |file| {
            Ok((
                file.attr("time")?.read_scalar()?,
                file.attr("layers")?.read_scalar()?,
            ))
        })?;
        Ok(Self {
            path,
            time,
            layers: layers.max(1),
        })
    }

    /// The points and triangles of the first layer.
    pub fn plane(&self) -> Result<(Vec<Point>, Vec<[u32; 3]>)> {
        vtkhdf::read(&self.path.with_file_name(names::GRID), |file| {
            let coordinate = |axis: usize| {
                file.dataset("Points")?
                    .read_slice_1d::<f64, _>(s![..;self.layers, axis])
            };
            let points: Vec<Point> = coordinate(0)?
                .into_iter()
                .zip(coordinate(1)?)
                .map(Point::from)
                .collect();
            let stride = if self.layers > 1 {
                6 * (self.layers - 1)
            } else {
                3
            };
            let corner = |corner: usize| {
                file.dataset("Connectivity")?
                    .read_slice_1d::<usize, _>(s![corner..;stride])
            };
            let corners = corner(0)?.into_iter().zip(corner(1)?).zip(corner(2)?);
            let triangles: Vec<_> = corners
                .map(|((a, b), c)| [a, b, c].map(|point| (point / self.layers) as u32))
                .collect();
            match crate::mesh::corners_exist(&triangles, &points) {
                true => Ok((points, triangles)),
                false => Err("a cell uses a point that is not there".into()),
            }
        })
    }

    /// Of a mesh of so many vertices: three components on each layer of each.
    pub fn velocity(&self, vertices: usize) -> Result<Vec<f64>> {
        vtkhdf::read(&self.path, |file| {
            sized(
                file.dataset("VTKHDF/PointData/velocity")?.read_raw()?,
                3 * vertices * self.layers,
            )
        })
    }

    /// At z = 0.
    pub fn scalar(&self, name: &str, vertices: usize) -> Result<Vec<f64>> {
        vtkhdf::read(&self.path, |file| {
            sized(
                file.dataset(&format!("VTKHDF/PointData/{name}"))?
                    .read_slice_1d(s![..;self.layers])?
                    .to_vec(),
                vertices,
            )
        })
    }

    fn vorticity<T>(&self, read: impl FnOnce(&Dataset) -> hdf5_metno::Result<T>) -> Result<T> {
        vtkhdf::read(&self.path, |file| {
            read(&file.dataset("VTKHDF/PointData/vorticity")?)
        })
    }

    /// The z component at z = 0, for a mesh of so many vertices.
    pub fn spanwise_vorticity(&self, vertices: usize) -> Result<Vec<f64>> {
        self.vorticity(|dataset| {
            sized(
                dataset.read_slice_1d(s![..;self.layers, 2])?.to_vec(),
                vertices,
            )
        })
    }

    /// The x component on each layer, at some vertices.
    pub fn streamwise_vorticity(
        &self,
        vertices: impl Iterator<Item = usize>,
    ) -> Result<HashMap<usize, Vec<f64>>> {
        self.vorticity(|dataset| {
            let layers = |vertex: usize| {
                dataset.read_slice_1d((vertex * self.layers..(vertex + 1) * self.layers, 0))
            };
            HashSet::<usize>::from_iter(vertices)
                .into_iter()
                .map(|vertex| Ok((vertex, layers(vertex)?.to_vec())))
                .collect()
        })
    }
}
