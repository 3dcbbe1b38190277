//! The I-DEAS universal format, as Salome exports it: numbered datasets, each between two lines of `-1`.

use super::scanner::{NodeTags, Scanner, parse_number};
use super::{HIGH_ORDER_SOLIDS, Result};
use crate::mesh::raw::{Edge, NamedSet, RawMesh, Solid, boundary_sides, sides_between};
use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

const DELIMITER: &str = "-1";

// The kinds of a group's members.
const NODE: i64 = 7;
const ELEMENT: i64 = 8;

pub fn recognises(bytes: &[u8]) -> bool {
    let mut scan = Scanner::new(bytes);
    scan.word() == DELIMITER.as_bytes()
        && scan.rest_of_line().is_empty()
        && parse_number::<u32>(scan.word()).is_some()
}

enum Element {
    Edge(Edge),
    /// An index into the mesh's cells.
    Cell(u32),
    /// Indices into the mesh's faces of 3D cells.
    Solid(Range<u32>),
}

struct Reader<'a> {
    scan: Scanner<'a>,
    mesh: RawMesh,
    tags: NodeTags,
    elements: HashMap<u64, Element>,
    /// The groups that list nodes, which stand for edges if no group of edges has their name.
    node_groups: Vec<NamedSet<u32>>,
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader {
        scan: Scanner::new(bytes),
        mesh: RawMesh::default(),
        tags: NodeTags::default(),
        elements: HashMap::new(),
        node_groups: Vec::new(),
    };
    while !reader.scan.peek().is_empty() {
        reader.scan.expect(DELIMITER)?;
        let dataset = reader.scan.int()?;
        reader.scan.rest_of_line();
        while reader.scan.peek() != DELIMITER.as_bytes() {
            match dataset {
                _ if reader.scan.peek().is_empty() => return Err(reader.scan.truncated()),
                781 | 2411 => reader.node()?,
                2412 => reader.element()?,
                2435 | 2452 | 2467 | 2477 => reader.group()?,
                _ => {
                    reader.scan.word();
                    reader.scan.rest_of_line();
                }
            }
        }
        reader.scan.word();
    }
    if reader.mesh.groups.len() + reader.mesh.regions.len() + reader.node_groups.len() == 0 {
        reader.mesh.notices.push("the mesh file has no groups; check that it is whole, and that the groups were made on the mesh, not only on the geometry".into());
    }
    Ok(reader.finish())
}

impl Reader<'_> {
    fn node(&mut self) -> Result {
        self.tags.add(self.scan.size()?, &self.scan)?;
        self.scan.skip(3, Scanner::int)?;
        self.mesh.points.push(self.scan.point(3, Scanner::real)?);
        Ok(())
    }

    fn element(&mut self) -> Result {
        let tag = self.scan.size()?;
        let kind = self.scan.int()?;
        self.scan.skip(3, Scanner::int)?;
        let count = self.scan.size()?;
        let is_beam = matches!(kind, 11 | 21..=24);
        if is_beam {
            self.scan.skip(3, Scanner::int)?;
        }
        let nodes: Vec<u32> = (0..count)
            .map(|_| self.tags.index(self.scan.size()?, &self.scan))
            .collect::<Result<_>>()?;
        let mut solid = |shape| Element::Solid(self.mesh.add_solid(shape, &nodes, None));
        let element = match (kind, &nodes[..]) {
            (_, &[from, to] | &[from, _, to]) if is_beam => Element::Edge([from, to]),
            (41..=96, _) if matches!(count, 3 | 4) => Element::Cell(self.mesh.add_cell(&nodes)),
            // The nodes of a quadratic cell go round it, corners and midpoints in turn.
            (41..=96, _) if matches!(count, 6 | 8) => {
                self.mesh.is_high_order = true;
                Element::Cell(self.mesh.add_cell(&nodes.iter().copied().step_by(2).collect::<Vec<_>>()))
            }
            (111, _) if count == 4 => solid(Solid::Tetrahedron),
            (112, _) if count == 6 => solid(Solid::Prism),
            (115, _) if count == 8 => solid(Solid::Hexahedron),
            (113 | 114 | 116..=118, _) => return Err(self.scan.error(HIGH_ORDER_SOLIDS)),
            _ => return Err(self.scan.error(format!("element type {kind} with {count} nodes is unknown; export linear triangles or quadrilaterals"))),
        };
        self.elements.insert(tag, element);
        Ok(())
    }

    fn group(&mut self) -> Result {
        let number = self.scan.int()?;
        self.scan.skip(6, Scanner::int)?;
        let count = self.scan.count("members")?;
        self.scan.rest_of_line();
        let name = crate::text::decode(self.scan.rest_of_line().trim_ascii());
        let mut edges = Vec::new();
        let mut cells = Vec::new();
        let mut nodes = Vec::new();
        for _ in 0..count {
            let kind = self.scan.int()?;
            let tag = self.scan.size()?;
            self.scan.skip(2, Scanner::int)?;
            match (kind, self.elements.get(&tag)) {
                (NODE, _) => nodes.push(self.tags.index(tag, &self.scan)?),
                (ELEMENT, Some(Element::Edge(edge))) => edges.push(*edge),
                (ELEMENT, Some(Element::Cell(cell))) => cells.push(*cell),
                (ELEMENT, Some(Element::Solid(faces))) => faces
                    .clone()
                    .for_each(|face| self.mesh.solid_regions.add(number, face)),
                (ELEMENT, None) => {
                    return Err(self.scan.error(format!(
                        "the file lacks element {tag}; export the mesh again"
                    )));
                }
                _ => {}
            }
        }
        self.mesh
            .groups
            .extend(NamedSet::unless_empty(&name, number, edges));
        self.mesh
            .regions
            .extend(NamedSet::unless_empty(&name, number, cells));
        self.node_groups
            .extend(NamedSet::unless_empty(&name, number, nodes));
        self.mesh.solid_regions.names.insert(number, name);
        Ok(())
    }

    fn finish(self) -> RawMesh {
        let mut mesh = self.mesh;
        let boundary = OnceCell::new();
        for NamedSet {
            name,
            number,
            members,
        } in self.node_groups
        {
            let mut names = mesh
                .groups
                .iter()
                .map(|group| &group.name)
                .chain(mesh.regions.iter().map(|region| &region.name));
            if mesh.solid_faces.is_empty() && names.all(|other| *other != name) {
                let members = sides_between(
                    boundary.get_or_init(|| boundary_sides(&mesh.cells)),
                    &BTreeSet::from_iter(members),
                );
                mesh.groups.push(NamedSet {
                    name,
                    number,
                    members,
                });
            }
        }
        mesh
    }
}
