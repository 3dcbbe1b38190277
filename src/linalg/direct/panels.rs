//! The `L D L^T` factors of as many modes as a vector has lanes, stored for substitution.
//!
//! Neighbouring columns with nearly the same rows form a panel. A row's right-hand sides are then
//! loaded and stored once for the panel and not once for each column.

use crate::parallel::{Aligned, as_vectors, prefetch};
use pulp::Simd;
use std::ops::Range;

/// Entries of the scaled factor below this change no digit of a solution. Leaving them out
/// saves memory traffic and keeps subnormal numbers away.
const BELOW_ROUND_OFF: f64 = 1e-17;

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
}

/// Factors on one pattern by columns, with `D` in place of the diagonal, which is first in each.
pub struct Factors<'a> {
    pub starts: &'a [u32],
    pub rows: &'a [u32],
    pub modes: &'a [Vec<f64>],
}

impl Factors<'_> {
    /// The rows below the diagonal in which some mode has an entry that counts.
    fn rows_that_count(&self, column: usize) -> Vec<u32> {
        let diagonal = self.starts[column] as usize;
        let counts = |&at: &usize| {
            let row_diagonal = self.starts[self.rows[at] as usize] as usize;
            let limit =
                |mode: &[f64]| BELOW_ROUND_OFF.powi(2) * mode[row_diagonal] / mode[diagonal];
            self.modes.iter().any(|mode| mode[at].powi(2) > limit(mode))
        };
        (diagonal + 1..self.starts[column + 1] as usize)
            .filter(counts)
            .map(|at| self.rows[at])
            .collect()
    }

    /// The widest panel from `first` on that needs little padding, and its rows.
    fn panel(&self, first: usize, end: usize) -> (usize, Vec<u32>) {
        let mut best = (1, self.rows_that_count(first));
        let (mut rows, mut entries) = (best.1.clone(), best.1.len());
        for width in 2..=WIDEST_PANEL.min(end - first) {
            let own = self.rows_that_count(first + width - 1);
            entries += own.len();
            rows.extend(own);
            rows.retain(|&row| row as usize >= first + width);
            rows.sort_unstable();
            rows.dedup();
            if (width * rows.len() + triangle(width) - width) as f64
                <= (1.0 + PADDING) * entries as f64
            {
                best = (width, rows.clone());
            }
        }
        best
    }

    fn copy_entry(&self, row: usize, column: usize, lanes: &mut [f64]) {
        let start = self.starts[column] as usize;
        if let Ok(offset) =
            self.rows[start..self.starts[column + 1] as usize].binary_search(&(row as u32))
        {
            for (lane, mode) in lanes.iter_mut().zip(self.modes) {
                let value = mode[start + offset];
                if row == column {
                    *lane = 1.0 / value;
                } else if value.abs() > BELOW_ROUND_OFF.powi(2) {
                    *lane = value;
                }
            }
        }
    }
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
            1 => $kernel::<S, R, 1>($($argument),*),
            2 => $kernel::<S, R, 2>($($argument),*),
            3 => $kernel::<S, R, 3>($($argument),*),
            _ => $kernel::<S, R, WIDEST_PANEL>($($argument),*),
        }
    };
}

