//! Fills a domain with triangles of the sizes that a size field or a metric asks for.

use super::advancing_front::Triangulation;
use super::curve::{CurveKind, Owner};
use super::domain::Domain;
use super::pslg::{Pslg, polyline_edges};
use super::segments::Segments;
use super::symmetry::MirrorLine;
use crate::mesh::raw::{Cell, Edge, NamedSet, RawMesh};
use crate::mesh::remesh::Remesher;
use crate::mesh::{Mesh, Metric, Point, centroid};

/// The sizes and shapes that the triangles should have.
pub trait Sizing {
    /// The rounds of local operations that follow the insertion of nodes for isotropic triangles.
    const REMESHING_PASSES: usize;

    fn metric(&self, point: Point) -> Metric;

    /// The thickness of the boundary layer that starts `height` above the point `foot` of a wall.
    fn layer_thickness(&self, owner: Owner, foot: Point, normal: Point, height: f64) -> f64;
}

/// Meshes the part of `domain` on the positive side of the `mirrors`, and completes it by reflection.
pub fn triangulate<S: Sizing>(
    domain: &Domain,
    mirrors: &[MirrorLine],
    sizing: &S,
) -> Result<Mesh, String> {
    let mut part = domain.clone();
    for mirror in mirrors {
        part = mirror.half_of(&part)?;
    }
    let pslg = Pslg::new(&part, sizing);
    let metric_at = |point| sizing.metric(point);
    let mut triangulation = Triangulation::new(&pslg)?;
    triangulation.insert_interior_nodes(&|point| metric_at(point).mean_size());
    let fixed_edges = pslg
        .boundary_edges()
        .chain(pslg.layer_edges.iter().copied());
    let remesher = Remesher::new(
        triangulation.points(),
        &triangulation.triangles(),
        pslg.points.len(),
        fixed_edges,
        &metric_at,
    );
    let (mut points, mut triangles) = remesher.run(S::REMESHING_PASSES);

    let mut groups: Vec<NamedSet<Edge>> = domain
        .groups
        .iter()
        .map(|(name, number)| NamedSet {
            name: name.clone(),
            number: *number,
            members: Vec::new(),
        })
        .collect();
    let mut edges = Vec::new();
    for (curve, vertices) in part
        .curves
        .iter()
        .zip(&pslg.curves)
        .filter(|(curve, _)| curve.kind != CurveKind::Mirror)
    {
        curve
            .groups
            .iter()
            .for_each(|&group| groups[group].members.extend(polyline_edges(vertices)));
        edges.extend(polyline_edges(vertices));
    }
    let meshed_edges = edges.len();
    mirrors
        .iter()
        .for_each(|mirror| mirror.complete(&mut points, &mut triangles, &mut edges));
    if edges.len() > meshed_edges {
        let chords = Segments::new(&domain.curves, |index| domain.curves[index].chord_arcs());
        for &edge in &edges[meshed_edges..] {
            let (curve, _) = chords.project(
                &domain.curves,
                centroid(&edge.map(|vertex| points[vertex as usize])),
            );
            domain.curves[curve]
                .groups
                .iter()
                .for_each(|&group| groups[group].members.push(edge));
        }
    }
    let raw = RawMesh {
        points: points.into_iter().map(|[x, y]| [x, y, 0.0]).collect(),
        cells: triangles.into_iter().map(Cell::Triangle).collect(),
        groups,
        ..RawMesh::default()
    };
    raw.assemble(&[])
}
