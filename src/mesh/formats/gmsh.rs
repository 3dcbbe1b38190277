//! Gmsh's MSH formats 2.2 and 4.1, as text or binary.

use super::scanner::{Scanner, Tags, first_four};
use super::{Result, THREE_DIMENSIONAL};
use crate::mesh::raw::{Edge, Numbered, RawMesh};
use std::collections::HashMap;

/// Of physical groups for one curve or surface, and of periodic translations. Without a limit, the
/// work could grow with the square of the file's size.
const MAX_LINKS: usize = 100;

pub fn recognises(bytes: &[u8]) -> bool {
    matches!(Scanner::new(bytes).word(), b"$MeshFormat" | b"$Comments")
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader {
        scan: Scanner::new(bytes),
        version_4: false,
        mesh: RawMesh::default(),
        tags: Tags::default(),
        groups: Numbered::default(),
        regions: Numbered::default(),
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

/// An element type: its corners, which Gmsh lists first, and all its nodes.
#[derive(Clone, Copy)]
struct Shape {
    corners: usize,
    nodes: usize,
}

struct Reader<'a> {
    scan: Scanner<'a>,
    version_4: bool,
    mesh: RawMesh,
    tags: Tags,
    groups: Numbered<Edge>,
    regions: Numbered<u32>,
    /// By dimension and tag.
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
            b"Nodes" if self.version_4 => self.nodes_4()?,
            b"Nodes" => self.nodes_2(false)?,
            b"ParametricNodes" => self.nodes_2(true)?,
            b"Elements" if self.version_4 => self.elements_4()?,
            b"Elements" => self.elements_2()?,
            b"Periodic" => self.periodic()?,
            _ => return self.scan.skip_past(&end),
        }
        self.scan.expect(&String::from_utf8_lossy(&end))
    }

    fn format(&mut self) -> Result {
        let version: f64 = self.scan.text("the format's version")?;
        self.version_4 = version == 4.1;
        if !self.version_4 && !(2.0..3.0).contains(&version) {
            return Err(self.scan.error(format!(
                "MSH version {version} cannot be read; convert it with \
                 `gmsh FILE -save -format msh41 -o NEW.msh`"
            )));
        }
        let binary = self.scan.text::<u8>("0 for text or 1 for binary")? == 1;
        let width: u8 = self.scan.text("the size of a number")?;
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
        for _ in 0..self.scan.text::<u64>("the number of names")? {
            let first: i64 = self.scan.text("a dimension")?;
            // Version 2.0 gives no dimension.
            let (dimensions, number) = match self.scan.peek().starts_with(b"\"") {
                true => (1..=2, first),
                false => (first..=first, self.scan.text("a group's number")?),
            };
            let name = crate::text::decode(self.scan.rest_of_line());
            let name = name.trim().trim_matches('"');
            for (dimension, names) in [(1, &mut self.groups.names), (2, &mut self.regions.names)] {
                if dimensions.contains(&dimension) && !name.is_empty() {
                    names.insert(number, name.to_owned());
                }
            }
        }
        Ok(())
    }

    fn partitioned_entities(&mut self) -> Result {
        let (_, ghosts) = (self.scan.size()?, self.scan.size()?);
        self.scan.skip(ghosts.saturating_mul(2), Scanner::int)?;
        self.entities(true)
    }

    fn entities(&mut self, partitioned: bool) -> Result {
        let scan = &mut self.scan;
        let counts = [scan.size()?, scan.size()?, scan.size()?, scan.size()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let (tag, mut parent_dimension) = (scan.int()?, dimension);
                if partitioned {
                    let partitions;
                    (parent_dimension, _, partitions) = (scan.int()?, scan.int()?, scan.size()?);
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
                // A cut between partitions is in none of its surface's groups.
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

    /// Keeps a pair of nodes for each translation between curves.
    fn periodic(&mut self) -> Result {
        // Version 2 writes this section as text, even in a binary file.
        let binary = self.scan.binary;
        self.scan.binary &= self.version_4;
        for _ in 0..self.scan.size()? {
            let (dimension, ..) = (self.scan.int()?, self.scan.int()?, self.scan.int()?);
            if self.version_4 {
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

    fn add_translation(&mut self, pair: [u32; 2]) -> Result {
        let RawMesh { points, images, .. } = &mut self.mesh;
        let shift = |[from, to]: [u32; 2]| {
            [0, 1, 2].map(|c| points[to as usize][c] - points[from as usize][c])
        };
        let size: f64 = shift(pair).iter().map(|part| part.abs()).sum();
        let is_alike = |&other: &[u32; 2]| {
            shift(other)
                .iter()
                .zip(shift(pair))
                .all(|(a, b)| (a - b).abs() <= 1e-9 * size)
        };
        if !images.iter().any(is_alike) {
            images.push(pair);
        }
        match images.len() {
            ..=MAX_LINKS => Ok(()),
            _ => Err(self.scan.error(format!(
                "curves are periodic in more than {MAX_LINKS} ways; save the mesh without $Periodic"
            ))),
        }
    }

    fn nodes_2(&mut self, parametric: bool) -> Result {
        for _ in 0..self.count_2("nodes")? {
            let tag = self.node_tag()?;
            self.node(tag)?;
            if parametric {
                let (dimension, _) = (self.scan.int()?, self.scan.int()?);
                self.scan.skip(dimension as u64 % 3, Scanner::real)?;
            }
        }
        Ok(())
    }

    fn nodes_4(&mut self) -> Result {
        for _ in 0..self.blocks_4("nodes")? {
            let (dimension, _, parametric, count) = self.block_header_4()?;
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

    fn elements_2(&mut self) -> Result {
        let mut left = self.count_2("elements")?;
        while left > 0 {
            // Text gives the type on each line; binary gives it once for a run of elements.
            let scan = &mut self.scan;
            let (kind, run, tags) = if scan.binary {
                (scan.int()?, scan.int()?.max(1) as u64, scan.int()?)
            } else {
                scan.int()?;
                (scan.int()?, 1, scan.int()?)
            };
            let shape = self.shape(kind)?;
            for _ in 0..run {
                self.scan.skip(self.scan.binary.into(), Scanner::int)?;
                let group = if tags > 0 { self.scan.int()? } else { 0 };
                self.scan.skip(tags.max(1) as u64 - 1, Scanner::int)?;
                self.element(shape, &[group])?;
            }
            left = left.saturating_sub(run);
        }
        Ok(())
    }

    fn elements_4(&mut self) -> Result {
        for _ in 0..self.blocks_4("elements")? {
            let (dimension, entity, kind, count) = self.block_header_4()?;
            let shape = self.shape(kind)?;
            let groups = self
                .groups_of_entity
                .get(&(dimension, entity))
                .cloned()
                .unwrap_or_default();
            for _ in 0..count {
                self.scan.size()?;
                self.element(shape, &groups)?;
            }
        }
        Ok(())
    }

    fn count_2(&mut self, things: &str) -> Result<u64> {
        let count = self.scan.count(things)?;
        self.scan.rest_of_line();
        Ok(count)
    }

    fn blocks_4(&mut self, things: &str) -> Result<u64> {
        let (blocks, count) = (self.scan.size()?, self.scan.size()?);
        self.scan.limited(count, things)?;
        self.scan.skip(2, Scanner::size)?;
        Ok(blocks)
    }

    fn block_header_4(&mut self) -> Result<(i64, i64, i64, u64)> {
        let scan = &mut self.scan;
        Ok((scan.int()?, scan.int()?, scan.int()?, scan.size()?))
    }

    fn node_tag(&mut self) -> Result<u64> {
        match self.version_4 {
            true => self.scan.size(),
            false => self.scan.int().map(|tag| tag as u64),
        }
    }

    fn node(&mut self, tag: u64) -> Result {
        self.mesh.points.push(self.scan.point(3, Scanner::real)?);
        self.tags.add(tag, &self.scan)
    }

    fn shape(&self, kind: i64) -> Result<Shape> {
        let index = kind as usize;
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
            4..=7 | 11..=14 | 17..=19 | 29..=33 | 71..=83 | 90..=132 => {
                return Err(self.scan.error(THREE_DIMENSIONAL));
            }
            _ => {
                let problem =
                    format!("element type {kind} is unknown; mesh with `gmsh -2 -order 1`");
                return Err(self.scan.error(problem));
            }
        };
        Ok(Shape { corners, nodes })
    }

    fn element(&mut self, shape: Shape, groups: &[i64]) -> Result {
        let corners = first_four(shape.nodes, || {
            self.node_tag()
                .and_then(|tag| self.tags.index(tag, &self.scan))
        })?;
        self.mesh.is_curved |= shape.nodes > shape.corners;
        let groups = groups.iter().copied().filter(|&group| group != 0);
        match shape.corners {
            1 => {}
            2 => groups.for_each(|group| self.groups.add(group, [corners[0], corners[1]])),
            _ => {
                let cell = self.mesh.add_cell(&corners[..shape.corners]);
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
