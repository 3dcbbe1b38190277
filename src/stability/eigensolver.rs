//! Finds the leading eigenvalues of the propagator by Arnoldi iteration. Each wavenumber has its
//! own Krylov space, and one application of the propagator extends them all.

use super::parameters::{Log, StabilityParameters};
use super::propagator::Propagator;
use crate::error::{Result, format_number};
use crate::fourier::Complex;
use crate::linalg::eigen::arnoldi::{Arnoldi, RitzPair, inner_product};
use rayon::prelude::*;
use std::f64::consts::TAU;
use std::time::{Duration, Instant};

/// Converged modes beyond those requested are reported too, up to this many per wavenumber in all.
const MAX_REPORTED_MODES: usize = 8;
/// The fewest iterations, so that a mode which is weak in the starting vector can still emerge.
const MIN_ITERATIONS: usize = 6;
/// Spurious modes of the mesh have multipliers up to 1. A mode whose multiplier is below this
/// threshold is not separated from them.
const SPURIOUS_THRESHOLD: f64 = 1.1;
/// The iterations after which a mode below [`SPURIOUS_THRESHOLD`] switches the sponge layer on.
const ITERATIONS_BEFORE_SPONGE: usize = 4;
/// A multiplier below this fraction of the largest is lost in the linearisation error.
const MIN_RELATIVE_MULTIPLIER: f64 = 1e-7;
/// A mode with `|eigenvalue| dt` above this is not resolved in time.
const MAX_CHANGE_PER_STEP: f64 = 0.2;
const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// An eigenpair of the linearised flow.
pub struct Eigenmode {
    pub wavenumber: f64,
    /// The position by growth rate among the modes of this wavenumber; 0 is the least stable.
    pub branch: usize,
    /// The propagator's eigenvalue: the mode's amplification over one horizon.
    pub multiplier: Complex,
    /// The complex growth rate: the mode varies as `exp(i k z + eigenvalue t)`.
    pub eigenvalue: Complex,
    pub residual: f64,
    pub vector: Vec<Complex>,
}

/// The eigenmodes of all wavenumbers, least stable first, and their convergence history.
pub struct Spectrum {
    pub modes: Vec<Eigenmode>,
    pub wavenumbers: Vec<f64>,
    /// For each iteration and wavenumber, the largest residual of the requested modes. A wavenumber
    /// that has left the iteration repeats its last value.
    pub residuals: Vec<Vec<f64>>,
    pub has_converged: bool,
    /// Whether each mode has a mirror image in z, with the conjugate eigenvalue.
    pub is_reflection_symmetric: bool,
}

/// The Ritz pairs that are worth reporting.
struct DistinctRitzPairs {
    /// Sorted by decreasing modulus.
    pairs: Vec<RitzPair>,
    /// Whether further pairs were dropped because they are lost in the linearisation error.
    has_negligible: bool,
}

/// Selects the Ritz pairs that stand out from the linearisation error. Of two mirror images (a
/// conjugate pair), only the one with the smaller residual is kept.
fn distinct_ritz_pairs(
    arnoldi: &Arnoldi,
    is_reflection_symmetric: bool,
    tolerance: f64,
) -> DistinctRitzPairs {
    let mut kept: Vec<RitzPair> = Vec::new();
    for ritz in arnoldi.ritz_pairs() {
        let is_image = |other: &&mut RitzPair| {
            let gap = (other.value.conj() - ritz.value).norm();
            let uncertainty = (ritz.residual + other.residual + tolerance).min(1e-2);
            gap < 20.0 * uncertainty * ritz.value.norm()
                && gap < 0.5 * (other.value - ritz.value).norm()
        };
        let image = if is_reflection_symmetric {
            kept.iter_mut().find(is_image)
        } else {
            None
        };
        match image {
            Some(other) if ritz.residual < other.residual => *other = ritz,
            Some(_) => {}
            None => kept.push(ritz),
        }
    }
    let is_discernible =
        |ritz: &&RitzPair| ritz.value.norm() >= MIN_RELATIVE_MULTIPLIER * kept[0].value.norm();
    let count = kept.iter().take_while(is_discernible).count();
    let has_negligible = count < kept.len();
    kept.truncate(count);
    DistinctRitzPairs {
        pairs: kept,
        has_negligible,
    }
}

