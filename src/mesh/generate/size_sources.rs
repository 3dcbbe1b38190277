//! The minimum of many cell sizes that each grow with the distance from a source, by branch and bound on a
//! tree of bounding boxes.

use crate::mesh::{Point, bounds, distance_to_bounds};

const SOURCES_PER_LEAF: usize = 4;

/// A source asks for at least `size`, plus the tree's growth rate times the distance from its box.
#[derive(Clone, Copy)]
pub struct Bound {
    pub corners: [Point; 2],
    pub size: f64,
}

pub struct SizeSources<T> {
    sources: Vec<(Bound, T)>,
    /// The bound of each subtree, numbered as in a binary heap. A subtree holds a range of the sources, which
    /// its children halve.
    bounds: Vec<Option<Bound>>,
    growth_rate: f64,
}

impl<T> SizeSources<T> {
    pub fn new(sources: Vec<(Bound, T)>, growth_rate: f64) -> Self {
        let count = sources.len();
        let mut tree = Self {
            sources,
            bounds: vec![None; 2 * count.next_power_of_two()],
            growth_rate,
        };
        tree.build(1, 0, count);
        tree
    }

    fn build(&mut self, node: usize, first: usize, end: usize) {
        let sources = &mut self.sources[first..end];
        let corners @ [low, high] = bounds(sources.iter().flat_map(|(bound, _)| bound.corners));
        self.bounds[node] = sources
            .iter()
            .map(|(bound, _)| bound.size)
            .reduce(f64::min)
            .map(|size| Bound { corners, size });
        if sources.len() > SOURCES_PER_LEAF {
            let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
            let middle = first.midpoint(end);
            sources.select_nth_unstable_by(middle - first, |a, b| {
                a.0.corners[0][axis].total_cmp(&b.0.corners[0][axis])
            });
            self.build(2 * node, first, middle);
            self.build(2 * node + 1, middle, end);
        }
    }

    /// The smallest of `limit` and of the sizes that `size_from` gives for the sources. `size_from` also gets
    /// the source's lower bound at the point.
    pub fn minimum(&self, point: Point, limit: f64, size_from: &impl Fn(&T, f64) -> f64) -> f64 {
        self.search(1, [0, self.sources.len()], point, limit, size_from)
    }

    fn lower_bound(&self, bound: &Bound, point: Point) -> f64 {
        bound.size + self.growth_rate * distance_to_bounds(point, bound.corners)
    }

    fn search(
        &self,
        node: usize,
        [first, end]: [usize; 2],
        point: Point,
        limit: f64,
        size_from: &impl Fn(&T, f64) -> f64,
    ) -> f64 {
        if end - first <= SOURCES_PER_LEAF {
            return self.sources[first..end]
                .iter()
                .map(|(bound, source)| size_from(source, self.lower_bound(bound, point)))
                .fold(limit, f64::min);
        }
        let middle = first.midpoint(end);
        let mut children =
            [(2 * node, [first, middle]), (2 * node + 1, [middle, end])].map(|(child, range)| {
                (
                    self.bounds[child].map_or(f64::MAX, |bound| self.lower_bound(&bound, point)),
                    child,
                    range,
                )
            });
        if children[1].0 < children[0].0 {
            children.reverse();
        }
        children
            .into_iter()
            .fold(limit, |limit, (least, child, range)| {
                if least < limit {
                    self.search(child, range, point, limit, size_from)
                } else {
                    limit
                }
            })
    }
}
