//! FreeFem's `.msh`: three counts, then the nodes, triangles and edges, each with a label.

use super::scanner::{Scanner, number_in, words_of};
use super::{Result, THREE_DIMENSIONAL};
use crate::mesh::raw::{Numbered, RawMesh};

pub fn recognises(bytes: &[u8]) -> bool {
    let first_line = Scanner::new(bytes.trim_ascii_start()).rest_of_line();
    words_of(first_line).count() == 3
        && words_of(first_line).all(|word| number_in::<u64>(word).is_some())
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let (mut scan, mut mesh) = (Scanner::new(bytes), RawMesh::default());
    let [nodes, triangles, edges] = [
        scan.count("nodes")?,
        scan.count("triangles")?,
        scan.count("edges")?,
    ];
    for _ in 0..nodes {
        mesh.points.push(scan.point(2, Scanner::real)?);
        if words_of(scan.rest_of_line()).count() > 1 {
            return Err(scan.error(THREE_DIMENSIONAL));
        }
    }
    let (mut regions, mut groups) = (Numbered::default(), Numbered::default());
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
    (mesh.regions, mesh.groups) = (regions.into_sets(), groups.into_sets());
    mesh.check_edges_are_sides().map(|()| mesh)
}