/// The Arnoldi iteration of one wavenumber.
struct WavenumberSolver {
    wavenumber: f64,
    arnoldi: Arnoldi,
    /// Whether the propagator still integrates this wavenumber.
    is_active: bool,
    /// Whether the Krylov space can still grow: false after an Arnoldi breakdown.
    can_extend: bool,
    /// The largest residual of the requested modes.
    residual: f64,
    /// The smallest modulus of the requested modes' multipliers.
    min_modulus: f64,
    /// The iterations since the start, or since the sponge layer was switched on.
    iterations: usize,
}

impl WavenumberSolver {
    fn new(
        wavenumber: f64,
        start: Vec<Complex>,
        norm_len: usize,
        parameters: &StabilityParameters,
    ) -> Self {
        Self {
            wavenumber,
            arnoldi: Arnoldi::new(start, norm_len, parameters.basis_size()),
            is_active: true,
            can_extend: true,
            residual: 1.0,
            min_modulus: 0.0,
            iterations: 0,
        }
    }

    fn has_converged(&self, parameters: &StabilityParameters) -> bool {
        self.residual < parameters.tolerance
            && self.iterations >= MIN_ITERATIONS.min(parameters.max_iterations)
    }

    /// If the requested modes are hidden among spurious ones, switches the sponge layer on and
    /// restarts from the leading Ritz vectors. Wavenumber 0 is exempt: its pressure reaches the far
    /// field, and a periodic orbit must keep its neutral multiplier 1.
    fn restart_with_sponge_if_needed(
        &mut self,
        propagator: &mut Propagator,
        parameters: &StabilityParameters,
    ) {
        let is_hidden = self.min_modulus < SPURIOUS_THRESHOLD
            && self.iterations >= ITERATIONS_BEFORE_SPONGE
            && self.residual >= parameters.tolerance;
        if is_hidden && self.wavenumber > 0.0 && propagator.enable_sponge(self.wavenumber) {
            let start = self.arnoldi.sum_of_ritz_vectors(2 * parameters.modes);
            *self = Self::new(self.wavenumber, start, propagator.norm_len(), parameters);
        }
    }

    /// Adds `image`, the propagator applied to the last Arnoldi vector, and updates the residual.
    fn extend(
        &mut self,
        image: Vec<Complex>,
        is_reflection_symmetric: bool,
        parameters: &StabilityParameters,
    ) {
        self.can_extend = self.can_extend && self.arnoldi.extend(image);
        let DistinctRitzPairs {
            pairs,
            has_negligible,
        } = distinct_ritz_pairs(&self.arnoldi, is_reflection_symmetric, parameters.tolerance);
        let awaits_more = self.can_extend && !has_negligible && pairs.len() < parameters.modes;
        let requested = || pairs.iter().take(parameters.modes);
        let missing = f64::from(pairs.is_empty() || awaits_more);
        self.residual = requested()
            .map(|ritz| ritz.residual)
            .fold(missing, f64::max);
        self.min_modulus = requested()
            .next_back()
            .map_or(0.0, |ritz| ritz.value.norm());
        self.iterations += 1;
    }
}

/// Removes the converged wavenumbers from the propagator, if that saves a mode pack.
fn drop_converged(
    propagator: &mut Propagator,
    solvers: &mut [WavenumberSolver],
    parameters: &StabilityParameters,
) -> Result<()> {
    let is_unconverged =
        |solver: &WavenumberSolver| solver.is_active && !solver.has_converged(parameters);
    let unconverged = solvers.iter().filter(|solver| is_unconverged(solver));
    if propagator.restrict_to(unconverged.map(|solver| solver.wavenumber).collect())? {
        for solver in solvers {
            solver.is_active = is_unconverged(solver);
        }
    }
    Ok(())
}

