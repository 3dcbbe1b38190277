//! Snapshots: a VTKHDF file for each time, all linked to one grid, and an index for ParaView.
//!
//! Point `vertex * layers + layer` is a vertex of the plane mesh on one layer. A 3D run has a layer
//! for each plane and one more that closes the period; a Cartesian 2D run has one.

use super::{Folder, hdf5, names, vtkhdf};
use crate::case::settings::Precision;
use crate::error::{Error, Result};
use crate::fourier::Span;
use crate::mesh::{Mesh, Point, vertex_indices_in_range};
use hdf5_metno::Dataset;
use ndarray::s;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::PathBuf;

/// The number of values that every snapshot has at a point: those of [`DATASETS`].
pub const FLOW_VALUES: usize = 8;
/// The name of each of the flow's datasets, and its range among a point's values.
const DATASETS: [(&str, Range<usize>); 4] = [
    ("velocity", 0..3),
    ("pressure", 3..4),
    ("vorticity", 4..7),
    ("Q", 7..8),
];
/// The number of planes on which an axisymmetric flow is revolved for display.
const REVOLVED_PLANES: usize = 24;

/// The number of layers of points along z in a snapshot.
pub fn layers(span: &Span) -> usize {
    match (span.is_2d(), span.is_cylindrical) {
        (true, false) => 1,
        (true, true) => REVOLVED_PLANES + 1,
        (false, _) => span.planes + 1,
    }
}

/// A layer's z, which in cylindrical geometry is its angle.
pub fn layer_z(span: &Span, layer: usize) -> f64 {
    span.length * layer as f64 / (layers(span) - 1).max(1) as f64
}

/// Converts axial, radial and azimuthal components at `angle` to Cartesian ones.
pub fn to_cartesian([x, radial, azimuthal]: [f64; 3], angle: f64) -> [f64; 3] {
    let (sin, cos) = angle.sin_cos();
    [
        x,
        radial * cos - azimuthal * sin,
        radial * sin + azimuthal * cos,
    ]
}

/// Writes a run's snapshots and keeps their index up to date.
pub struct SnapshotSeries {
    folder: Folder,
    precision: Precision,
    entries: Vec<IndexEntry>,
}

/// One snapshot in ParaView's index.
struct IndexEntry {
    number: u64,
    time: f64,
}

impl SnapshotSeries {
    /// Continues the series from the folder's snapshots up to `time`. It removes later ones, which
    /// the run will write again.
    pub fn resume_at(time: f64, folder: &Folder, precision: Precision) -> Result<Self> {
        let mut series = Self {
            folder: folder.clone(),
            precision,
            entries: Vec::new(),
        };
        let mut later = Vec::new();
        let numbers = if folder.writes {
            folder.snapshot_numbers()
        } else {
            Vec::new()
        };
        for number in numbers {
            let path = folder.file(&names::snapshot(number));
            let stored_time: f64 = vtkhdf::read(&path, |file| file.attr("time")?.read_scalar())
                .map_err(|error| {
                    Error::Input(format!("{error}. Without this file, the run can go on"))
                })?;
            if stored_time <= time {
                series.entries.push(IndexEntry {
                    number,
                    time: stored_time,
                });
            } else {
                later.push(path);
            }
        }
        if !series.entries.is_empty() || folder.file(names::SNAPSHOT_INDEX).exists() {
            series.write_index()?;
        }
        folder.remove(later)?;
        Ok(series)
    }

