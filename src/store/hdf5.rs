//! HDF5 helpers that checkpoints and VTKHDF files share.

use hdf5_metno::plist::file_access::FileAccessBuilder;
use hdf5_metno::{Dataset, File, FileBuilder, Group, H5Type};
use ndarray::ArrayView2;
use std::ops::Range;

/// The root attribute that holds a file's format version.
pub const VERSION_ATTRIBUTE: &str = "spanwise_format_version";

/// A no-op fallback for `FileAccessBuilder::file_locking`, which exists only with HDF5 1.10.7,
/// 1.12.1 or later.
#[allow(dead_code)]
trait OlderLibrary {
    fn file_locking(&mut self, _: bool) -> &mut Self {
        self
    }
}

impl OlderLibrary for FileAccessBuilder {}

/// Options that open a file without HDF5's own file locking.
///
/// A file gets its final name only once it is complete, so locks would guard nothing. They fail on
/// many clusters' file systems, and a child process that starts while a file is open inherits its
/// lock and shuts readers out.
pub fn unlocked() -> FileBuilder {
    let mut builder = File::with_options();
    builder.fapl().file_locking(false);
    builder
}

pub fn set_attribute<T: H5Type>(group: &Group, name: &str, value: T) -> hdf5_metno::Result<()> {
    group.new_attr::<T>().create(name)?.write_scalar(&value)
}

/// Writes row-major `values` to a 1D or 2D dataset, from row `first` on.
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

/// Reads some rows of a 2D dataset, in row-major order.
pub fn read_rows(dataset: &Dataset, rows: Range<usize>) -> hdf5_metno::Result<Vec<f64>> {
    Ok(dataset
        .read_slice_2d((rows, ..))?
        .into_raw_vec_and_offset()
        .0)
}
