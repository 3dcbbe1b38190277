//! Supernodal storage of a pack's `L D L^T` factor, for substitution.
//!
//! Neighbouring columns with nearly the same rows form a panel (a relaxed supernode). A row's
//! right-hand sides are then loaded and stored once for the panel instead of once for each column.

use super::ldu::Factors;
use crate::linalg::solver::FactorStorage;
use crate::simd::Aligned;
use std::ops::Range;

/// The most columns in a panel. Four columns of six right-hand sides fill the SIMD registers.
pub const WIDEST_PANEL: usize = 4;

/// The explicit zeros that a panel may have, as a fraction of its nonzeros. Zeros cost memory traffic, and
/// narrow panels cost look-ups of rows.
fn allowed_padding(storage: FactorStorage, unknowns: usize) -> f64 {
    match (storage, unknowns) {
        // An entry is one number for all modes, so its traffic is negligible.
        (FactorStorage::Shared, _) => 0.5,
        // Dropping gives the unknowns of one node different patterns.
        (FactorStorage::Single, 2..) => 0.3,
        _ => 0.08,
    }
}

/// The dimensions of one panel.
#[derive(Clone, Copy)]
pub struct Panel {
    pub(super) columns: u32,
    /// The number of rows below the diagonal block.
    pub(super) rows: u32,
}

/// The panels of a range of a factor's columns. Rows are numbered from the first of those columns,
/// and continue with the trailing rows that the columns update.
pub struct Panels {
    pub(super) columns: usize,
    pub(super) panels: Vec<Panel>,
    /// The matrix rows in which each panel (a dense group of columns of the factor) has entries, panel by panel.
    pub(super) rows: Vec<u32>,
    /// For each panel: its diagonal block's lower triangle by rows, with `1 / D` on the diagonal,
    /// and then the rows below.
    pub(super) values: Aligned,
    pub storage: FactorStorage,
    /// The number of entries in one lane, with the explicit zeros.
    pub entries: usize,
}

/// The widest panel from column `first` on that needs little padding. Appends its row indices to
/// `all`, and uses `rows` as work space.
fn widest_panel(
    factors: &Factors,
    Range { start: first, end }: Range<usize>,
    padding: f64,
    all: &mut Vec<u32>,
    rows: &mut Vec<u32>,
) -> Panel {
    let start = all.len();
    let mut best = 0;
    let mut entries = 0;
    rows.clear();
    for width in 1..=WIDEST_PANEL.min(end - first) {
        let below = &factors.rows(first + width - 1)[1..];
        entries += below.len();
        rows.retain(|&row| row as usize >= first + width && below.binary_search(&row).is_err());
        rows.extend(below);
        if (width * rows.len() + triangle(width) - width) as f64 <= (1.0 + padding) * entries as f64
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

/// Calls `put(entry of the panel, lane, value)` for each of a panel's nonzeros.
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
            let is_pivot = row as usize == column;
            for (lane, &value) in factors.lanes(at).iter().enumerate() {
                put(entry, lane, if is_pivot { 1.0 / value } else { value });
            }
        }
    }
}

/// The number of entries in a triangle with its diagonal.
pub const fn triangle(columns: usize) -> usize {
    columns * (columns + 1) / 2
}

impl Panel {
    #[inline(always)]
    pub(super) fn entries(self) -> usize {
        triangle(self.columns as usize) + (self.columns * self.rows) as usize
    }
}

impl Panels {
    /// Stores `columns` of the factor, which have no entries in the rows from their end up to
    /// `trailing`.
    pub fn new(
        factors: &Factors,
        columns: Range<usize>,
        trailing: usize,
        unknowns: usize,
        storage: FactorStorage,
    ) -> Self {
        let padding = allowed_padding(storage, unknowns);
        let lanes = factors.width;
        let mut panels = Vec::new();
        let mut rows = Vec::new();
        let mut first = columns.start;
        let mut scratch = Vec::new();
        while first < columns.end {
            let panel = widest_panel(
                factors,
                first..columns.end,
                padding,
                &mut rows,
                &mut scratch,
            );
            panels.push(panel);
            first += panel.columns as usize;
        }
        rows.shrink_to_fit();
        let len = lanes * panels.iter().map(|panel| panel.entries()).sum::<usize>();
        let mut values = Aligned::zeros(match storage {
            FactorStorage::Double => len,
            FactorStorage::Single | FactorStorage::Shared => len.div_ceil(2),
        });
        let mut start = 0;
        let mut rows_left = &rows[..];
        let mut first = columns.start;
        for panel in &panels {
            let end = first + panel.columns as usize;
            let below;
            (below, rows_left) = rows_left.split_at(panel.rows as usize);
            fill_panel(factors, first..end, below, |entry, lane, value| {
                let at = (start + entry) * lanes + lane;
                match storage {
                    FactorStorage::Double => values[at] = value,
                    FactorStorage::Single | FactorStorage::Shared => {
                        bytemuck::cast_slice_mut(&mut values)[at] = value as f32
                    }
                }
            });
            start += panel.entries();
            first = end;
        }
        for row in &mut rows {
            let skipped = if (*row as usize) < columns.end {
                0
            } else {
                trailing - columns.end
            };
            *row -= (columns.start + skipped) as u32;
        }
        Self {
            columns: columns.len(),
            panels,
            rows,
            values,
            storage,
            entries: len / lanes,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values) + size_of_val(&*self.rows) + size_of_val(&*self.panels)
    }
}
