//! Finds out whether a launcher such as mpirun started this process, and joins the others if so.

use super::Communicator;
use crate::error::{Error, Result};

/// Open MPI, MPICH and Intel MPI, MVAPICH, and Slurm's srun. Slurm's `SLURM_NTASKS` is not among
/// them, because a batch script has it too.
const SIZES: [&str; 4] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
];
const RANKS: [&str; 5] = [
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "MV2_COMM_WORLD_RANK",
    "PMIX_RANK",
    "SLURM_PROCID",
];

fn first_number(variables: &[&str]) -> Option<usize> {
    variables
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Whether this is the copy that should speak, where the copies have no way to agree.
pub fn is_first_copy() -> bool {
    first_number(&RANKS).unwrap_or(0) == 0
}

/// Runs `work` with the team that this process belongs to. MPI takes a while to start, so it is
/// started only under a launcher.
pub fn with_communicator<T>(work: impl FnOnce(Communicator) -> T) -> Result<T> {
    let copies = first_number(&SIZES).unwrap_or(1);
    let apart = |why: &str| {
        Error::Input(format!(
            "{copies} copies of spanwise were started, but {why}"
        ))
    };
    #[cfg(feature = "mpi")]
    if copies > 1 || (first_number(&SIZES).is_none() && std::env::var_os("PMIX_RANK").is_some()) {
        return super::mpi::with_world(|comm| match comm.size >= copies {
            true => Ok(work(comm)),
            false => Err(apart(
                "MPI does not join them; use the launcher of the MPI library that it was built with",
            )),
        })?;
    }
    if copies > 1 {
        return Err(apart(
            "it was built without MPI; build it with `make mpi`, or start one copy and use --threads",
        ));
    }
    Ok(work(Communicator::serial()))
}
