//! Gmsh's MSH formats 2.2 and 4.1, as text or binary.

use super::scanner::{NodeTags, Scanner, read_corners};
use super::{HIGH_ORDER_SOLIDS, Result};
use crate::mesh::raw::{Edge, NumberedSets, RawMesh, Solid};
use std::collections::HashMap;

/// The most physical groups for one curve or surface, and the most periodic translations. Without a
/// limit, the work could grow with the square of the file's size.
const MAX_LINKS: usize = 100;

pub fn recognises(bytes: &[u8]) -> bool {
    matches!(Scanner::new(bytes).word(), b"$MeshFormat" | b"$Comments")
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader {
        scan: Scanner::new(bytes),
        is_version_4: false,
        mesh: RawMesh::default(),
        tags: NodeTags::default(),
        groups: NumberedSets::default(),
        regions: NumberedSets::default(),
        groups_of_entity: HashMap::new(),
    };
    loop {
        match reader.scan.word() {
            b"" => return Ok(reader.finish()),
            [b'$', name @ ..] => reader.section(name)?,
            other => return Err(reader.scan.unexpected(other, "a section such as $Nodes")),
        }
    }
}

/// The numbers of corners and of nodes of an element type. Gmsh lists the corners first.
#[derive(Clone, Copy)]
struct ElementType {
    corners: usize,
    nodes: usize,
    /// The shape of a 3D cell.
    solid: Option<Solid>,
}

/// The header of a block of nodes or elements in version 4, which all belong to one entity.
struct BlockHeader {
    dimension: i64,
    entity: i64,
    /// For elements, their type. For nodes, whether they have parametric coordinates.
    kind: i64,
    count: u64,
}

struct Reader<'a> {
    scan: Scanner<'a>,
    is_version_4: bool,
    mesh: RawMesh,
    tags: NodeTags,
    groups: NumberedSets<Edge>,
    regions: NumberedSets<u32>,
    /// The physical groups of each geometrical entity, by the entity's (dimension, tag).
    groups_of_entity: HashMap<(i64, i64), Vec<i64>>,
}

