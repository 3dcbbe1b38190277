//! `L D L^T` factors of symmetric positive definite matrices, a vector's worth of modes together.

use super::factorisation_failed;
use super::factors::{Accuracy, Factorise, Factors};
use super::front::{Elimination, FrontMatrix, Sweeps, Update};
use super::panels::Storage;
use super::substitution::{Pack, Triangular};
use crate::error::Result;
use crate::linalg::{Shape, Unknowns};
use crate::parallel::for_each_piece;
use crate::simd::{Aligned, InstructionSet};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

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
        // Padding repeats the last mode.
        let modes_of =
            |pack: usize| (pack * width..(pack + 1) * width).map(move |mode| mode.min(modes - 1));
        let packs = (0..shape.layout.packs()).into_par_iter().with_max_len(1);
        let (packs, updates) = if let Some(multiples) = front
            .multiples
            .as_ref()
            .filter(|_| shape.layout.precision == crate::simd::Precision::Single)
        {
            let factors = factorise(front, &[0], accuracy)?;
            let stored = Arc::new(Triangular::new(
                &factors,
                front.own,
                domains,
                shape,
                Storage::Shared,
            ));
            let update = factors.update(0);
            let scaled = |multiple: &f64| update.iter().map(|value| multiple * value).collect();
            let pack = |pack| {
                Pack::new(
                    stored.clone(),
                    shape,
                    modes_of(pack).map(|mode| 1.0 / multiples[mode]),
                )
            };
            (
                packs.map(pack).collect(),
                multiples.iter().map(scaled).collect(),
            )
        } else {
            let factorise_pack = |pack: usize| {
                let factors = factorise(front, &modes_of(pack).collect::<Vec<_>>(), accuracy)?;
                // In the case's units, 1 / D may be beyond the range of single precision.
                let single = shape.layout.precision == crate::simd::Precision::Single
                    || (accuracy != Accuracy::Exact
                        && factors.pivots().all(|pivot| (1e-30..1e30).contains(&pivot)));
                let storage = if single {
                    Storage::Single
                } else {
                    Storage::Double
                };
                let stored = Triangular::new(&factors, front.own, domains, shape, storage);
                let updates = (0..width.min(modes - pack * width)).map(|lane| factors.update(lane));
                Ok((
                    Pack::new(Arc::new(stored), shape, modes_of(pack).map(|_| 1.0)),
                    updates.collect::<Vec<_>>(),
                ))
            };
            let (packs, updates): (_, Vec<_>) = packs.map(factorise_pack).collect::<Result<_>>()?;
            (packs, updates.into_iter().flatten().collect())
        };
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
            updates,
        ))
    }
}

/// With one of `modes` in each lane.
fn factorise(front: &FrontMatrix, modes: &[usize], accuracy: Accuracy) -> Result<Factors> {
    let mut values = Aligned::zeros(front.pattern.columns.len() * modes.len());
    for (lane, &mode) in modes.iter().enumerate() {
        let places = values.iter_mut().skip(lane).step_by(modes.len());
        places
            .zip((front.values)(mode))
            .for_each(|(to, value)| *to = value);
    }
    let factors = InstructionSet::at_most(modes.len()).run(Factorise {
        pattern: front.pattern,
        values: &values,
        own: front.own,
        accuracy,
    });
    if !factors.pivots().all(f64::is_normal) {
        return Err(factorisation_failed("a pivot is zero or not finite"));
    }
    Ok(factors)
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

    fn scalar_factor(&self, mode: usize) -> Option<(Storage, usize)> {
        Some(self.packs[mode / self.shape.layout.width].storage())
    }

    fn bytes(&self) -> usize {
        self.packs.iter().map(Pack::bytes).sum()
    }
}
