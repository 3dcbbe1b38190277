//! The names of the files in a run's folder.

pub const SUMMARY: &str = "summary.json";
/// The case with its overrides and defaults written out.
pub const RESOLVED_CASE: &str = "resolved.toml";
pub const FORCES: &str = "forces.csv";
pub const PROBES: &str = "probes.csv";
pub const ENERGY: &str = "energy.csv";
pub const BULK: &str = "bulk.csv";
pub const DISSIPATION: &str = "dissipation.csv";
pub const SECTIONAL_FORCES: &str = "sectional_forces.csv";
pub const SECTIONAL_CORRELATIONS: &str = "sectional_correlations.csv";
pub const SCALARS: &str = "scalars.csv";
/// The subfolder of the scalars' statistics.
pub const SCALAR_MEANS: &str = "scalars";
/// The checkpoint of the base flow, in the folder of a stability analysis.
pub const BASE_CHECKPOINT: &str = "base.h5";
pub const POD: &str = "modes/pod.csv";
pub const DMD: &str = "modes/dmd.csv";
pub const SPANWISE_SPECTRA: &str = "spanwise_spectra.csv";
pub const CORRELATIONS: &str = "correlations.csv";
pub const BUDGET: &str = "budget.vtkhdf";
pub const WALL: &str = "wall.csv";
pub const SPECTRA: &str = "spectra.csv";
pub const MEAN: &str = "mean.vtkhdf";
/// ParaView's index of the snapshots.
pub const SNAPSHOT_INDEX: &str = "snapshots.vtkhdf.series";
/// This and the next are for ParaView 5.11, which does not know the ending `.vtkhdf`.
pub const HDF_SNAPSHOT_INDEX: &str = "snapshots.hdf.series";
pub const HDF_MEAN_INDEX: &str = "mean.hdf.series";
pub const SNAPSHOTS: &str = "snapshots";
pub const PROFILES: &str = "profiles";
pub const PLOTS: &str = "plots";
pub const CHECKPOINTS: &str = "checkpoints";
/// The mesh that the built-in generator made.
pub const GENERATED_MESH: &str = "generated.msh";
pub const REPORT: &str = "report.html";
pub const COMPARISON: &str = "comparison.html";
pub const LOCK: &str = ".lock";

/// The grid that all snapshots link to, in the subfolder [`SNAPSHOTS`].
pub const GRID: &str = "grid.h5";

pub fn plot(name: &str) -> String {
    format!("{PLOTS}/{name}.svg")
}

pub fn snapshot(index: u64) -> String {
    format!("{SNAPSHOTS}/snapshot_{index:05}.vtkhdf")
}

pub fn checkpoint(steps: u64) -> String {
    format!("{CHECKPOINTS}/checkpoint_{steps:09}.h5")
}

/// The phase average in one bin.
pub fn phase(bin: u64) -> String {
    format!("phases/phase_{bin:02}.vtkhdf")
}

/// The relative path of the file with one scalar's statistics.
pub fn scalar_means(name: &str) -> String {
    format!("{SCALAR_MEANS}/{name}.vtkhdf")
}

/// The POD modes of one Fourier mode.
pub fn pod(fourier: u64) -> String {
    format!("modes/pod_{fourier:03}.vtkhdf")
}

/// The DMD modes of one Fourier mode.
pub fn dmd(fourier: u64) -> String {
    format!("modes/dmd_{fourier:03}.vtkhdf")
}

/// The columns of [`SECTIONAL_FORCES`] that hold a body's `cd` or `cl`, one for each plane.
pub fn sectional_columns(body: &str, force: &str, planes: usize) -> impl Iterator<Item = String> {
    (0..planes).map(move |plane| format!("{body}_{force}_{plane}"))
}

/// The time series, to which a run appends rows.
pub const TABLES: [&str; 7] = [
    FORCES,
    PROBES,
    ENERGY,
    BULK,
    SCALARS,
    DISSIPATION,
    SECTIONAL_FORCES,
];
/// Files that do not need `[statistics]`, besides the time series and the resolved case.
pub(super) const GENERAL_FILES: [&str; 5] =
    [SUMMARY, WALL, SNAPSHOT_INDEX, HDF_SNAPSHOT_INDEX, REPORT];
/// Plots that do not need `[statistics]`.
pub(super) const GENERAL_PLOTS: [&str; 6] = [
    "dissipation",
    "scalars",
    "forces",
    "energy",
    "wall",
    "vorticity",
];
/// Files that depend on the statistics window.
pub(super) const STATISTICS_FILES: [&str; 7] = [
    HDF_MEAN_INDEX,
    MEAN,
    BUDGET,
    SPECTRA,
    SPANWISE_SPECTRA,
    CORRELATIONS,
    SECTIONAL_CORRELATIONS,
];
/// Plots that depend on the statistics window.
pub(super) const STATISTICS_PLOTS: [&str; 2] = ["spectra", "spanwise"];
