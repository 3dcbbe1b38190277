//! Carries values between all ranks and a checkpoint, which the root alone touches. Every method
//! but `path` is collective.

use super::stream::stream_vertices;
use crate::error::Result;
use crate::flow::Problem;
use crate::parallel::Communicator;
use crate::store::checkpoint::{Reader, Writer, blocks, damaged};
use std::path::{Path, PathBuf};

/// Writes an array with `width` values for each vertex. `row` gives those of an owned node.
pub fn save_nodes<R: IntoIterator<Item = f64>>(
    writer: &mut Writer,
    problem: &Problem,
    (name, width): (&str, usize),
    row: impl Fn(usize) -> R,
) {
    let shape = [problem.space.mesh.points.len(), width];
    let compute = |nodes: &[usize]| nodes.iter().flat_map(|&node| row(node)).collect();
    stream_vertices(problem, width, compute, |blocks| {
        writer.stream(name, shape, blocks)
    });
}

pub struct Archive {
    comm: Communicator,
    /// On the root.
    reader: Option<Reader>,
}

impl Archive {
    /// `None` if the root has no `reader`.
    pub fn share(comm: &Communicator, reader: Option<Reader>) -> Option<Self> {
        comm.any(reader.is_some()).then(|| Self {
            comm: comm.clone(),
            reader,
        })
    }

    /// Empty on the ranks that print nothing.
    pub fn path(&self) -> PathBuf {
        self.reader
            .as_ref()
            .map_or(Path::new(""), |reader| &reader.path)
            .to_owned()
    }

    /// Hands `take` each row of an array, with its index.
    pub fn for_each_row(
        &self,
        (name, width): (&str, usize),
        mut take: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        let found = self
            .reader
            .as_ref()
            .and_then(|reader| reader.shape(name))
            .filter(|shape| shape[1] == width);
        let [rows] = self.comm.max([found.map_or(0.0, |shape| shape[0] as f64)]);
        if rows == 0.0 {
            return Err(damaged(
                &self.path(),
                format!("it has no array `{name}` with {width} columns"),
            ));
        }
        for rows in blocks([rows as usize, width]) {
            let read = self
                .reader
                .as_ref()
                .map_or(Ok(Vec::new()), |reader| reader.rows(name, rows.clone()));
            let block = self.comm.broadcast(self.comm.agree(read)?);
            rows.zip(block.chunks(width))
                .for_each(|(index, row)| take(index, row));
        }
        Ok(())
    }

    /// Hands `take` the row of each node and ghost, from an array over this mesh's vertices.
    pub fn for_each_node(
        &self,
        problem: &Problem,
        array: (&str, usize),
        mut take: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        let (part, vertices) = (&problem.space.local, problem.space.mesh.points.len());
        self.for_each_row(array, |vertex, row| {
            let node = (vertex < vertices)
                .then(|| part.node(vertex as u32))
                .flatten();
            if let Some(node) = node.filter(|&node| part.vertices[node] as usize == vertex) {
                take(node, row);
            }
        })
    }

    /// For as many nodes as `rows` has.
    pub fn fill_nodes<const N: usize>(
        &self,
        problem: &Problem,
        name: &str,
        rows: &mut [[f64; N]],
    ) -> Result<()> {
        self.for_each_node(problem, (name, N), |node, row| {
            rows.get_mut(node)
                .into_iter()
                .for_each(|own| own.copy_from_slice(row))
        })
    }

    pub fn has(&self, name: &str) -> bool {
        let shape = self.reader.as_ref().and_then(|reader| reader.shape(name));
        self.comm.any(shape.is_some())
    }

    pub fn array<const N: usize>(&self, name: &str) -> Result<Vec<[f64; N]>> {
        let mut rows = Vec::new();
        self.for_each_row((name, N), |_, row| rows.extend(row.first_chunk()))
            .map(|()| rows)
    }

    pub fn text(&self, name: &str) -> Result<String> {
        let bytes: Vec<u8> = self
            .array(name)?
            .into_iter()
            .map(|[byte]| byte as u8)
            .collect();
        Ok(crate::text::decode(&bytes))
    }
}
