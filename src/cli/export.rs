//! `spanwise export`: writes a case's system matrices as Matrix Market files.

use super::console::print;
use super::files::{check_free, write_new};
use crate::Case;
use crate::error::{Error, Result, format_number};
use crate::flow::{Assembler, Block, DryRun};
use crate::store::check_is_not_input;
use crate::store::matrix_market::matrix_text;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The case file, in TOML
    case: PathBuf,
    /// Write the files into this folder
    #[arg(long, value_name = "DIR", default_value = "matrices")]
    out: PathBuf,
    /// Write the matrices of these Fourier modes, numbered from 0
    #[arg(
        long,
        value_name = "M[,M...]",
        value_delimiter = ',',
        default_value = "0"
    )]
    mode: Vec<usize>,
    /// Override a key of the case, as in --set solver.blocks=coupled
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Replace earlier files in the folder
    #[arg(long)]
    overwrite: bool,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let overrides: Vec<&str> = arguments.set.iter().map(String::as_str).collect();
    let mut case = Case::load(&arguments.case, &overrides)?;
    // Selecting an iterative solver gives the node ordering with a narrow bandwidth.
    case.settings.solver.kind = crate::case::solver::SolverKind::Smoothed;
    let setup = DryRun::new(&case, case.mesh()?)?.setup;
    let discretisation = &setup.discretisation;
    let assembler = Assembler {
        discretisation,
        boundaries: &setup.boundaries,
        equations: &setup.equations(),
    };
    let wavenumbers = discretisation.span.wavenumbers();
    let vertices = &discretisation.distribution.owned;
    let modes = discretisation.span.layout.modes;
    if let Some(mode) = arguments.mode.iter().find(|&&mode| mode >= modes) {
        let problem = format!(
            "it has no mode {mode}; give --mode 0 to {}, or use more planes",
            modes - 1
        );
        return Err(Error::in_file(case.path(), problem));
    }
    let blocks = Block::all(assembler, &setup.physics);
    let nodes = arguments.out.join("nodes.csv");
    let path = |block: &Block, mode| arguments.out.join(format!("{}-{mode}.mtx", block.name));
    let paths = blocks
        .iter()
        .flat_map(|block| arguments.mode.iter().map(move |&mode| path(block, mode)));
    for path in paths.chain([nodes.clone()]) {
        check_is_not_input(&path, &case.input_files())?;
        check_free(&path, arguments.overwrite)?;
    }
    let write = |path: PathBuf, text: String| {
        write_new(&path, &text, true)?;
        print(format!("{}\n", path.display()))
    };
    for block in &blocks {
        for &mode in &arguments.mode {
            let k = wavenumbers[mode];
            let singular = if block.has_null_space && mode == 0 {
                ", singular by a constant pressure"
            } else {
                ""
            };
            let comment = format!(
                "{} block, mode {mode}, wavenumber {}{singular}",
                block.name,
                format_number(k)
            );
            let matrix = block.matrix(assembler, vertices).into_csr(&[k]);
            write(
                path(block, mode),
                matrix_text(&matrix, block.unknowns, &comment),
            )?;
        }
    }
    let points = vertices
        .iter()
        .map(|&vertex| discretisation.space.mesh.points[vertex as usize]);
    let rows = points.map(|[x, y]| format!("{x},{y}\n"));
    write(nodes, ["x,y\n".into()].into_iter().chain(rows).collect())
}
