//! The SIMD kernels of forward and backward substitution with [`Panels`].
//!
//! A kernel is compiled for each instruction set, storage format, kind of right-hand sides,
//! direction and panel width, so every line here costs compile time several hundred times over.
//! The `if const` guards keep the combinations that cannot occur from being compiled.

use super::front::Direction;
use super::panels::{Panels, WIDEST_PANEL, triangle};
use super::right_hand_sides::{Coupled, RightHandSides, RowMap, Uncoupled};
use crate::linalg::solver::FactorStorage;
use crate::linalg::{SolveVectors, SystemShape};
use crate::simd::{
    Doubles, InstructionSet, Precision, Real, Singles, as_vectors, outlined, prefetch,
};
use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

/// The prefetch distance in the factor's values, in bytes.
const BYTES_AHEAD: usize = 2048;
/// The prefetch distance in the right-hand sides, in rows.
const ROWS_AHEAD: usize = 32;
/// The prefetch distance in the row indices. Each panel also prefetches values twice as far ahead.
const INDICES_AHEAD: usize = 256;

/// One triangular solve, in place, with the panels of a range of columns.
pub struct PanelSweep<'a> {
    pub panels: &'a Panels,
    pub direction: Direction,
    pub shape: SystemShape,
    /// For [`FactorStorage::Shared`], the factor by which each lane's solution is scaled.
    pub scales: &'a [f64],
    /// The right-hand sides at the nodes that start with the panels' columns.
    pub leading: SolveVectors<'a>,
    /// The right-hand sides at the later nodes that the panels update, if those are stored apart.
    pub trailing: SolveVectors<'a>,
}

impl WithSimd for PanelSweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let layout = self.shape.layout;
        if layout.parts == 2 {
            self.with_precision::<S, Doubles<S>, 2>(simd);
        } else if const { S::IS_SCALAR } {
            self.with_precision::<S, Doubles<S>, 1>(simd);
        } else {
            debug_assert_eq!(layout.precision, Precision::Single);
            self.with_precision::<S, Singles<S>, 1>(simd);
        }
    }
}

impl PanelSweep<'_> {
    pub fn run(self) {
        InstructionSet::at_most(self.shape.layout.width).run(self);
    }

    #[inline(always)]
    fn with_precision<S: Simd, V: Real<S>, const PARTS: usize>(self, simd: S) {
        match (self.shape.unknowns, self.shape.vectors) {
            (1, 1) => self.with_shape::<S, V, _, PARTS, 1>(simd, Uncoupled),
            (1, 2) => self.with_shape::<S, V, _, PARTS, 2>(simd, Uncoupled),
            (1, 3) => self.with_shape::<S, V, _, PARTS, 3>(simd, Uncoupled),
            (unknowns @ 2.., vectors) if vectors == unknowns => {
                self.with_shape::<S, V, _, PARTS, 1>(simd, Coupled::new(unknowns));
            }
            shape => unreachable!("no kernel for {shape:?} unknowns and vectors"),
        }
    }

    #[inline(always)]
    fn with_shape<S: Simd, V: Real<S>, M: RowMap, const PARTS: usize, const N: usize>(
        self,
        simd: S,
        map: M,
    ) {
        let kernel = Kernel::<S, M, PARTS, N> {
            simd,
            panels: self.panels,
            scales: as_vectors::<S>(self.scales)[0],
            x: RightHandSides::new(map, self.leading, self.trailing),
        };
        let storage = self.panels.storage;
        if const { V::SINGLE } {
            match storage {
                FactorStorage::Single => return kernel.run::<V, f32>(self.direction),
                FactorStorage::Shared => return kernel.run::<V, Shared>(self.direction),
                FactorStorage::Double => {}
            }
        } else if storage == FactorStorage::Double {
            return kernel.run::<V, f64>(self.direction);
        } else if const { PARTS == 2 || M::COUPLED } {
            // For one real mode with one unknown a node, `f32` factors are level-scheduled instead.
            if storage == FactorStorage::Single {
                return kernel.run::<V, f32>(self.direction);
            }
        }
        unreachable!("{storage:?} factors do not suit these vectors")
    }
}

/// The type in which a factor stores its numbers.
trait Stored: bytemuck::Pod {
    /// Whether one number serves all lanes.
    const SHARED: bool = false;

    fn to_f64(self) -> f64;

    /// The number of stored values in one entry of the factor.
    #[inline(always)]
    fn lanes<S: Simd>() -> usize {
        const { if Self::SHARED { 1 } else { S::F64_LANES } }
    }
}

impl Stored for f32 {
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self.into()
    }
}

impl Stored for f64 {
    #[inline(always)]
    fn to_f64(self) -> f64 {
        self
    }
}

/// An entry of a [`FactorStorage::Shared`] factor.
type Shared = [f32; 1];

