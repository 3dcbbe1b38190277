//! Fluent's meshes and cases, as text or binary. They list faces, which in 2D are edges, with the cell on
//! each side, in nested brackets and hexadecimal. The library meshio lists the cells' corners in their place.

use super::Result;
use super::scanner::{Scanner, parse_number, read_corners};
use crate::error::format_point;
use crate::mesh::raw::{Cell, Edge, NumberedSets, RawMesh, Solid};
use std::collections::BTreeMap;

// The numbers of sections.
const DIMENSIONS: u32 = 2;
const NODES: u32 = 10;
const CELLS: u32 = 12;
const FACES: u32 = 13;

/// The boundary condition type of interior faces.
const INTERIOR: u64 = 2;

fn scanner(bytes: &[u8]) -> Scanner<'_> {
    let mut scan = Scanner::new(bytes);
    scan.punctuation = b"()\"";
    scan
}

pub fn recognises(bytes: &[u8]) -> bool {
    let mut scan = scanner(bytes);
    scan.word() == b"(" && parse_number::<u32>(scan.word()).is_some()
}

/// An edge, with the number of a cell that it bounds. Sides sort by cell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct CellSide {
    cell: u64,
    edge: Edge,
}

struct Reader<'a> {
    scan: Scanner<'a>,
    /// The blocks of nodes, keyed by the number of each block's first node.
    nodes: BTreeMap<u64, Vec<[f64; 3]>>,
    dimensions: usize,
    /// Whether the cells' sections list their corners.
    is_from_meshio: bool,
    /// The 3D cells, the named faces, and the cells from meshio.
    mesh: RawMesh,
    /// The zones of the named faces.
    face_zones: NumberedSets<u32>,
    /// The number of the cell that each of the mesh's faces of 3D cells bounds.
    cell_of_face: Vec<u64>,
    sides: Vec<CellSide>,
    /// The zone of each block of cells, keyed by the number of the block's first cell.
    cell_zones: BTreeMap<u64, i64>,
    groups: NumberedSets<Edge>,
    /// The number of edges that the file declares.
    declared_edges: u64,
    /// The number of edges read so far.
    listed_edges: u64,
    /// The number of cells that meshio has declared, and not listed yet.
    cells_to_come: u64,
}

/// The header of a list of nodes, cells or edges. With zone 0, it only declares their total number.
struct Header {
    zone: i64,
    first: u64,
    count: u64,
    /// For edges, the boundary condition type.
    kind: u64,
    /// For nodes the dimension, and for edges the face type. It is 0 if the file leaves it out.
    shape: u64,
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader {
        scan: scanner(bytes),
        nodes: BTreeMap::new(),
        dimensions: 2,
        is_from_meshio: bytes.trim_ascii_start().starts_with(b"(1 \"meshio"),
        mesh: RawMesh::default(),
        face_zones: NumberedSets::default(),
        cell_of_face: Vec::new(),
        sides: Vec::new(),
        cell_zones: BTreeMap::new(),
        groups: NumberedSets::default(),
        declared_edges: 0,
        listed_edges: 0,
        cells_to_come: 0,
    };
    while !reader.scan.peek().is_empty() {
        reader.scan.expect("(")?;
        reader.section()?;
    }
    if reader.listed_edges < reader.declared_edges.max((!reader.is_from_meshio).into())
        || reader.cells_to_come > 0
    {
        return Err(reader.scan.truncated());
    }
    reader.finish()
}

