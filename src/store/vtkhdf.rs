//! VTKHDF, the HDF5 layout that ParaView opens directly.

use super::hdf5::{self, VERSION_ATTRIBUTE, set_attribute, write_rows};
use crate::case::settings::Precision;
use crate::error::{Error, Result};
use crate::mesh::{Point, vertex_indices_in_range};
use hdf5_metno::types::FixedAscii;
use hdf5_metno::{Dataset, File, Group, H5Type};
use serde_json::json;
use std::ops::Range;
use std::path::Path;

/// Version of the layout of Spanwise's VTKHDF files.
pub const FORMAT_VERSION: u32 = 1;
/// Version of the grid that snapshots link to. In 3D, version 1 has wedges, and version 2 tetrahedra.
pub const GRID_VERSION: u32 = 2;

// VTK's codes for cell types.
const VTK_TRIANGLE: u8 = 5;
pub const VTK_TETRAHEDRON: u8 = 10;

/// The datasets that describe a grid.
pub const GRID_DATASETS: [&str; 7] = [
    "NumberOfPoints",
    "NumberOfCells",
    "NumberOfConnectivityIds",
    "Points",
    "Connectivity",
    "Offsets",
    "Types",
];

/// Rows written at a time, which bounds the memory that output takes.
const BLOCK_ROWS: usize = 1 << 16;

/// Creates an HDF5 file that carries the format version.
pub fn create(path: &Path) -> hdf5_metno::Result<File> {
    create_with_version(path, FORMAT_VERSION)
}

pub fn create_with_version(path: &Path, version: u32) -> hdf5_metno::Result<File> {
    let file = hdf5::unlocked().create(path)?;
    set_attribute(&file, VERSION_ATTRIBUTE, version)?;
    Ok(file)
}

/// Opens a file, checks its format version, and calls `read` on it. Errors name the file.
pub fn read<T>(path: &Path, read: impl FnOnce(&File) -> hdf5_metno::Result<T>) -> Result<T> {
    read_up_to_version(path, FORMAT_VERSION, |file, _| read(file))
}

/// As [`read`], for a format whose latest version is `latest`. `read` gets the file's version too.
pub fn read_up_to_version<T>(
    path: &Path,
    latest: u32,
    read: impl FnOnce(&File, u32) -> hdf5_metno::Result<T>,
) -> Result<T> {
    let damaged = |cause| {
        Error::in_file(
            path,
            format!("cannot be read ({cause}); copy it again, or repeat the run"),
        )
    };
    let file = hdf5::unlocked().open(path).map_err(damaged)?;
    let version: u32 = file
        .attr(VERSION_ATTRIBUTE)
        .and_then(|version| version.read_scalar())
        .map_err(damaged)?;
    if version > latest {
        return Err(Error::in_file(
            path,
            format!("format version {version} is from a later release; upgrade spanwise"),
        ));
    }
    read(&file, version).map_err(damaged)
}

/// Creates the `VTKHDF` group of an unstructured grid, as yet without points or cells.
pub fn create_root(file: &File) -> hdf5_metno::Result<Group> {
    let root = file.create_group("VTKHDF")?;
    // Nothing of a later version of VTKHDF is used, and older readers warn of versions that they do not know.
    root.new_attr_builder()
        .with_data(&[1_i64, 0])
        .create("Version")?;
    let kind =
        FixedAscii::<16>::from_ascii("UnstructuredGrid").map_err(|cause| cause.to_string())?;
    set_attribute(&root, "Type", kind)?;
    Ok(root)
}

/// Writes a grid whose cells all have the same type and `N` vertices.
pub fn write_grid<const N: usize>(
    group: &Group,
    point_count: usize,
    points: impl Iterator<Item = [f64; 3]>,
    cell_count: usize,
    cells: impl Iterator<Item = [i64; N]>,
    cell_type: u8,
) -> hdf5_metno::Result<()> {
    for (name, count) in GRID_DATASETS
        .into_iter()
        .zip([point_count, cell_count, N * cell_count])
    {
        group
            .new_dataset_builder()
            .with_data(&[count as i64])
            .create(name)?;
    }
    write_array(group, "Points", [point_count, 3], points.flatten())?;
    let offsets = (0..=cell_count).map(|cell| (N * cell) as i64);
    for (name, len, values) in [
        (
            "Connectivity",
            N * cell_count,
            &mut cells.flatten() as &mut dyn Iterator<Item = i64>,
        ),
        ("Offsets", cell_count + 1, &mut { offsets }),
    ] {
        if i32::try_from(N * cell_count).is_ok() {
            write_array(group, name, [len, 1], values.map(|value| value as i32))?;
        } else {
            write_array(group, name, [len, 1], values)?;
        }
    }
    write_array(
        group,
        "Types",
        [cell_count, 1],
        std::iter::repeat_n(cell_type, cell_count),
    )
}

