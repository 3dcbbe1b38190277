//! Mesh files, told apart by their content.

mod gmsh;
mod scanner;
#[cfg(test)]
mod tests;

use super::Mesh;
use crate::error::{Error, Result};
use std::path::Path;

pub fn read(path: &Path) -> Result<Mesh> {
    let bytes = std::fs::read(path).map_err(|cause| {
        Error::in_file(
            path,
            format!("cannot read the mesh: {cause}; check the path"),
        )
    })?;
    parse(&bytes).map_err(|problem| Error::in_file(path, problem))
}

fn parse(bytes: &[u8]) -> Result<Mesh, String> {
    let bytes = &*crate::text::without_byte_order_mark(bytes);
    if !gmsh::recognises(bytes) {
        return Err(
            "this is not a Gmsh mesh, which starts with $MeshFormat; make one with \
                    `gmsh -2 FILE.geo`, or export it from Gmsh as version 2.2 or 4.1"
                .into(),
        );
    }
    gmsh::parse(bytes)?.assemble()
}
