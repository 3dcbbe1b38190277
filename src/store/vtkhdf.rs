//! VTKHDF, the HDF5 layout that ParaView opens directly.

use super::hdf5;
use crate::case::settings::Precision;
use crate::error::{Error, Result};
use crate::mesh::{Point, corners_exist};
use hdf5_metno::types::FixedAscii;
use hdf5_metno::{Dataset, File, Group, H5Type};
use ndarray::ArrayView2;
use std::ops::Range;
use std::path::Path;

pub const FORMAT_VERSION: u32 = 1;
pub const VERSION_ATTRIBUTE: &str = "spanwise_format_version";

pub const TRIANGLE: u8 = 5;
pub const WEDGE: u8 = 13;

/// The datasets that describe a grid.
pub const GRID: [&str; 7] = [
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

pub fn create(path: &Path) -> hdf5_metno::Result<File> {
    let file = hdf5::unlocked().create(path)?;
    set_attribute(&file, VERSION_ATTRIBUTE, FORMAT_VERSION)?;
    Ok(file)
}

/// Reads from a file of a known format version.
pub fn read<T>(path: &Path, read: impl FnOnce(&File) -> hdf5_metno::Result<T>) -> Result<T> {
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
    if version > FORMAT_VERSION {
        return Err(Error::in_file(
            path,
            format!("format version {version} is from a later release; upgrade spanwise"),
        ));
    }
    read(&file).map_err(damaged)
}

pub fn set_attribute<T: H5Type>(group: &Group, name: &str, value: T) -> hdf5_metno::Result<()> {
    group.new_attr::<T>().create(name)?.write_scalar(&value)
}

/// The group that VTK looks for, as yet without its grid.
pub fn unstructured_grid(file: &File) -> hdf5_metno::Result<Group> {
    let root = file.create_group("VTKHDF")?;
    root.new_attr_builder()
        .with_data(&[2_i64, 0])
        .create("Version")?;
    let kind =
        FixedAscii::<16>::from_ascii("UnstructuredGrid").map_err(|cause| cause.to_string())?;
    set_attribute(&root, "Type", kind)?;
    Ok(root)
}

/// A grid of one kind of cell, with `N` corners.
pub fn write_grid<const N: usize>(
    group: &Group,
    (point_count, points): (usize, impl Iterator<Item = [f64; 3]>),
    (cell_count, cells): (usize, impl Iterator<Item = [i64; N]>),
    cell_type: u8,
) -> hdf5_metno::Result<()> {
    for (name, count) in GRID
        .into_iter()
        .zip([point_count, cell_count, N * cell_count])
    {
        group
            .new_dataset_builder()
            .with_data(&[count as i64])
            .create(name)?;
    }
    write_array(group, "Points", [point_count, 3], points.flatten())?;
    write_array(group, "Connectivity", [N * cell_count, 1], cells.flatten())?;
    write_array(
        group,
        "Offsets",
        [cell_count + 1, 1],
        (0..=cell_count).map(|cell| (N * cell) as i64),
    )?;
    write_array(
        group,
        "Types",
        [cell_count, 1],
        std::iter::repeat_n(cell_type, cell_count),
    )
}

/// With one column, the dataset has one dimension.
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

pub fn write_rows<T: H5Type>(
    dataset: &Dataset,
    first: usize,
    values: &[T],
) -> hdf5_metno::Result<()> {
    match dataset.shape()[..] {
        [_, columns] => {
            let rows = values.len() / columns;
            dataset.write_slice(
                ArrayView2::from_shape((rows, columns), values)?,
                (first..first + rows, ..),
            )
        }
        _ => dataset.write_slice(values, first..first + values.len()),
    }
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

/// Writes each of `arrays`, a name and a range of a point's values, from `blocks` of points in turn.
pub fn write_point_data(
    root: &Group,
    (points, precision): (usize, Precision),
    arrays: &[(&str, Range<usize>)],
    blocks: impl Iterator<Item = Vec<f64>>,
) -> hdf5_metno::Result<()> {
    let (data, width) = (
        root.group("PointData")
            .or_else(|_| root.create_group("PointData"))?,
        arrays.iter().map(|(_, range)| range.len()).sum(),
    );
    let create = |(name, range): &(&str, Range<usize>)| match precision {
        Precision::Single => create_array::<f32>(&data, name, [points, range.len()]),
        Precision::Double => create_array::<f64>(&data, name, [points, range.len()]),
    };
    let (datasets, mut first) = (arrays.iter().map(create).collect::<Result<Vec<_>, _>>()?, 0);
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

pub fn write_triangles(
    group: &Group,
    points: &[[f64; 2]],
    triangles: &[[u32; 3]],
) -> hdf5_metno::Result<()> {
    let cells = triangles.iter().map(|triangle| triangle.map(i64::from));
    write_grid(
        group,
        (points.len(), points.iter().map(|&[x, y]| [x, y, 0.0])),
        (triangles.len(), cells),
        TRIANGLE,
    )
}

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
    match corners_exist(&triangles, &points) {
        true => Ok((points, triangles)),
        false => Err("a triangle uses a point that is not there".into()),
    }
}
