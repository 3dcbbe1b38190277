//! The names of the files in a run's folder.

pub const SUMMARY: &str = "summary.json";
pub const RESOLVED: &str = "resolved.toml";
pub const FORCES: &str = "forces.csv";
pub const PROBES: &str = "probes.csv";
pub const ENERGY: &str = "energy.csv";
pub const BULK: &str = "bulk.csv";
pub const SCALARS: &str = "scalars.csv";
pub const SCALAR_MEANS: &str = "scalars";
/// In the folder of a stability analysis.
pub const BASE_SEED: &str = "base.h5";
pub const POD: &str = "modes/pod.csv";
pub const DMD: &str = "modes/dmd.csv";
pub const SPANWISE: &str = "spanwise_spectra.csv";
pub const CORRELATIONS: &str = "correlations.csv";
pub const BUDGET: &str = "budget.vtkhdf";
pub const WALL: &str = "wall.csv";
pub const SPECTRA: &str = "spectra.csv";
pub const MEAN: &str = "mean.vtkhdf";
pub const SERIES: &str = "snapshots.vtkhdf.series";
pub const SNAPSHOTS: &str = "snapshots";
pub const PROFILES: &str = "profiles";
pub const PLOTS: &str = "plots";
pub const CHECKPOINTS: &str = "checkpoints";
pub const GENERATED: &str = "generated.msh";
pub const REPORT: &str = "report.html";
pub const COMPARISON: &str = "comparison.html";
pub const LOCK: &str = ".lock";

/// In [`SNAPSHOTS`].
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

pub fn phase(bin: u64) -> String {
    format!("phases/phase_{bin:02}.vtkhdf")
}

pub fn scalar(name: &str) -> String {
    format!("{SCALAR_MEANS}/{name}.vtkhdf")
}

/// The shapes in one Fourier mode.
pub fn pod(fourier: u64) -> String {
    format!("modes/pod_{fourier:03}.vtkhdf")
}

pub fn dmd(fourier: u64) -> String {
    format!("modes/dmd_{fourier:03}.vtkhdf")
}

pub const TABLES: [&str; 5] = [FORCES, PROBES, ENERGY, BULK, SCALARS];
pub(super) const FILES: [&str; 5] = [SUMMARY, RESOLVED, WALL, SERIES, REPORT];
pub(super) const PLOTTED: [&str; 5] = ["scalars", "forces", "energy", "wall", "vorticity"];
pub(super) const AVERAGES: [&str; 5] = [MEAN, BUDGET, SPECTRA, SPANWISE, CORRELATIONS];
pub(super) const AVERAGES_PLOTTED: [&str; 2] = ["spectra", "spanwise"];
