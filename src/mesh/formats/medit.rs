//! Medit's `.mesh` as text: keywords, each with a count and as many rows, which end in a label.

use super::scanner::Scanner;
use super::{Result, THREE_DIMENSIONAL};
use crate::mesh::raw::{Numbered, RawMesh};

/// With their corners, which come first, and all their nodes.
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
const SOLIDS: [&str; 5] = [
    "tetrahedra",
    "hexahedra",
    "pentahedra",
    "prisms",
    "pyramids",
];

fn scanner(bytes: &[u8]) -> Scanner<'_> {
    let mut scan = Scanner::new(bytes);
    (scan.comment, scan.punctuation) = (Some(b'#'), b"\"");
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
    let (mut scan, mut mesh, mut dimensions) = (scanner(bytes), RawMesh::default(), 3);
    let (mut regions, mut groups) = (Numbered::default(), Numbered::default());
    loop {
        let word = scan.word();
        let keyword = String::from_utf8_lossy(word).to_lowercase();
        if let Some(&(_, corners, nodes)) = ELEMENTS.iter().find(|(name, ..)| *name == keyword) {
            for _ in 0..scan.count("elements")? {
                let (first, label) = (scan.indices(nodes, 1)?, scan.int()?);
                match corners {
                    2 => groups.add(label, [first[0], first[1]]),
                    _ => regions.add(label, mesh.add_cell(&first[..corners])),
                }
                mesh.is_curved |= nodes > corners;
            }
            continue;
        }
        match &*keyword {
            "end" => break,
            "" if mesh.cells.is_empty() => {
                return Err(scan.error(
                    "the file ends before any triangles; copy it again, or mesh its geometry",
                ));
            }
            // Several programs leave it out.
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
            _ if SOLIDS.iter().any(|solid| keyword.starts_with(solid)) && scan.peek() != b"0" => {
                return Err(scan.error(THREE_DIMENSIONAL));
            }
            _ if is_keyword(word) => skip_section(&mut scan)?,
            _ => return Err(scan.unexpected(word, "a keyword such as Triangles")),
        }
    }
    scan.check_indices(mesh.points.len(), 1)?;
    (mesh.regions, mesh.groups) = (regions.into_sets(), groups.into_sets());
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
