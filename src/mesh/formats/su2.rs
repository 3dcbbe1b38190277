//! SU2's text format. Its zones become regions.

use super::scanner::Scanner;
use super::{HAS_3D_CELLS, Result};
use crate::mesh::raw::{NamedSet, RawMesh};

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
        zone(&mut scan, &mut mesh)?;
        let members = (first_cell..mesh.cells.len() as u32).collect();
        mesh.regions.push(NamedSet {
            name: number.to_string(),
            number: Some(number),
            members,
        });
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
fn zone(scan: &mut Scanner, mesh: &mut RawMesh) -> Result {
    scan.expect("=")?;
    if scan.count("dimensions")? != 2 {
        return Err(scan.error(HAS_3D_CELLS));
    }
    // Each zone numbers its nodes from 0, so a negative base shifts them past the earlier zones'.
    let base = -(mesh.points.len() as i64);
    let mut missing = vec![&b"NELEM"[..], b"NPOIN", b"NMARK"];
    while !missing.is_empty() {
        let key = scan.peek();
        match key {
            b"NELEM" => {
                for _ in 0..keyword_count(scan, "NELEM", "elements")? {
                    let corners = match scan.int()? {
                        5 => 3,
                        9 => 4,
                        10..=14 => return Err(scan.error(HAS_3D_CELLS)),
                        kind => return Err(scan.error(format!("element type {kind} is unknown; export linear triangles or quadrilaterals"))),
                    };
                    mesh.add_cell(&scan.indices(corners, base)?[..corners]);
                    scan.rest_of_line();
                }
            }
            b"NPOIN" => {
                for _ in 0..keyword_count(scan, "NPOIN", "nodes")? {
                    mesh.points.push(scan.point(2, Scanner::real)?);
                    scan.rest_of_line();
                }
            }
            b"NMARK" => (0..keyword_count(scan, "NMARK", "markers")?)
                .try_for_each(|_| marker(scan, mesh, base))?,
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

/// Reads a boundary marker, which becomes a group of edges.
fn marker(scan: &mut Scanner, mesh: &mut RawMesh, base: i64) -> Result {
    scan.expect("MARKER_TAG")?;
    scan.expect("=")?;
    let name = crate::text::decode(scan.rest_of_line().trim_ascii());
    let mut members = Vec::new();
    for _ in 0..keyword_count(scan, "MARKER_ELEMS", "edges")? {
        scan.expect("3")?;
        let [from, to, ..] = scan.indices(2, base)?;
        members.push([from, to]);
        scan.rest_of_line();
    }
    mesh.groups.push(NamedSet {
        name,
        number: None,
        members,
    });
    Ok(())
}
