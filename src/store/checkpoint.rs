//! Checkpoint files: named arrays in HDF5, each with checksums. docs/restart.md lists the arrays.

use super::{Folder, hdf5, names};
use crate::error::{Error, Result};
use hdf5_metno::{File, H5Type};
use serde::Serialize;
use std::ops::Range;
use std::path::{Path, PathBuf};

const FORMAT_VERSION: u32 = 1;
/// The number of values in one block of rows. A block is an HDF5 chunk, with one checksum.
const BLOCK_LEN: usize = 1 << 19;

/// Splits an array's rows into the blocks that are written, read and sent between ranks at a time.
pub fn row_blocks([rows, width]: [usize; 2]) -> impl Iterator<Item = Range<usize>> {
    let per_block = (BLOCK_LEN / width.max(1)).max(1);
    (0..rows)
        .step_by(per_block)
        .map(move |first| first..rows.min(first + per_block))
}

/// Writes a checkpoint. The first error is held until [`Self::commit`], because all ranks must
/// complete their collective calls.
pub struct Writer<'a> {
    folder: &'a Folder,
    name: String,
    /// The open file: `Ok(None)` on ranks that do not write. The outer error is from creating the
    /// folder, and the inner one from HDF5.
    file: Result<Option<hdf5_metno::Result<File>>>,
}

impl<'a> Writer<'a> {
    /// Starts the checkpoint `name` under a temporary name.
    pub fn new(folder: &'a Folder, name: String, time: f64) -> Self {
        let create = |path: PathBuf| -> hdf5_metno::Result<File> {
            // From the file format of version 1.10 on, HDF5 has checksums on its metadata.
            let file = hdf5::unlocked()
                .with_fapl(|access| access.libver_v110())
                .create(path)?;
            hdf5::set_attribute(&file, hdf5::VERSION_ATTRIBUTE, FORMAT_VERSION)?;
            hdf5::set_attribute(&file, "time", time)?;
            Ok(file)
        };
        Self {
            folder,
            file: folder.begin(&name).map(|path| path.map(create)),
            name,
        }
    }

    /// Writes an array of this `shape`. `values` yields one vector for each of its [`blocks`].
    pub fn write_blocks<T: H5Type>(
        &mut self,
        name: &str,
        shape: [usize; 2],
        values: impl Iterator<Item = Vec<T>>,
    ) {
        let Ok(Some(outcome)) = &mut self.file else {
            return;
        };
        let (Ok(file), Some(first)) = (&outcome, row_blocks(shape).next()) else {
            return;
        };
        let written = file
            .new_dataset::<T>()
            .shape(shape)
            .chunk([first.len(), shape[1]])
            .fletcher32()
            .create(name)
            .and_then(|dataset| {
                row_blocks(shape)
                    .zip(values)
                    .try_for_each(|(rows, block)| hdf5::write_rows(&dataset, rows.start, &block))?;
                // Closing the dataset would flush it too, but would hide a failure.
                file.flush()
            });
        if let Err(cause) = written {
            *outcome = Err(cause);
        }
    }

    /// Writes an array that is in memory as a whole.
    pub fn write_array<T: H5Type + Copy, const N: usize>(&mut self, name: &str, rows: &[[T; N]]) {
        let shape = [rows.len(), N];
        self.write_blocks(
            name,
            shape,
            row_blocks(shape).map(|block| rows[block].as_flattened().to_vec()),
        );
    }

    /// Writes a string as an array of bytes.
    pub fn write_text(&mut self, name: &str, text: &str) {
        self.write_array(name, text.as_bytes().as_chunks::<1>().0);
    }

    /// Writes a struct of numbers as JSON text.
    pub fn write_json(&mut self, name: &str, value: &impl Serialize) {
        self.write_text(
            name,
            &serde_json::to_string(value).expect("it holds numbers alone"),
        );
    }

