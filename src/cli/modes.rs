//! `spanwise modes`

use super::{note, print, print_json};
use crate::analysis::modal::{self, Decomposition, Request};
use crate::analysis::{Maps, StoredRun, report};
use crate::error::{Result, brief};
use crate::parallel::{Communicator, memory_at_hand, thread_pool};
use crate::store::{Folder, names};
use clap::builder::RangedU64ValueParser;
use std::path::PathBuf;

const ROWS_SHOWN: usize = 8;

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Use the snapshots from this time on [default: the run's statistics.start]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    start: Option<f64>,
    /// The Fourier modes to decompose, from 0 [default: all]
    #[arg(long, value_name = "M[,M...]", value_delimiter = ',')]
    fourier: Vec<usize>,
    /// How many shapes of either kind to write for each of those
    #[arg(long, value_name = "N", default_value_t = 6)]
    shapes: usize,
    /// Fit the DMD in this many POD modes [default: half the snapshots]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    rank: Option<usize>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print all modes as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let mut run = StoredRun::open(&arguments.folder)?;
    let request = Request {
        start: arguments.start,
        shapes: arguments.shapes,
        fourier: arguments.fourier,
        rank: arguments.rank,
        memory: memory_at_hand(&Communicator::serial())?,
    };
    let folder = Folder::beside_run(&arguments.folder);
    let found = thread_pool(arguments.threads, &Communicator::serial())?
        .install(|| modal::decompose(&folder, &run.case, &request))?;
    found.notices.iter().for_each(note);
    run.add_usual_profiles();
    folder.write(
        names::REPORT,
        report::of_run(&run, &Maps::of_stored(&run)?)?,
    )?;
    note(format!(
        "the tables and shapes are in {}, and their pictures in {}",
        folder.file("modes").display(),
        folder.file(names::REPORT).display()
    ));
    if arguments.json {
        print_json(&found)
    } else {
        print(strongest(found))
    }
}

fn strongest(mut found: Decomposition) -> String {
    let mut text = format!(
        "{} snapshots from time {} to {}, whose fluctuations have the energy {}\n\nPOD mode           k        energy     share\n",
        found.snapshots,
        brief(found.start),
        brief(found.end),
        brief(found.energy)
    );
    found.pod.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    found.dmd.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    for row in found.pod.iter().take(ROWS_SHOWN) {
        text += &format!(
            "{:8}{:>12}{:14.4e}{:8.2} %\n",
            row.mode,
            brief(row.wavenumber),
            row.energy,
            100.0 * row.share
        );
    }
    text += "\nDMD mode           k        energy        St   growth rate\n";
    for row in found.dmd.iter().take(ROWS_SHOWN) {
        text += &format!(
            "{:8}{:>12}{:14.4e}{:10.5}{:14.3e}\n",
            row.mode,
            brief(row.wavenumber),
            row.energy,
            row.strouhal,
            row.growth_rate
        );
    }
    text
}
