//! SU2's text format. Its zones become regions.

use super::Result;
use super::scanner::Scanner;
use crate::mesh::raw::{NamedSet, RawMesh, Solid};

const LINE: i64 = 3;
const TRIANGLE: i64 = 5;
const QUADRILATERAL: i64 = 9;

fn scanner(bytes: &[u8]) -> Scanner<'_> {
    let mut scan = Scanner::new(bytes);
    scan.comment = Some(b'%');
    scan.punctuation = b"=";
    scan
}

pub fn recognises(bytes: &[u8]) -> bool {
    matches!(scanner(bytes).word(), b"NDIME" | b"NZONE" | b"IZONE")
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut scan = scanner(bytes);
    let mut mesh = RawMesh::default();
    let zones = if scan.peek() == b"NZONE" {
        keyword_count(&mut scan, "NZONE", "zones")?
    } else {
        1
    };
    for number in 1..=zones as i64 {
        let first_cell = mesh.cells.len() as u32;
        while scan.word() != b"NDIME" {
            if scan.peek().is_empty() {
                return Err(scan.truncated());
            }
        }
        zone(&mut scan, &mut mesh, number)?;
        if mesh.solid_faces.is_empty() {
            let members = (first_cell..mesh.cells.len() as u32).collect();
            mesh.regions
                .extend(NamedSet::unless_empty(&number.to_string(), number, members));
        }
    }
    mesh.check_edges_are_sides()?;
    Ok(mesh)
}

/// Reads a line such as `NELEM= 8`, and returns the count.
fn keyword_count(scan: &mut Scanner, key: &str, noun: &str) -> Result<u64> {
    scan.expect(key)?;
    scan.expect("=")?;
    let count = scan.count(noun)?;
    scan.rest_of_line();
    Ok(count)
}

/// Reads a zone's elements, points and markers, in any order. What follows them, such as design
/// boxes, is ignored.
fn zone(scan: &mut Scanner, mesh: &mut RawMesh, number: i64) -> Result {
    scan.expect("=")?;
    let dimensions = match scan.word() {
        b"2" => 2,
        b"3" => 3,
        other => return Err(scan.unexpected(other, "2 or 3")),
    };
    // Each zone numbers its nodes from 0, so a negative base shifts them past the earlier zones'.
    let base = -(mesh.points.len() as i64);
    let mut missing = vec![&b"NELEM"[..], b"NPOIN", b"NMARK"];
    while !missing.is_empty() {
        let key = scan.peek();
        match key {
            b"NELEM" => {
                for _ in 0..keyword_count(scan, "NELEM", "elements")? {
                    element(scan, mesh, base, number)?;
                    scan.rest_of_line();
                }
            }
            b"NPOIN" => {
                for _ in 0..keyword_count(scan, "NPOIN", "nodes")? {
                    mesh.points.push(scan.point(dimensions, Scanner::real)?);
                    scan.rest_of_line();
                }
            }
            b"NMARK" => (0..keyword_count(scan, "NMARK", "markers")?)
                .try_for_each(|_| marker(scan, mesh, base, dimensions))?,
            _ => {
                scan.word();
                if scan.word() != b"=" {
                    return Err(scan.unexpected(key, &format!("{}=", missing[0].escape_ascii())));
                }
                scan.rest_of_line();
            }
        }
        missing.retain(|other| *other != key);
    }
    scan.check_indices(mesh.points.len(), base)
}

/// Reads a cell or a 3D cell of a zone. The numbers of the types are VTK's.
fn element(scan: &mut Scanner, mesh: &mut RawMesh, base: i64, zone: i64) -> Result {
    let solid = match scan.int()? {
        kind @ (TRIANGLE | QUADRILATERAL) => return cell(scan, mesh, base, kind).map(drop),
        10 => Solid::Tetrahedron,
        12 => Solid::Hexahedron,
        13 => Solid::Prism,
        14 => Solid::Pyramid,
        kind => {
            return Err(scan.error(format!(
                "element type {kind} is unknown; export linear triangles or quadrilaterals"
            )));
        }
    };
    mesh.add_solid(solid, &scan.indices(solid.corners(), base)?, [zone]);
    Ok(())
}

fn cell(scan: &mut Scanner, mesh: &mut RawMesh, base: i64, kind: i64) -> Result<u32> {
    let corners = if kind == TRIANGLE { 3 } else { 4 };
    Ok(mesh.add_cell(&scan.indices(corners, base)?[..corners]))
}

/// Reads a boundary marker, which becomes a group of edges, or in 3D a named set of faces.
fn marker(scan: &mut Scanner, mesh: &mut RawMesh, base: i64, dimensions: usize) -> Result {
    scan.expect("MARKER_TAG")?;
    scan.expect("=")?;
    let name = crate::text::decode(scan.rest_of_line().trim_ascii());
    let mut edges = Vec::new();
    let mut faces = Vec::new();
    for _ in 0..keyword_count(scan, "MARKER_ELEMS", "edges")? {
        match (scan.int()?, dimensions) {
            (LINE, _) => {
                let [from, to, ..] = scan.indices(2, base)?;
                edges.push([from, to]);
            }
            (kind @ (TRIANGLE | QUADRILATERAL), 3) => faces.push(cell(scan, mesh, base, kind)?),
            (kind, _) => {
                return Err(scan.error(format!(
                    "element type {kind} cannot be part of a marker; export the mesh again"
                )));
            }
        }
        scan.rest_of_line();
    }
    if faces.is_empty() {
        mesh.groups.push(NamedSet {
            name,
            number: None,
            members: edges,
        });
    } else {
        mesh.regions.push(NamedSet {
            name,
            number: None,
            members: faces,
        });
    }
    Ok(())
}
