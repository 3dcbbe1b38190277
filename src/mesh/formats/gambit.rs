//! Gambit's neutral format. A boundary is a list of cells' sides, or of nodes.

use super::scanner::{NodeTags, Scanner, parse_number, split_words};
use super::{HIGH_ORDER_SOLIDS, Result};
use crate::mesh::raw::{Cell, Edge, NamedSet, RawMesh, Solid, boundary_sides, sides_between};
use crate::text::decode;
use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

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
    /// The faces of each 3D element, by its tag.
    faces_of_tag: HashMap<u64, Range<u32>>,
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
        faces_of_tag: HashMap::new(),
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
    if mesh.cells.is_empty() && mesh.solid_faces.is_empty() && elements > 0 {
        return Err(scan.truncated());
    }
    // Some programs write a wrong number of boundaries, so a shortfall is not an error.
    let found = mesh.groups.len()
        + if mesh.solid_faces.is_empty() {
            0
        } else {
            mesh.regions.len()
        };
    if (found as u64) < boundaries {
        mesh.notices.push(format!(
            "the mesh file announces {boundaries} boundaries and holds {found}; check that it is whole"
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
            // The corners of a quadrilateral face are numbered row by row.
            (4, 8) => return self.solid(tag, Solid::Hexahedron, &[0, 1, 3, 2, 4, 5, 7, 6]),
            (5, 6) => return self.solid(tag, Solid::Prism, &[0, 1, 2, 3, 4, 5]),
            (6, 4) => return self.solid(tag, Solid::Tetrahedron, &[0, 1, 2, 3]),
            (7, 5) => return self.solid(tag, Solid::Pyramid, &[0, 1, 3, 2, 4]),
            (4..=7, _) => return Err(self.scan.error(HIGH_ORDER_SOLIDS)),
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

    /// Reads the nodes of a 3D element. `order` has the position among them of each of the solid's corners.
    fn solid(&mut self, tag: u64, solid: Solid, order: &[usize]) -> Result {
        let nodes: Vec<u32> = order
            .iter()
            .map(|_| self.node_index())
            .collect::<Result<_>>()?;
        let mut corners: Vec<u32> = order.iter().map(|&position| nodes[position]).collect();
        // Gmsh lists the corners of a hexahedron round its base, so that reordering them twists it.
        let [a, b, c, d] = [0, 1, 2, 3].map(|corner| self.mesh.points[corners[corner] as usize]);
        if solid == Solid::Hexahedron
            && (0..3)
                .map(|axis| (b[axis] - a[axis]) * (c[axis] - d[axis]))
                .sum::<f64>()
                < 0.0
        {
            corners = nodes;
        }
        self.faces_of_tag
            .insert(tag, self.mesh.add_solid(solid, &corners, None));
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
        let tags = numbers.iter().rev().take(count);
        if !self.faces_of_tag.is_empty() {
            let regions = &mut self.mesh.solid_regions;
            tags.filter_map(|tag| self.faces_of_tag.get(tag).cloned())
                .flatten()
                .for_each(|face| regions.add(number, face));
            regions.names.insert(number, name);
            return Ok(());
        }
        let cells = tags.filter_map(|tag| *self.cell_of_tag.get(tag)?);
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
        }) = boundary_header(header, self.scan.lines_before(END))
        else {
            return Err(self
                .scan
                .unexpected(header.trim_ascii(), "a boundary's name, kind and size"));
        };
        let mut members = Vec::new();
        let mut faces = Vec::new();
        let mut nodes = BTreeSet::new();
        for _ in 0..self.scan.check_count(count, "edges")? {
            if !lists_sides {
                nodes.insert(self.node_index()?);
            } else {
                let tag = self.scan.size()?;
                let _element_type = self.scan.int()?;
                let side = self.scan.size()?;
                if let Some(face) = self
                    .faces_of_tag
                    .get(&tag)
                    .and_then(|faces| faces.clone().nth((side as usize).wrapping_sub(1)))
                {
                    faces.push(self.mesh.cells.len() as u32);
                    self.mesh.cells.push(self.mesh.solid_faces[face as usize]);
                } else if let Some(cell) = self.cell(tag)? {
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
        if !faces.is_empty() {
            self.mesh.regions.push(NamedSet {
                name,
                number: None,
                members: faces,
            });
            return Ok(());
        }
        if !nodes.is_empty() {
            members.extend(sides_between(
                self.boundary
                    .get_or_init(|| boundary_sides(&self.mesh.cells)),
                &nodes,
            ));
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

/// `entries` is the number of lines that follow the header, which tells its count from a number in the name.
fn boundary_header(header: &[u8], entries: u64) -> Option<BoundaryHeader> {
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
    let integer = |word: usize| parse_number::<u64>(words.get(word)?);
    let has_extra_number = integer(name_words + 1) != Some(entries)
        && matches!(integer(name_words + 1), Some(0 | 1))
        && integer(name_words + 2) == Some(entries);
    let kind = name_words + usize::from(has_extra_number);
    // A whole number there is part of the name. Any other is a radius, which some programs also put in place of the kind.
    let name_words = name_words + usize::from(has_extra_number && integer(name_words).is_some());
    Some(BoundaryHeader {
        name: decode(&words[..name_words].join(&b' ')),
        lists_sides: parse_number::<f64>(words.get(kind)?)? != 0.0,
        count: integer(kind + 1)?,
    })
}