/// Creates a 2D dataset, or a 1D one if there is a single column.
fn create_array<T: H5Type>(
    group: &Group,
    name: &str,
    [rows, columns]: [usize; 2],
) -> hdf5_metno::Result<Dataset> {
    let shape = if columns == 1 {
        vec![rows]
    } else {
        vec![rows, columns]
    };
    group.new_dataset::<T>().shape(shape).create(name)
}

fn write_array<T: H5Type>(
    group: &Group,
    name: &str,
    [rows, columns]: [usize; 2],
    mut values: impl Iterator<Item = T>,
) -> hdf5_metno::Result<()> {
    let dataset = create_array::<T>(group, name, [rows, columns])?;
    (0..rows).step_by(BLOCK_ROWS).try_for_each(|first| {
        let block: Vec<T> = values.by_ref().take(BLOCK_ROWS * columns).collect();
        write_rows(&dataset, first, &block)
    })
}

/// Writes a point dataset for each of `arrays`, which gives its name and its range among a point's
/// values. Each of `blocks` holds all the values of some consecutive points.
pub fn write_point_data(
    root: &Group,
    point_count: usize,
    precision: Precision,
    arrays: &[(&str, Range<usize>)],
    blocks: impl Iterator<Item = Vec<f64>>,
) -> hdf5_metno::Result<()> {
    let data = root
        .group("PointData")
        .or_else(|_| root.create_group("PointData"))?;
    let width = arrays.iter().map(|(_, range)| range.len()).sum();
    let create = |(name, range): &(&str, Range<usize>)| match precision {
        Precision::Single => create_array::<f32>(&data, name, [point_count, range.len()]),
        Precision::Double => create_array::<f64>(&data, name, [point_count, range.len()]),
    };
    let datasets = arrays.iter().map(create).collect::<Result<Vec<_>, _>>()?;
    let mut first = 0;
    for block in blocks {
        for (dataset, (_, range)) in datasets.iter().zip(arrays) {
            let rows: Vec<f64> = block
                .chunks(width)
                .flat_map(|point| &point[range.clone()])
                .copied()
                .collect();
            write_rows(dataset, first, &rows)?;
        }
        first += block.len() / width;
    }
    Ok(())
}

/// Writes a plane mesh as a grid at z = 0.
pub fn write_triangles(
    group: &Group,
    points: &[[f64; 2]],
    triangles: &[[u32; 3]],
) -> hdf5_metno::Result<()> {
    let cells = triangles.iter().map(|triangle| triangle.map(i64::from));
    write_grid(
        group,
        points.len(),
        points.iter().map(|&[x, y]| [x, y, 0.0]),
        triangles.len(),
        cells,
        VTK_TRIANGLE,
    )
}

/// Reads the points and triangles that [`write_triangles`] wrote.
pub fn read_triangles(file: &File) -> hdf5_metno::Result<(Vec<Point>, Vec<[u32; 3]>)> {
    let coordinates: Vec<f64> = file.dataset("VTKHDF/Points")?.read_raw()?;
    let points: Vec<Point> = coordinates
        .as_chunks()
        .0
        .iter()
        .map(|&[x, y, _]| [x, y])
        .collect();
    let corners: Vec<u32> = file.dataset("VTKHDF/Connectivity")?.read_raw()?;
    let triangles = corners.as_chunks().0.to_vec();
    if !vertex_indices_in_range(&triangles, &points) {
        return Err("a triangle uses a point that is not there".into());
    }
    Ok((points, triangles))
}

/// The text of a file series for ParaView, from each file's relative path and time.
pub fn series(files: impl Iterator<Item = (String, f64)>) -> String {
    let files: Vec<_> = files
        .map(|(name, time)| json!({ "name": name, "time": time }))
        .collect();
    let index = json!({
        "file-series-version": "1.0",
        "spanwise_format_version": FORMAT_VERSION,
        "files": files,
    });
    format!("{index:#}\n")
}
