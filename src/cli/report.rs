//! `spanwise report`: writes the HTML report of one run, or the comparison of several.

use super::console::{print, warn};
use super::files::write_new;
use crate::analysis::{FieldPlots, StoredRun, report};
use crate::error::Result;
use crate::store::{check_is_not_input, names};
use std::io::Read;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder, or several to compare
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Write the page to this file, or a table of the statistics if it ends in .csv [default: DIR/report.html, or comparison.html in the first of several folders]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file even if it is not a report
    #[arg(long)]
    overwrite: bool,
}

pub fn execute(
    Arguments {
        folders,
        out,
        overwrite,
    }: Arguments,
) -> Result<()> {
    let mut runs = folders
        .iter()
        .map(|folder| StoredRun::open(folder))
        .collect::<Result<Vec<_>>>()?;
    for run in &mut runs {
        run.add_default_profiles();
        report::warnings(run)
            .iter()
            .for_each(|warning| warn(format!("{}: {warning}", run.folder.path().display())));
    }
    let is_table = out
        .as_ref()
        .and_then(|path| path.extension())
        .is_some_and(|ending| ending.eq_ignore_ascii_case("csv"));
    let (name, page) = match &runs[..] {
        runs if is_table => ("", report::render_table(runs)),
        [run] => (
            names::REPORT,
            report::render_run(run, &FieldPlots::from_stored(run)?)?,
        ),
        runs => (names::COMPARISON, report::render_comparison(runs, None)?),
    };
    let path = out.unwrap_or_else(|| folders[0].join(name));
    for run in &runs {
        let mut inputs = [run.folder.run_files(), run.case.input_files()].concat();
        inputs.retain(|file| !file.ends_with(names::REPORT));
        check_is_not_input(&path, &inputs)?;
    }
    write_new(&path, &page, overwrite || is_report(&path))?;
    print(format!("Wrote {}\n", path.display()))
}

/// Whether the file is an earlier report, which may be replaced without `--overwrite`.
fn is_report(path: &Path) -> bool {
    let mut head = [0; report::HEAD.len()];
    path.is_file()
        && std::fs::File::open(path)
            .and_then(|mut file| file.read_exact(&mut head))
            .is_ok()
        && head == report::HEAD.as_bytes()
}
