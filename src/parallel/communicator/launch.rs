//! Detects whether a launcher such as mpirun started this process, and initialises MPI if so.

use super::Communicator;
use crate::error::{Error, Result};

/// The environment variables in which Open MPI, MPICH and Intel MPI, MVAPICH, and Slurm's srun give
/// the number of ranks. `SLURM_NTASKS` is left out, because a batch script has it too.
const SIZE_VARIABLES: [&str; 4] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
];
/// The environment variables in which launchers give this process's rank.
const RANK_VARIABLES: [&str; 5] = [
    "OMPI_COMM_WORLD_RANK",
    "PMI_RANK",
    "MV2_COMM_WORLD_RANK",
    "PMIX_RANK",
    "SLURM_PROCID",
];

/// The value of the first of these environment variables that holds a number.
fn first_set_variable(variables: &[&str]) -> Option<usize> {
    variables
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Whether the launcher made this process rank 0, or there is no launcher. It chooses the process
/// that prints an error when there is no communicator.
pub fn is_root_process() -> bool {
    first_set_variable(&RANK_VARIABLES).unwrap_or(0) == 0
}

/// Runs `work` with the world communicator. MPI is slow to initialise, so without a launcher the
/// communicator is the serial one.
pub fn with_communicator<T>(work: impl FnOnce(Communicator) -> T) -> Result<T> {
    let processes = first_set_variable(&SIZE_VARIABLES).unwrap_or(1);
    let launch_error = |reason: &str| {
        Error::Input(format!(
            "{processes} copies of spanwise were started, but {reason}"
        ))
    };
    #[cfg(feature = "mpi")]
    if processes > 1
        || (first_set_variable(&SIZE_VARIABLES).is_none()
            && std::env::var_os("PMIX_RANK").is_some())
    {
        return super::mpi::with_world(|comm| {
            if comm.size < processes {
                return Err(launch_error(
                    "MPI does not join them; use the launcher of the MPI library that it was built with",
                ));
            }
            Ok(work(comm))
        })?;
    }
    if processes > 1 {
        return Err(launch_error(
            "it was built without MPI; build it with `make mpi`, or start one copy and use --threads",
        ));
    }
    Ok(work(Communicator::serial()))
}