impl Stored for Shared {
    const SHARED: bool = true;

    #[inline(always)]
    fn to_f64(self) -> f64 {
        self[0].into()
    }
}

/// Loads one entry of a panel, and converts it to the precision of the right-hand sides.
#[inline(always)]
fn entry<S: Simd, V: Real<S>, T: Stored>(simd: S, values: &[T], index: usize) -> V {
    let stored = &values[index * T::lanes::<S>()..][..T::lanes::<S>()];
    if const { T::SHARED } {
        return V::splat(simd, stored[0].to_f64());
    }
    let mut vector = [simd.splat_f64s(0.0)];
    if const { V::SINGLE } {
        // A mode's real and imaginary part are neighbours, and take the same entry.
        let slots = bytemuck::cast_slice_mut::<_, f32>(&mut vector);
        for (at, slot) in slots.iter_mut().enumerate() {
            *slot = stored[at / 2].to_f64() as f32;
        }
    } else {
        let lanes = bytemuck::cast_slice_mut::<_, f64>(&mut vector);
        for (lane, &value) in lanes.iter_mut().zip(stored) {
            *lane = value.to_f64();
        }
    }
    V::from_raw(simd, vector[0])
}

/// Prefetches the factor `bytes` beyond `values`. With one value an entry, the prefetch at the
/// start of each panel is enough.
#[inline(always)]
fn prefetch_values<S: Simd, T: Stored>(values: &[T], bytes: usize) {
    if const { !T::SHARED && S::F64_LANES > 1 } {
        prefetch(values.as_ptr().cast::<u8>(), bytes, size_of_val(values));
    }
}

/// `target -= factor * known`, for all right-hand sides of a row.
#[inline(always)]
fn eliminate<S: Simd, V: Real<S>, const PARTS: usize, const N: usize>(
    simd: S,
    target: &mut [[S::f64s; PARTS]; N],
    factor: V,
    known: [[S::f64s; PARTS]; N],
) {
    for n in 0..N {
        for part in 0..PARTS {
            target[n][part] = V::from_raw(simd, target[n][part])
                .sub_product(factor, V::from_raw(simd, known[n][part]))
                .into_raw();
        }
    }
}

/// Substitution for `N` right-hand sides, each with `PARTS` SIMD vectors in a row.
struct Kernel<'a, S: Simd, M, const PARTS: usize, const N: usize> {
    simd: S,
    panels: &'a Panels,
    scales: S::f64s,
    x: RightHandSides<'a, S::f64s, M, PARTS, N>,
}

