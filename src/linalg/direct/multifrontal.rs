//! The direct solver over a rank's fronts. On one rank, or with whole modes, there is one front.
//!
//! A solve sweeps up the tree of separators and down again. Each level is one message, which holds
//! all modes and right-hand sides.

use super::Accuracy;
use super::cholesky::Cholesky;
use super::front::{Elimination, FrontMatrix, Sweeps, Update};
use super::lu::Lu;
use crate::error::Result;
use crate::linalg::division::HeldFront;
use crate::linalg::{
    Division, ModeMatrix, ModeSolver, Pattern, ScatterMode, ScatterVectors, Shape, Unconverged,
    Unknowns, polynomial, reborrow,
};
use crate::parallel::Communicator;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub enum Factorisation {
    Cholesky(Accuracy),
    Lu,
}

pub struct Multifrontal {
    comm: Communicator,
    division: Arc<Division>,
    shape: Shape,
    /// For each level.
    eliminations: Vec<Option<Box<dyn Elimination>>>,
}

impl Multifrontal {
    /// `submatrix` gives the matrix's rows and columns of some nodes, and `wavenumbers` are those
    /// of all modes. All ranks of a group must call this together.
    pub fn new(
        (comm, division): (&Communicator, &Arc<Division>),
        submatrix: &dyn Fn(&[u32]) -> ModeMatrix,
        wavenumbers: &[f64],
        shape: Shape,
        factorisation: Factorisation,
    ) -> Result<Self> {
        let wavenumbers = &wavenumbers[division.modes.clone()];
        let (mut eliminations, mut outcome) = (Vec::new(), Ok(()));
        let mut from_below: Vec<(&[u32], Vec<f64>)> = Vec::new();
        for level in &division.levels {
            let (mut elimination, mut update) = (None, Vec::new());
            if let Some(front) = &level.front {
                let updates = Updates {
                    front,
                    unknowns: shape.unknowns,
                    from_below: &from_below,
                };
                update = updates.on_border(wavenumbers.len());
                if front.own > 0 {
                    // The ranks above wait for this update, so a failure must not end the loop.
                    match updates.eliminate(
                        &submatrix(&front.nodes),
                        wavenumbers,
                        shape,
                        factorisation,
                    ) {
                        Ok((factors, own_updates)) => {
                            update
                                .iter_mut()
                                .zip(own_updates.iter().flatten())
                                .for_each(|(sum, part)| *sum += part);
                            elimination = Some(factors);
                        }
                        Err(error) => outcome = Err(error),
                    }
                }
            }
            let (parent, children) = (level.upwards.departures.first(), &level.upwards.arrivals);
            let received = comm.pass(
                update,
                parent.map(|leg| leg.rank),
                children.iter().map(|leg| leg.rank),
            );
            from_below = children
                .iter()
                .map(|leg| &leg.nodes[..])
                .zip(received)
                .collect();
            eliminations.push(elimination);
        }
        outcome.map(|()| Self {
            comm: comm.clone(),
            division: division.clone(),
            shape,
            eliminations,
        })
    }
}

/// What a front's children left on it: for each, its rows in the solvers' vectors and a dense
/// matrix over them for each mode.
struct Updates<'a> {
    front: &'a HeldFront,
    unknowns: usize,
    from_below: &'a [(&'a [u32], Vec<f64>)],
}