/// Iterates until the requested modes of all wavenumbers have converged, or the iteration limit is
/// reached.
pub fn leading_modes(
    propagator: &mut Propagator,
    parameters: &StabilityParameters,
    log: Log,
) -> Result<Spectrum> {
    let is_reflection_symmetric = propagator.is_reflection_symmetric();
    let norm_len = propagator.norm_len();
    let mut last_log = Instant::now();
    let start =
        |(vector, &wavenumber)| WavenumberSolver::new(wavenumber, vector, norm_len, parameters);
    let vectors = propagator.starting_vectors()?.into_iter();
    let mut solvers: Vec<WavenumberSolver> =
        vectors.zip(&parameters.wavenumbers).map(start).collect();
    let mut residuals = Vec::new();
    let mut has_converged = false;
    while !has_converged && residuals.len() < parameters.max_iterations {
        drop_converged(propagator, &mut solvers, parameters)?;
        for solver in &mut solvers {
            solver.restart_with_sponge_if_needed(propagator, parameters);
        }
        let active: Vec<_> = solvers
            .iter_mut()
            .filter(|solver| solver.is_active)
            .collect();
        let vectors: Vec<_> = active
            .iter()
            .map(|solver| solver.arnoldi.vector())
            .collect();
        let images = propagator.apply(&vectors)?;
        active
            .into_par_iter()
            .zip(images)
            .for_each(|(solver, image)| solver.extend(image, is_reflection_symmetric, parameters));
        let row: Vec<f64> = solvers.iter().map(|solver| solver.residual).collect();
        let worst = row.iter().copied().fold(0.0, f64::max);
        residuals.push(row);
        has_converged = solvers
            .iter()
            .all(|solver| solver.has_converged(parameters));
        if last_log.elapsed() > LOG_INTERVAL {
            log(format!(
                "iteration {}: residual {worst:.1e}, to reach {}",
                residuals.len(),
                format_number(parameters.tolerance)
            ));
            last_log = Instant::now();
        }
    }
    let mut modes = Vec::new();
    for WavenumberSolver {
        arnoldi,
        wavenumber,
        ..
    } in solvers
    {
        let pairs =
            distinct_ritz_pairs(&arnoldi, is_reflection_symmetric, parameters.tolerance).pairs;
        if has_converged && pairs.len() < parameters.modes {
            log(format!(
                "note: at wavenumber {}, only {} of the modes stand out from round-off; on a steady flow, a shorter --horizon shows more",
                format_number(wavenumber),
                pairs.len()
            ));
        }
        for (branch, ritz) in pairs.into_iter().enumerate().take_while(|(branch, ritz)| {
            *branch < parameters.modes
                || (*branch < MAX_REPORTED_MODES && ritz.residual < parameters.tolerance)
        }) {
            let vector = arnoldi.eigenvector(&ritz);
            modes.push(Eigenmode {
                wavenumber,
                branch,
                multiplier: ritz.value,
                eigenvalue: eigenvalue_of(propagator, ritz.value, &vector),
                residual: ritz.residual,
                vector,
            });
        }
    }
    modes.sort_by(|a, b| b.eigenvalue.re.total_cmp(&a.eigenvalue.re));
    let dt = propagator.dt();
    if let Some(mode) = modes.iter().find(|mode| {
        mode.branch < parameters.modes && mode.eigenvalue.norm() * dt > MAX_CHANGE_PER_STEP
    }) {
        log(format!(
            "note: a mode at wavenumber {} is too fast for the step of {}, and may be spurious; repeat with half that as time.step",
            format_number(mode.wavenumber),
            format_number(dt)
        ));
    }
    Ok(Spectrum {
        modes,
        wavenumbers: parameters.wavenumbers.clone(),
        residuals,
        has_converged,
        is_reflection_symmetric,
    })
}

/// The complex growth rate `ln(multiplier) / horizon`. The logarithm gives the frequency only
/// modulo `2 pi / horizon`; for a steady base flow, the phase change over the last time step
/// selects the branch.
fn eigenvalue_of(propagator: &Propagator, multiplier: Complex, vector: &[Complex]) -> Complex {
    let mut exponent = multiplier.ln();
    if propagator.is_steady() {
        let values = &vector[..propagator.norm_len()];
        let step_back = 1.0
            - inner_product(values, propagator.increments(vector)) / inner_product(values, values);
        exponent.im +=
            TAU * ((-step_back.arg() * propagator.steps as f64 - exponent.im) / TAU).round();
    }
    exponent / propagator.horizon()
}