impl<S: Simd, M: RowMap, const PARTS: usize, const N: usize> Kernel<'_, S, M, PARTS, N> {
    /// Computes in the precision `V`, with a factor that is stored as `T`.
    #[inline(always)]
    fn run<V: Real<S>, T: Stored>(self, direction: Direction) {
        match direction {
            Direction::Forward => outlined(
                self.simd,
                #[inline(always)]
                move || self.forward::<V, T>(),
            ),
            Direction::Backward => outlined(
                self.simd,
                #[inline(always)]
                move || self.backward::<V, T>(),
            ),
        }
    }

    /// `x <- D^-1 L^-1 x`
    #[inline(always)]
    fn forward<V: Real<S>, T: Stored>(self) {
        let Self {
            simd,
            panels,
            scales,
            mut x,
        } = self;
        x.equalise_lengths();
        let mut values_left = stored_values::<S, T>(panels);
        let mut rows_left = &panels.rows[..];
        let mut first = 0;
        for panel in &panels.panels {
            let values;
            let rows;
            (values, values_left) = values_left.split_at(panel.entries() * T::lanes::<S>());
            (rows, rows_left) = rows_left.split_at(panel.rows as usize);
            prefetch(rows.as_ptr(), INDICES_AHEAD, 1);
            prefetch(values.as_ptr(), 2 * INDICES_AHEAD, 32);
            let x = &mut x;
            match panel.columns {
                1 => Self::forward_panel::<V, T, 1>(simd, scales, values, rows, first, x),
                2 => Self::forward_panel::<V, T, 2>(simd, scales, values, rows, first, x),
                3 => Self::forward_panel::<V, T, 3>(simd, scales, values, rows, first, x),
                _ => {
                    Self::forward_panel::<V, T, WIDEST_PANEL>(simd, scales, values, rows, first, x)
                }
            }
            first += panel.columns as usize;
        }
    }

    /// `x <- L^-T x`
    #[inline(always)]
    fn backward<V: Real<S>, T: Stored>(self) {
        let Self {
            simd,
            panels,
            mut x,
            ..
        } = self;
        x.equalise_lengths();
        let mut values_left = stored_values::<S, T>(panels);
        let mut rows_left = &panels.rows[..];
        let mut first = panels.columns;
        for panel in panels.panels.iter().rev() {
            let values;
            let rows;
            (values_left, values) =
                values_left.split_at(values_left.len() - panel.entries() * T::lanes::<S>());
            (rows_left, rows) = rows_left.split_at(rows_left.len() - panel.rows as usize);
            first -= panel.columns as usize;
            prefetch(rows.as_ptr(), INDICES_AHEAD.wrapping_neg(), 1);
            prefetch(values.as_ptr(), (2 * INDICES_AHEAD).wrapping_neg(), 32);
            let x = &mut x;
            match panel.columns {
                1 => Self::backward_panel::<V, T, 1>(simd, values, rows, first, x),
                2 => Self::backward_panel::<V, T, 2>(simd, values, rows, first, x),
                3 => Self::backward_panel::<V, T, 3>(simd, values, rows, first, x),
                _ => Self::backward_panel::<V, T, WIDEST_PANEL>(simd, values, rows, first, x),
            }
        }
    }

    /// Forward substitution with the panel of the `P` columns from `first` on.
    #[inline(always)]
    fn forward_panel<V: Real<S>, T: Stored, const P: usize>(
        simd: S,
        scales: S::f64s,
        values: &[T],
        rows: &[u32],
        first: usize,
        x: &mut RightHandSides<S::f64s, M, PARTS, N>,
    ) {
        let (diagonal_block, below) = values.split_at(triangle(P) * T::lanes::<S>());
        prefetch_values::<S, T>(diagonal_block, BYTES_AHEAD);
        if const { !S::IS_SCALAR } {
            x.prefetch(first + ROWS_AHEAD, P);
        }
        let mut known = [[[S::f64s::zeroed(); PARTS]; N]; P];
        for i in 0..P {
            let mut sum = x.get_leading(first + i);
            for (j, &known) in known[..i].iter().enumerate() {
                let factor = entry::<S, V, T>(simd, diagonal_block, triangle(i) + j);
                eliminate(simd, &mut sum, factor, known);
            }
            known[i] = sum;
            let mut inverse_pivot = entry::<S, V, T>(simd, diagonal_block, triangle(i) + i);
            if const { T::SHARED } {
                inverse_pivot = V::from_raw(simd, scales) * inverse_pivot;
            }
            for parts in &mut sum {
                for part in parts {
                    *part = (inverse_pivot * V::from_raw(simd, *part)).into_raw();
                }
            }
            x.set_leading(first + i, sum);
        }
        for (&row, factors) in rows.iter().zip(below.chunks_exact(P * T::lanes::<S>())) {
            prefetch_values::<S, T>(factors, BYTES_AHEAD);
            let mut sum = x.get(row as usize);
            for (j, &known) in known.iter().enumerate() {
                eliminate(simd, &mut sum, entry::<S, V, T>(simd, factors, j), known);
            }
            x.set(row as usize, sum);
        }
    }

    /// Backward substitution with the panel of the `P` columns from `first` on.
    #[inline(always)]
    fn backward_panel<V: Real<S>, T: Stored, const P: usize>(
        simd: S,
        values: &[T],
        rows: &[u32],
        first: usize,
        x: &mut RightHandSides<S::f64s, M, PARTS, N>,
    ) {
        let (diagonal_block, below) = values.split_at(triangle(P) * T::lanes::<S>());
        if const { !S::IS_SCALAR } {
            x.prefetch(first.saturating_sub(ROWS_AHEAD), P);
        }
        let mut sums = [[[S::f64s::zeroed(); PARTS]; N]; P];
        for (i, sum) in sums.iter_mut().enumerate() {
            *sum = x.get_leading(first + i);
        }
        let below = below.chunks_exact(P * T::lanes::<S>());
        for (&row, factors) in rows.iter().zip(below).rev() {
            prefetch_values::<S, T>(factors, BYTES_AHEAD.wrapping_neg());
            let known = x.get(row as usize);
            for (j, sum) in sums.iter_mut().enumerate() {
                eliminate(simd, sum, entry::<S, V, T>(simd, factors, j), known);
            }
        }
        prefetch_values::<S, T>(diagonal_block, BYTES_AHEAD.wrapping_neg());
        for i in (0..P).rev() {
            let known = sums[i];
            x.set_leading(first + i, known);
            for (j, sum) in sums[..i].iter_mut().enumerate() {
                let factor = entry::<S, V, T>(simd, diagonal_block, triangle(i) + j);
                eliminate(simd, sum, factor, known);
            }
        }
    }
}

#[inline(always)]
fn stored_values<S: Simd, T: Stored>(panels: &Panels) -> &[T] {
    &bytemuck::cast_slice(&panels.values)[..panels.entries * T::lanes::<S>()]
}
