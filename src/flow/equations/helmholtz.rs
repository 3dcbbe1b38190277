//! The Laplacian of a Fourier mode, and the Helmholtz operator of Crank-Nicolson diffusion. The
//! viscous term, the scalars' diffusion and the pressure equation all take theirs from here.
//!
//! For a scalar mode of wavenumber k, the weak negative Laplacian is `L = K + k^2 B`. `K` is the
//! stiffness matrix, and `B` the mass matrix, which in cylindrical geometry has the weight `1 / r^2`.
//! There, the vector Laplacian adds `B (v + 2 i k w)` to the radial component and `B (w - 2 i k v)` to
//! the azimuthal one.

use crate::fem::{OperatorEntry, Operators, SpanwiseMass};
use crate::fourier::{Complex, ModePack, Span};
use crate::simd::Doubles;
use pulp::{Scalar, Simd};

/// The factor of `B` in the Laplacian of a scalar, by powers of k.
pub const SCALAR_SYMBOL: [f64; 3] = [0.0, 0.0, 1.0];

/// One entry of an operator of the form `in_plane + k^2 spanwise`.
#[derive(Clone, Copy)]
pub struct OperatorTerms {
    in_plane: f64,
    spanwise: f64,
}

impl OperatorTerms {
    /// The entry of `L`.
    #[inline(always)]
    pub fn laplacian(entry: &OperatorEntry, mass: SpanwiseMass) -> Self {
        Self {
            in_plane: entry.stiffness,
            spanwise: mass.second_derivative,
        }
    }

    /// The entry for a scalar's modes with the wavenumbers `k`.
    #[inline(always)]
    pub fn at<S: Simd>(self, k: Doubles<S>) -> Doubles<S> {
        k.splat_like(self.in_plane)
            .add_product(k * k, k.splat_like(self.spanwise))
    }

    /// The entry by powers of k, where `symbol` takes the place of `k^2`.
    pub fn polynomial(self, symbol: [f64; 3]) -> [f64; 3] {
        let [constant, linear, quadratic] = symbol.map(|factor| factor * self.spanwise);
        [self.in_plane + constant, linear, quadratic]
    }

    /// The entry times one mode of a scalar.
    pub fn apply(self, k: f64, value: Complex) -> Complex {
        self.at(Doubles::splat(Scalar, k)).raw * value
    }

    /// The entry times one mode of the velocity.
    pub fn apply_to_velocity(self, span: &Span, k: f64, velocity: [Complex; 3]) -> [Complex; 3] {
        let [u, mut v, mut w] = velocity.map(|component| self.apply(k, component));
        if span.is_cylindrical {
            let weighted = [1, 2].map(|c| (self.spanwise * velocity[c]).into());
            let [radial, azimuthal] = cylindrical_coupling(Doubles::splat(Scalar, k), weighted);
            v += Complex::from(radial);
            w += Complex::from(azimuthal);
        }
        [u, v, w]
    }
}

/// What the vector Laplacian adds to the radial and the azimuthal component, from `B v` and `B w`.
#[inline(always)]
pub fn cylindrical_coupling<S: Simd>(k: Doubles<S>, [v, w]: [ModePack<S>; 2]) -> [ModePack<S>; 2] {
    [
        v.add_i_product(k * k.splat_like(2.0), w),
        w.add_i_product(k * k.splat_like(-2.0), v),
    ]
}

/// The terms with derivatives along z in the Laplacian of one mode of the velocity, times `-r^2`.
pub fn spanwise_curvature(span: &Span, k: f64, velocity: [Complex; 3]) -> [Complex; 3] {
    OperatorTerms {
        in_plane: 0.0,
        spanwise: 1.0,
    }
    .apply_to_velocity(span, k, velocity)
}

/// `M/dt + diffusivity/2 L`, the matrix of a Crank-Nicolson step and of a backward-Euler half step.
#[derive(Clone, Copy)]
pub struct Helmholtz {
    dt: f64,
    half_diffusivity: f64,
    /// Whether the operator is approximated by `(1 + a) (M/dt + diffusivity/2 K)`, with `a = diffusivity k^2 dt / 2`.
    is_factored: bool,
}

impl Helmholtz {
    pub fn crank_nicolson(diffusivity: f64, dt: f64) -> Self {
        Self {
            dt,
            half_diffusivity: diffusivity / 2.0,
            is_factored: false,
        }
    }

    /// Takes `1 + a` out of the matrix if `a^2` is below `tolerance` up to the highest wavenumber, so that
    /// one Cholesky factor serves all modes. With `b` the in-plane counterpart of `a`, this approximate
    /// factorisation changes an increment by the fraction `a b`. Crank-Nicolson's own error is `(a + b)^2 / 3`.
    pub fn factored_within(self, tolerance: f64, highest_wavenumber: f64) -> Self {
        let a = self.half_diffusivity * self.dt * highest_wavenumber * highest_wavenumber;
        Self {
            is_factored: a * a <= tolerance,
            ..self
        }
    }

    /// `1 + a` by powers of k, if it is taken out of the matrix.
    pub fn common_factor(self) -> Option<[f64; 3]> {
        self.is_factored
            .then_some([1.0, 0.0, self.half_diffusivity * self.dt])
    }

    /// The entry at a position in the operators.
    pub fn entry(self, operators: &Operators, position: usize) -> OperatorTerms {
        let entry = &operators.entries[position];
        let laplacian = OperatorTerms::laplacian(entry, operators.spanwise_mass(position));
        let in_plane = entry.mass / self.dt + self.half_diffusivity * laplacian.in_plane;
        let spanwise = match self.common_factor() {
            Some([_, _, quadratic]) => quadratic * in_plane,
            None => self.half_diffusivity * laplacian.spanwise,
        };
        OperatorTerms { in_plane, spanwise }
    }
}
