//! `spanwise spectrum`: prints the power spectral density of a time series, by Welch's method.

use super::console::{note, print, warn};
use crate::analysis::periodogram::WindowFunction;
use crate::analysis::signal::{Signal, late_start, undersampling};
use crate::analysis::spectrum::{DEFAULT_SEGMENTS, Spectrum};
use crate::case::settings::StatisticsWindow;
use crate::error::{Error, Result, format_number, suggest};
use crate::store::{Columns, Folder, names, summary, write_csv};
use std::num::NonZeroUsize;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Analyse this column of the run's time series, such as cylinder_cl
    #[arg(long, value_name = "COLUMN")]
    signal: String,
    /// Use the rows after this time [default: the run's statistics.start]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    start: Option<f64>,
    /// Average this many half-overlapping segments (Welch's method); more give a smoother but coarser spectrum [default: 3]
    #[arg(long, value_name = "N")]
    segments: Option<NonZeroUsize>,
    /// Multiply each segment by this window function
    #[arg(long, value_enum, default_value = "hann")]
    window: WindowFunction,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let folder = Folder::open(&arguments.folder)?;
    let summary = summary::read(&folder)?.unwrap_or_default();
    let statistics_start = summary["statistics_start"].as_f64();
    let (time, values) = find_column(&folder, &arguments.signal)?;
    let end = time.last().copied().unwrap_or(0.0);
    let default_start = statistics_start.filter(|&start| StatisticsWindow(start).contains(end));
    let start = arguments.start.or(default_start).unwrap_or(f64::MIN);

    let segments = arguments
        .segments
        .map_or(DEFAULT_SEGMENTS, NonZeroUsize::get);
    let signal = Signal::new(&time, &values, StatisticsWindow(start));
    let interval = signal.as_ref().map_or(0.0, |signal| signal.step);
    if let Some(cause) = undersampling(interval, summary["lift_period"].as_f64()) {
        warn(format!(
            "the spectrum is aliased: the table's rows {cause}; lower output.table_every"
        ));
    }
    let Some(spectrum) =
        signal.and_then(|signal| Spectrum::welch(&signal, segments, arguments.window))
    else {
        let problem = format!(
            "there are too few rows for a spectrum in a table that ends at time {}; give an earlier --start or \
             fewer --segments, or run longer",
            format_number(end)
        );
        return Err(Error::in_file(folder.path(), problem));
    };
    let first = late_start(&time, StatisticsWindow(start)).unwrap_or(start.max(time[0]));
    note(format!(
        "the spectrum is taken from time {} to {}, and its frequency resolution is {}",
        format_number(first),
        format_number(end),
        format_number(spectrum.resolution)
    ));
    print(write_csv(
        &["frequency", "psd"],
        spectrum.bins().map(<[f64; 2]>::from),
    ))
}

/// The times and values of the column `name`, from whichever of the run's tables has it.
fn find_column(folder: &Folder, name: &str) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut known = Vec::new();
    for table in names::TABLES {
        let mut columns = Columns::read(&folder.file(table), |column| column == name)?;
        if let Some((_, values)) = columns.selected.pop() {
            return Ok((columns.time, values));
        }
        known.extend(columns.header);
    }
    Err(Error::in_file(
        folder.path(),
        format!("no table has a column `{name}`. {}", suggest(name, &known)),
    ))
}