impl Panels {
    /// `columns` have no rows between their end and `later`. Lanes without a mode solve to zero.
    pub fn new(factors: &Factors, columns: Range<usize>, later: usize, lanes: usize) -> Self {
        let (mut panels, mut rows, mut first) = (Vec::new(), Vec::new(), columns.start);
        while first < columns.end {
            let (width, below) = factors.panel(first, columns.end);
            panels.push(Panel {
                columns: width as u32,
                rows: below.len() as u32,
            });
            rows.extend(below);
            first += width;
        }
        rows.shrink_to_fit();
        let mut values =
            Aligned::zeros(lanes * panels.iter().map(|panel| panel.entries()).sum::<usize>());
        let (mut vectors, mut below, mut first) =
            (values.chunks_mut(lanes), rows.iter(), columns.start);
        for panel in &panels {
            let end = first + panel.columns as usize;
            let below = below
                .by_ref()
                .take(panel.rows as usize)
                .map(|&row| row as usize);
            for row in (first..end).chain(below) {
                for (column, vector) in (first..end.min(row + 1)).zip(&mut vectors) {
                    factors.copy_entry(row, column, vector);
                }
            }
            first = end;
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
        }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values) + size_of_val(&*self.rows) + size_of_val(&*self.panels)
    }

    /// `x <- D^-1 L^-1 x`, for `R` right-hand sides.
    #[inline(always)]
    pub fn forward<S: Simd, const R: usize>(&self, simd: S, x: &mut impl Rows<S::f64s, R>) {
        let (mut all_values, mut all_rows, mut first) =
            (as_vectors::<S>(&self.values), &self.rows[..], 0);
        for panel in &self.panels {
            let (values, rows);
            (values, all_values) = all_values.split_at(panel.entries());
            (rows, all_rows) = all_rows.split_at(panel.rows as usize);
            for_width!(panel, forward_panel(simd, values, rows, first, x));
            first += panel.columns as usize;
        }
    }

    /// `x <- L^-T x`, for `R` right-hand sides.
    #[inline(always)]
    pub fn backward<S: Simd, const R: usize>(&self, simd: S, x: &mut impl Rows<S::f64s, R>) {
        let (mut all_values, mut all_rows, mut first) =
            (as_vectors::<S>(&self.values), &self.rows[..], self.columns);
        for panel in self.panels.iter().rev() {
            let (values, rows);
            (all_values, values) = all_values.split_at(all_values.len() - panel.entries());
            (all_rows, rows) = all_rows.split_at(all_rows.len() - panel.rows as usize);
            first -= panel.columns as usize;
            for_width!(panel, backward_panel(simd, values, rows, first, x));
        }
    }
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
fn forward_panel<S: Simd, const R: usize, const P: usize>(
    simd: S,
    values: &[S::f64s],
    rows: &[u32],
    first: usize,
    x: &mut impl Rows<S::f64s, R>,
) {
    let (within, below) = values.split_at(triangle(P));
    prefetch(
        within.as_ptr(),
        LOOK_AHEAD / size_of::<S::f64s>(),
        triangle(P),
    );
    x.prefetch(first + ROWS_AHEAD, P);
    let mut known = [x.get(first); P];
    for i in 0..P {
        let mut sum = x.get(first + i);
        for j in 0..i {
            eliminate(simd, &mut sum, within[triangle(i) + j], known[j]);
        }
        known[i] = sum;
        for part in &mut sum {
            *part = simd.mul_f64s(within[triangle(i) + i], *part);
        }
        x.set(first + i, sum);
    }
    for (&row, factors) in rows.iter().zip(below.as_chunks::<P>().0) {
        prefetch(factors.as_ptr(), LOOK_AHEAD / size_of::<S::f64s>(), P);
        let mut sum = x.get(row as usize);
        for j in 0..P {
            eliminate(simd, &mut sum, factors[j], known[j]);
        }
        x.set(row as usize, sum);
    }
}

#[inline(always)]
fn backward_panel<S: Simd, const R: usize, const P: usize>(
    simd: S,
    values: &[S::f64s],
    rows: &[u32],
    first: usize,
    x: &mut impl Rows<S::f64s, R>,
) {
    let behind = (LOOK_AHEAD / size_of::<S::f64s>()).wrapping_neg();
    let (within, below) = values.split_at(triangle(P));
    x.prefetch(first.saturating_sub(ROWS_AHEAD), P);
    let mut sums = [x.get(first); P];
    for (i, sum) in sums.iter_mut().enumerate() {
        *sum = x.get(first + i);
    }
    for (&row, factors) in rows.iter().zip(below.as_chunks::<P>().0).rev() {
        prefetch(factors.as_ptr(), behind, P);
        let known = x.get(row as usize);
        for j in 0..P {
            eliminate(simd, &mut sums[j], factors[j], known);
        }
    }
    prefetch(within.as_ptr(), behind, triangle(P));
    for i in (0..P).rev() {
        let known = sums[i];
        x.set(first + i, known);
        for j in 0..i {
            eliminate(simd, &mut sums[j], within[triangle(i) + j], known);
        }
    }
}
