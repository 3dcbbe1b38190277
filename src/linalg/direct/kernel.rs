//! Forward and backward substitution with a run of panels.

use super::panels::{Panels, Storage, WIDEST_PANEL, triangle};
use crate::simd::{Real, outlined, prefetch};
use pulp::Simd;

/// How far ahead in the factor to load, in bytes.
const LOOK_AHEAD: usize = 2048;
/// And how far in the right-hand sides, in rows.
const ROWS_AHEAD: usize = 32;
/// And in the lists of rows. Each panel also loads values twice as far ahead.
const INDICES_AHEAD: usize = 256;

/// The `R` right-hand sides of each row.
pub trait Rows<V, const R: usize> {
    fn get(&mut self, row: usize) -> [V; R];
    fn set(&mut self, row: usize, values: [V; R]);
    fn prefetch(&self, row: usize, rows: usize);
    /// Lets the compiler see what it needs to drop checks of the bounds.
    fn prepare(&mut self);
}

/// A number as a factor stores it.
trait Stored: bytemuck::Pod {
    const SHARED: bool = false;

    fn double(self) -> f64;

    /// How many make an entry.
    #[inline(always)]
    fn lanes<S: Simd>() -> usize {
        if Self::SHARED { 1 } else { S::F64_LANES }
    }
}

impl Stored for f32 {
    #[inline(always)]
    fn double(self) -> f64 {
        self.into()
    }
}

impl Stored for f64 {
    #[inline(always)]
    fn double(self) -> f64 {
        self
    }
}

/// See [`Storage::Shared`].
type Shared = [f32; 1];

impl Stored for Shared {
    const SHARED: bool = true;

    #[inline(always)]
    fn double(self) -> f64 {
        self[0].into()
    }
}

/// One entry of a panel, in the precision of the right-hand sides.
#[inline(always)]
fn entry<S: Simd, V: Real<S>, T: Stored>(simd: S, values: &[T], index: usize) -> V {
    let stored = &values[index * T::lanes::<S>()..][..T::lanes::<S>()];
    if T::SHARED {
        return V::splat(simd, stored[0].double());
    }
    let mut vector = [simd.splat_f64s(0.0)];
    if V::SINGLE {
        for (at, single) in bytemuck::cast_slice_mut::<_, f32>(&mut vector)
            .iter_mut()
            .enumerate()
        {
            *single = stored[at / 2].double() as f32;
        }
    } else {
        for (lane, &value) in bytemuck::cast_slice_mut::<_, f64>(&mut vector)
            .iter_mut()
            .zip(stored)
        {
            *lane = value.double();
        }
    }
    V::from_raw(simd, vector[0])
}

/// Calls `$kernel` with the panel's width as a constant.
macro_rules! for_width {
    ($panel:expr, $kernel:ident($($argument:expr),*)) => {
        match $panel.columns {
            1 => $kernel::<S, V, T, R,  1>($($argument),*),
            2 => $kernel::<S, V, T, R,  2>($($argument),*),
            3 => $kernel::<S, V, T, R,  3>($($argument),*),
            _ => $kernel::<S, V, T, R,  WIDEST_PANEL>($($argument),*),
        }
    };
}

impl Panels {
    /// `x <- D^-1 L^-1 x`, or else `x <- L^-T x`, for `R` right-hand sides.
    #[inline(always)]
    pub fn sweep<S: Simd, V: Real<S>, const R: usize>(
        &self,
        simd: S,
        direction: Direction,
        scales: S::f64s,
        x: impl Rows<S::f64s, R>,
    ) {
        // The guards leave out of the program what is never stored.
        match self.storage {
            Storage::Double if !V::SINGLE => {
                self.sweep_as::<S, V, f64, R>(simd, direction, scales, x)
            }
            Storage::Single => self.sweep_as::<S, V, f32, R>(simd, direction, scales, x),
            Storage::Shared if V::SINGLE => {
                self.sweep_as::<S, V, Shared, R>(simd, direction, scales, x)
            }
            storage => unreachable!("{storage:?} factors do not suit these vectors"),
        }
    }

    #[inline(always)]
    fn sweep_as<S: Simd, V: Real<S>, T: Stored, const R: usize>(
        &self,
        simd: S,
        direction: Direction,
        scales: S::f64s,
        x: impl Rows<S::f64s, R>,
    ) {
        match direction {
            Direction::Forward => outlined(
                simd,
                #[inline(always)]
                move || self.forward::<S, V, T, R>(simd, scales, &mut { x }),
            ),
            Direction::Backward => outlined(
                simd,
                #[inline(always)]
                move || self.backward::<S, V, T, R>(simd, &mut { x }),
            ),
        }
    }

    #[inline(always)]
    fn stored<S: Simd, T: Stored>(&self) -> &[T] {
        &bytemuck::cast_slice(&self.values)[..self.entries * T::lanes::<S>()]
    }

    #[inline(always)]
    fn forward<S: Simd, V: Real<S>, T: Stored, const R: usize>(
        &self,
        simd: S,
        scales: S::f64s,
        x: &mut impl Rows<S::f64s, R>,
    ) {
        x.prepare();
        let (mut all_values, mut all_rows, mut first) = (self.stored::<S, T>(), &self.rows[..], 0);
        for panel in &self.panels {
            let (values, rows);
            (values, all_values) = all_values.split_at(panel.entries() * T::lanes::<S>());
            (rows, all_rows) = all_rows.split_at(panel.rows as usize);
            prefetch(rows.as_ptr(), INDICES_AHEAD, 1);
            prefetch(values.as_ptr(), 2 * INDICES_AHEAD, 32);
            for_width!(panel, forward_panel(simd, scales, values, rows, first, x));
            first += panel.columns as usize;
        }
    }

