//! Linear stability analysis of a case's 2D flow: global modes of a steady base flow, or Floquet
//! modes of a periodic one, by time-stepping and Arnoldi iteration. docs/stability.md describes the
//! method.

mod base_flow;
mod damping;
mod eigensolver;
mod output;
mod parameters;
mod propagator;
mod recurrence;

pub use output::StabilityResults;
pub use parameters::StabilityParameters;

use crate::case::Case;
use crate::case::frame::FrameTable;
use crate::case::solver::SolverKind;
use crate::error::{Error, Result, format_number};
use crate::parallel::{Communicator, available_memory};
use crate::simulation::Options;
use base_flow::BaseFlow;
use parameters::Log;
use propagator::Propagator;

/// The fraction of `time.cfl` used in a periodic domain. Near the CFL limit, grid-scale waves grow
/// slowly, and they cannot leave such a domain.
const PERIODIC_CFL_FRACTION: f64 = 0.625;

/// Finds the base flow and its leading eigenmodes, and writes them. Runs on one rank. Eigenvalues
/// that have not converged are written too, and marked.
pub fn analyse(
    case: &Case,
    options: &Options,
    mut parameters: StabilityParameters,
    log: Log,
) -> Result<StabilityResults> {
    parameters.wavenumbers.sort_by(f64::total_cmp);
    parameters.wavenumbers.dedup();
    check(case, &parameters)?;
    let mut case_2d = case.clone();
    let memory = available_memory(&Communicator::serial())?;
    // The linearised step takes finite differences, which need double precision throughout.
    case_2d.settings.span = None;
    case_2d.settings.solver.kind = SolverKind::Lu;
    if case
        .settings
        .boundary
        .values()
        .any(|condition| condition.kind.is_periodic())
    {
        case_2d.settings.time.cfl.0 *= PERIODIC_CFL_FRACTION;
    }
    let linearised = Propagator::set_up(&case_2d, &parameters, memory)?;

    let mut base = BaseFlow::start(&case_2d, options, memory, log)?;
    base.check_wavenumbers(&parameters.wavenumbers)?;
    if case.settings.flow.bulk_velocity.is_some() && parameters.wavenumbers.contains(&0.0) {
        log("note: flow.bulk_velocity constrains only the base flow, so a mode at wavenumber 0 may change the flow rate".into());
    }
    let folder = output::prepare_folder(case, options)?;
    base.converge(&parameters, log)?;
    output::write_base(&folder, case, &base)?;
    let mut propagator = Propagator::new(&case_2d, linearised, &base, &parameters, memory)?;
    if parameters.sponge_cell_size.is_some() {
        for &wavenumber in &parameters.wavenumbers {
            propagator.enable_sponge(wavenumber);
        }
    }
    let spectrum = eigensolver::leading_modes(&mut propagator, &parameters, log)?;
    if let Some(size) = propagator.sponge_cell_size() {
        let wavenumbers: Vec<_> = propagator
            .sponge_wavenumbers
            .iter()
            .map(|&k| format_number(k))
            .collect();
        log(format!(
            "note: at wavenumber {}, cells larger than {} formed a sponge layer that absorbed the perturbations; see --absorb-above",
            wavenumbers.join(", "),
            format_number(size)
        ));
    }
    output::write(
        &folder,
        case,
        &base,
        &propagator,
        spectrum,
        parameters.amplitude,
    )
}

/// Refuses cases whose base flow is not laminar and 2D, and non-integer azimuthal wavenumbers.
fn check(case: &Case, parameters: &StabilityParameters) -> Result<()> {
    if case.settings.les.is_some() {
        return Err(case.error(
            &["les"],
            "a stability analysis is of the laminar flow, and takes no subgrid model; leave this out",
        ));
    }
    if case
        .forcing_formulas()
        .any(|formula| formula.varies_along_z())
    {
        return Err(case.error(&[], "a boundary value, a force or a source varies along z, and the base flow must be 2D; take z out of it"));
    }
    if !case.is_cylindrical() {
        return Ok(());
    }
    if case
        .settings
        .frame
        .as_ref()
        .is_some_and(FrameTable::moves_off_axis)
    {
        return Err(case.error(
            &["frame", "displacement"],
            "the base flow must be axisymmetric; move the frame along x alone",
        ));
    }
    match parameters.wavenumbers.iter().find(|k| k.fract() != 0.0) {
        Some(&k) => Err(Error::Input(format!(
            "--wavenumber {}: in cylindrical geometry it counts the waves around the axis; give whole numbers",
            format_number(k)
        ))),
        None => Ok(()),
    }
}
