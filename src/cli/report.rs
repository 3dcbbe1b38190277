//! `spanwise report`

use super::{print, warn, write_new};
use crate::analysis::{Maps, StoredRun, report};
use crate::error::Result;
use crate::store::names;
use std::io::Read;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder, or several to compare
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The page to write [default: DIR/report.html, or comparison.html in the first of several]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file even if it is no report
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
        run.add_usual_profiles();
        report::warnings(run)
            .iter()
            .for_each(|warning| warn(format!("{}: {warning}", run.folder.path().display())));
    }
    let (name, page) = match &runs[..] {
        [run] => (names::REPORT, report::of_run(run, &Maps::of_stored(run)?)?),
        runs => (names::COMPARISON, report::of_runs(runs)?),
    };
    let path = out.unwrap_or_else(|| folders[0].join(name));
    write_new(&path, &page, overwrite || is_report(&path))?;
    print(format!("Wrote {}\n", path.display()))
}

fn is_report(path: &Path) -> bool {
    let mut head = [0; report::HEAD.len()];
    path.is_file()
        && std::fs::File::open(path)
            .and_then(|mut file| file.read_exact(&mut head))
            .is_ok()
        && head == report::HEAD.as_bytes()
}
