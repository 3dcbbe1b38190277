//! The regularity conditions on the axis of a cylindrical case, and mode truncation near the axis.
//! In Cartesian geometry all of this does nothing.

use super::EdgeConditions;
use crate::fem::{Space, Triangle};
use crate::fourier::{Complex, Field, Span};
use crate::mesh::PeriodicMap;
use std::collections::BTreeSet;
use std::f64::consts::PI;

/// Azimuthal wavenumbers up to this one are never truncated, since a smooth flow has them to second
/// order in the radius.
const MAX_UNTRUNCATED_WAVENUMBER: f64 = 3.0;

pub struct AxisRegularity {
    /// The vertices of the whole mesh that lie on the axis, as periodic masters.
    vertices: BTreeSet<u32>,
    /// The owned and ghost nodes on the axis.
    nodes: Vec<usize>,
    /// The nodes near the axis, each with its first truncated mode. Azimuthal wavelengths under two
    /// cells would set the time step there.
    truncations: Vec<(usize, usize)>,
    wavenumbers: Vec<f64>,
}

impl AxisRegularity {
    pub fn new(space: &Space, span: &Span, conditions: &EdgeConditions) -> Self {
        let ends = conditions
            .edges(|condition| condition.is_axis())
            .flat_map(|edge| space.mesh.boundary[edge].ends);
        let vertices: BTreeSet<u32> = ends
            .map(|vertex| conditions.periodic.master(vertex))
            .collect();
        Self {
            nodes: vertices
                .iter()
                .filter_map(|&vertex| space.local.node(vertex))
                .collect(),
            vertices,
            truncations: if span.is_cylindrical {
                truncations(space, span, &conditions.periodic)
            } else {
                Vec::new()
            },
            wavenumbers: span.wavenumbers().to_vec(),
        }
    }

    /// Whether a vertex that is its own periodic master lies on the axis.
    pub fn contains(&self, master: u32) -> bool {
        self.vertices.contains(&master)
    }

    /// Each node on the axis with each mode and its wavenumber.
    fn modes_on_axis(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.nodes.iter().flat_map(|&node| {
            self.wavenumbers
                .iter()
                .enumerate()
                .map(move |(mode, &k)| (node, mode, k))
        })
    }

    fn truncate(&self, field: &mut Field) {
        for &(node, first) in &self.truncations {
            for mode in first..self.wavenumbers.len() {
                field.set_mode(node, mode, Complex::ZERO);
            }
        }
    }

    /// On the axis, the pressure has wavenumber 0 alone. It is not convected, and so is not truncated.
    pub fn impose_on_pressure(&self, field: &mut Field) {
        for (node, mode, k) in self.modes_on_axis() {
            if k > 0.0 {
                field.set_mode(node, mode, Complex::ZERO);
            }
        }
    }

    /// A convected scalar has the pressure's condition on the axis, and is truncated near it.
    pub fn impose_on_scalar(&self, field: &mut Field) {
        self.truncate(field);
        self.impose_on_pressure(field);
    }

    /// On the axis, u is a scalar, and v and w are the components of one Cartesian vector: they have
    /// wavenumber 1 alone, with `w = i v`.
    pub fn impose_on_velocity(&self, [u, v, w, _]: &mut [Field; 4]) {
        self.impose_on_scalar(u);
        self.truncate(v);
        self.truncate(w);
        for (node, mode, k) in self.modes_on_axis() {
            let lateral = if k == 1.0 {
                (v.mode(node, mode) - Complex::I * w.mode(node, mode)) / 2.0
            } else {
                Complex::ZERO
            };
            v.set_mode(node, mode, lateral);
            w.set_mode(node, mode, Complex::I * lateral);
        }
    }
}

/// Each local node that has azimuthal wavelengths under two cells, with the first such mode.
fn truncations(space: &Space, span: &Span, periodic: &PeriodicMap) -> Vec<(usize, usize)> {
    // The cell sizes are taken over the whole mesh, so that ghost nodes agree with their owners.
    let mut sizes = vec![f64::MAX; space.mesh.points.len()];
    for (corners, index) in space.mesh.triangles.iter().zip(0..) {
        let size = Triangle::of(&space.mesh, index).size();
        for master in corners.map(|vertex| periodic.master(vertex) as usize) {
            sizes[master] = sizes[master].min(size);
        }
    }
    let truncation = |(node, &vertex): (usize, &u32)| {
        let highest =
            (PI * space.weight(node) / sizes[vertex as usize]).max(MAX_UNTRUNCATED_WAVENUMBER);
        Some((node, span.wavenumbers().iter().position(|&k| k > highest)?))
    };
    space
        .local
        .vertices
        .iter()
        .enumerate()
        .filter_map(truncation)
        .collect()
}
