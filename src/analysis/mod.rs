//! Post-processing of a run's stored files: statistics, spectra, profiles, POD and DMD, plots and the report.

mod charts;
mod field_plots;
mod figures;
pub mod grid_convergence;
pub mod interpolation_error;
pub mod modal;
pub mod periodogram;
pub mod plot;
pub mod profile;
mod raster;
pub mod report;
mod resolution;
mod richardson;
mod sectional;
pub mod signal;
pub mod spectrum;
mod stored_run;
mod summary;
mod time_average;
pub mod transient;
mod wake;
pub mod warnings;

pub use field_plots::FieldPlots;
pub use figures::write_figures;
pub use stored_run::StoredRun;
pub use summary::{largest_relative_error, summarise_forces, summarise_scalars};
