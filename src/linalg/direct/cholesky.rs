//! `L D L^T` factors of symmetric positive definite matrices, a vector's worth of modes together.

use super::factorisation_failed;
use super::factors::{Accuracy, Factorise};
use super::front::{Elimination, FrontMatrix, Sweeps, Update};
use super::substitution::Pack;
use crate::error::Result;
use crate::linalg::{Shape, Unknowns};
use crate::parallel::{Aligned, Vectors, for_each_piece};
use rayon::prelude::*;
use std::ops::Range;

pub struct Cholesky {
    packs: Vec<Pack>,
    shape: Shape,
    /// The front's values in a slab.
    range: Range<usize>,
}

impl Cholesky {
    /// `domains` are those of the nodes' `Ordering`.
    pub fn new(
        front: &FrontMatrix,
        domains: &[usize],
        shape: Shape,
        accuracy: Accuracy,
    ) -> Result<(Self, Vec<Update>)> {
        let (width, modes) = (shape.layout.width, shape.layout.modes);
        let factorise_pack = |pack: usize| {
            let mut values = Aligned::zeros(front.pattern.columns.len() * width);
            for lane in 0..width {
                // Padding repeats the last mode.
                let mode = (front.values)((pack * width + lane).min(modes - 1));
                (values.iter_mut().skip(lane).step_by(width).zip(mode))
                    .for_each(|(to, value)| *to = value);
            }
            let factors = Vectors::at_most(width).run(Factorise {
                pattern: front.pattern,
                values: &values,
                own: front.own,
                accuracy,
            });
            if !factors.pivots().all(f64::is_normal) {
                return Err(factorisation_failed("a pivot is zero or not finite"));
            }
            // In the case's units, 1 / D may be beyond the range of single precision.
            let single = accuracy != Accuracy::Exact
                && factors.pivots().all(|pivot| (1e-30..1e30).contains(&pivot));
            let updates = (0..width.min(modes - pack * width)).map(|lane| factors.update(lane));
            Ok((
                Pack::new(&factors, front.own, domains, shape, single),
                updates.collect::<Vec<_>>(),
            ))
        };
        let packs = (0..shape.layout.packs())
            .into_par_iter()
            .with_max_len(1)
            .map(factorise_pack);
        let (packs, updates) = packs.collect::<Result<(_, Vec<_>)>>()?;
        let (cell, end) = (
            shape.layout.cell(),
            front.offset + front.pattern.rows() / shape.unknowns,
        );
        Ok((
            Self {
                packs,
                shape,
                range: front.offset * cell..end * cell,
            },
            updates.into_iter().flatten().collect(),
        ))
    }
}

impl Elimination for Cholesky {
    fn sweep(&mut self, sweeps: Sweeps, vectors: Unknowns) {
        let (shape, slab) = (self.shape, vectors[0].len() / self.packs.len());
        for_each_piece(&mut self.packs, vectors, &|_| slab, &|pack, slabs| {
            pack.sweep(
                shape,
                sweeps,
                slabs.map(|slab| slab.get_mut(self.range.clone()).unwrap_or_default()),
            );
        });
    }

    fn bytes(&self) -> usize {
        self.packs.iter().map(Pack::bytes).sum()
    }
}
