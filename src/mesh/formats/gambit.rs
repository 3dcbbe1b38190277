//! Gambit's neutral format. A boundary is a list of cells' sides, or of nodes.

use super::scanner::{NodeTags, Scanner, parse_number, split_words};
use super::{HAS_3D_CELLS, Result};
use crate::mesh::raw::{Cell, Edge, NamedSet, RawMesh, sorted};
use crate::text::decode;
use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap, HashSet};

const END: &str = "ENDOFSECTION";

pub fn recognises(bytes: &[u8]) -> bool {
    let head = &bytes[..bytes.len().min(2048)];
    Scanner::new(head).word() == b"CONTROL" || split_words(head).any(|word| word == b"NUMNP")
}

struct Reader<'a> {
    scan: Scanner<'a>,
    mesh: RawMesh,
    tags: NodeTags,
    /// The cell index of each element tag, or `None` for an element that is an edge.
    cell_of_tag: HashMap<u64, Option<u32>>,
    /// The four listed corners of each triangle that is written as a collapsed quadrilateral. The
    /// file numbers its sides as those of the quadrilateral.
    collapsed: HashMap<u64, [u32; 4]>,
    /// The boundary edges, found when a boundary is first given as a list of nodes.
    boundary: OnceCell<BTreeSet<Edge>>,
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut scan = Scanner::new(bytes);
    scan.skip_past(b"NUMNP")?;
    scan.rest_of_line();
    let nodes = scan.count("nodes")?;
    let elements = scan.count("elements")?;
    let _regions = scan.count("groups")?;
    let boundaries = scan.count("boundaries")?;
    let dimensions = scan.count("dimensions")?.clamp(2, 3) as usize;
    scan.skip_past(END.as_bytes())?;

    let mut reader = Reader {
        scan,
        mesh: RawMesh::default(),
        tags: NodeTags::default(),
        cell_of_tag: HashMap::new(),
        collapsed: HashMap::new(),
        boundary: OnceCell::new(),
    };
    loop {
        let section = reader.scan.word();
        let rest = reader.scan.rest_of_line().trim_ascii();
        match section {
            b"" => break,
            b"NODAL" => (0..nodes).try_for_each(|_| reader.node(dimensions))?,
            b"ELEMENTS/CELLS" => (0..elements).try_for_each(|_| reader.element())?,
            b"ELEMENT" if rest.starts_with(b"GROUP") => reader.region()?,
            b"BOUNDARY" => reader.group()?,
            _ => {
                reader.scan.skip_past(END.as_bytes())?;
                continue;
            }
        }
        reader.scan.expect(END)?;
    }
    let Reader { mut mesh, scan, .. } = reader;
    if mesh.cells.is_empty() && elements > 0 {
        return Err(scan.truncated());
    }
    // Some programs write a wrong number of boundaries, so a shortfall is not an error.
    if (mesh.groups.len() as u64) < boundaries {
        mesh.notices.push(format!(
            "the mesh file announces {boundaries} boundaries and holds {}; check that it is whole",
            mesh.groups.len()
        ));
    }
    Ok(mesh)
}

