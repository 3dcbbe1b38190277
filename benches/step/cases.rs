//! The settings that several studies of the step's cost use.

/// The settings that make `configs/cylinder.toml` the cost case: 11,992 nodes by 32 planes, without dealiasing.
pub const CASE: [&str; 6] = [
    "mesh.file=../meshes/cylinder-fine.msh",
    "time.step=0.002",
    "span.dealias=1",
    "output.snapshots=false",
    "output.checkpoints=false",
    "statistics.start=1e9",
];

/// A passive scalar, for a heated cylinder.
pub const SCALAR: &str =
    "scalars.T={prandtl=0.71, boundary.cylinder.value=1, boundary.inlet.value=0}";