    #[inline(always)]
    fn backward<S: Simd, V: Real<S>, T: Stored, const R: usize>(
        &self,
        simd: S,
        x: &mut impl Rows<S::f64s, R>,
    ) {
        x.prepare();
        let (mut all_values, mut all_rows, mut first) =
            (self.stored::<S, T>(), &self.rows[..], self.columns);
        for panel in self.panels.iter().rev() {
            let (values, rows);
            (all_values, values) =
                all_values.split_at(all_values.len() - panel.entries() * T::lanes::<S>());
            (all_rows, rows) = all_rows.split_at(all_rows.len() - panel.rows as usize);
            first -= panel.columns as usize;
            prefetch(rows.as_ptr(), INDICES_AHEAD.wrapping_neg(), 1);
            prefetch(values.as_ptr(), (2 * INDICES_AHEAD).wrapping_neg(), 32);
            for_width!(panel, backward_panel(simd, values, rows, first, x));
        }
    }
}

#[derive(Clone, Copy)]
pub enum Direction {
    Forward,
    Backward,
}

/// Once a panel is enough for scalar factors.
#[inline(always)]
fn look_ahead<S: Simd, T: Stored>(values: &[T], bytes: usize) {
    if T::lanes::<S>() > 1 {
        prefetch(values.as_ptr().cast::<u8>(), bytes, size_of_val(values));
    }
}

/// `target -= factor * known`
#[inline(always)]
fn eliminate<S: Simd, V: Real<S>, const R: usize>(
    simd: S,
    target: &mut [S::f64s; R],
    factor: V,
    known: [S::f64s; R],
) {
    for r in 0..R {
        target[r] = V::from_raw(simd, target[r])
            .sub_product(factor, V::from_raw(simd, known[r]))
            .into_raw();
    }
}

#[inline(always)]
fn forward_panel<S: Simd, V: Real<S>, T: Stored, const R: usize, const P: usize>(
    simd: S,
    scales: S::f64s,
    values: &[T],
    rows: &[u32],
    first: usize,
    x: &mut impl Rows<S::f64s, R>,
) {
    let (within, below) = values.split_at(triangle(P) * T::lanes::<S>());
    look_ahead::<S, T>(within, LOOK_AHEAD);
    if !S::IS_SCALAR {
        x.prefetch(first + ROWS_AHEAD, P);
    }
    let mut known = [x.get(first); P];
    for i in 0..P {
        let mut sum = x.get(first + i);
        for (j, &known) in known[..i].iter().enumerate() {
            eliminate(
                simd,
                &mut sum,
                entry::<S, V, T>(simd, within, triangle(i) + j),
                known,
            );
        }
        known[i] = sum;
        let pivot = entry::<S, V, T>(simd, within, triangle(i) + i);
        let pivot = if T::SHARED {
            V::from_raw(simd, scales) * pivot
        } else {
            pivot
        };
        for part in &mut sum {
            *part = (pivot * V::from_raw(simd, *part)).into_raw();
        }
        x.set(first + i, sum);
    }
    for (&row, factors) in rows.iter().zip(below.chunks_exact(P * T::lanes::<S>())) {
        look_ahead::<S, T>(factors, LOOK_AHEAD);
        let mut sum = x.get(row as usize);
        for (j, &known) in known.iter().enumerate() {
            eliminate(simd, &mut sum, entry::<S, V, T>(simd, factors, j), known);
        }
        x.set(row as usize, sum);
    }
}

#[inline(always)]
fn backward_panel<S: Simd, V: Real<S>, T: Stored, const R: usize, const P: usize>(
    simd: S,
    values: &[T],
    rows: &[u32],
    first: usize,
    x: &mut impl Rows<S::f64s, R>,
) {
    let (within, below) = values.split_at(triangle(P) * T::lanes::<S>());
    if !S::IS_SCALAR {
        x.prefetch(first.saturating_sub(ROWS_AHEAD), P);
    }
    let mut sums = [x.get(first); P];
    for (i, sum) in sums.iter_mut().enumerate() {
        *sum = x.get(first + i);
    }
    for (&row, factors) in rows
        .iter()
        .zip(below.chunks_exact(P * T::lanes::<S>()))
        .rev()
    {
        look_ahead::<S, T>(factors, LOOK_AHEAD.wrapping_neg());
        let known = x.get(row as usize);
        for (j, sum) in sums.iter_mut().enumerate() {
            eliminate(simd, sum, entry::<S, V, T>(simd, factors, j), known);
        }
    }
    look_ahead::<S, T>(within, LOOK_AHEAD.wrapping_neg());
    for i in (0..P).rev() {
        let known = sums[i];
        x.set(first + i, known);
        for (j, sum) in sums[..i].iter_mut().enumerate() {
            eliminate(
                simd,
                sum,
                entry::<S, V, T>(simd, within, triangle(i) + j),
                known,
            );
        }
    }
}