impl Reader<'_> {
    fn node(&mut self, dimensions: usize) -> Result {
        self.tags.add(self.scan.size()?, &self.scan)?;
        self.mesh
            .points
            .push(self.scan.point(dimensions, Scanner::real)?);
        self.scan.rest_of_line();
        Ok(())
    }

    fn node_index(&mut self) -> Result<u32> {
        self.tags.index(self.scan.size()?, &self.scan)
    }

    fn element(&mut self) -> Result {
        let tag = self.scan.size()?;
        let kind = self.scan.int()?;
        let count = self.scan.size()?;
        // The nodes go round the cell, corners and midpoints in turn.
        let (corners, stride) = match (kind, count) {
            (1, 2 | 3) => (0, 1),
            (3, 3) | (2, 4) => (count as usize, 1),
            (3, 6 | 7) | (2, 8 | 9) => (count as usize / 2, 2),
            (4..=7, _) => return Err(self.scan.error(HAS_3D_CELLS)),
            _ => return Err(self.scan.error(format!("element type {kind} with {count} nodes is unknown; export linear triangles or quadrilaterals"))),
        };
        let nodes: Vec<u32> = (0..count)
            .map(|_| self.node_index())
            .collect::<Result<_>>()?;
        let corners: Vec<u32> = nodes.into_iter().step_by(stride).take(corners).collect();
        self.mesh.is_high_order |= stride > 1;
        if let [a, b, c, d] = corners[..]
            && Cell::new(&corners).corners().len() == 3
        {
            self.collapsed.insert(tag, [a, b, c, d]);
        }
        self.cell_of_tag.insert(
            tag,
            (!corners.is_empty()).then(|| self.mesh.add_cell(&corners)),
        );
        Ok(())
    }

    fn cell(&self, tag: u64) -> Result<Option<u32>> {
        let unknown = || {
            self.scan.error(format!(
                "the file lacks element {tag}; export the mesh again"
            ))
        };
        self.cell_of_tag.get(&tag).copied().ok_or_else(unknown)
    }

    /// Reads an element group, which becomes a region.
    fn region(&mut self) -> Result {
        self.scan.skip_past(b"GROUP:")?;
        let number = self.scan.int()?;
        self.scan.skip_past(b"ELEMENTS:")?;
        let count = self.scan.count("elements")? as usize;
        self.scan.rest_of_line();
        let name = decode(self.scan.rest_of_line().trim_ascii());
        // Flags come first, and there are not always as many as the header says.
        let mut numbers = Vec::new();
        while self.scan.peek() != END.as_bytes() {
            numbers.push(self.scan.int()? as u64);
        }
        let cells = numbers
            .iter()
            .rev()
            .take(count)
            .filter_map(|tag| *self.cell_of_tag.get(tag)?);
        self.mesh.regions.push(NamedSet {
            name,
            number: Some(number),
            members: cells.collect(),
        });
        Ok(())
    }

    /// Reads a boundary condition section, which becomes a group of edges.
    fn group(&mut self) -> Result {
        let header = self.scan.rest_of_line();
        let Some(BoundaryHeader {
            name,
            lists_sides,
            count,
        }) = boundary_header(header)
        else {
            return Err(self
                .scan
                .unexpected(header.trim_ascii(), "a boundary's name, kind and size"));
        };
        let mut members = Vec::new();
        let mut nodes = BTreeSet::new();
        for _ in 0..self.scan.check_count(count, "edges")? {
            if !lists_sides {
                nodes.insert(self.node_index()?);
            } else {
                let tag = self.scan.size()?;
                let _element_type = self.scan.int()?;
                let side = self.scan.size()?;
                if let Some(cell) = self.cell(tag)? {
                    let listed = self.collapsed.get(&tag).map(|&corners| Cell::Quad(corners));
                    let cell = listed.as_ref().unwrap_or(&self.mesh.cells[cell as usize]);
                    let edge = cell.sides().nth((side as usize).wrapping_sub(1));
                    members.push(edge.ok_or_else(|| {
                        self.scan.error(format!(
                            "element {tag} has no side {side}; export the mesh again"
                        ))
                    })?);
                }
            }
            self.scan.rest_of_line();
        }
        for &node in &nodes {
            let boundary = self
                .boundary
                .get_or_init(|| boundary_sides(&self.mesh.cells));
            members.extend(
                boundary
                    .range([node, 0]..=[node, u32::MAX])
                    .filter(|[_, to]| nodes.contains(to)),
            );
        }
        self.mesh.groups.push(NamedSet {
            name,
            number: None,
            members,
        });
        Ok(())
    }
}

/// The first line of a boundary condition section.
struct BoundaryHeader {
    name: String,
    /// Whether the entries are sides of cells. Otherwise they are nodes.
    lists_sides: bool,
    count: u64,
}

fn boundary_header(header: &[u8]) -> Option<BoundaryHeader> {
    const NAME_COLUMNS: usize = 32;
    // A fixed-width name may end in a number. A free-format name ends before the first number.
    let is_fixed_width = matches!(header.get(NAME_COLUMNS - 1..), Some([last, b' ', ..]) if last.is_ascii_graphic())
        && header.len() >= NAME_COLUMNS + 32;
    let words: Vec<&[u8]> = split_words(header).collect();
    let name_words = if is_fixed_width {
        split_words(&header[..NAME_COLUMNS]).count()
    } else {
        let is_number = |word: &&[u8]| parse_number::<f64>(word).is_some();
        1 + words.iter().skip(1).position(is_number)?
    };
    // Some programs put a radius in place of the kind.
    let lists_sides = parse_number::<f64>(words.get(name_words)?)? != 0.0;
    Some(BoundaryHeader {
        name: decode(&words[..name_words].join(&b' ')),
        lists_sides,
        count: parse_number(words.get(name_words + 1)?)?,
    })
}

/// The sides that belong to only one cell, each with its vertices sorted.
fn boundary_sides(cells: &[Cell]) -> BTreeSet<Edge> {
    let mut unshared = HashSet::new();
    for side in cells.iter().flat_map(Cell::sides).map(sorted) {
        if !unshared.remove(&side) {
            unshared.insert(side);
        }
    }
    unshared.into_iter().collect()
}
