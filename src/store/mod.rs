//! The files of a run, as docs/output.md specifies them.

pub mod checkpoint;
mod columns;
mod folder;
mod hdf5;
mod identity;
pub mod instant;
mod inventory;
pub mod matrix_market;
pub mod mean;
pub mod names;
mod replacement;
pub mod shapes;
pub mod snapshot;
pub mod summary;
mod table;
mod vtkhdf;
pub mod wall;

pub use columns::Columns;
pub use folder::Folder;
pub use identity::check_is_not_input;
pub use table::{TableWriter, escape_formula, read_rows, write_csv, write_rows};
