//! `spanwise adapt`: writes a mesh that is adapted to a run, and a case for it.

use super::console::{note, print};
use super::files::{check_free, write_new};
use crate::analysis::StoredRun;
use crate::error::Result;
use crate::mesh::{MAX_POINTS, as_gmsh, as_svg};
use crate::store::check_is_not_input;
use crate::study::adapt::{Adaptation, adapt};
use clap::builder::RangedU64ValueParser;
use std::path::PathBuf;

const CASE: &str = "case.toml";
const MESH: &str = "mesh.msh";
const DRAWING: &str = "mesh.svg";

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Give the new mesh about this many nodes [default: as many as the run's]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(50..=MAX_POINTS as u64 / 2))]
    nodes: Option<usize>,
    /// Write the new case and its mesh into this folder
    #[arg(long, value_name = "NEW")]
    out: PathBuf,
    /// Resolve the wake up to this distance behind the bodies [default: 10 reference lengths, or just past the last profile or probe]
    #[arg(long, value_name = "LENGTH", value_parser = super::stability::parse_positive)]
    wake_length: Option<f64>,
    /// Override a key of the new case, as in --set span.planes=64
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Replace an earlier case and mesh in the folder
    #[arg(long)]
    overwrite: bool,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let run = StoredRun::open(&arguments.folder)?;
    let paths @ [case_path, mesh_path, drawing_path] =
        &[CASE, MESH, DRAWING].map(|name| arguments.out.join(name));
    for path in paths {
        check_is_not_input(path, &run.case.input_files())?;
        check_free(path, arguments.overwrite)?;
    }
    let nodes = arguments
        .nodes
        .unwrap_or(run.summary_number("nodes") as usize);
    let Adaptation {
        mesh,
        case,
        notices,
    } = adapt(&run, nodes, arguments.wake_length)?;
    let overrides: Vec<&str> = arguments.set.iter().map(String::as_str).collect();
    let text = case.with_mesh_file(MESH.into()).to_toml_with(&overrides)?;
    notices.iter().for_each(note);
    write_new(mesh_path, &as_gmsh(&mesh), true)?;
    write_new(drawing_path, &as_svg(&mesh), true)?;
    write_new(
        case_path,
        &format!(
            "# The mesh is adapted to the run {:?}.\n{text}",
            arguments.folder
        ),
        true,
    )?;
    print(format!(
        "Wrote {} nodes to {}, and drew them in {}. Run it with: spanwise run {} --from {}\n",
        mesh.points.len(),
        mesh_path.display(),
        drawing_path.display(),
        case_path.display(),
        arguments.folder.display()
    ))
}