    /// Writes a snapshot. Each of `blocks` holds the values of some consecutive points: at each,
    /// the flow's [`FLOW_VALUES`] values and then one for each of `extras`.
    pub fn append(
        &mut self,
        mesh: &Mesh,
        span: &Span,
        time: f64,
        extras: &[&str],
        blocks: impl Iterator<Item = Vec<f64>>,
    ) -> Result<()> {
        let number = self.entries.last().map_or(0, |last| last.number + 1);
        if number == 0 {
            self.write_grid(mesh, span)?;
        }
        let vertices = mesh.points.len();
        let layers = layers(span);
        let extras = extras
            .iter()
            .zip(FLOW_VALUES..)
            .map(|(&name, at)| (name, at..at + 1));
        let datasets: Vec<_> = DATASETS.into_iter().chain(extras).collect();
        self.folder.write_with(&names::snapshot(number), |path| {
            let file = vtkhdf::create(path)?;
            hdf5::set_attribute(&file, "time", time)?;
            hdf5::set_attribute(&file, "layers", layers as u64)?;
            let root = vtkhdf::create_root(&file)?;
            for name in vtkhdf::GRID_DATASETS {
                root.link_external(names::GRID, &format!("/{name}"), name)?;
            }
            vtkhdf::write_point_data(&root, vertices * layers, self.precision, &datasets, blocks)?;
            file.flush()
        })?;
        self.entries.push(IndexEntry { number, time });
        self.write_index()
    }

    /// Writes the shared grid: triangles for one layer, and otherwise tetrahedra between the layers.
    fn write_grid(&self, mesh: &Mesh, span: &Span) -> Result<()> {
        self.folder
            .write_with(&format!("{}/{}", names::SNAPSHOTS, names::GRID), |path| {
                let file = vtkhdf::create_with_version(path, vtkhdf::GRID_VERSION)?;
                if layers(span) == 1 {
                    vtkhdf::write_triangles(&file, &mesh.points, &mesh.triangles)?;
                    return file.flush();
                }
                let layers = layers(span);
                let planes = layers - 1;
                let point = move |[x, y]: [f64; 2], layer| {
                    let z = layer_z(span, layer);
                    if span.is_cylindrical {
                        to_cartesian([x, y, 0.0], z)
                    } else {
                        [x, y, z]
                    }
                };
                let points = mesh
                    .points
                    .iter()
                    .flat_map(|&plane| (0..layers).map(move |layer| point(plane, layer)));
                let cells = mesh.triangles.iter().flat_map(|triangle| {
                    (0..planes).flat_map(move |layer| {
                        tetrahedra(triangle.map(|vertex| (vertex as usize * layers + layer) as i64))
                    })
                });
                vtkhdf::write_grid(
                    &file,
                    mesh.points.len() * layers,
                    points,
                    3 * mesh.triangles.len() * planes,
                    cells,
                    vtkhdf::VTK_TETRAHEDRON,
                )?;
                file.flush()
            })
    }

    fn write_index(&self) -> Result<()> {
        let index = vtkhdf::series(
            self.entries
                .iter()
                .map(|entry| (names::snapshot(entry.number), entry.time)),
        );
        self.folder.write(names::SNAPSHOT_INDEX, &index)?;
        self.folder.write(names::HDF_SNAPSHOT_INDEX, index)
    }

    /// Writes the grid again if stored snapshots link to one that is missing or damaged.
    pub fn restore_grid(&self, mesh: &Mesh, span: &Span) -> Result<()> {
        let Some(entry) = self.entries.first() else {
            return Ok(());
        };
        match Snapshot::open(&self.folder, entry.number)?.plane_mesh() {
            Ok((points, triangles)) if points == mesh.points && triangles == mesh.triangles => {
                Ok(())
            }
            _ => self.write_grid(mesh, span),
        }
    }
}

/// Splits the wedge above a triangle into three tetrahedra, since versions of VTK disagree on the orientation
/// of a wedge. The points above the triangle's are numbered one higher. The first tetrahedron begins with the
/// triangle. Each side's diagonal rises from its lower number, so that neighbouring wedges conform.
fn tetrahedra([a, b, c]: [i64; 3]) -> [[i64; 4]; 3] {
    let mut sorted = [a, b, c];
    sorted.sort_unstable();
    let [low, middle, high] = sorted;
    let is_anticlockwise = [[a, b, c], [b, c, a], [c, a, b]].contains(&sorted);
    let oriented = |[p, q, r, s]: [i64; 4]| {
        if is_anticlockwise {
            [p, q, r, s]
        } else {
            [q, p, r, s]
        }
    };
    [
        [a, b, c, high + 1],
        oriented([low, middle, high + 1, middle + 1]),
        oriented([low, middle + 1, high + 1, low + 1]),
    ]
}

