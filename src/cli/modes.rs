//! `spanwise modes`: POD and DMD of a run's snapshots.

use super::console::{note, print, print_json};
use crate::analysis::modal::{self, Decomposition, Request};
use crate::analysis::{FieldPlots, StoredRun, report};
use crate::error::{Result, format_number, format_significant};
use crate::parallel::{Communicator, available_memory, thread_pool};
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
    /// Decompose these Fourier modes, numbered from 0 [default: all]
    #[arg(long, value_name = "M[,M...]", value_delimiter = ',')]
    fourier: Vec<usize>,
    /// Write this many POD shapes, and as many DMD shapes, for each Fourier mode
    #[arg(long, value_name = "N", default_value_t = 6)]
    shapes: usize,
    /// Truncate the DMD to this many POD modes [default: half the number of snapshots]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    rank: Option<usize>,
    /// Use this many threads [default: one for each core]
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
        memory: available_memory(&Communicator::serial())?,
    };
    let folder = Folder::without_lock(&arguments.folder);
    let decomposition = thread_pool(arguments.threads, &Communicator::serial())?
        .install(|| modal::decompose(&folder, &run.case, &request))?;
    decomposition.notices.iter().for_each(note);
    run.add_default_profiles();
    folder.write(
        names::REPORT,
        report::render_run(&run, &FieldPlots::from_stored(&run)?)?,
    )?;
    note(format!(
        "the tables and shapes are in {}, and their plots are in {}",
        folder.file("modes").display(),
        folder.file(names::REPORT).display()
    ));
    if arguments.json {
        print_json(&decomposition)
    } else {
        print(leading_modes_table(decomposition))
    }
}

/// The tables of the most energetic POD and DMD modes, as text.
fn leading_modes_table(mut decomposition: Decomposition) -> String {
    let mut text = format!(
        "Decomposed {} snapshots from time {} to {}. The kinetic energy of their fluctuations is {} per volume.\n\n\
         POD mode           k        energy  fraction\n",
        decomposition.snapshots,
        format_number(decomposition.start),
        format_number(decomposition.end),
        format_number(decomposition.energy)
    );
    decomposition
        .pod
        .sort_by(|a, b| b.energy.total_cmp(&a.energy));
    decomposition
        .dmd
        .sort_by(|a, b| b.energy.total_cmp(&a.energy));
    for row in decomposition.pod.iter().take(ROWS_SHOWN) {
        text += &format!(
            "{:8}{:>12}{:14.4e}{:8.2} %\n",
            row.mode,
            format_number(row.wavenumber),
            row.energy,
            100.0 * row.energy_fraction
        );
    }
    text += "\nDMD mode           k        energy        St   growth rate\n";
    for row in decomposition.dmd.iter().take(ROWS_SHOWN) {
        text += &format!(
            "{:8}{:>12}{:14.4e}{:>10}{:14.3e}\n",
            row.mode,
            format_number(row.wavenumber),
            row.energy,
            format_significant(row.strouhal, 5),
            row.growth_rate
        );
    }
    text
}
