//! Fluent's 2D meshes and cases, as text or binary. They list edges ("faces") with the cell on
//! each side, in nested brackets and hexadecimal.

use super::scanner::{Scanner, number_in};
use super::{Result, THREE_DIMENSIONAL};
use crate::error::place;
use crate::mesh::raw::{Edge, Numbered, RawMesh};
use std::collections::BTreeMap;

const INTERIOR: u64 = 2;

fn scanner(bytes: &[u8]) -> Scanner<'_> {
    let mut scan = Scanner::new(bytes);
    scan.punctuation = b"()\"";
    scan
}

pub fn recognises(bytes: &[u8]) -> bool {
    let mut scan = scanner(bytes);
    scan.word() == b"(" && number_in::<u32>(scan.word()).is_some()
}

struct Reader<'a> {
    scan: Scanner<'a>,
    /// Runs of nodes, by the number of their first.
    nodes: BTreeMap<u64, Vec<[f64; 3]>>,
    /// Each cell's number, with each of its sides.
    sides: Vec<(u64, Edge)>,
    /// The zone of each run of cells, by the number of its first.
    zones: BTreeMap<u64, i64>,
    groups: Numbered<Edge>,
    /// The edges that the file announces, and those that it has listed.
    edges: [u64; 2],
}

/// What opens a list of nodes, cells or edges. Zone 0 only announces their number.
struct Header {
    zone: i64,
    first: u64,
    count: u64,
    kind: u64,
    /// The nodes' dimension or the edges' shape, which may be left out.
    shape: u64,
}

pub fn parse(bytes: &[u8]) -> Result<RawMesh> {
    let mut reader = Reader {
        scan: scanner(bytes),
        nodes: BTreeMap::new(),
        sides: Vec::new(),
        zones: BTreeMap::new(),
        groups: Numbered::default(),
        edges: [0; 2],
    };
    while !reader.scan.peek().is_empty() {
        reader.scan.expect("(")?;
        reader.section()?;
    }
    if reader.edges[1] < reader.edges[0].max(1) {
        return Err(reader.scan.truncated());
    }
    reader.finish()
}

impl<'a> Reader<'a> {
    fn section(&mut self) -> Result {
        let index: u32 = self.scan.text("a section's number")?;
        // 2000 more is binary in single precision, and 3000 more in double.
        let (precision, kind) = (index / 1000, index % 1000);
        let mut open = 1;
        match kind {
            2 if self.scan.peek() == b"3" => return Err(self.scan.error(THREE_DIMENSIONAL)),
            10 | 13 => {
                let header = self.header(if kind == 10 { "nodes" } else { "edges" })?;
                if header.zone != 0 && self.scan.peek() == b"(" {
                    self.scan.word();
                    self.scan.binary = precision >= 2;
                    match kind {
                        10 => self.nodes(
                            &header,
                            if precision == 2 {
                                Scanner::single
                            } else {
                                Scanner::real
                            },
                        )?,
                        _ => self.edges(&header)?,
                    }
                    self.scan.expect(")")?;
                    self.scan.binary = false;
                } else if kind == 13 && header.zone == 0 {
                    self.edges[0] = header.count;
                }
            }
            12 => {
                let header = self.header("cells")?;
                if header.zone != 0 {
                    self.zones.insert(header.first, header.zone);
                }
            }
            39 | 45 => {
                self.scan.expect("(")?;
                open += 1;
                // Here alone, a zone's number is decimal.
                let (zone, _, name) = (self.scan.int()?, self.scan.word(), self.scan.word());
                self.groups.names.insert(zone, crate::text::decode(name));
            }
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
        self.close(open)
    }

    fn close(&mut self, mut open: usize) -> Result {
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

    fn whole(&mut self) -> Result<u64> {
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

    fn header(&mut self, things: &str) -> Result<Header> {
        self.scan.expect("(")?;
        let (zone, first, last) = (self.whole()? as i64, self.whole()?, self.whole()?);
        let count = self
            .scan
            .limited((last + 1).saturating_sub(first), things)?;
        let mut optional = || {
            if self.scan.peek() == b")" {
                Ok(0)
            } else {
                self.whole()
            }
        };
        let (kind, shape) = (optional()?, optional()?);
        self.close(1)?;
        Ok(Header {
            zone,
            first,
            count,
            kind,
            shape,
        })
    }

    fn nodes(&mut self, header: &Header, read: fn(&mut Scanner<'a>) -> Result<f64>) -> Result {
        let dimensions = header.shape.clamp(2, 3) as usize;
        let points = (0..header.count).map(|_| self.scan.point(dimensions, read));
        self.nodes
            .insert(header.first, points.collect::<Result<_>>()?);
        Ok(())
    }

    fn edges(&mut self, header: &Header) -> Result {
        for _ in 0..header.count {
            // In a mixed zone, each says how many nodes it has.
            let nodes = if matches!(header.shape, 0 | 5) {
                self.whole()?
            } else {
                header.shape
            };
            if nodes != 2 {
                return Err(self.scan.error(THREE_DIMENSIONAL));
            }
            let mut end = || {
                self.whole()
                    .and_then(|number| self.scan.index(number as i64, 1))
            };
            let edge = [end()?, end()?];
            let cells = [self.whole()?, self.whole()?];
            self.sides.extend(
                cells
                    .into_iter()
                    .filter(|&cell| cell != 0)
                    .map(|cell| (cell, edge)),
            );
            if header.kind != INTERIOR {
                self.groups.add(header.zone, edge);
            }
        }
        self.edges[1] += header.count;
        Ok(())
    }

    fn finish(mut self) -> Result<RawMesh> {
        let (mut mesh, mut regions) = (RawMesh::default(), Numbered::default());
        for (first, points) in self.nodes {
            if first != mesh.points.len() as u64 + 1 {
                return Err(format!(
                    "its lists of nodes do not meet at node {first}; export the mesh again"
                ));
            }
            mesh.points.extend(points);
        }
        self.scan.check_indices(mesh.points.len(), 1)?;
        self.sides.sort_unstable();
        for sides in self.sides.chunk_by(|a, b| a.0 == b.0) {
            let (number, [start, _]) = sides[0];
            let Some(corners) = ring(sides) else {
                return Err(format!(
                    "the {} sides of the cell at {} make no triangle or quadrilateral; export the mesh again with these alone",
                    sides.len(),
                    place(&mesh.points[start as usize][..2])
                ));
            };
            let cell = mesh.add_cell(&corners);
            if let Some((_, &zone)) = self.zones.range(..=number).next_back() {
                regions.add(zone, cell);
            }
        }
        regions.names.clone_from(&self.groups.names);
        (mesh.regions, mesh.groups) = (regions.into_sets(), self.groups.into_sets());
        Ok(mesh)
    }
}

/// The corners in turn, if three or four sides close.
fn ring(sides: &[(u64, Edge)]) -> Option<Vec<u32>> {
    let mut corners = sides
        .first()
        .filter(|_| (3..=4).contains(&sides.len()))?
        .1
        .to_vec();
    while corners.len() <= sides.len() {
        let (before, last) = (corners[corners.len() - 2], corners[corners.len() - 1]);
        let mut both_ways = sides.iter().flat_map(|&(_, [a, b])| [[a, b], [b, a]]);
        corners.push(both_ways.find(|&[from, to]| from == last && to != before)?[1]);
    }
    (corners.pop() == corners.first().copied()).then_some(corners)
}
