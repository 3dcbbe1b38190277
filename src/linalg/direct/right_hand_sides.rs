//! Access by matrix row to the right-hand sides of a substitution, in place in the caller's
//! vectors.

use crate::linalg::SolveVectors;
use crate::simd::prefetch;
use bytemuck::Pod;

/// Maps a row of the matrix to a node and to one of its unknowns, each of which has its own vector.
pub trait RowMap: Copy {
    /// Whether a node has several unknowns.
    const COUPLED: bool;

    /// The number of unknowns at a node.
    fn unknowns(self) -> usize;

    /// `row / unknowns`
    fn node(self, row: usize) -> usize;

    /// `row % unknowns`
    fn unknown(self, row: usize) -> usize;
}

/// One unknown a node, so that rows are nodes.
#[derive(Clone, Copy)]
pub struct Uncoupled;

impl RowMap for Uncoupled {
    const COUPLED: bool = false;

    #[inline(always)]
    fn unknowns(self) -> usize {
        1
    }

    #[inline(always)]
    fn node(self, row: usize) -> usize {
        row
    }

    #[inline(always)]
    fn unknown(self, _: usize) -> usize {
        0
    }
}

/// Two to four unknowns a node. Their number is a run-time value, so that one kernel serves all.
#[derive(Clone, Copy)]
pub struct Coupled {
    unknowns: usize,
    /// `ceil(2^32 / unknowns)`. It turns the distribution into a multiplication, exactly for rows below
    /// `2^31`.
    reciprocal: u64,
}

impl Coupled {
    pub fn new(unknowns: usize) -> Self {
        Self {
            unknowns,
            reciprocal: (1_u64 << 32).div_ceil(unknowns as u64),
        }
    }
}

impl RowMap for Coupled {
    const COUPLED: bool = true;

    #[inline(always)]
    fn unknowns(self) -> usize {
        self.unknowns
    }

    #[inline(always)]
    fn node(self, row: usize) -> usize {
        ((row as u64).wrapping_mul(self.reciprocal) >> 32) as usize
    }

    #[inline(always)]
    fn unknown(self, row: usize) -> usize {
        // The mask changes nothing, but spares a bounds check on the four vectors.
        row.wrapping_sub(self.node(row).wrapping_mul(self.unknowns)) & 3
    }
}

/// One slab of each of up to four vectors, with `PARTS` SIMD vectors at each node.
type Slabs<'a, V, const PARTS: usize> = [&'a mut [[V; PARTS]]; 4];

/// `N` right-hand sides, each with `PARTS` SIMD vectors `V` in a row. `N` is 1 if `M` is
/// [`Coupled`].
pub struct RightHandSides<'a, V, M, const PARTS: usize, const N: usize> {
    map: M,
    /// The values at the first nodes, which include all columns of the panels.
    leading: Slabs<'a, V, PARTS>,
    /// The values at the nodes that follow those.
    trailing: Slabs<'a, V, PARTS>,
}

impl<'a, V: Pod, M: RowMap, const PARTS: usize, const N: usize> RightHandSides<'a, V, M, PARTS, N> {
    #[inline(always)]
    pub fn new(map: M, leading: SolveVectors<'a>, trailing: SolveVectors<'a>) -> Self {
        Self {
            map,
            leading: by_node(leading),
            trailing: by_node(trailing),
        }
    }

    /// Gives all vectors one length that the compiler can see, so that one bounds check of a row
    /// serves them all.
    #[inline(always)]
    pub fn equalise_lengths(&mut self) {
        // A row of a coupled system is in one vector only.
        if const { N > 1 } {
            for slabs in [&mut self.leading, &mut self.trailing] {
                let len = slabs[0].len();
                for slab in &mut slabs[..N] {
                    *slab = &mut std::mem::take(slab)[..len];
                }
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> [[V; PARTS]; N] {
        let node = self.map.node(row);
        let unknown = self.map.unknown(row);
        let leading = self.leading[0].len();
        if node < leading {
            Self::read(&self.leading, unknown, node)
        } else {
            Self::read(&self.trailing, unknown, node - leading)
        }
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, values: [[V; PARTS]; N]) {
        let node = self.map.node(row);
        let unknown = self.map.unknown(row);
        let leading = self.leading[0].len();
        if node < leading {
            Self::write(&mut self.leading, unknown, node, values);
        } else {
            Self::write(&mut self.trailing, unknown, node - leading, values);
        }
    }

    /// [`Self::get`] for a row that is known to be at one of the leading nodes.
    #[inline(always)]
    pub fn get_leading(&self, row: usize) -> [[V; PARTS]; N] {
        Self::read(&self.leading, self.map.unknown(row), self.map.node(row))
    }

    /// [`Self::set`] for a row that is known to be at one of the leading nodes.
    #[inline(always)]
    pub fn set_leading(&mut self, row: usize, values: [[V; PARTS]; N]) {
        Self::write(
            &mut self.leading,
            self.map.unknown(row),
            self.map.node(row),
            values,
        );
    }

    /// Prefetches the leading vectors at `count` nodes, from the node of `row` on.
    #[inline(always)]
    pub fn prefetch(&self, row: usize, count: usize) {
        for slab in &self.leading[..N * self.map.unknowns()] {
            prefetch(slab.as_ptr(), self.map.node(row), count);
        }
    }

    // `read` and `write` move one SIMD vector at a time. A copy of a whole array would become a
    // `memcpy`, which can keep the values out of registers.

    #[inline(always)]
    fn read(slabs: &Slabs<V, PARTS>, unknown: usize, node: usize) -> [[V; PARTS]; N] {
        let mut values = [[V::zeroed(); PARTS]; N];
        for (n, parts) in values.iter_mut().enumerate() {
            for (part, value) in parts.iter_mut().enumerate() {
                *value = slabs[n + unknown][node][part];
            }
        }
        values
    }

    #[inline(always)]
    fn write(slabs: &mut Slabs<V, PARTS>, unknown: usize, node: usize, values: [[V; PARTS]; N]) {
        for (n, parts) in values.iter().enumerate() {
            for (part, &value) in parts.iter().enumerate() {
                slabs[n + unknown][node][part] = value;
            }
        }
    }
}

fn by_node<V: Pod, const PARTS: usize>(vectors: SolveVectors<'_>) -> Slabs<'_, V, PARTS> {
    vectors.map(|vector| bytemuck::cast_slice_mut(vector).as_chunks_mut().0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reciprocal_divides_exactly() {
        for unknowns in 2..=4 {
            let map = Coupled::new(unknowns);
            for row in (0..1000).chain((1 << 31) - 1000..1 << 31) {
                assert_eq!(map.node(row), row / unknowns);
                assert_eq!(map.unknown(row), row % unknowns);
            }
        }
    }
}