    /// Closes the file and renames it to its final name, or returns the first error.
    pub fn commit(self) -> Result<()> {
        self.file?.map_or(Ok(()), |file| {
            self.folder.commit(&self.name, file.and_then(File::close))
        })
    }
}

/// Removes the checkpoints from before step `steps`, except for the latest of them.
pub fn remove_earlier(folder: &Folder, steps: u64) -> Result<()> {
    let earlier = folder
        .checkpoint_steps()
        .into_iter()
        .rev()
        .filter(|&other| other < steps);
    folder.remove(
        earlier
            .skip(1)
            .map(|steps| folder.file(&names::checkpoint(steps))),
    )
}

/// An open checkpoint whose checksums have all been verified.
pub struct Reader {
    pub path: PathBuf,
    file: File,
}

/// The result of a search for an intact checkpoint.
#[derive(Default)]
pub struct CheckpointSearch {
    /// `None` if there is no checkpoint at all.
    pub reader: Option<Reader>,
    /// The path and the error of each damaged checkpoint that the search skipped.
    pub damaged: Vec<(PathBuf, String)>,
}

impl Reader {
    /// Opens a run's latest intact checkpoint. It is an error if there are only damaged ones.
    pub fn latest(folder: &Folder) -> Result<CheckpointSearch> {
        let checkpoints = folder.checkpoint_steps().into_iter().rev();
        Self::first_intact(checkpoints.map(|steps| folder.file(&names::checkpoint(steps))))
    }

    /// Opens the first intact checkpoint among `paths`. It is an error if there are only damaged
    /// ones.
    pub fn first_intact(paths: impl IntoIterator<Item = PathBuf>) -> Result<CheckpointSearch> {
        let mut found = CheckpointSearch::default();
        for path in paths {
            super::folder::check_name(&path)?;
            match verify(&path) {
                Ok(Some(file)) => {
                    return Ok(CheckpointSearch {
                        reader: Some(Self { path, file }),
                        ..found
                    });
                }
                Ok(None) => {
                    return Err(Error::in_file(
                        &path,
                        "its format version is from a later release; upgrade spanwise",
                    ));
                }
                Err(cause) => found.damaged.push((path, cause.to_string())),
            }
        }
        match found.damaged.first() {
            Some((path, cause)) => Err(damaged(path, cause)),
            None => Ok(found),
        }
    }

    /// The rows and columns of an array. `None` if there is no such array.
    pub fn shape(&self, name: &str) -> Option<[usize; 2]> {
        self.file.dataset(name).ok()?.shape().try_into().ok()
    }

    /// Reads some rows of an array, in row-major order.
    pub fn read_rows(&self, name: &str, rows: Range<usize>) -> Result<Vec<f64>> {
        self.file
            .dataset(name)
            .and_then(|dataset| hdf5::read_rows(&dataset, rows))
            .map_err(|cause| damaged(&self.path, cause))
    }
}

/// The error for a checkpoint that cannot be read.
pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(
        path,
        format!(
            "this checkpoint is truncated or damaged ({cause}); copy it again, or start anew with --overwrite"
        ),
    )
}

/// Opens a checkpoint and reads every array, which verifies the checksums. `None` if its format is
/// from a later release.
fn verify(path: &Path) -> hdf5_metno::Result<Option<File>> {
    let file = hdf5::unlocked().open(path)?;
    if file.attr(hdf5::VERSION_ATTRIBUTE)?.read_scalar::<u32>()? > FORMAT_VERSION {
        return Ok(None);
    }
    file.dataset("state")?;
    for name in file.member_names()? {
        let dataset = file.dataset(&name)?;
        match dataset.shape()[..] {
            [rows, width] if rows.saturating_mul(width) as u64 <= file.size() => {
                row_blocks([rows, width])
                    .try_for_each(|rows| hdf5::read_rows(&dataset, rows).map(drop))?;
            }
            _ => return Err(format!("`{name}` has the wrong shape").into()),
        }
    }
    Ok(Some(file))
}