impl<'a> Reader<'a> {
    fn section(&mut self) -> Result {
        let index: u32 = self.scan.ascii_number("a section's number")?;
        // A binary section's number has 2000 added for single precision, or 3000 for double.
        let precision = index / 1000;
        let kind = index % 1000;
        let mut open = 1;
        match kind {
            DIMENSIONS if self.scan.peek() == b"3" => self.dimensions = 3,
            NODES | FACES => {
                let header = self.header(if kind == NODES { "nodes" } else { "edges" })?;
                if header.zone != 0 && self.scan.peek() == b"(" {
                    self.scan.word();
                    if self.is_from_meshio {
                        self.scan.rest_of_line();
                    }
                    self.scan.binary = precision >= 2;
                    if kind == FACES {
                        self.edges(&header)?;
                    } else if precision == 2 {
                        self.nodes(&header, Scanner::real_f32)?;
                    } else {
                        self.nodes(&header, Scanner::real)?;
                    }
                    self.scan.expect(")")?;
                    self.scan.binary = false;
                } else if kind == FACES && header.zone == 0 {
                    self.declared_edges = header.count;
                }
            }
            CELLS => {
                let header = self.header("cells")?;
                if header.zone != 0 {
                    self.cell_zones.insert(header.first, header.zone);
                }
                if self.is_from_meshio && header.zone == 0 {
                    self.cells_to_come = header.count;
                } else if self.is_from_meshio {
                    self.corners_from_meshio(&header, precision)?;
                }
            }
            // The name of a zone.
            39 | 45 => {
                self.scan.expect("(")?;
                open += 1;
                // Only in this section is the zone's number decimal.
                let zone = self.scan.int()?;
                let _zone_type = self.scan.word();
                let name = self.scan.word();
                self.groups.names.insert(zone, crate::text::decode(name));
            }
            // The cell and face trees of an adapted mesh.
            58 | 59 => {
                return Err(self
                    .scan
                    .error("the mesh has hanging nodes; export it without adaption"));
            }
            _ => {}
        }
        if precision >= 2 && !matches!(self.scan.peek(), b")" | b"") {
            self.scan.skip_past(b"End of Binary Section")?;
        }
        self.close_brackets(open)
    }

