//! FreeFem's `.msh`: three counts, then the nodes, triangles and edges, each with a label.

use super::Result;
use super::scanner::{Scanner, parse_number, split_words};
use crate::mesh::raw::{NumberedSets, RawMesh};

pub fn recognises(bytes: &[u8]) -> bool {
    let first_line = Scanner::new(bytes.trim_ascii_start()).rest_of_line();
    split_words(first_line).count() == 3
        && split_words(first_line).all(|word| parse_number::<u64>(word).is_some())
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut scan = Scanner::new(bytes);
    let mut mesh = RawMesh::default();
    let nodes = scan.count("nodes")?;
    let triangles = scan.count("triangles")?;
    let edges = scan.count("edges")?;
    for _ in 0..nodes {
        mesh.points.push(scan.point(2, Scanner::real)?);
        if split_words(scan.rest_of_line()).count() > 1 {
            return Err(scan.error("the mesh has 3D cells; save it from FreeFem with the ending .mesh if it is extruded, and otherwise save its 2D cross-section"));
        }
    }
    let mut regions = NumberedSets::default();
    let mut groups = NumberedSets::default();
    for _ in 0..triangles {
        let cell = mesh.add_cell(&scan.indices(3, 1)?[..3]);
        regions.add(scan.int()?, cell);
    }
    for _ in 0..edges {
        let [from, to, ..] = scan.indices(2, 1)?;
        groups.add(scan.int()?, [from, to]);
    }
    if let extra @ [_, ..] = scan.word() {
        return Err(scan.unexpected(extra, "the end of the file"));
    }
    scan.check_indices(mesh.points.len(), 1)?;
    mesh.regions = regions.into_sets();
    mesh.groups = groups.into_sets();
    mesh.check_edges_are_sides()?;
    Ok(mesh)
}
