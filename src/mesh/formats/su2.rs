//! SU2's text format. Its zones become regions.

use super::scanner::Scanner;
use super::{Result, THREE_DIMENSIONAL};
use crate::mesh::raw::{RawMesh, Set};

fn scanner(bytes: &[u8]) -> Scanner<'_> {
    let mut scan = Scanner::new(bytes);
    (scan.comment, scan.punctuation) = (Some(b'%'), b"=");
    scan
}

pub fn recognises(bytes: &[u8]) -> bool {
    matches!(scanner(bytes).word(), b"NDIME" | b"NZONE" | b"IZONE")
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let (mut scan, mut mesh) = (scanner(bytes), RawMesh::default());
    let zones = if scan.peek() == b"NZONE" {
        counted(&mut scan, "NZONE", "zones")?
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
        mesh.regions.push(Set {
            name: number.to_string(),
            number: Some(number),
            members,
        });
    }
    mesh.check_edges_are_sides().map(|()| mesh)
}

/// A line such as `NELEM= 8`.
fn counted(scan: &mut Scanner, key: &str, things: &str) -> Result<u64> {
    scan.expect(key)?;
    scan.expect("=")?;
    let count = scan.count(things)?;
    scan.rest_of_line();
    Ok(count)
}

/// Its three lists come in any order. What follows them, such as design boxes, is of no use here.
fn zone(scan: &mut Scanner, mesh: &mut RawMesh) -> Result {
    scan.expect("=")?;
    if scan.count("dimensions")? != 2 {
        return Err(scan.error(THREE_DIMENSIONAL));
    }
    // Each zone counts its nodes from 0.
    let (first, mut missing) = (
        -(mesh.points.len() as i64),
        vec![&b"NELEM"[..], b"NPOIN", b"NMARK"],
    );
    while !missing.is_empty() {
        let key = scan.peek();
        match key {
            b"NELEM" => {
                for _ in 0..counted(scan, "NELEM", "elements")? {
                    let corners = match scan.int()? {
                        5 => 3,
                        9 => 4,
                        10..=14 => return Err(scan.error(THREE_DIMENSIONAL)),
                        kind => return Err(scan.error(format!("element type {kind} is unknown; export linear triangles or quadrilaterals"))),
                    };
                    mesh.add_cell(&scan.indices(corners, first)?[..corners]);
                    scan.rest_of_line();
                }
            }
            b"NPOIN" => {
                for _ in 0..counted(scan, "NPOIN", "nodes")? {
                    mesh.points.push(scan.point(2, Scanner::real)?);
                    scan.rest_of_line();
                }
            }
            b"NMARK" => (0..counted(scan, "NMARK", "markers")?)
                .try_for_each(|_| marker(scan, mesh, first))?,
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
    scan.check_indices(mesh.points.len(), first)
}

fn marker(scan: &mut Scanner, mesh: &mut RawMesh, first: i64) -> Result {
    scan.expect("MARKER_TAG")?;
    scan.expect("=")?;
    let (name, mut members) = (
        crate::text::decode(scan.rest_of_line().trim_ascii()),
        Vec::new(),
    );
    for _ in 0..counted(scan, "MARKER_ELEMS", "edges")? {
        scan.expect("3")?;
        let [from, to, ..] = scan.indices(2, first)?;
        members.push([from, to]);
        scan.rest_of_line();
    }
    mesh.groups.push(Set {
        name,
        number: None,
        members,
    });
    Ok(())
}
