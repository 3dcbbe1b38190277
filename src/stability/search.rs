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
const MAX_UNASKED: usize = 8;
/// So that a mode which the first vector hardly holds can still show itself.
const MIN_ITERATIONS: usize = 6;
/// The mesh's own modes have multipliers up to 1. One that has not passed this after so many iterations
/// does not stand clear of them, and they are absorbed.
const CLEAR: (f64, usize) = (1.1, 4);
/// A multiplier below this share of the largest is lost in the error of the linearisation.
const FAINTEST: f64 = 1e-7;
/// A mode that changes by more in a step is not resolved by it.
const MAX_PER_STEP: f64 = 0.2;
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
    pub wavenumbers: Vec<f64>,
    /// For each iteration and wavenumber, the largest residual of the modes asked for. It stays once that has dropped out.
    pub residuals: Vec<Vec<f64>>,
    pub has_converged: bool,
    /// Whether each mode has a mirror image in z, with the conjugate eigenvalue.
    pub is_mirrored: bool,
}

pub fn basis_size(request: &Request) -> usize {
    36 + 6 * request.modes
}

/// Those that stand out from the error, of largest modulus first, and whether fainter ones are left out.
/// Of two mirror images, the more exact stands for both.
fn distinct(arnoldi: &Arnoldi, is_mirrored: bool, tolerance: f64) -> (Vec<Ritz>, bool) {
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
    let is_discernible = |ritz: &&Ritz| ritz.value.norm() >= FAINTEST * kept[0].value.norm();
    let (count, all) = (kept.iter().take_while(is_discernible).count(), kept.len());
    kept.truncate(count);
    (kept, count < all)
}

/// That of one wavenumber.
struct Search {
    wavenumber: f64,
    arnoldi: Arnoldi,
    /// Whether the operator still has its wavenumber, and whether there is a new direction.
    has_lane: bool,
    goes_on: bool,
    /// Of the modes asked for: the largest residual, and the least modulus.
    residual: f64,
    modulus: f64,
    /// Since its last start.
    iterations: usize,
}

impl Search {
    fn new(wavenumber: f64, start: Vec<Complex>, measured: usize, request: &Request) -> Self {
        Self {
            wavenumber,
            arnoldi: Arnoldi::new(start, measured, basis_size(request)),
            has_lane: true,
            goes_on: true,
            residual: 1.0,
            modulus: 0.0,
            iterations: 0,
        }
    }

    fn has_converged(&self, request: &Request) -> bool {
        self.residual < request.tolerance
            && self.iterations >= MIN_ITERATIONS.min(request.most_iterations)
    }

    /// If its modes are among the mesh's, it has those absorbed, and starts again from its best estimates. Not
    /// so at the wavenumber 0, whose pressure reaches the far field, and where a cycle must keep its multiplier 1.
    fn clear_of_mesh_modes(&mut self, operator: &mut Perturbations, request: &Request) {
        let is_hidden = self.modulus < CLEAR.0
            && self.iterations >= CLEAR.1
            && self.residual >= request.tolerance;
        if is_hidden && self.wavenumber > 0.0 && operator.absorb(self.wavenumber) {
            let start = self.arnoldi.blend(2 * request.modes);
            *self = Self::new(self.wavenumber, start, operator.measured(), request);
        }
    }

    fn extend(&mut self, image: Vec<Complex>, is_mirrored: bool, request: &Request) {
        self.goes_on = self.goes_on && self.arnoldi.extend(image);
        let (all, has_faint) = distinct(&self.arnoldi, is_mirrored, request.tolerance);
        let awaits_more = self.goes_on && !has_faint && all.len() < request.modes;
        let asked = || all.iter().take(request.modes);
        let missing = f64::from(all.is_empty() || awaits_more);
        self.residual = asked().map(|ritz| ritz.residual).fold(missing, f64::max);
        self.modulus = asked().next_back().map_or(0.0, |ritz| ritz.value.norm());
        self.iterations += 1;
    }
}

/// The wavenumbers that have converged give up their lanes.
fn narrow(operator: &mut Perturbations, searches: &mut [Search], request: &Request) -> Result<()> {
    let is_open = |search: &Search| search.has_lane && !search.has_converged(request);
    let open = searches.iter().filter(|search| is_open(search));
    if operator.narrow_to(open.map(|search| search.wavenumber).collect())? {
        for search in searches {
            search.has_lane = is_open(search);
        }
    }
    Ok(())
}

pub fn leading_modes(operator: &mut Perturbations, request: &Request, log: Log) -> Result<Found> {
    let (is_mirrored, measured, mut said) =
        (operator.is_mirrored(), operator.measured(), Instant::now());
    let start = |(vector, &wavenumber)| Search::new(wavenumber, vector, measured, request);
    let vectors = operator.first_vectors()?.into_iter();
    let mut searches: Vec<Search> = vectors.zip(&request.wavenumbers).map(start).collect();
    let (mut residuals, mut has_converged) = (Vec::new(), false);
    while !has_converged && residuals.len() < request.most_iterations {
        narrow(operator, &mut searches, request)?;
        for search in &mut searches {
            search.clear_of_mesh_modes(operator, request);
        }
        let at_work: Vec<_> = searches
            .iter_mut()
            .filter(|search| search.has_lane)
            .collect();
        let vectors: Vec<_> = at_work
            .iter()
            .map(|search| search.arnoldi.vector())
            .collect();
        let images = operator.apply(&vectors)?;
        (at_work.into_par_iter().zip(images))
            .for_each(|(search, image)| search.extend(image, is_mirrored, request));
        let row: Vec<f64> = searches.iter().map(|search| search.residual).collect();
        let worst = row.iter().copied().fold(0.0, f64::max);
        residuals.push(row);
        has_converged = searches.iter().all(|search| search.has_converged(request));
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
    for Search {
        arnoldi,
        wavenumber,
        ..
    } in searches
    {
        let (all, _) = distinct(&arnoldi, is_mirrored, request.tolerance);
        if has_converged && all.len() < request.modes {
            log(format!(
                "note: at wavenumber {}, only {} of the modes stand out from round-off; on a steady flow, a shorter --horizon shows more",
                brief(wavenumber),
                all.len()
            ));
        }
        for (branch, ritz) in all.into_iter().enumerate().take_while(|(branch, ritz)| {
            *branch < request.modes || (*branch < MAX_UNASKED && ritz.residual < request.tolerance)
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
    let step = operator.step();
    if let Some(mode) = modes
        .iter()
        .find(|mode| mode.branch < request.modes && mode.rate.norm() * step > MAX_PER_STEP)
    {
        log(format!(
            "note: a mode at wavenumber {} is too fast for the step of {}, and may be the scheme's and not the flow's; repeat with half that as time.step",
            brief(mode.wavenumber),
            brief(step)
        ));
    }
    Ok(Found {
        modes,
        wavenumbers: request.wavenumbers.clone(),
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
