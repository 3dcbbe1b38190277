//! The `L D L^T` factors of as many modes as a vector has lanes, stored for substitution.
//!
//! Neighbouring columns with nearly the same rows form a panel. A row's right-hand sides are then
//! loaded and stored once for the panel and not once for each column.

use super::factors::Factors;
use crate::parallel::{Aligned, prefetch};
use pulp::Simd;
use std::ops::Range;

/// Four columns of six right-hand sides fill the registers.
const WIDEST_PANEL: usize = 4;
/// The share of explicit zeros that a panel may have.
const PADDING: f64 = 0.08;
/// How far ahead in the factor to load, in bytes.
const LOOK_AHEAD: usize = 2048;
/// And how far in the right-hand sides, in rows.
const ROWS_AHEAD: usize = 32;

#[derive(Clone, Copy)]
struct Panel {
    columns: u32,
    /// How many rows it has below its columns.
    rows: u32,
}

/// The `R` right-hand sides of each row.
pub trait Rows<V, const R: usize> {
    fn get(&mut self, row: usize) -> [V; R];
    fn set(&mut self, row: usize, values: [V; R]);
    fn prefetch(&self, row: usize, rows: usize);
}

/// A run of a factor's columns. Rows count from its first column, and go on with the later rows.
pub struct Panels {
    columns: usize,
    panels: Vec<Panel>,
    /// Each panel's rows in turn.
    rows: Vec<u32>,
    /// For each panel: the triangle among its columns by rows, with `1 / D` on the diagonal, and
    /// then the rows below.
    values: Aligned,
    /// Whether `values` holds pairs of singles in place of doubles.
    single: bool,
    entries: usize,
}

/// The widest panel from column `first` on that needs little padding. Appends its rows to `all`.
fn widest_panel(
    factors: &Factors,
    first: usize,
    end: usize,
    all: &mut Vec<u32>,
    rows: &mut Vec<u32>,
) -> Panel {
    let (start, mut best, mut entries) = (all.len(), 0, 0);
    rows.clear();
    for width in 1..=WIDEST_PANEL.min(end - first) {
        let own = &factors.rows(first + width - 1)[1..];
        entries += own.len();
        rows.retain(|&row| row as usize >= first + width && own.binary_search(&row).is_err());
        rows.extend(own);
        if (width * rows.len() + triangle(width) - width) as f64 <= (1.0 + PADDING) * entries as f64
        {
            best = width;
            all.truncate(start);
            all.extend(&*rows);
        }
    }
    all[start..].sort_unstable();
    Panel {
        columns: best as u32,
        rows: (all.len() - start) as u32,
    }
}

/// Calls `put(entry of the panel, lane, value)` for each of a panel's values.
fn fill_panel(
    factors: &Factors,
    columns: Range<usize>,
    below: &[u32],
    mut put: impl FnMut(usize, usize, f64),
) {
    for (j, column) in columns.clone().enumerate() {
        let mut index = 0;
        for (at, &row) in factors.positions(column).zip(factors.rows(column)) {
            let entry = if columns.contains(&(row as usize)) {
                triangle(row as usize - columns.start) + j
            } else {
                index += below[index..]
                    .iter()
                    .take_while(|&&other| other < row)
                    .count();
                triangle(columns.len()) + index * columns.len() + j
            };
            for (lane, &value) in factors.lanes(at).iter().enumerate() {
                put(
                    entry,
                    lane,
                    if row as usize == column {
                        1.0 / value
                    } else {
                        value
                    },
                );
            }
        }
    }
}

/// A number as a factor stores it.
trait Stored: bytemuck::Pod + Into<f64> {}
impl Stored for f32 {}
impl Stored for f64 {}

/// One entry of a panel, in double precision.
#[inline(always)]
fn entry<S: Simd, T: Stored>(simd: S, values: &[T], index: usize) -> S::f64s {
    let mut vector = [simd.splat_f64s(0.0)];
    let stored = &values[index * S::F64_LANES..][..S::F64_LANES];
    for (lane, &value) in bytemuck::cast_slice_mut::<_, f64>(&mut vector)
        .iter_mut()
        .zip(stored)
    {
        *lane = value.into();
    }
    vector[0]
}

