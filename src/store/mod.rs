//! The files of a run, as docs/output.md specifies them.

pub mod checkpoint;
mod folder;
mod hdf5;
pub mod matrix_market;
pub mod mean;
pub mod names;
pub mod shapes;
pub mod snapshot;
pub mod summary;
mod table;
mod vtkhdf;
pub mod wall;

pub use folder::Folder;
pub use table::{Columns, Table, read_rows, write_csv, write_rows};
