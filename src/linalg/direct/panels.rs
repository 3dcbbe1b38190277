//! The `L D L^T` factors of as many modes as a vector has lanes, stored for substitution.
//!
//! Neighbouring columns with nearly the same rows form a panel. A row's right-hand sides are then
//! loaded and stored once for the panel and not once for each column.

use super::factors::Factors;
use crate::simd::Aligned;
use std::ops::Range;

/// Four columns of six right-hand sides fill the registers.
pub const WIDEST_PANEL: usize = 4;
/// The share of explicit zeros that a panel may have.
const PADDING: f64 = 0.08;
#[derive(Clone, Copy)]
pub struct Panel {
    pub(super) columns: u32,
    /// How many rows it has below its columns.
    pub(super) rows: u32,
}

/// A run of a factor's columns. Rows count from its first column, and go on with the later rows.
pub struct Panels {
    pub(super) columns: usize,
    pub(super) panels: Vec<Panel>,
    /// Each panel's rows in turn.
    pub(super) rows: Vec<u32>,
    /// For each panel: the triangle among its columns by rows, with `1 / D` on the diagonal, and
    /// then the rows below.
    pub(super) values: Aligned,
    pub storage: Storage,
    pub entries: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Storage {
    Double,
    Single,
    /// One single for all lanes.
    Shared,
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
    /// `columns` have no rows between their end and `later`.
    pub fn new(factors: &Factors, columns: Range<usize>, later: usize, storage: Storage) -> Self {
        let (lanes, single) = (factors.width, storage != Storage::Double);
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
            storage,
            entries: len / lanes,
        }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values) + size_of_val(&*self.rows) + size_of_val(&*self.panels)
    }
}
