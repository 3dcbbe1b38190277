//! Triangular solves with one pack's `L D L^T` or `L D U` factors, in place.
//!
//! Threads take the independent subtrees of the elimination tree. The columns above those, the top
//! of the tree, are solved by one thread.

use super::front::{Direction, Sweeps};
use super::ldu::Factors;
use super::level_schedule::LevelSchedule;
use super::panel_substitution::PanelSweep;
use super::panels::Panels;
use crate::linalg::solver::FactorStorage;
use crate::linalg::{SolveVectors, SystemShape, reborrow};
use crate::parallel::{for_each_segment, split_each_at};
use crate::simd::{Aligned, pair};
use std::ops::Range;
use std::sync::Arc;

/// Double-precision factors of more rows are not worth the threefold memory of a level schedule.
pub const MAX_EXACT_SCHEDULED: usize = 20_000;

/// A range of a factor's columns, in the format that is the faster to solve with.
enum Columns {
    Panels(Panels),
    Scheduled(LevelSchedule),
}

impl Columns {
    /// `columns` have no entries in the rows from their end up to `trailing`.
    fn new(
        factors: &Factors,
        columns: Range<usize>,
        trailing: usize,
        shape: SystemShape,
        storage: FactorStorage,
    ) -> Self {
        let is_scalar = shape.layout.node_stride() == 1 && shape.unknowns == 1;
        if is_scalar && (storage == FactorStorage::Single || factors.size <= MAX_EXACT_SCHEDULED) {
            Self::Scheduled(LevelSchedule::new(factors, columns, trailing, storage))
        } else {
            Self::Panels(Panels::new(
                factors,
                columns,
                trailing,
                shape.unknowns,
                storage,
            ))
        }
    }

    fn entries(&self) -> usize {
        match self {
            Self::Panels(panels) => panels.entries,
            Self::Scheduled(schedule) => schedule.entries,
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Panels(panels) => panels.bytes(),
            Self::Scheduled(schedule) => schedule.bytes(),
        }
    }

    /// The work space for a solve over `nodes` nodes.
    fn work(&self, nodes: usize, shape: SystemShape) -> Vec<f64> {
        match self {
            Self::Panels(_) => Vec::new(),
            Self::Scheduled(_) => vec![0.0; nodes * shape.vectors],
        }
    }

    /// One triangular solve. `x` holds the leading rows, which start with these columns, and the
    /// trailing rows that the columns update.
    fn sweep<'a>(
        &'a self,
        direction: Direction,
        shape: SystemShape,
        scales: &'a [f64],
        x: [SolveVectors<'a>; 2],
        work: &mut [f64],
    ) {
        match self {
            Self::Panels(panels) => {
                let [leading, trailing] = x;
                let sweep = PanelSweep {
                    panels,
                    direction,
                    shape,
                    scales,
                    leading,
                    trailing,
                };
                sweep.run();
            }
            Self::Scheduled(schedule) => {
                let sweep = [
                    LevelSchedule::sweep::<1>,
                    LevelSchedule::sweep::<2>,
                    LevelSchedule::sweep::<3>,
                ];
                sweep[shape.vectors - 1](schedule, direction, x, work);
            }
        }
    }
}

/// A factor in the form in which it is stored for substitution. Several packs may share one.
pub struct StoredFactor {
    storage: FactorStorage,
    subtrees: Vec<Subtree>,
    /// The eliminated columns that follow the subtrees.
    top: Columns,
    /// The number of nodes that follow the subtrees, with the border's.
    top_nodes: usize,
}

/// The columns of one independent subtree.
struct Subtree {
    nodes: usize,
    columns: Columns,
}

impl StoredFactor {
    /// Stores the first `eliminated` columns of `factors`. `subtrees` are their sizes in nodes.
    pub fn new(
        factors: &Factors,
        eliminated: usize,
        subtrees: &[usize],
        shape: SystemShape,
        storage: FactorStorage,
    ) -> Self {
        let top = subtrees.iter().sum::<usize>() * shape.unknowns;
        let mut end = 0;
        let subtree = |&nodes: &usize| {
            let start = end;
            end += nodes * shape.unknowns;
            Subtree {
                nodes,
                columns: Columns::new(factors, start..end, top, shape, storage),
            }
        };
        Self {
            storage,
            subtrees: subtrees.iter().map(subtree).collect(),
            top: Columns::new(factors, top..eliminated, eliminated, shape, storage),
            top_nodes: (factors.size - top) / shape.unknowns,
        }
    }

    fn all_columns(&self) -> impl Iterator<Item = &Columns> {
        let subtrees = self.subtrees.iter().map(|subtree| &subtree.columns);
        subtrees.chain([&self.top])
    }
}

