//! One Arnoldi iteration for each wavenumber, all in step.

use super::perturbations::Perturbations;
use super::{Log, Request};
use crate::error::{Result, brief};
use crate::fourier::Complex;
use crate::linalg::arnoldi::{Arnoldi, Ritz, inner};
use rayon::prelude::*;
use std::f64::consts::TAU;
use std::time::{Duration, Instant};

/// Modes that converge beside those asked for are reported too, up to this many in all.
const MOST_UNASKED: usize = 8;
/// So that a mode which the first vector hardly holds can still show itself.
const LEAST_ITERATIONS: usize = 6;
/// A multiplier below this share of the largest is lost in the error of the linearisation.
const FAINTEST: f64 = 1e-7;
/// A mode that changes by more in a step is not resolved by it.
const MOST_PER_STEP: f64 = 0.2;
const LINE_EVERY: Duration = Duration::from_secs(5);

pub struct Mode {
    pub wavenumber: f64,
    /// From 0, for the least stable at its wavenumber.
    pub branch: usize,
    /// Over the horizon.
    pub multiplier: Complex,
    /// It goes as `exp(i k z + rate t)`.
    pub rate: Complex,
    pub residual: f64,
    pub vector: Vec<Complex>,
}

pub struct Found {
    pub modes: Vec<Mode>,
    /// For each iteration and wavenumber, the largest residual of the modes asked for.
    pub residuals: Vec<Vec<f64>>,
    pub has_converged: bool,
    /// Whether each mode has a mirror image in z, with the conjugate eigenvalue.
    pub is_mirrored: bool,
}

pub fn basis_size(request: &Request) -> usize {
    36 + 6 * request.modes
}

/// Those of largest modulus first. Of two mirror images, the more exact stands for both.
fn distinct(arnoldi: &Arnoldi, is_mirrored: bool, tolerance: f64) -> Vec<Ritz> {
    let mut kept: Vec<Ritz> = Vec::new();
    for ritz in arnoldi.ritz() {
        let is_image = |other: &&mut Ritz| {
            let (gap, doubt) = (
                (other.value.conj() - ritz.value).norm(),
                (ritz.residual + other.residual + tolerance).min(1e-2),
            );
            gap < 20.0 * doubt * ritz.value.norm() && gap < 0.5 * (other.value - ritz.value).norm()
        };
        match kept.iter_mut().filter(|_| is_mirrored).find(is_image) {
            Some(other) if ritz.residual < other.residual => *other = ritz,
            Some(_) => {}
            None => kept.push(ritz),
        }
    }
    kept
}

/// How many of those stand out from the error.
fn discernible(all: &[Ritz]) -> usize {
    all.iter()
        .take_while(|ritz| ritz.value.norm() >= FAINTEST * all[0].value.norm())
        .count()
}

pub fn leading_modes(operator: &mut Perturbations, request: &Request, log: Log) -> Result<Found> {
    let (is_mirrored, measured, mut said) =
        (operator.is_mirrored(), operator.measured(), Instant::now());
    let start = |vector| (Arnoldi::new(vector, measured, basis_size(request)), true);
    let mut searches: Vec<(Arnoldi, bool)> =
        operator.first_vectors()?.into_iter().map(start).collect();
    let (mut residuals, mut has_converged) = (Vec::new(), false);
    while !has_converged && residuals.len() < request.most_iterations {
        let images = operator.apply(
            &searches
                .iter()
                .map(|(arnoldi, _)| arnoldi.vector())
                .collect::<Vec<_>>(),
        )?;
        let extend = |((arnoldi, goes_on), image): (&mut (Arnoldi, bool), _)| {
            *goes_on = *goes_on && arnoldi.extend(image);
            let all = distinct(arnoldi, is_mirrored, request.tolerance);
            let missing = f64::from(all.is_empty() || (*goes_on && all.len() < request.modes));
            all.iter()
                .take(request.modes.min(discernible(&all)))
                .map(|ritz| ritz.residual)
                .fold(missing, f64::max)
        };
        let row: Vec<f64> = searches.par_iter_mut().zip(images).map(extend).collect();
        let worst = row.iter().copied().fold(0.0, f64::max);
        residuals.push(row);
        has_converged = worst < request.tolerance
            && residuals.len() >= LEAST_ITERATIONS.min(request.most_iterations);
        if said.elapsed() > LINE_EVERY {
            log(format!(
                "iteration {}: residual {worst:.1e}, to reach {}",
                residuals.len(),
                brief(request.tolerance)
            ));
            said = Instant::now();
        }
    }
    let mut modes = Vec::new();
    for ((arnoldi, _), &wavenumber) in searches.into_iter().zip(operator.wavenumbers()) {
        let mut all = distinct(&arnoldi, is_mirrored, request.tolerance);
        all.truncate(discernible(&all));
        if has_converged && all.len() < request.modes {
            log(format!(
                "note: at wavenumber {}, only {} of the modes stand out from round-off; on a steady flow, a shorter --horizon shows more",
                brief(wavenumber),
                all.len()
            ));
        }
        for (branch, ritz) in all.into_iter().enumerate().take_while(|(branch, ritz)| {
            *branch < request.modes || (*branch < MOST_UNASKED && ritz.residual < request.tolerance)
        }) {
            let vector = arnoldi.eigenvector(&ritz);
            modes.push(Mode {
                wavenumber,
                branch,
                multiplier: ritz.value,
                rate: rate(operator, ritz.value, &vector),
                residual: ritz.residual,
                vector,
            });
        }
    }
    modes.sort_by(|a, b| b.rate.re.total_cmp(&a.rate.re));
    let step = operator.flow.problem.step;
    if let Some(mode) = modes
        .iter()
        .find(|mode| mode.branch < request.modes && mode.rate.norm() * step > MOST_PER_STEP)
    {
        log(format!(
            "note: a mode at wavenumber {} is too fast for the step of {}, and may be the scheme's and not the flow's; repeat with half that as time.step",
            brief(mode.wavenumber),
            brief(step)
        ));
    }
    Ok(Found {
        modes,
        residuals,
        has_converged,
        is_mirrored,
    })
}

/// The multiplier gives the frequency but for whole turns. On a steady base flow, the last step's change tells those.
fn rate(operator: &Perturbations, multiplier: Complex, vector: &[Complex]) -> Complex {
    let mut exponent = multiplier.ln();
    if operator.is_steady() {
        let values = &vector[..operator.measured()];
        let step_back = 1.0 - inner(values, operator.changes(vector)) / inner(values, values);
        exponent.im +=
            TAU * ((-step_back.arg() * operator.steps as f64 - exponent.im) / TAU).round();
    }
    exponent / operator.horizon()
}
