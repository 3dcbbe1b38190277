//! The files of a run, as docs/output.md specifies them.

pub mod checkpoint;
mod columns;
mod folder;
mod hdf5;
mod inventory;
pub mod matrix_market;
pub mod mean;
pub mod names;
pub mod shapes;
pub mod snapshot;
pub mod summary;
mod table;
mod vtkhdf;
pub mod wall;

pub use columns::Columns;
pub use folder::Folder;
pub use table::{TableWriter, read_rows, write_csv, write_rows};