const fn triangle(columns: usize) -> usize {
    columns * (columns + 1) / 2
}

impl Panel {
    #[inline(always)]
    fn entries(self) -> usize {
        triangle(self.columns as usize) + (self.columns * self.rows) as usize
    }
}

/// Calls `$kernel` with the panel's width as a constant.
macro_rules! for_width {
    ($panel:expr, $kernel:ident($($argument:expr),*)) => {
        match $panel.columns {
            1 => $kernel::<S, T, R,  1>($($argument),*),
            2 => $kernel::<S, T, R,  2>($($argument),*),
            3 => $kernel::<S, T, R,  3>($($argument),*),
            _ => $kernel::<S, T, R,  WIDEST_PANEL>($($argument),*),
        }
    };
}

impl Panels {
    /// `columns` have no rows between their end and `later`.
    pub fn new(
        factors: &Factors,
        columns: Range<usize>,
        later: usize,
        lanes: usize,
        single: bool,
    ) -> Self {
        let (mut panels, mut rows, mut first) = (Vec::new(), Vec::new(), columns.start);
        let mut scratch = Vec::new();
        while first < columns.end {
            let panel = widest_panel(factors, first, columns.end, &mut rows, &mut scratch);
            panels.push(panel);
            first += panel.columns as usize;
        }
        rows.shrink_to_fit();
        let len = lanes * panels.iter().map(|panel| panel.entries()).sum::<usize>();
        let mut values = Aligned::zeros(if single { len.div_ceil(2) } else { len });
        let (mut start, mut rows_left, mut first) = (0, &rows[..], columns.start);
        for panel in &panels {
            let (end, below);
            (end, (below, rows_left)) = (
                first + panel.columns as usize,
                rows_left.split_at(panel.rows as usize),
            );
            fill_panel(factors, first..end, below, |entry, lane, value| {
                match (start + entry) * lanes + lane {
                    at if single => bytemuck::cast_slice_mut(&mut values)[at] = value as f32,
                    at => values[at] = value,
                }
            });
            (start, first) = (start + panel.entries(), end);
        }
        for row in &mut rows {
            let skipped = if (*row as usize) < columns.end {
                0
            } else {
                later - columns.end
            };
            *row -= (columns.start + skipped) as u32;
        }
        Self {
            columns: columns.len(),
            panels,
            rows,
            values,
            single,
            entries: len / lanes,
        }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values) + size_of_val(&*self.rows) + size_of_val(&*self.panels)
    }

    /// `x <- D^-1 L^-1 x`, or else `x <- L^-T x`, for `R` right-hand sides.
    #[inline(always)]
    pub fn sweep<S: Simd, const R: usize>(
        &self,
        simd: S,
        direction: Direction,
        x: &mut impl Rows<S::f64s, R>,
    ) {
        match (direction, self.single) {
            (Direction::Forward, true) => self.forward::<S, f32, R>(simd, x),
            (Direction::Forward, false) => self.forward::<S, f64, R>(simd, x),
            (Direction::Backward, true) => self.backward::<S, f32, R>(simd, x),
            (Direction::Backward, false) => self.backward::<S, f64, R>(simd, x),
        }
    }

    #[inline(always)]
    fn stored<S: Simd, T: Stored>(&self) -> &[T] {
        &bytemuck::cast_slice(&self.values)[..self.entries * S::F64_LANES]
    }

    #[inline(always)]
    fn forward<S: Simd, T: Stored, const R: usize>(&self, simd: S, x: &mut impl Rows<S::f64s, R>) {
        let (mut all_values, mut all_rows, mut first) = (self.stored::<S, T>(), &self.rows[..], 0);
        for panel in &self.panels {
            let (values, rows);
            (values, all_values) = all_values.split_at(panel.entries() * S::F64_LANES);
            (rows, all_rows) = all_rows.split_at(panel.rows as usize);
            for_width!(panel, forward_panel(simd, values, rows, first, x));
            first += panel.columns as usize;
        }
    }

    #[inline(always)]
    fn backward<S: Simd, T: Stored, const R: usize>(&self, simd: S, x: &mut impl Rows<S::f64s, R>) {
        let (mut all_values, mut all_rows, mut first) =
            (self.stored::<S, T>(), &self.rows[..], self.columns);
        for panel in self.panels.iter().rev() {
            let (values, rows);
            (all_values, values) =
                all_values.split_at(all_values.len() - panel.entries() * S::F64_LANES);
            (all_rows, rows) = all_rows.split_at(all_rows.len() - panel.rows as usize);
            first -= panel.columns as usize;
            for_width!(panel, backward_panel(simd, values, rows, first, x));
        }
    }
}

