//! Linear stability of a case's 2D flow, steady or periodic. docs/stability.md has the method.

mod base;
mod orbit;
mod output;
mod perturbations;
mod search;

pub use output::Results;

use crate::case::Case;
use crate::case::frame::FrameTable;
use crate::case::settings::ConditionKind;
use crate::case::solver::SolverKind;
use crate::error::{Error, Result, brief};
use crate::parallel::{Communicator, memory_at_hand};
use crate::simulation::Options;
use base::Base;
use perturbations::Perturbations;

/// Near the limit of the step, the mesh's shortest waves grow slowly. From a periodic domain they do not leave.
const PERIODIC_SHARE_OF_CFL: f64 = 0.625;

pub struct Request {
    pub wavenumbers: Vec<f64>,
    /// Whether to damp the flow onto a steady state, and what its unstable frequency is about.
    pub steady: bool,
    pub frequency: Option<f64>,
    /// How many eigenvalues must converge at each wavenumber, and to which residual.
    pub modes: usize,
    pub tolerance: f64,
    pub most_iterations: usize,
    /// The time that an iteration covers, on a steady base flow.
    pub horizon: Option<f64>,
    /// The size of the cells that begin to absorb perturbations.
    pub absorb_above: Option<f64>,
    /// A seed's largest velocity, over the base flow's scale.
    pub amplitude: f64,
}

/// Takes a line for the user.
pub type Log<'a> = &'a (dyn Fn(String) + Sync);

/// On one process. Eigenvalues that have not converged are written as they stand, and marked.
pub fn analyse(case: &Case, options: &Options, mut request: Request, log: Log) -> Result<Results> {
    request.wavenumbers.sort_by(f64::total_cmp);
    request.wavenumbers.dedup();
    check(case, &request)?;
    let (mut planar, memory) = (case.clone(), memory_at_hand(&Communicator::serial())?);
    // The differences of the linearised step need double-precision arithmetic throughout.
    (planar.settings.span, planar.settings.solver.kind) = (None, SolverKind::Lu);
    if case
        .settings
        .boundary
        .values()
        .any(|condition| condition.kind == ConditionKind::Periodic)
    {
        planar.settings.time.cfl.0 *= PERIODIC_SHARE_OF_CFL;
    }
    let mut linearised = planar.clone();
    linearised.wavenumbers.clone_from(&request.wavenumbers);
    let problem = Perturbations::problem(&linearised, &request, memory)?;

    let mut base = Base::start(&planar, options, memory, log)?;
    base.check_wavenumbers(&request.wavenumbers)?;
    if case.settings.flow.bulk_velocity.is_some() && request.wavenumbers.contains(&0.0) {
        log("note: flow.bulk_velocity holds the base flow alone, so a mode at wavenumber 0 may change the flow rate".into());
    }
    let folder = output::claim(options)?;
    base.settle(&request, log)?;
    output::write_base(&folder, case, &base)?;
    let mut perturbations = Perturbations::new(&linearised, problem, &base, &request, memory)?;
    if request.absorb_above.is_some() {
        for &wavenumber in &request.wavenumbers {
            perturbations.absorb(wavenumber);
        }
    }
    let found = search::leading_modes(&mut perturbations, &request, log)?;
    if let Some(size) = perturbations.absorbs_above() {
        let wavenumbers: Vec<_> = perturbations.absorbed.iter().map(|&k| brief(k)).collect();
        log(format!(
            "note: at wavenumber {}, cells larger than {} absorbed the perturbations; see --absorb-above",
            wavenumbers.join(", "),
            brief(size)
        ));
    }
    output::write(
        &folder,
        case,
        (&base, &perturbations),
        found,
        request.amplitude,
    )
}

fn check(case: &Case, request: &Request) -> Result<()> {
    if case.settings.les.is_some() {
        return Err(case.error(
            &["les"],
            "stability is that of the laminar flow; leave this out",
        ));
    }
    if case.formulas().any(|formula| formula.varies_along_z()) {
        return Err(case.error(&[], "a boundary value, a force or a source varies along z, and the base flow must be 2D; take z out of it"));
    }
    if !case.is_cylindrical() {
        return Ok(());
    }
    if case
        .settings
        .frame
        .as_ref()
        .is_some_and(FrameTable::moves_sideways)
    {
        return Err(case.error(
            &["frame", "displacement"],
            "the base flow must be axisymmetric; move the frame along x alone",
        ));
    }
    match request.wavenumbers.iter().find(|k| k.fract() != 0.0) {
        Some(&k) => Err(Error::Input(format!(
            "--wavenumber {}: in cylindrical geometry it counts the waves around the axis; give whole numbers",
            brief(k)
        ))),
        None => Ok(()),
    }
}