impl Updates<'_> {
    /// Their sum for one mode, over the front's rows and columns from `first` on.
    fn dense(&self, mode: usize, first: usize) -> Vec<f64> {
        let size = self.front.nodes.len() * self.unknowns - first;
        let mut sum = vec![0.0; size * size];
        for (nodes, update) in self.from_below {
            let starts = nodes
                .iter()
                .map(|&node| (node as usize - self.front.offset) * self.unknowns);
            let rows: Vec<_> = starts
                .flat_map(|start| start..start + self.unknowns)
                .map(|row| row.checked_sub(first))
                .collect();
            let update = update.chunks(rows.len()).skip(mode * rows.len());
            for (row, values) in rows.iter().zip(update) {
                for (column, value) in rows.iter().zip(values) {
                    if let (Some(row), Some(column)) = (row, column) {
                        sum[row * size + column] += value;
                    }
                }
            }
        }
        sum
    }

    /// The part that passes straight through to the parent.
    fn on_border(&self, modes: usize) -> Vec<f64> {
        (0..modes)
            .flat_map(|mode| self.dense(mode, self.front.own * self.unknowns))
            .collect()
    }

    fn eliminate(
        &self,
        matrix: &ModeMatrix,
        wavenumbers: &[f64],
        shape: Shape,
        factorisation: Factorisation,
    ) -> Result<(Box<dyn Elimination>, Vec<Update>)> {
        let (size, is_separator) = (matrix.pattern.rows(), !self.from_below.is_empty());
        let full = is_separator.then(|| Pattern::full(size));
        let values = |mode: usize| {
            let sparse = matrix.values(wavenumbers[mode]);
            if !is_separator {
                return sparse;
            }
            let mut dense = self.dense(mode, 0);
            for row in 0..size {
                matrix
                    .pattern
                    .entries(row)
                    .for_each(|(at, column)| dense[row * size + column] += sparse[at]);
            }
            dense
        };
        let front = FrontMatrix {
            pattern: full.as_ref().unwrap_or(&matrix.pattern),
            values: &values,
            multiples: matrix.common.filter(|_| !is_separator).map(|terms| {
                let multiple =
                    |&k: &f64| polynomial(&terms, k) / polynomial(&terms, wavenumbers[0]);
                wavenumbers.iter().map(multiple).collect()
            }),
            own: self.front.own * self.unknowns,
            offset: self.front.offset,
        };
        Ok(match factorisation {
            Factorisation::Cholesky(accuracy) => {
                // The rule for thinning reads row sums, which mean nothing once updates are added.
                let accuracy = if is_separator {
                    Accuracy::Exact
                } else {
                    accuracy
                };
                let (factors, updates) =
                    Cholesky::new(&front, &self.front.domains, shape, accuracy)?;
                (Box::new(factors), updates)
            }
            Factorisation::Lu => {
                let (factors, updates) = Lu::new(&front, shape)?;
                (Box::new(factors), updates)
            }
        })
    }
}

impl ModeSolver for Multifrontal {
    fn solve(&mut self, mut vectors: Unknowns) -> Result<(), Unconverged> {
        let (
            levels,
            Shape {
                layout,
                vectors: count,
                ..
            },
        ) = (&self.division.levels, self.shape);
        let Some((top, below)) = self.eliminations.split_last_mut() else {
            return Ok(());
        };
        for border in levels
            .iter()
            .flat_map(|level| &level.front)
            .map(HeldFront::border)
            .filter(|border| !border.is_empty())
        {
            for slab in vectors
                .iter_mut()
                .flat_map(|vector| vector.chunks_mut(self.division.rows * layout.cell()))
            {
                slab[border.start * layout.cell()..border.end * layout.cell()].fill(0.0);
            }
        }
        let sweep =
            |elimination: &mut Option<Box<dyn Elimination>>, sweeps, vectors: &mut Unknowns| {
                if let Some(elimination) = elimination {
                    elimination.sweep(sweeps, reborrow(vectors));
                }
            };
        for (level, elimination) in levels.iter().zip(&mut *below) {
            sweep(elimination, Sweeps::Forward, &mut vectors);
            level.upwards.scatter(
                &self.comm,
                ScatterMode::Add,
                ScatterVectors {
                    vectors: &mut vectors,
                    count,
                    layout,
                },
            );
        }
        sweep(top, Sweeps::Both, &mut vectors);
        for (level, elimination) in levels.iter().zip(below).rev() {
            level.upwards.scatter(
                &self.comm,
                ScatterMode::Reverse,
                ScatterVectors {
                    vectors: &mut vectors,
                    count,
                    layout,
                },
            );
            sweep(elimination, Sweeps::Backward, &mut vectors);
        }
        Ok(())
    }

    fn scalar_factor(&self, mode: usize) -> Option<(super::Storage, usize)> {
        let fronts = self
            .eliminations
            .iter()
            .flatten()
            .filter_map(|front| front.scalar_factor(mode));
        fronts.reduce(|(lowest, sum), (_, entries)| (lowest, sum + entries))
    }

    fn bytes(&self) -> usize {
        self.eliminations
            .iter()
            .flatten()
            .map(|elimination| elimination.bytes())
            .sum()
    }
}