    /// Skips words until `open` brackets have been closed.
    fn close_brackets(&mut self, mut open: usize) -> Result {
        while open > 0 {
            match self.scan.word() {
                b"" => return Err(self.scan.truncated()),
                b"(" => open += 1,
                b")" => open -= 1,
                b"\"" => self.scan.skip_past(b"\"")?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Reads an unsigned integer, which is hexadecimal in a text section.
    fn integer(&mut self) -> Result<u64> {
        if self.scan.binary {
            return self.scan.int().map(|number| u64::from(number as u32));
        }
        let word = self.scan.word();
        let number = str::from_utf8(word)
            .ok()
            .and_then(|word| u32::from_str_radix(word, 16).ok());
        number
            .map(u64::from)
            .ok_or_else(|| self.scan.unexpected(word, "a hexadecimal number"))
    }

    fn header(&mut self, noun: &str) -> Result<Header> {
        self.scan.expect("(")?;
        let zone = self.integer()? as i64;
        let first = self.integer()?;
        let last = self.integer()?;
        let count = self
            .scan
            .check_count((last + 1).saturating_sub(first), noun)?;
        let mut optional = || {
            if self.scan.peek() == b")" {
                Ok(0)
            } else {
                self.integer()
            }
        };
        let kind = optional()?;
        let shape = optional()?;
        self.close_brackets(1)?;
        Ok(Header {
            zone,
            first,
            count,
            kind,
            shape,
        })
    }

    fn nodes(&mut self, header: &Header, read: fn(&mut Scanner<'a>) -> Result<f64>) -> Result {
        let dimensions = if header.shape == 0 {
            self.dimensions
        } else {
            header.shape.clamp(2, 3) as usize
        };
        let points = (0..header.count).map(|_| self.scan.point(dimensions, read));
        self.nodes
            .insert(header.first, points.collect::<Result<_>>()?);
        Ok(())
    }

    fn edges(&mut self, header: &Header) -> Result {
        for _ in 0..header.count {
            // In a mixed zone, each face starts with its number of nodes.
            let nodes = if matches!(header.shape, 0 | 5) {
                self.integer()?
            } else {
                header.shape
            };
            if !(2..=4).contains(&nodes) {
                return Err(self.scan.error(format!(
                    "a face has {nodes} corners; export a mesh without polyhedra or hanging nodes"
                )));
            }
            let corners = read_corners(nodes as usize, || {
                self.integer()
                    .and_then(|number| self.scan.index(number as i64, 1))
            })?;
            let cells = [self.integer()?, self.integer()?]
                .into_iter()
                .filter(|&cell| cell != 0);
            let is_named = header.kind != INTERIOR;
            if nodes == 2 {
                let edge = [corners[0], corners[1]];
                self.sides.extend(cells.map(|cell| CellSide { cell, edge }));
                if is_named {
                    self.groups.add(header.zone, edge);
                }
            } else {
                let corners = &corners[..nodes as usize];
                for cell in cells {
                    self.mesh.solid_faces.push(Cell::new(corners));
                    self.cell_of_face.push(cell);
                }
                if is_named {
                    self.face_zones
                        .add(header.zone, self.mesh.add_cell(corners));
                }
            }
        }
        self.listed_edges += header.count;
        Ok(())
    }

    /// Reads the corners of a block of cells. In binary, `precision` 3 stands for 64-bit integers.
    fn corners_from_meshio(&mut self, header: &Header, precision: u32) -> Result {
        let (corners, solid) = match header.shape {
            1 => (3, None),
            2 => (4, Some(Solid::Tetrahedron)),
            3 => (4, None),
            4 => (8, Some(Solid::Hexahedron)),
            5 => (5, Some(Solid::Pyramid)),
            6 => (6, Some(Solid::Prism)),
            kind => {
                return Err(self.scan.error(format!(
                    "element type {kind} is unknown; export linear triangles or quadrilaterals"
                )));
            }
        };
        self.scan.expect("(")?;
        self.scan.rest_of_line();
        self.scan.binary = precision >= 2;
        for _ in 0..header.count {
            let nodes = read_corners(corners, || {
                let number = if precision == 3 {
                    self.scan.size()?
                } else {
                    self.integer()?
                };
                self.scan.index(number as i64, 1)
            })?;
            if let Some(solid) = solid {
                self.mesh.add_solid(solid, &nodes, None);
            } else {
                self.mesh.add_cell(&nodes[..corners]);
            }
        }
        self.scan.binary = false;
        self.cells_to_come = self.cells_to_come.saturating_sub(header.count);
        self.scan.expect(")")
    }

    fn finish(mut self) -> Result<RawMesh> {
        let mut mesh = self.mesh;
        let mut regions = self.face_zones;
        for (first, points) in self.nodes {
            if first != mesh.points.len() as u64 + 1 {
                return Err(format!(
                    "its lists of nodes do not meet at node {first}; export the mesh again"
                ));
            }
            mesh.points.extend(points);
        }
        self.scan.check_indices(mesh.points.len(), 1)?;
        let zone_of = |cell: u64| {
            self.cell_zones
                .range(..=cell)
                .next_back()
                .map(|(_, &zone)| zone)
        };
        for (face, &cell) in (0..).zip(&self.cell_of_face) {
            mesh.solid_regions.add(zone_of(cell).unwrap_or(0), face);
        }
        mesh.solid_regions.names.clone_from(&self.groups.names);
        self.sides.sort_unstable();
        for sides in self.sides.chunk_by(|a, b| a.cell == b.cell) {
            let number = sides[0].cell;
            let [start, _] = sides[0].edge;
            let Some(corners) = corner_loop(sides) else {
                return Err(format!(
                    "the {} sides of the cell at {} make no triangle or quadrilateral; export the mesh again with these alone",
                    sides.len(),
                    format_point(&mesh.points[start as usize][..2])
                ));
            };
            let cell = mesh.add_cell(&corners);
            if let Some(zone) = zone_of(number) {
                regions.add(zone, cell);
            }
        }
        regions.names.clone_from(&self.groups.names);
        mesh.regions = regions.into_sets();
        mesh.groups = self.groups.into_sets();
        Ok(mesh)
    }
}

/// The corners of a cell in order around it, if its sides form a closed loop of three or four.
fn corner_loop(sides: &[CellSide]) -> Option<Vec<u32>> {
    if !(3..=4).contains(&sides.len()) {
        return None;
    }
    let mut corners = sides[0].edge.to_vec();
    while corners.len() <= sides.len() {
        let before = corners[corners.len() - 2];
        let last = corners[corners.len() - 1];
        let mut directed = sides
            .iter()
            .flat_map(|&CellSide { edge: [a, b], .. }| [[a, b], [b, a]]);
        corners.push(directed.find(|&[from, to]| from == last && to != before)?[1]);
    }
    (corners.pop() == corners.first().copied()).then_some(corners)
}
