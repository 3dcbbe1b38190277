//! Mesh file formats. A format is detected from the content of the file, not from its name.
//!
//! Counts in a file only bound loops and never size an allocation, so a wrong count is harmless.

mod fluent;
mod freefem;
mod gambit;
mod gmsh;
mod gmsh_writer;
mod medit;
mod scanner;
mod su2;
mod svg;
#[cfg(test)]
mod tests;
mod unsupported;
mod unv;

pub use gmsh_writer::as_gmsh;
pub use svg::as_svg;

use super::Mesh;
use super::raw::RawMesh;
use crate::error::Error;
use crate::text::without_byte_order_mark;
use std::fs::File;
use std::io::Read;
use std::path::Path;

type Result<T = (), E = String> = std::result::Result<T, E>;
type Parser = fn(&[u8]) -> Result<RawMesh>;

const MAX_BYTES: u64 = 16 << 30;
/// The length of the file's head, which is enough to detect the format.
const HEAD_BYTES: u64 = 64 << 10;

const HIGH_ORDER_SOLIDS: &str =
    "the mesh has 3D cells of a higher order; export it with linear cells";

/// Reads a mesh file, keeping the `regions` with these names or numbers, or all if none is given.
pub fn read(path: &Path, regions: &[&str]) -> Result<Mesh, Error> {
    load(path)
        .and_then(|bytes| parse(&bytes, regions))
        .map_err(|problem| Error::in_file(path, problem))
}

/// Reads the file's bytes. An unknown format or an excessive count is refused from the head alone,
/// before the rest takes time and memory.
fn load(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause| format!("cannot read the mesh: {cause}; check the path");
    if ["points", "polyMesh", "constant/polyMesh"]
        .iter()
        .any(|name| path.join(name).exists())
    {
        return Err(format!(
            "this is a folder of OpenFOAM; {}",
            unsupported::FROM_OPENFOAM
        ));
    }
    let file = File::open(path).map_err(unreadable)?;
    let mut bytes = Vec::new();
    (&file)
        .take(HEAD_BYTES)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    let head = without_byte_order_mark(&bytes);
    if let Err(problem) = detect_format(&head)?(&head)
        && problem.contains(scanner::OVER_THE_LIMIT)
    {
        return Err(problem);
    }
    if file.metadata().map_err(unreadable)?.len() > MAX_BYTES {
        return Err(format!(
            "the limit for a mesh file is {} GiB; coarsen it, or save it as binary",
            MAX_BYTES >> 30
        ));
    }
    file.take(MAX_BYTES)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

fn parse(bytes: &[u8], regions: &[&str]) -> Result<Mesh> {
    let bytes = &*without_byte_order_mark(bytes);
    let mut mesh = detect_format(bytes)?(bytes)?;
    mesh.take_cross_section()?;
    mesh.assemble(regions)
}

/// The parser for the file's format, or else an error that says what the file appears to be.
fn detect_format(bytes: &[u8]) -> Result<Parser> {
    let formats: [(bool, Parser); 7] = [
        (gmsh::recognises(bytes), gmsh::parse),
        (medit::recognises(bytes), medit::parse),
        (su2::recognises(bytes), su2::parse),
        (fluent::recognises(bytes), fluent::parse),
        (gambit::recognises(bytes), gambit::parse),
        (unv::recognises(bytes), unv::parse),
        (freefem::recognises(bytes), freefem::parse),
    ];
    if let Some((_, parser)) = formats.into_iter().find(|(recognised, _)| *recognised) {
        return Ok(parser);
    }
    Err(unsupported::describe(bytes))
}
