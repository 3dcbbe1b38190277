//! Detects whether a launcher such as mpirun started this process, and initialises MPI if so.

use super::Communicator;
use crate::error::{Error, Result};

/// The environment variables in which Open MPI, MPICH and Intel MPI, and MVAPICH give the number of ranks.
const SIZE_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"];
/// The number of tasks of Slurm's srun. `SLURM_NTASKS` will not do, because a batch script has it too.
const SLURM_SIZE: &str = "SLURM_STEP_NUM_TASKS";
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

/// The number of copies that srun has started, as far as its own variables tell. An interactive shell from
/// `srun --pty` passes them on to every command, though it starts one copy.
fn slurm_tasks() -> usize {
    let is_interactive = std::env::var_os("SLURM_PTY_PORT").is_some() && is_root_process();
    first_set_variable(&[SLURM_SIZE])
        .filter(|_| !is_interactive)
        .unwrap_or(1)
}

/// Runs `work` with the world communicator. MPI is slow to initialise, so without a launcher the
/// communicator is the serial one. Work that is not `parallel` is never refused: if the copies cannot be
/// joined, the first does it alone, and the others return `None`.
pub fn with_communicator<T>(
    parallel: bool,
    work: impl FnOnce(Communicator) -> T,
) -> Result<Option<T>> {
    let launched = first_set_variable(&SIZE_VARIABLES);
    let processes = launched.unwrap_or_else(slurm_tasks);
    let launch_error = |reason: &str| {
        let otherwise = match launched {
            Some(_) => String::new(),
            None => format!(
                ". If this is the only copy, in an interactive Slurm shell, run `unset {SLURM_SIZE}` first"
            ),
        };
        Error::Input(format!(
            "{processes} copies of spanwise were started, but {reason}{otherwise}"
        ))
    };
    #[cfg(feature = "mpi")]
    if launched.map_or(
        parallel && (processes > 1 || std::env::var_os("PMIX_RANK").is_some()),
        |ranks| ranks > 1,
    ) {
        return super::mpi::with_world(|comm| match comm.size < processes {
            true if parallel => Err(launch_error(
                "MPI does not join them; use the launcher of the MPI library that it was built with",
            )),
            true => Ok(is_root_process().then(|| work(comm))),
            false => Ok(Some(work(comm))),
        })?;
    }
    if processes > 1 && parallel {
        return Err(launch_error(
            "it was built without MPI; build it with `make mpi`, or start one copy and use --threads",
        ));
    }
    Ok((processes <= 1 || is_root_process()).then(|| work(Communicator::serial())))
}
