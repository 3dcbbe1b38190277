//! The start of a run without its linear solvers or its folder, for the commands that only examine a case.

use super::Setup;
use crate::case::Case;
use crate::error::Result;
use crate::flow::state::State;
use crate::mesh::Mesh;
use crate::parallel::Communicator;

/// How a serial run of a case would start.
pub struct DryRun {
    pub setup: Setup,
    pub state: State,
    /// The CFL number of the initial field with the first dt.
    pub cfl: f64,
}

impl DryRun {
    pub fn new(case: &Case, mesh: Mesh) -> Result<Self> {
        let mut setup = Setup::on_mesh(
            case,
            mesh,
            case.span(),
            &Communicator::serial(),
            None,
            f64::INFINITY,
        )?;
        let mut state = setup.initial_state(case)?;
        setup.start(case, &mut state);
        Ok(Self {
            cfl: setup.cfl_rate(case, &state) * setup.clock.dt(),
            setup,
            state,
        })
    }
}
