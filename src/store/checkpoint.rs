//! Checkpoint files: named arrays in HDF5, each with checksums. docs/restart.md lists the arrays.

use super::{Folder, hdf5, names, vtkhdf};
use crate::error::{Error, Result};
use hdf5_metno::{Dataset, File, H5Type};
use std::ops::Range;
use std::path::{Path, PathBuf};

const FORMAT_VERSION: u32 = 1;
/// The values in one block of rows, which is also what one checksum covers.
const BLOCK_LEN: usize = 1 << 19;

/// The rows of an array, in the blocks that are written, read and sent between ranks at a time.
pub fn blocks([rows, width]: [usize; 2]) -> impl Iterator<Item = Range<usize>> {
    let per_block = (BLOCK_LEN / width.max(1)).max(1);
    (0..rows)
        .step_by(per_block)
        .map(move |first| first..rows.min(first + per_block))
}

/// It keeps the first failure for the end, since all ranks must go on sending until then.
pub struct Writer<'a> {
    folder: &'a Folder,
    name: String,
    /// `None` on ranks that do not write.
    file: Result<Option<hdf5_metno::Result<File>>>,
}

impl<'a> Writer<'a> {
    pub fn new(folder: &'a Folder, name: String, time: f64) -> Self {
        let create = |path: PathBuf| {
            // From this layout on, HDF5 has checksums on its own structures.
            let file = hdf5::unlocked()
                .with_fapl(|access| access.libver_v110())
                .create(path)?;
            vtkhdf::set_attribute(&file, vtkhdf::VERSION_ATTRIBUTE, FORMAT_VERSION)?;
            vtkhdf::set_attribute(&file, "time", time).map(|()| file)
        };
        Self {
            folder,
            file: folder.begin(&name).map(|path| path.map(create)),
            name,
        }
    }

    /// `values` come in its [`blocks`].
    pub fn stream<T: H5Type>(
        &mut self,
        name: &str,
        shape: [usize; 2],
        values: impl Iterator<Item = Vec<T>>,
    ) {
        let Ok(Some(outcome)) = &mut self.file else {
            return;
        };
        let (Ok(file), Some(first)) = (&outcome, blocks(shape).next()) else {
            return;
        };
        let written = file
            .new_dataset::<T>()
            .shape(shape)
            .chunk([first.len(), shape[1]])
            .fletcher32()
            .create(name)
            .and_then(|dataset| {
                blocks(shape).zip(values).try_for_each(|(rows, block)| {
                    vtkhdf::write_rows(&dataset, rows.start, &block)
                })?;
                // Closing would write the rest, but hide a failure.
                file.flush()
            });
        if let Err(cause) = written {
            *outcome = Err(cause);
        }
    }

    pub fn array<T: H5Type + Copy, const N: usize>(&mut self, name: &str, rows: &[[T; N]]) {
        let shape = [rows.len(), N];
        self.stream(
            name,
            shape,
            blocks(shape).map(|block| rows[block].as_flattened().to_vec()),
        );
    }

    pub fn text(&mut self, name: &str, text: &str) {
        self.array(name, text.as_bytes().as_chunks::<1>().0);
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result<()> {
        self.file?.map_or(Ok(()), |file| {
            self.folder.commit(&self.name, file.and_then(File::close))
        })
    }
}

/// All before that of these steps, but for the last.
pub fn remove_earlier(folder: &Folder, steps: u64) -> Result<()> {
    let earlier = folder
        .checkpoints()
        .into_iter()
        .rev()
        .filter(|&other| other < steps);
    folder.remove(
        earlier
            .skip(1)
            .map(|steps| folder.file(&names::checkpoint(steps))),
    )
}

/// A checkpoint whose checksums all hold.
pub struct Reader {
    pub path: PathBuf,
    file: File,
}

/// What a folder has to go on from.
#[derive(Default)]
pub struct Found {
    pub reader: Option<Reader>,
    /// The later ones that cannot be read, each with the cause.
    pub damaged: Vec<(PathBuf, String)>,
}

impl Reader {
    /// The latest whole one of a run. It is an error if there are only damaged ones.
    pub fn latest(folder: &Folder) -> Result<Found> {
        let checkpoints = folder.checkpoints().into_iter().rev();
        Self::first_whole(checkpoints.map(|steps| folder.file(&names::checkpoint(steps))))
    }

    pub fn first_whole(paths: impl IntoIterator<Item = PathBuf>) -> Result<Found> {
        let mut found = Found::default();
        for path in paths {
            match verify(&path) {
                Ok(Some(file)) => {
                    return Ok(Found {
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

    /// `None` if there is no such array.
    pub fn shape(&self, name: &str) -> Option<[usize; 2]> {
        self.file.dataset(name).ok()?.shape().try_into().ok()
    }

    pub fn rows(&self, name: &str, rows: Range<usize>) -> Result<Vec<f64>> {
        self.file
            .dataset(name)
            .and_then(|dataset| read_rows(&dataset, rows))
            .map_err(|cause| damaged(&self.path, cause))
    }
}

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(
        path,
        format!(
            "this checkpoint is truncated or damaged ({cause}); copy it again, or start anew with --overwrite"
        ),
    )
}

fn read_rows(dataset: &Dataset, rows: Range<usize>) -> hdf5_metno::Result<Vec<f64>> {
    Ok(dataset
        .read_slice_2d((rows, ..))?
        .into_raw_vec_and_offset()
        .0)
}

/// `None` for a later format.
fn verify(path: &Path) -> hdf5_metno::Result<Option<File>> {
    let file = hdf5::unlocked().open(path)?;
    if file.attr(vtkhdf::VERSION_ATTRIBUTE)?.read_scalar::<u32>()? > FORMAT_VERSION {
        return Ok(None);
    }
    file.dataset("state")?;
    for name in file.member_names()? {
        let dataset = file.dataset(&name)?;
        match dataset.shape()[..] {
            [rows, width] if rows.saturating_mul(width) as u64 <= file.size() => {
                blocks([rows, width]).try_for_each(|rows| read_rows(&dataset, rows).map(drop))?;
            }
            _ => return Err(format!("`{name}` has the wrong shape").into()),
        }
    }
    Ok(Some(file))
}
