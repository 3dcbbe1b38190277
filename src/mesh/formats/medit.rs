//! Medit's `.mesh` as text: keywords, each with a count and as many rows, which end in a label.

use super::scanner::Scanner;
use super::{HIGH_ORDER_SOLIDS, Result};
use crate::mesh::raw::{NumberedSets, RawMesh, Solid};

/// Each element type's (keyword, number of corners, number of nodes). The corners are listed first.
const ELEMENTS: [(&str, usize, usize); 8] = [
    ("edges", 2, 2),
    ("edgesp2", 2, 3),
    ("edgesp3", 2, 4),
    ("triangles", 3, 3),
    ("trianglesp2", 3, 6),
    ("trianglesp3", 3, 10),
    ("quadrilaterals", 4, 4),
    ("quadrilateralsq2", 4, 9),
];
/// The keyword of each linear 3D element. Those of higher orders add to it.
const SOLIDS: [(&str, Solid); 5] = [
    ("tetrahedra", Solid::Tetrahedron),
    ("hexahedra", Solid::Hexahedron),
    ("pentahedra", Solid::Prism),
    ("prisms", Solid::Prism),
    ("pyramids", Solid::Pyramid),
];

fn scanner(bytes: &[u8]) -> Scanner<'_> {
    let mut scan = Scanner::new(bytes);
    scan.comment = Some(b'#');
    scan.punctuation = b"\"";
    scan
}

pub fn recognises(bytes: &[u8]) -> bool {
    scanner(bytes)
        .word()
        .eq_ignore_ascii_case(b"MeshVersionFormatted")
}

fn is_keyword(word: &[u8]) -> bool {
    word.first().is_some_and(u8::is_ascii_alphabetic)
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut scan = scanner(bytes);
    let mut mesh = RawMesh::default();
    let mut dimensions = 3;
    let mut regions = NumberedSets::default();
    let mut groups = NumberedSets::default();
    loop {
        let word = scan.word();
        let keyword = String::from_utf8_lossy(word).to_lowercase();
        if let Some(&(_, corners, nodes)) = ELEMENTS.iter().find(|(name, ..)| *name == keyword) {
            for _ in 0..scan.count("elements")? {
                let vertices = scan.indices(nodes, 1)?;
                let label = scan.int()?;
                match corners {
                    2 => groups.add(label, [vertices[0], vertices[1]]),
                    _ => regions.add(label, mesh.add_cell(&vertices[..corners])),
                }
                mesh.is_high_order |= nodes > corners;
            }
            continue;
        }
        if let Some(&(_, solid)) = SOLIDS.iter().find(|(name, _)| *name == keyword) {
            for _ in 0..scan.count("elements")? {
                let corners = scan.indices(solid.corners(), 1)?;
                mesh.add_solid(solid, &corners, [scan.int()?]);
            }
            continue;
        }
        match &*keyword {
            "end" => break,
            "" if mesh.cells.is_empty() && mesh.solid_faces.is_empty() => {
                return Err(scan.error(
                    "the file ends before any triangles; copy it again, or mesh its geometry",
                ));
            }
            // Several programs leave out the final `End`.
            "" => {
                mesh.notices
                    .push("the mesh file has no `End`; check that it is whole".into());
                break;
            }
            "dimension" => match scan.word() {
                b"2" => dimensions = 2,
                b"3" => dimensions = 3,
                other => return Err(scan.unexpected(other, "2 or 3")),
            },
            "vertices" => {
                for _ in 0..scan.count("nodes")? {
                    mesh.points.push(scan.point(dimensions, Scanner::real)?);
                    scan.int()?;
                }
            }
            _ if SOLIDS.iter().any(|(solid, _)| keyword.starts_with(solid))
                && scan.peek() != b"0" =>
            {
                return Err(scan.error(HIGH_ORDER_SOLIDS));
            }
            _ if is_keyword(word) => skip_section(&mut scan)?,
            _ => return Err(scan.unexpected(word, "a keyword such as Triangles")),
        }
    }
    scan.check_indices(mesh.points.len(), 1)?;
    mesh.regions = regions.into_sets();
    mesh.groups = groups.into_sets();
    Ok(mesh)
}

fn skip_section(scan: &mut Scanner) -> Result {
    while !is_keyword(scan.peek()) && !scan.peek().is_empty() {
        if scan.word() == b"\"" {
            scan.skip_past(b"\"")?;
        }
    }
    Ok(())
}
