//! Collective reading and writing of a checkpoint's arrays. Only the root accesses the file.

use super::gather::gather_vertex_blocks;
use crate::error::Result;
use crate::flow::Discretisation;
use crate::parallel::Communicator;
use crate::store::checkpoint::{Reader, Writer, damaged, row_blocks};
use serde::de::DeserializeOwned;
use std::path::{Path, PathBuf};

/// Writes an array with `width` values per mesh vertex. `row` returns the values of an owned node.
/// Collective.
pub fn write_nodal_array<R: IntoIterator<Item = f64>>(
    writer: &mut Writer,
    discretisation: &Discretisation,
    name: &str,
    width: usize,
    row: impl Fn(usize) -> R,
) {
    let shape = [discretisation.space.mesh.points.len(), width];
    let compute = |nodes: &[usize]| nodes.iter().flat_map(|&node| row(node)).collect();
    gather_vertex_blocks(discretisation, width, compute, |blocks| {
        writer.write_blocks(name, shape, blocks)
    });
}

/// Reads a checkpoint on the root and broadcasts its contents. Every method but `path` is
/// collective.
pub struct CheckpointReader {
    comm: Communicator,
    /// `Some` on the root only.
    reader: Option<Reader>,
}

impl CheckpointReader {
    /// Wraps the root's `reader`. Returns `None` on all ranks if the root has none.
    pub fn from_root(comm: &Communicator, reader: Option<Reader>) -> Option<Self> {
        comm.any(reader.is_some()).then(|| Self {
            comm: comm.clone(),
            reader,
        })
    }

    /// The checkpoint's path, for messages. It is empty on all ranks but the root.
    pub fn path(&self) -> PathBuf {
        self.reader
            .as_ref()
            .map_or(Path::new(""), |reader| &reader.path)
            .to_owned()
    }

    /// Calls `visit` with the index and the values of each row of an array with `width` columns.
    pub fn for_each_row(
        &self,
        name: &str,
        width: usize,
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        let shape_on_root = self
            .reader
            .as_ref()
            .and_then(|reader| reader.shape(name))
            .filter(|shape| shape[1] == width);
        let [rows] = self
            .comm
            .max([shape_on_root.map_or(0.0, |shape| shape[0] as f64)]);
        if rows == 0.0 {
            return Err(damaged(
                &self.path(),
                format!("it has no array `{name}` with {width} columns"),
            ));
        }
        for rows in row_blocks([rows as usize, width]) {
            let read = self.reader.as_ref().map_or(Ok(Vec::new()), |reader| {
                reader.read_rows(name, rows.clone())
            });
            let block = self.comm.broadcast(self.comm.propagate_error(read)?);
            rows.zip(block.chunks(width))
                .for_each(|(index, row)| visit(index, row));
        }
        Ok(())
    }

    /// Calls `visit` for each owned and ghost node, with its row of an array over this mesh's
    /// vertices.
    pub fn for_each_node(
        &self,
        discretisation: &Discretisation,
        name: &str,
        width: usize,
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<()> {
        let part = &discretisation.space.local;
        let vertices = discretisation.space.mesh.points.len();
        self.for_each_row(name, width, |vertex, row| {
            // Periodic images share a node, which takes the row of its own vertex.
            if vertex < vertices
                && let Some(node) = part.node(vertex as u32)
                && part.vertices[node] as usize == vertex
            {
                visit(node, row);
            }
        })
    }

    /// Reads an array over the mesh's vertices into `rows`, for the first `rows.len()` local nodes.
    pub fn read_nodes<const N: usize>(
        &self,
        discretisation: &Discretisation,
        name: &str,
        rows: &mut [[f64; N]],
    ) -> Result<()> {
        self.for_each_node(discretisation, name, N, |node, row| {
            if let Some(target) = rows.get_mut(node) {
                target.copy_from_slice(row);
            }
        })
    }

    pub fn contains(&self, name: &str) -> bool {
        let shape = self.reader.as_ref().and_then(|reader| reader.shape(name));
        self.comm.any(shape.is_some())
    }

    /// Reads a whole array on every rank.
    pub fn array<const N: usize>(&self, name: &str) -> Result<Vec<[f64; N]>> {
        let mut rows = Vec::new();
        self.for_each_row(name, N, |_, row| rows.extend(row.first_chunk()))?;
        Ok(rows)
    }

    /// Reads a text that [`Writer::write_json`] wrote.
    pub fn json<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        serde_json::from_str(&self.text(name)?).map_err(|cause| damaged(&self.path(), cause))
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
