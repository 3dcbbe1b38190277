//! Opens HDF5 files without the library's own locks.
//!
//! A file gets its name only once it is whole, so they would guard nothing. They fail on many a cluster's file
//! system, and a child process that starts while a file is open inherits its lock and shuts readers out.

use hdf5_metno::plist::file_access::FileAccessBuilder;
use hdf5_metno::{File, FileBuilder};

/// Stands in for the method of the same name, which HDF5 has from 1.10.7 and 1.12.1 on.
#[allow(dead_code)]
trait OlderLibrary {
    fn file_locking(&mut self, _: bool) -> &mut Self {
        self
    }
}

impl OlderLibrary for FileAccessBuilder {}

pub fn unlocked() -> FileBuilder {
    let mut builder = File::with_options();
    builder.fapl().file_locking(false);
    builder
}
