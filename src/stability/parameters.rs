//! The parameters of a stability analysis.

/// What the `stability` command asks for.
pub struct StabilityParameters {
    pub wavenumbers: Vec<f64>,
    /// Whether to find a steady base flow by selective frequency damping.
    pub steady: bool,
    /// An estimate of the unstable frequency that must be damped.
    pub frequency: Option<f64>,
    /// How many eigenvalues must converge at each wavenumber.
    pub modes: usize,
    /// The relative residual at which an eigenpair has converged.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// The integration time of one Arnoldi iteration, for a steady base flow.
    pub horizon: Option<f64>,
    /// If given, the sponge layer acts on all cells larger than this, at every wavenumber.
    pub sponge_cell_size: Option<f64>,
    /// The largest perturbation in a seed checkpoint, relative to the base flow's scale.
    pub amplitude: f64,
}

impl StabilityParameters {
    /// The size of the Krylov basis at which the Arnoldi iteration restarts.
    pub(super) fn basis_size(&self) -> usize {
        36 + 6 * self.modes
    }
}

/// A callback that shows the user one line of progress or a note.
pub type Log<'a> = &'a (dyn Fn(String) + Sync);