impl Reader<'_> {
    fn section(&mut self, name: &[u8]) -> Result {
        let end = [b"$End", name].concat();
        self.scan.rest_of_line();
        match name {
            b"MeshFormat" => self.format()?,
            b"PhysicalNames" => self.physical_names()?,
            b"Entities" => self.entities(false)?,
            b"PartitionedEntities" => self.partitioned_entities()?,
            b"Nodes" if self.is_version_4 => self.nodes_v4()?,
            b"Nodes" => self.nodes_v2(false)?,
            b"ParametricNodes" => self.nodes_v2(true)?,
            b"Elements" if self.is_version_4 => self.elements_v4()?,
            b"Elements" => self.elements_v2()?,
            b"Periodic" => self.periodic()?,
            _ => return self.scan.skip_past(&end),
        }
        self.scan.expect(&String::from_utf8_lossy(&end))
    }

    fn format(&mut self) -> Result {
        let version: f64 = self.scan.ascii_number("the format's version")?;
        self.is_version_4 = version == 4.1;
        if !self.is_version_4 && !(2.0..3.0).contains(&version) {
            return Err(self.scan.error(format!(
                "MSH version {version} cannot be read; convert it with \
                 `gmsh FILE -save -format msh41 -o NEW.msh`"
            )));
        }
        let binary = self.scan.ascii_number::<u8>("0 for text or 1 for binary")? == 1;
        let width: u8 = self.scan.ascii_number("the size of a number")?;
        if binary {
            self.scan.rest_of_line();
            self.scan.binary = true;
            if width != 8 || self.scan.int()? != 1 {
                let problem = "the binary layout is not 64-bit little-endian; save it as text";
                return Err(self.scan.error(problem));
            }
        }
        Ok(())
    }

    fn physical_names(&mut self) -> Result {
        for _ in 0..self.scan.ascii_number::<u64>("the number of names")? {
            let first: i64 = self.scan.ascii_number("a dimension")?;
            // Version 2.0 gives no dimension.
            let (dimensions, number) = if self.scan.peek().starts_with(b"\"") {
                (1..=3, first)
            } else {
                (first..=first, self.scan.ascii_number("a group's number")?)
            };
            let name = crate::text::decode(self.scan.rest_of_line());
            let name = name.trim().trim_matches('"');
            for (dimension, names) in [
                (1, &mut self.groups.names),
                (2, &mut self.regions.names),
                (3, &mut self.mesh.solid_regions.names),
            ] {
                if dimensions.contains(&dimension) && !name.is_empty() {
                    names.insert(number, name.to_owned());
                }
            }
        }
        Ok(())
    }

    fn partitioned_entities(&mut self) -> Result {
        let _partitions = self.scan.size()?;
        let ghosts = self.scan.size()?;
        self.scan.skip(ghosts.saturating_mul(2), Scanner::int)?;
        self.entities(true)
    }

    fn entities(&mut self, partitioned: bool) -> Result {
        let scan = &mut self.scan;
        let counts = [scan.size()?, scan.size()?, scan.size()?, scan.size()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = scan.int()?;
                let mut parent_dimension = dimension;
                if partitioned {
                    parent_dimension = scan.int()?;
                    let _parent_tag = scan.int()?;
                    let partitions = scan.size()?;
                    scan.skip(partitions, Scanner::int)?;
                }
                scan.skip(if dimension == 0 { 3 } else { 6 }, Scanner::real)?;
                // A negative number only reverses the curve within its group.
                let groups = (0..scan.size()?).map(|_| scan.int().map(i64::saturating_abs));
                let groups: Vec<i64> = groups.collect::<Result<_>>()?;
                if groups.len() > MAX_LINKS {
                    return Err(scan.error(format!(
                        "entity {tag} is in more than {MAX_LINKS} physical groups; merge some"
                    )));
                }
                // An interface between partitions does not belong to its parent surface's groups.
                if parent_dimension == dimension {
                    self.groups_of_entity.insert((dimension, tag), groups);
                }
                if dimension > 0 {
                    let bounding = scan.size()?;
                    scan.skip(bounding, Scanner::int)?;
                }
            }
        }
        Ok(())
    }

    /// Reads `$Periodic`, and keeps one pair of nodes for each translation between curves.
    fn periodic(&mut self) -> Result {
        // Version 2 writes this section as text, even in a binary file.
        let binary = self.scan.binary;
        self.scan.binary &= self.is_version_4;
        for _ in 0..self.scan.size()? {
            let dimension = self.scan.int()?;
            let _entity = self.scan.int()?;
            let _master_entity = self.scan.int()?;
            if self.is_version_4 {
                let values = self.scan.size()?;
                self.scan.skip(values, Scanner::real)?;
            } else if self.scan.peek() == b"Affine" {
                self.scan.word();
                self.scan.rest_of_line();
            }
            for position in 0..self.scan.size()? {
                let pair = [self.node_tag()?, self.node_tag()?].map(|tag| self.tags.find(tag));
                if let (1, 0, [Some(image), Some(source)]) = (dimension, position, pair) {
                    self.add_translation([image, source])?;
                }
            }
        }
        self.scan.binary = binary;
        Ok(())
    }

    /// Records the translation between a pair of nodes, unless an equal one is known.
    fn add_translation(&mut self, pair: [u32; 2]) -> Result {
        let RawMesh {
            points,
            periodic_pairs,
            ..
        } = &mut self.mesh;
        let shift = |[from, to]: [u32; 2]| {
            [0, 1, 2].map(|c| points[to as usize][c] - points[from as usize][c])
        };
        let size: f64 = shift(pair).iter().map(|part| part.abs()).sum();
        let is_same_translation = |&other: &[u32; 2]| {
            shift(other)
                .iter()
                .zip(shift(pair))
                .all(|(a, b)| (a - b).abs() <= 1e-9 * size)
        };
        if !periodic_pairs.iter().any(is_same_translation) {
            periodic_pairs.push(pair);
        }
        match periodic_pairs.len() {
            ..=MAX_LINKS => Ok(()),
            _ => Err(self.scan.error(format!(
                "curves are periodic in more than {MAX_LINKS} ways; save the mesh without $Periodic"
            ))),
        }
    }

    fn nodes_v2(&mut self, parametric: bool) -> Result {
        for _ in 0..self.count_v2("nodes")? {
            let tag = self.node_tag()?;
            self.node(tag)?;
            if parametric {
                let dimension = self.scan.int()?;
                let _entity = self.scan.int()?;
                self.scan.skip(dimension as u64 % 3, Scanner::real)?;
            }
        }
        Ok(())
    }

    fn nodes_v4(&mut self) -> Result {
        for _ in 0..self.block_count_v4("nodes")? {
            let BlockHeader {
                dimension,
                kind: parametric,
                count,
                ..
            } = self.block_header_v4()?;
            let tags: Vec<u64> = (0..count).map(|_| self.node_tag()).collect::<Result<_>>()?;
            for tag in tags {
                self.node(tag)?;
                if parametric != 0 {
                    self.scan.skip(dimension as u64, Scanner::real)?;
                }
            }
        }
        Ok(())
    }

    fn elements_v2(&mut self) -> Result {
        let mut remaining = self.count_v2("elements")?;
        while remaining > 0 {
            // Text gives the type on each line; binary gives it once for a run of elements.
            let scan = &mut self.scan;
            let (kind, run, tags) = if scan.binary {
                (scan.int()?, scan.int()?.max(1) as u64, scan.int()?)
            } else {
                scan.int()?;
                (scan.int()?, 1, scan.int()?)
            };
            let element_type = self.element_type(kind)?;
            for _ in 0..run {
                self.scan.skip(self.scan.binary.into(), Scanner::int)?;
                let group = if tags > 0 { self.scan.int()? } else { 0 };
                self.scan.skip(tags.max(1) as u64 - 1, Scanner::int)?;
                self.element(element_type, &[group])?;
            }
            remaining = remaining.saturating_sub(run);
        }
        Ok(())
    }

    fn elements_v4(&mut self) -> Result {
        for _ in 0..self.block_count_v4("elements")? {
            let BlockHeader {
                dimension,
                entity,
                kind,
                count,
            } = self.block_header_v4()?;
            let element_type = self.element_type(kind)?;
            let groups = self
                .groups_of_entity
                .get(&(dimension, entity))
                .cloned()
                .unwrap_or_default();
            for _ in 0..count {
                self.scan.size()?;
                self.element(element_type, &groups)?;
            }
        }
        Ok(())
    }

    fn count_v2(&mut self, noun: &str) -> Result<u64> {
        let count = self.scan.count(noun)?;
        self.scan.rest_of_line();
        Ok(count)
    }

    fn block_count_v4(&mut self, noun: &str) -> Result<u64> {
        let blocks = self.scan.size()?;
        let count = self.scan.size()?;
        self.scan.check_count(count, noun)?;
        self.scan.skip(2, Scanner::size)?;
        Ok(blocks)
    }

    fn block_header_v4(&mut self) -> Result<BlockHeader> {
        let scan = &mut self.scan;
        Ok(BlockHeader {
            dimension: scan.int()?,
            entity: scan.int()?,
            kind: scan.int()?,
            count: scan.size()?,
        })
    }

    fn node_tag(&mut self) -> Result<u64> {
        if self.is_version_4 {
            self.scan.size()
        } else {
            self.scan.int().map(|tag| tag as u64)
        }
    }

    fn node(&mut self, tag: u64) -> Result {
        self.mesh.points.push(self.scan.point(3, Scanner::real)?);
        self.tags.add(tag, &self.scan)
    }

    /// Looks up an element type by its number in the MSH format.
    fn element_type(&self, kind: i64) -> Result<ElementType> {
        let index = kind as usize;
        let solid = |shape: Solid, nodes| {
            Ok(ElementType {
                corners: shape.corners(),
                nodes,
                solid: Some(shape),
            })
        };
        let (corners, nodes) = match kind {
            15 => (1, 1),
            1 => (2, 2),
            8 => (2, 3),
            26..=28 => (2, index - 22),
            62..=66 => (2, index - 55),
            2 => (3, 3),
            9 => (3, 6),
            20..=25 => (3, [9, 10, 12, 15, 15, 21][index - 20]),
            42..=46 => (3, (index - 35) * (index - 34) / 2),
            52..=56 => (3, 3 * (index - 46)),
            3 => (4, 4),
            16 => (4, 8),
            10 => (4, 9),
            36..=38 => (4, (index - 32).pow(2)),
            39..=41 => (4, 4 * (index - 36)),
            47..=51 => (4, (index - 40).pow(2)),
            57..=61 => (4, 4 * (index - 51)),
            4 => return solid(Solid::Tetrahedron, 4),
            5 => return solid(Solid::Hexahedron, 8),
            6 => return solid(Solid::Prism, 6),
            7 => return solid(Solid::Pyramid, 5),
            11..=14 | 17..=19 | 29..=33 | 71..=83 | 90..=132 => {
                return Err(self.scan.error(HIGH_ORDER_SOLIDS));
            }
            _ => {
                let problem =
                    format!("element type {kind} is unknown; mesh with `gmsh -2 -order 1`");
                return Err(self.scan.error(problem));
            }
        };
        Ok(ElementType {
            corners,
            nodes,
            solid: None,
        })
    }

    /// Reads an element's nodes, and adds it to the physical `groups` as an edge, a cell or a 3D cell.
    fn element(&mut self, element_type: ElementType, groups: &[i64]) -> Result {
        let corners = read_corners(element_type.nodes, || {
            self.node_tag()
                .and_then(|tag| self.tags.index(tag, &self.scan))
        })?;
        self.mesh.is_high_order |= element_type.nodes > element_type.corners;
        let groups = groups.iter().copied().filter(|&group| group != 0);
        if let Some(solid) = element_type.solid {
            self.mesh.add_solid(solid, &corners, groups);
            return Ok(());
        }
        match element_type.corners {
            1 => {}
            2 => groups.for_each(|group| self.groups.add(group, [corners[0], corners[1]])),
            _ => {
                let cell = self.mesh.add_cell(&corners[..element_type.corners]);
                groups.for_each(|region| self.regions.add(region, cell));
            }
        }
        Ok(())
    }

    fn finish(self) -> RawMesh {
        RawMesh {
            groups: self.groups.into_sets(),
            regions: self.regions.into_sets(),
            ..self.mesh
        }
    }
}