#[derive(Clone, Copy)]
pub enum Direction {
    Forward,
    Backward,
}

/// `target -= factor * known`
#[inline(always)]
fn eliminate<S: Simd, const R: usize>(
    simd: S,
    target: &mut [S::f64s; R],
    factor: S::f64s,
    known: [S::f64s; R],
) {
    for r in 0..R {
        target[r] = simd.negate_mul_add_e_f64s(factor, known[r], target[r]);
    }
}

#[inline(always)]
fn forward_panel<S: Simd, T: Stored, const R: usize, const P: usize>(
    simd: S,
    values: &[T],
    rows: &[u32],
    first: usize,
    x: &mut impl Rows<S::f64s, R>,
) {
    let (within, below) = values.split_at(triangle(P) * S::F64_LANES);
    prefetch(within.as_ptr(), LOOK_AHEAD / size_of::<T>(), within.len());
    x.prefetch(first + ROWS_AHEAD, P);
    let mut known = [x.get(first); P];
    for i in 0..P {
        let mut sum = x.get(first + i);
        for (j, &known) in known[..i].iter().enumerate() {
            eliminate(simd, &mut sum, entry(simd, within, triangle(i) + j), known);
        }
        known[i] = sum;
        for part in &mut sum {
            *part = simd.mul_f64s(entry(simd, within, triangle(i) + i), *part);
        }
        x.set(first + i, sum);
    }
    for (&row, factors) in rows.iter().zip(below.chunks_exact(P * S::F64_LANES)) {
        prefetch(factors.as_ptr(), LOOK_AHEAD / size_of::<T>(), factors.len());
        let mut sum = x.get(row as usize);
        for (j, &known) in known.iter().enumerate() {
            eliminate(simd, &mut sum, entry(simd, factors, j), known);
        }
        x.set(row as usize, sum);
    }
}

#[inline(always)]
fn backward_panel<S: Simd, T: Stored, const R: usize, const P: usize>(
    simd: S,
    values: &[T],
    rows: &[u32],
    first: usize,
    x: &mut impl Rows<S::f64s, R>,
) {
    let behind = (LOOK_AHEAD / size_of::<T>()).wrapping_neg();
    let (within, below) = values.split_at(triangle(P) * S::F64_LANES);
    x.prefetch(first.saturating_sub(ROWS_AHEAD), P);
    let mut sums = [x.get(first); P];
    for (i, sum) in sums.iter_mut().enumerate() {
        *sum = x.get(first + i);
    }
    for (&row, factors) in rows.iter().zip(below.chunks_exact(P * S::F64_LANES)).rev() {
        prefetch(factors.as_ptr(), behind, factors.len());
        let known = x.get(row as usize);
        for (j, sum) in sums.iter_mut().enumerate() {
            eliminate(simd, sum, entry(simd, factors, j), known);
        }
    }
    prefetch(within.as_ptr(), behind, within.len());
    for i in (0..P).rev() {
        let known = sums[i];
        x.set(first + i, known);
        for (j, sum) in sums[..i].iter_mut().enumerate() {
            eliminate(simd, sum, entry(simd, within, triangle(i) + j), known);
        }
    }
}
