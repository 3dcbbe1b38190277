//! The planar straight-line graph (PSLG): the input of the constrained Delaunay triangulation. It has the
//! nodes of the boundary and of the boundary layers.

use super::boundary_layers::WallLayers;
use super::curve::CurveKind;
use super::domain::Domain;
use super::segments::Segments;
use super::triangulate::Sizing;
use crate::mesh::raw::Edge;
use crate::mesh::{Point, moved};

/// A planar straight-line graph: the points and edges that the mesh must contain.
#[derive(Default)]
pub struct Pslg {
    pub points: Vec<Point>,
    /// The vertices of each curve, ends included.
    pub curves: Vec<Vec<u32>>,
    /// The interior edges of the boundary layers.
    pub layer_edges: Vec<Edge>,
}

/// The edges between consecutive vertices.
pub fn polyline_edges(vertices: &[u32]) -> impl Iterator<Item = Edge> {
    vertices.windows(2).map(|pair| [pair[0], pair[1]])
}

/// The arc lengths of a curve's nodes, ends included. `layers` has the distances, from the curve's start and from its
/// end, of the nodes that boundary layers put on it. A periodic curve has the translation onto its partner as `shift`.
fn node_arcs(
    domain: &Domain,
    index: usize,
    layers: &[Vec<f64>; 2],
    shift: Option<Point>,
    sizing: &impl Sizing,
) -> Vec<f64> {
    let curve = &domain.curves[index];
    let size_at = |arc: f64| {
        let size = |point| 1.0 / sizing.metric(point).length(curve.tangent(arc));
        let point = curve.at(arc);
        shift
            .map_or(f64::MAX, |shift| size(moved(point, 1.0, shift)))
            .min(size(point))
    };
    let from_start: Vec<f64> = [0.0].iter().chain(&layers[0]).copied().collect();
    let to_end: Vec<f64> = layers[1]
        .iter()
        .rev()
        .chain(&[0.0])
        .map(|distance| curve.length() - distance)
        .collect();
    let between = curve.equidistribute([from_start[from_start.len() - 1], to_end[0]], size_at);
    [from_start, between, to_end].concat()
}

impl Pslg {
    pub fn new(domain: &Domain, sizing: &impl Sizing) -> Self {
        let count = domain.curves.len();
        let is_wall = |index: usize| domain.curves[index].kind == CurveKind::Wall;
        let mut on_guides = vec![[Vec::new(), Vec::new()]; count];
        let arcs: Vec<Vec<f64>> = (0..count)
            .map(|index| node_arcs(domain, index, &on_guides[index], None, sizing))
            .collect();
        let points_at = |index: usize, arcs: &[f64]| -> Vec<Point> {
            arcs.iter()
                .map(|&arc| domain.curves[index].at(arc))
                .collect()
        };
        let mut nodes: Vec<Vec<Point>> = (0..count)
            .map(|index| points_at(index, &arcs[index]))
            .collect();

        let edges = Segments::new(&domain.curves, |index| arcs[index].clone());
        let mut walls = WallLayers::of_walls(domain, &nodes);
        for wall in &mut walls {
            wall.grow(domain, sizing, &edges);
            for column in &wall.columns {
                if let Some((guide, is_at_start)) = column.guide {
                    on_guides[guide][usize::from(!is_at_start)] = column
                        .heights
                        .iter()
                        .map(|height| column.slant * height)
                        .collect();
                }
            }
        }
        for index in (0..count).filter(|&index| !is_wall(index)) {
            nodes[index] = match domain.partner(index) {
                None => points_at(
                    index,
                    &node_arcs(domain, index, &on_guides[index], None, sizing),
                ),
                Some((master, shift)) if master < index => {
                    let mut copied: Vec<Point> = nodes[master]
                        .iter()
                        .rev()
                        .map(|&point| moved(point, -1.0, shift))
                        .collect();
                    let last = copied.len() - 1;
                    [copied[0], copied[last]] =
                        [domain.curves[index].start(), domain.curves[index].end()];
                    copied
                }
                Some((image, shift)) => {
                    // Each end has the nodes of whichever of its two walls has more layers.
                    let layers = [0, 1].map(|end| {
                        std::cmp::max_by_key(
                            &on_guides[image][1 - end],
                            &on_guides[index][end],
                            |layers| layers.len(),
                        )
                        .clone()
                    });
                    points_at(
                        index,
                        &node_arcs(domain, index, &layers, Some(shift), sizing),
                    )
                }
            };
        }

        let mut pslg = Self::default();
        let starts: Vec<u32> = domain
            .curves
            .iter()
            .map(|curve| pslg.add_point(curve.start()))
            .collect();
        for (index, nodes) in nodes.iter().enumerate() {
            let inner = nodes[1..nodes.len() - 1]
                .iter()
                .map(|&point| pslg.add_point(point));
            let vertices = [starts[index]]
                .into_iter()
                .chain(inner)
                .chain([starts[domain.next[index]]])
                .collect();
            pslg.curves.push(vertices);
        }
        walls.iter().for_each(|wall| pslg.add_layers(wall));
        pslg
    }

    fn add_point(&mut self, point: Point) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    fn add_layers(&mut self, wall: &WallLayers) {
        let mut feet = Vec::new();
        for &(curve, first) in &wall.curves {
            feet.truncate(first);
            feet.extend(&self.curves[curve]);
        }
        let mut vertices = Vec::new();
        for (column, foot) in wall.columns.iter().zip(feet) {
            let count = 1 + column.heights.len();
            vertices.push(match column.guide {
                Some((guide, true)) => self.curves[guide][..count].to_vec(),
                Some((guide, false)) => self.curves[guide]
                    .iter()
                    .rev()
                    .take(count)
                    .copied()
                    .collect(),
                None => [foot]
                    .into_iter()
                    .chain(column.points().map(|point| self.add_point(point)))
                    .collect(),
            });
        }
        wall.add_edges(&vertices, self);
    }

    /// The edges of the boundary, each directed with the fluid on its left.
    pub fn boundary_edges(&self) -> impl Iterator<Item = Edge> {
        self.curves
            .iter()
            .flat_map(|vertices| polyline_edges(vertices))
    }
}
