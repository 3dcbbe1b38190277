//! How the Fourier modes of a vector are laid out in memory.

use crate::simd::{InstructionSet, Precision};

/// Modes are grouped in *packs* of `width`, one mode in each SIMD *lane*. The last pack is padded
/// with zeros. A pack is stored as one contiguous *slab*, which holds for each node the real parts
/// and then the imaginary parts.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub modes: usize,
    /// The number of lanes, a power of two.
    pub width: usize,
    /// The SIMD vectors for each node of a slab: 2 (real and imaginary parts), or 1 in single
    /// precision and in a 2D run, whose only mode is real.
    pub parts: usize,
    /// In single precision, each `f64` slot holds a mode's real and imaginary part as two `f32`.
    pub precision: Precision,
}

/// The dimensions of a solve's right-hand sides.
#[derive(Clone, Copy)]
pub struct SystemShape {
    pub layout: Layout,
    /// The number of coupled unknowns at each node.
    pub unknowns: usize,
    /// The number of vectors in a solve: `unknowns` for each right-hand side.
    pub vectors: usize,
}

impl Layout {
    /// A double-precision layout, with the widest SIMD vectors that the modes fill more than half.
    pub fn new(modes: usize, parts: usize) -> Self {
        Self {
            modes,
            width: InstructionSet::at_most(modes.next_power_of_two()).width(),
            parts,
            precision: Precision::Double,
        }
    }

    /// The same modes in another precision. Single precision needs complex modes and `width > 1`.
    pub fn with_precision(self, precision: Precision) -> Self {
        let parts = match precision {
            Precision::Double => self.parts,
            Precision::Single => 1,
        };
        Self {
            parts,
            precision,
            ..self
        }
    }

    /// `sums += values`, in this layout's precision.
    #[inline(always)]
    pub fn add(self, sums: &mut [f64], values: &[f64]) {
        match self.precision {
            Precision::Double => add_to(sums, values),
            Precision::Single => {
                add_to::<f32>(bytemuck::cast_slice_mut(sums), bytemuck::cast_slice(values))
            }
        }
    }

    #[inline(always)]
    pub fn packs(self) -> usize {
        (self.modes + self.width - 1) >> self.width.trailing_zeros()
    }

    /// The number of Fourier modes, rounded up to a multiple of the SIMD width.
    pub fn padded_modes(self) -> usize {
        self.packs() * self.width
    }

    /// The number of `f64` slots that one node takes in one slab.
    #[inline(always)]
    pub fn node_stride(self) -> usize {
        self.parts * self.width
    }

    /// The number of `f64` slots that one node takes in all slabs together.
    pub fn values_per_node(self) -> usize {
        self.packs() * self.node_stride()
    }

    /// The index of a mode's real part at `node`, in a vector of `nodes` nodes. In double
    /// precision, the imaginary part is `width` further on.
    #[inline(always)]
    pub fn position(self, nodes: usize, node: usize, mode: usize) -> usize {
        let pack = mode >> self.width.trailing_zeros();
        let lane = mode & (self.width - 1);
        (pack * nodes + node) * self.node_stride() + lane
    }
}

#[inline(always)]
fn add_to<T: Copy + std::ops::AddAssign>(sums: &mut [T], values: &[T]) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}
