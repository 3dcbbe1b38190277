//! Gmsh's MSH formats 2.2 and 4.1, as text or binary.
//!
//! Counts in the file only bound loops and never size an allocation, so a false one is harmless.

use super::scanner::Scanner;
use crate::mesh::assemble::{RawGroup, RawMesh};
use std::collections::{BTreeMap, HashMap};

type Result<T = ()> = std::result::Result<T, String>;

pub fn recognises(bytes: &[u8]) -> bool {
    matches!(Scanner::new(bytes).word(), b"$MeshFormat" | b"$Comments")
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader {
        scan: Scanner::new(bytes),
        version_4: false,
        mesh: RawMesh::default(),
        index_of_tag: HashMap::new(),
        names: HashMap::new(),
        groups_of_curve: HashMap::new(),
        edges_of_group: BTreeMap::new(),
        curved: false,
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
    index_of_tag: HashMap<u64, u32>,
    names: HashMap<i64, String>,
    groups_of_curve: HashMap<i64, Vec<i64>>,
    edges_of_group: BTreeMap<i64, Vec<[u32; 2]>>,
    curved: bool,
}

impl Reader<'_> {
    fn section(&mut self, name: &[u8]) -> Result {
        let end = [b"$End", name].concat();
        self.scan.rest_of_line();
        match name {
            b"MeshFormat" => self.format()?,
            b"PhysicalNames" => self.physical_names()?,
            b"Entities" => self.entities()?,
            b"Nodes" if self.version_4 => self.nodes_4()?,
            b"Nodes" => self.nodes_2()?,
            b"Elements" if self.version_4 => self.elements_4()?,
            b"Elements" => self.elements_2()?,
            b"PartitionedEntities" | b"ParametricNodes" => {
                let problem = "the mesh is partitioned or parametric; save it again without that";
                return Err(self.scan.error(problem));
            }
            _ => loop {
                match self.scan.word() {
                    b"" => return Err(self.scan.truncated()),
                    word if word.ends_with(&end) => return Ok(()),
                    _ => {}
                }
            },
        }
        match self.scan.word() {
            word if word == end => Ok(()),
            word => Err(self.scan.unexpected(word, &String::from_utf8_lossy(&end))),
        }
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
            let dimension: u8 = self.scan.text("a dimension")?;
            let number = self.scan.text("a group's number")?;
            let name = crate::text::decode(self.scan.rest_of_line());
            let name = name.trim_matches('"');
            if dimension == 1 && !name.is_empty() {
                self.names.insert(number, name.to_owned());
            }
        }
        Ok(())
    }

    fn entities(&mut self) -> Result {
        let scan = &mut self.scan;
        let counts = [scan.size()?, scan.size()?, scan.size()?, scan.size()?];
        for (dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = scan.int()?;
                scan.skip(if dimension == 0 { 3 } else { 6 }, Scanner::real)?;
                // A negative number only reverses the curve within its group.
                let groups = (0..scan.size()?).map(|_| scan.int().map(i64::saturating_abs));
                let groups = groups.collect::<Result<_>>()?;
                if dimension == 1 {
                    self.groups_of_curve.insert(tag, groups);
                }
                if dimension > 0 {
                    let bounding = scan.size()?;
                    scan.skip(bounding, Scanner::int)?;
                }
            }
        }
        Ok(())
    }

    fn nodes_2(&mut self) -> Result {
        for _ in 0..self.count_2()? {
            let tag = self.node_tag()?;
            self.node(tag)?;
        }
        Ok(())
    }

    fn nodes_4(&mut self) -> Result {
        for _ in 0..self.blocks_4()? {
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
        let mut left = self.count_2()?;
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
        for _ in 0..self.blocks_4()? {
            let (_, entity, kind, count) = self.block_header_4()?;
            let shape = self.shape(kind)?;
            let groups = self
                .groups_of_curve
                .get(&entity)
                .cloned()
                .unwrap_or_default();
            for _ in 0..count {
                self.scan.size()?;
                self.element(shape, &groups)?;
            }
        }
        Ok(())
    }

    fn count_2(&mut self) -> Result<u64> {
        let count = self.scan.text("a count")?;
        self.scan.rest_of_line();
        Ok(count)
    }

    fn blocks_4(&mut self) -> Result<u64> {
        let blocks = self.scan.size()?;
        self.scan.skip(3, Scanner::size)?;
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
        let point = [self.scan.real()?, self.scan.real()?, self.scan.real()?];
        let index = self.mesh.points.len() as u32;
        let problem = if !point.iter().all(|coordinate| coordinate.is_finite()) {
            "has a coordinate that is not finite"
        } else if self.index_of_tag.insert(tag, index).is_some() {
            "is defined twice"
        } else {
            self.mesh.points.push(point);
            return Ok(());
        };
        Err(self
            .scan
            .error(format!("node {tag} {problem}; export the mesh again")))
    }

    fn shape(&self, kind: i64) -> Result<Shape> {
        let (corners, nodes) = match kind {
            15 => (1, 1),
            1 => (2, 2),
            8 => (2, 3),
            26..=28 => (2, kind as usize - 22),
            2 => (3, 3),
            9 => (3, 6),
            20..=25 => (3, [9, 10, 12, 15, 15, 21][kind as usize - 20]),
            3 => (4, 4),
            16 => (4, 8),
            10 => (4, 9),
            36..=38 => (4, (kind as usize - 32).pow(2)),
            4..=7 | 11..=14 | 17..=19 | 29..=31 => {
                return Err(self.scan.error(
                    "the mesh has 3D cells; mesh the cross-section alone with `gmsh -2`, and give \
                     the third direction as [span] in the case",
                ));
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
        let mut corners = [0; 4];
        for position in 0..shape.nodes {
            let tag = self.node_tag()?;
            let Some(&index) = self.index_of_tag.get(&tag) else {
                let problem = format!(
                    "an element uses node {tag}, which $Nodes lacks; export the mesh again"
                );
                return Err(self.scan.error(problem));
            };
            if let Some(corner) = corners.get_mut(position) {
                *corner = index;
            }
        }
        self.curved |= shape.nodes > shape.corners;
        let [a, b, c, _] = corners;
        match shape.corners {
            2 => {
                for &group in groups.iter().filter(|&&group| group != 0) {
                    self.edges_of_group.entry(group).or_default().push([a, b]);
                }
            }
            3 => self.mesh.triangles.push([a, b, c]),
            4 => self.mesh.quads.push(corners),
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self) -> RawMesh {
        for (number, edges) in self.edges_of_group {
            let name = self
                .names
                .remove(&number)
                .unwrap_or_else(|| number.to_string());
            match self.mesh.groups.iter_mut().find(|group| group.name == name) {
                Some(namesake) => namesake.edges.extend(edges),
                None => self.mesh.groups.push(RawGroup {
                    name,
                    number: Some(number),
                    edges,
                }),
            }
        }
        if self.curved {
            self.mesh
                .notices
                .push("reduced higher-order cells to their corners".into());
        }
        self.mesh
    }
}
