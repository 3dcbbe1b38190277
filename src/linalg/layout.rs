//! Where a vector keeps its modes.

use crate::simd::{InstructionSet, Precision};

/// The modes go in packs of `width`, one for each vector lane, the last padded with zeros. A pack
/// is a slab with, for each node, the real parts and then the imaginary parts.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub modes: usize,
    pub width: usize,
    /// 2, or 1 in a 2D run, whose only mode is real, and where `single`.
    pub parts: usize,
    /// Whether each double's place holds a mode's two parts in single precision.
    pub precision: Precision,
}

/// What a solve needs to know besides the matrix.
#[derive(Clone, Copy)]
pub struct Shape {
    pub layout: Layout,
    /// At each node.
    pub unknowns: usize,
    /// How many vectors a solve takes.
    pub vectors: usize,
}

impl Layout {
    /// With the widest vectors that the modes fill more than half.
    pub fn new(modes: usize, parts: usize) -> Self {
        Self {
            modes,
            width: InstructionSet::at_most(modes.next_power_of_two()).width(),
            parts,
            precision: Precision::Double,
        }
    }

    /// For complex modes, in vectors of more than one lane.
    pub fn with_precision(self, precision: Precision) -> Self {
        Self {
            parts: if precision == Precision::Single {
                1
            } else {
                self.parts
            },
            precision,
            ..self
        }
    }

    /// `sums += values`
    #[inline(always)]
    pub fn add(self, sums: &mut [f64], values: &[f64]) {
        if self.precision == Precision::Single {
            let singles = bytemuck::cast_slice_mut::<_, f32>(sums).iter_mut();
            singles
                .zip(bytemuck::cast_slice::<_, f32>(values))
                .for_each(|(sum, value)| *sum += value);
        } else {
            sums.iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum += value);
        }
    }

    #[inline(always)]
    pub fn packs(self) -> usize {
        (self.modes + self.width - 1) >> self.width.trailing_zeros()
    }

    pub fn padded(self) -> usize {
        self.packs() * self.width
    }

    /// The values of one node in one slab.
    #[inline(always)]
    pub fn cell(self) -> usize {
        self.parts * self.width
    }

    /// The values of one node in all slabs.
    pub fn line(self) -> usize {
        self.packs() * self.cell()
    }

    /// Of a mode's real part, in a vector of `nodes` nodes. The imaginary part is `width` further.
    #[inline(always)]
    pub fn position(self, nodes: usize, node: usize, mode: usize) -> usize {
        // The width is a power of two, and a division would cost more than all the rest.
        let (pack, lane) = (mode >> self.width.trailing_zeros(), mode & (self.width - 1));
        (pack * nodes + node) * self.cell() + lane
    }
}