/// One pack's factors, with the work space of its solves.
pub struct PackSolver {
    /// `L` and `U^T`, which are one and the same if the matrix is symmetric.
    factors: [Arc<StoredFactor>; 2],
    tasks: Vec<SubtreeTask>,
    /// For [`FactorStorage::Shared`], the factor by which each lane's solution is scaled, as `f32` pairs.
    scales: Aligned,
    work: Vec<f64>,
}

/// The work space of the thread that solves one subtree.
struct SubtreeTask {
    /// The subtree's index in the factor.
    index: usize,
    /// A private copy of the top rows of each vector. It collects the subtree's contribution in the
    /// forward solve, and holds their solution in the backward one.
    top: Aligned,
    work: Vec<f64>,
}

impl PackSolver {
    pub fn new(
        factors: [Arc<StoredFactor>; 2],
        shape: SystemShape,
        scales: impl Iterator<Item = f64>,
    ) -> Self {
        let factor = &factors[0];
        let task = |(index, subtree): (usize, &Subtree)| SubtreeTask {
            index,
            work: subtree
                .columns
                .work(subtree.nodes + factor.top_nodes, shape),
            top: Aligned::zeros(factor.top_nodes * shape.layout.node_stride() * shape.vectors),
        };
        Self {
            tasks: factor.subtrees.iter().enumerate().map(task).collect(),
            scales: Aligned::copy_of(&scales.map(|scale| pair([scale; 2])).collect::<Vec<_>>()),
            work: factor.top.work(factor.top_nodes, shape),
            factors,
        }
    }

    /// The storage format of `L`, and its number of entries in one lane.
    pub fn storage(&self) -> (FactorStorage, usize) {
        let entries = self.factors[0].all_columns().map(Columns::entries).sum();
        (self.factors[0].storage, entries)
    }

    /// The factors' memory, divided by the number of packs that share them.
    pub fn bytes(&self) -> usize {
        let share = |factor: &Arc<StoredFactor>| {
            factor.all_columns().map(Columns::bytes).sum::<usize>() / Arc::strong_count(factor)
        };
        self.factors.iter().map(share).sum()
    }

    /// Does triangular solves on the front's part of this pack's slabs.
    pub fn sweep(&mut self, shape: SystemShape, sweeps: Sweeps, slabs: SolveVectors) {
        let factor = |direction: Direction| &*self.factors[direction as usize];
        let scales = &*self.scales;
        let len = |task: &SubtreeTask| {
            self.factors[0].subtrees[task.index].nodes * shape.layout.node_stride()
        };
        let [mut lower, mut top] = split_each_at(slabs, self.tasks.iter().map(len).sum());
        let top_len = top[0].len().max(1);
        let mut sweep_top = |direction, top: &mut SolveVectors| {
            let x = [reborrow(top), Default::default()];
            factor(direction)
                .top
                .sweep(direction, shape, scales, x, &mut self.work);
        };
        if sweeps != Sweeps::Backward {
            for_each_segment(
                &mut self.tasks,
                reborrow(&mut lower),
                &len,
                &|task, slabs| {
                    task.top.fill(0.0);
                    task.sweep(
                        factor(Direction::Forward),
                        Direction::Forward,
                        shape,
                        scales,
                        slabs,
                    );
                },
            );
            for task in &self.tasks {
                for (sums, contribution) in top.iter_mut().zip(task.top.chunks(top_len)) {
                    shape.layout.add(sums, contribution);
                }
            }
            sweep_top(Direction::Forward, &mut top);
        }
        if sweeps != Sweeps::Forward {
            sweep_top(Direction::Backward, &mut top);
            for_each_segment(&mut self.tasks, lower, &len, &|task, slabs| {
                for (copy, solved) in task.top.chunks_mut(top_len).zip(&top) {
                    copy.copy_from_slice(solved);
                }
                task.sweep(
                    factor(Direction::Backward),
                    Direction::Backward,
                    shape,
                    scales,
                    slabs,
                );
            });
        }
    }
}

impl SubtreeTask {
    fn sweep(
        &mut self,
        factor: &StoredFactor,
        direction: Direction,
        shape: SystemShape,
        scales: &[f64],
        mut slabs: SolveVectors,
    ) {
        let top_len = self.top.len() / shape.vectors;
        let mut copies = self.top.chunks_mut(top_len.max(1));
        let trailing = std::array::from_fn(|_| copies.next().unwrap_or_default());
        let x = [reborrow(&mut slabs), trailing];
        let columns = &factor.subtrees[self.index].columns;
        columns.sweep(direction, shape, scales, x, &mut self.work);
    }
}
