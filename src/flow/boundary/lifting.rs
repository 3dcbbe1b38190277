//! Dirichlet lifting, for boundary values that vary in time.
//!
//! The unknowns of a stage are increments. At a Dirichlet node the increment is known, so its matrix
//! column times that increment moves to the right-hand side. The solvers then give zero at the node, and
//! the known increment is stored there. A constant boundary value has no increment, and costs nothing.

use crate::flow::setup::Discretisation;
use crate::fourier::{Complex, Field, Span};

/// The known increments of `N` fields at a set of Dirichlet nodes.
pub struct Lifting<const N: usize> {
    /// The owned and ghost nodes, ascending.
    nodes: Vec<usize>,
    /// The increments over the present stage, with an entry for each of `nodes`.
    increments: [Field; N],
    entries: Vec<ColumnEntry>,
}

/// An entry of the operators in the column of a Dirichlet node.
struct ColumnEntry {
    row: usize,
    position: usize,
    /// The column's node, as an index into [`Lifting::nodes`].
    index: usize,
}

/// One mode of a known increment, and the operators' entry that takes it to the right-hand side of `row`.
pub struct LiftedTerm<const N: usize> {
    pub row: usize,
    /// The entry's position in the operators.
    pub position: usize,
    pub mode: usize,
    pub wavenumber: f64,
    pub increment: [Complex; N],
}

impl<const N: usize> Lifting<N> {
    /// `nodes` must be ascending.
    pub fn new(discretisation: &Discretisation, nodes: Vec<usize>) -> Self {
        let pattern = &discretisation.space.operators.pattern;
        let mut entries = Vec::new();
        for row in 0..pattern.rows() {
            for (position, column) in pattern.entries(row) {
                if let Ok(index) = nodes.binary_search(&column) {
                    entries.push(ColumnEntry {
                        row,
                        position,
                        index,
                    });
                }
            }
        }
        Self {
            increments: std::array::from_fn(|_| {
                Field::zeros(nodes.len(), discretisation.span.layout)
            }),
            nodes,
            entries,
        }
    }

    /// Finds the increments from the present `values` to the boundary values at the end of a stage.
    /// `add_boundary_value(node, fields, index)` adds a node's boundary value to `fields` at `index`.
    pub fn update<E>(
        &mut self,
        values: [&Field; N],
        mut add_boundary_value: impl FnMut(usize, &mut [Field; N], usize) -> Result<(), E>,
    ) -> Result<(), E> {
        for (index, &node) in self.nodes.iter().enumerate() {
            for (increment, value) in self.increments.iter_mut().zip(values) {
                for mode in 0..value.layout.modes {
                    increment.set_mode(index, mode, -value.mode(node, mode));
                }
            }
            add_boundary_value(node, &mut self.increments, index)?;
        }
        Ok(())
    }

    fn increment(&self, index: usize, mode: usize) -> [Complex; N] {
        self.increments
            .each_ref()
            .map(|field| field.mode(index, mode))
    }

    /// The known increment of each mode at a node, which is zero if the node is not one of this set.
    pub fn at_node(&self, node: usize) -> impl Fn(usize) -> [Complex; N] {
        let index = self.nodes.binary_search(&node).ok();
        move |mode| index.map_or([Complex::ZERO; N], |index| self.increment(index, mode))
    }

    /// Every term that a known increment puts on a right-hand side.
    pub fn terms(&self, span: &Span) -> impl Iterator<Item = LiftedTerm<N>> {
        self.entries.iter().flat_map(move |entry| {
            span.wavenumbers()
                .iter()
                .enumerate()
                .map(move |(mode, &wavenumber)| LiftedTerm {
                    row: entry.row,
                    position: entry.position,
                    mode,
                    wavenumber,
                    increment: self.increment(entry.index, mode),
                })
        })
    }

    /// Stores the known increments in the first `N` of the solved ones.
    pub fn store_increments(&self, solved: &mut [Field]) {
        for (index, &node) in self.nodes.iter().enumerate() {
            for (solved, known) in solved.iter_mut().zip(&self.increments) {
                for mode in 0..known.layout.modes {
                    solved.set_mode(node, mode, known.mode(index, mode));
                }
            }
        }
    }
}