/// Passes `values` on if there are `len` of them, as the mesh requires.
fn check_len(values: Vec<f64>, len: usize) -> hdf5_metno::Result<Vec<f64>> {
    if values.len() != len {
        return Err("its length does not match the mesh".into());
    }
    Ok(values)
}

/// A stored snapshot. Its fields are read on demand.
pub struct Snapshot {
    path: PathBuf,
    pub time: f64,
    pub layers: usize,
}

impl Snapshot {
    pub fn last(folder: &Folder) -> Result<Option<Self>> {
        folder
            .snapshot_numbers()
            .last()
            .map(|&number| Self::open(folder, number))
            .transpose()
    }

    pub fn open(folder: &Folder, number: u64) -> Result<Self> {
        let path = folder.file(&names::snapshot(number));
        let (time, layers) = vtkhdf::read(&path, |file| {
            let time: f64 = file.attr("time")?.read_scalar()?;
            let layers: usize = file.attr("layers")?.read_scalar()?;
            Ok((time, layers))
        })?;
        Ok(Self {
            path,
            time,
            layers: layers.max(1),
        })
    }

    /// The points and triangles of the first layer.
    pub fn plane_mesh(&self) -> Result<(Vec<Point>, Vec<[u32; 3]>)> {
        vtkhdf::read_up_to_version(
            &self.path.with_file_name(names::GRID),
            vtkhdf::GRID_VERSION,
            |file, version| {
                let coordinate = |axis: usize| {
                    file.dataset("Points")?
                        .read_slice_1d::<f64, _>(s![..;self.layers, axis])
                };
                let points: Vec<Point> = coordinate(0)?
                    .into_iter()
                    .zip(coordinate(1)?)
                    .map(Point::from)
                    .collect();
                // In 3D, each triangle has one wedge or three tetrahedra between consecutive layers.
                let per_layer = if version == 1 { 6 } else { 12 };
                let stride = if self.layers > 1 {
                    per_layer * (self.layers - 1)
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
                if !vertex_indices_in_range(&triangles, &points) {
                    return Err("a cell uses a point that is not there".into());
                }
                Ok((points, triangles))
            },
        )
    }

    /// The velocity at all points: three components on each layer of each vertex.
    pub fn velocity(&self, vertex_count: usize) -> Result<Vec<f64>> {
        vtkhdf::read(&self.path, |file| {
            check_len(
                file.dataset("VTKHDF/PointData/velocity")?.read_raw()?,
                3 * vertex_count * self.layers,
            )
        })
    }

    /// The scalar field `name` at each vertex, at z = 0.
    pub fn scalar(&self, name: &str, vertex_count: usize) -> Result<Vec<f64>> {
        vtkhdf::read(&self.path, |file| {
            check_len(
                file.dataset(&format!("VTKHDF/PointData/{name}"))?
                    .read_slice_1d(s![..;self.layers])?
                    .to_vec(),
                vertex_count,
            )
        })
    }

    fn vorticity<T>(&self, read: impl FnOnce(&Dataset) -> hdf5_metno::Result<T>) -> Result<T> {
        vtkhdf::read(&self.path, |file| {
            read(&file.dataset("VTKHDF/PointData/vorticity")?)
        })
    }

    /// The z component of the vorticity at each vertex, at z = 0.
    pub fn spanwise_vorticity(&self, vertex_count: usize) -> Result<Vec<f64>> {
        self.vorticity(|dataset| {
            check_len(
                dataset.read_slice_1d(s![..;self.layers, 2])?.to_vec(),
                vertex_count,
            )
        })
    }

    /// The x component of the vorticity on every layer, for each of `vertices`.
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
