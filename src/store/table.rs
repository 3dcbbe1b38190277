//! CSV tables of numbers, in full double precision.

use super::Folder;
use crate::error::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Size of the buffer in which a table is written or read.
pub const BUFFER_BYTES: usize = 64 * 1024;
/// The longest text of a double, with its comma.
const MAX_NUMBER_BYTES: usize = 25;
/// Rows are flushed this often, so that a table can be watched and a killed run loses little.
const FLUSH_INTERVAL: Duration = Duration::from_secs(1);

/// Whether a spreadsheet would evaluate `text` as a formula. Names such as `-x` are too common and
/// too harmless to count.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches(['\'', ' ', '\t']);
    text.starts_with(['=', '@']) || (text.starts_with(['+', '-']) && text.contains(['(', '|']))
}

/// Prefixes an apostrophe to a name that a spreadsheet would evaluate (CSV injection).
pub fn escape_formula(name: &str) -> String {
    if is_formula(name) {
        format!("'{name}")
    } else {
        name.to_owned()
    }
}

/// The inverse of [`escape_formula`].
pub fn unescape_formula(field: &str) -> String {
    field
        .strip_prefix('\'')
        .filter(|name| is_formula(name))
        .unwrap_or(field)
        .to_owned()
}

/// Formats a whole table as CSV, with column names quoted where they need it.
pub fn write_csv<R: IntoIterator<Item = f64>>(
    header: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = R>,
) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer
        .write_record(header.iter().map(|name| escape_formula(name.as_ref())))
        .expect("writing to a Vec cannot fail");
    let mut text = writer.into_inner().expect("writing to a Vec cannot fail");
    for row in rows {
        push_row(&mut text, row);
    }
    text
}

/// Writes a CSV file with a column for each field of the rows. Without rows it writes no file.
pub fn write_rows(folder: &Folder, name: &str, rows: &[impl Serialize]) -> Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    folder.write_with(name, |path| {
        let mut writer = csv::Writer::from_path(path)?;
        rows.iter().try_for_each(|row| writer.serialize(row))?;
        csv::Result::Ok(writer.flush()?)
    })
}

/// Reads the rows that [`write_rows`] wrote. A missing file gives no rows.
pub fn read_rows<T: DeserializeOwned>(folder: &Folder, name: &str) -> Result<Vec<T>> {
    let path = folder.file(name);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let rows = csv::Reader::from_path(&path).and_then(|reader| reader.into_deserialize().collect());
    rows.map_err(|cause| Error::in_file(&path, format!("{cause}; restore the table, or remove it")))
}

fn push_row(text: &mut Vec<u8>, values: impl IntoIterator<Item = f64>) {
    for value in values {
        // `{:?}` gives the shortest text that reads back as the same double.
        write!(text, "{value:?},").expect("writing to a Vec cannot fail");
    }
    text.pop();
    text.push(b'\n');
}

/// Appends whole rows to a CSV time series, without allocating.
pub struct TableWriter {
    path: PathBuf,
    /// `None` on ranks that do not write.
    file: Option<File>,
    /// The text of the rows that are not yet written.
    pending: Vec<u8>,
    last_flush: Instant,
}

impl TableWriter {
    /// Opens a table with the columns `time` and `columns`. An existing file is truncated after the
    /// last row whose time satisfies `keeps`.
    pub fn open(
        folder: &Folder,
        name: &str,
        columns: impl IntoIterator<Item = String>,
        keeps: impl Fn(f64) -> bool,
    ) -> Result<Self> {
        let path = folder.file(name);
        let header: Vec<String> = ["time".to_owned()].into_iter().chain(columns).collect();
        let mut pending = write_csv(&header, [[]; 0]);
        pending.reserve(BUFFER_BYTES + MAX_NUMBER_BYTES * header.len());
        let mut table = Self {
            path,
            file: None,
            pending,
            last_flush: Instant::now(),
        };
        if folder.writes {
            folder.check_still_locked()?;
            let failed = |cause| Error::writing(&table.path, cause);
            let file = File::options()
                .read(true)
                .append(true)
                .create(true)
                .open(&table.path)
                .map_err(failed)?;
            let Some(len) = len_to_keep(&file, &table.pending, keeps).map_err(failed)? else {
                return Err(Error::in_file(
                    &table.path,
                    "line 1: these are not the run's columns; restore the table as the run wrote it, or move it away",
                ));
            };
            file.set_len(len).map_err(failed)?;
            if len > 0 {
                table.pending.clear();
            }
            table.file = Some(file);
        }
        table.flush()?;
        Ok(table)
    }

    pub fn push(&mut self, time: f64, values: impl IntoIterator<Item = f64>) -> Result<()> {
        if self.file.is_none() {
            return Ok(());
        }
        push_row(&mut self.pending, [time].into_iter().chain(values));
        if self.pending.len() >= BUFFER_BYTES || self.last_flush.elapsed() >= FLUSH_INTERVAL {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        let written = self
            .file
            .as_mut()
            .map_or(Ok(()), |file| file.write_all(&self.pending));
        self.pending.clear();
        self.last_flush = Instant::now();
        written.map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Waits until all rows are on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.flush()?;
        self.file
            .iter()
            .try_for_each(File::sync_data)
            .map_err(|cause| Error::writing(&self.path, cause))
    }
}

/// The file's length up to the end of the last complete row whose time satisfies `keeps`. `None` if
/// the file has another header.
fn len_to_keep(file: &File, header: &[u8], keeps: impl Fn(f64) -> bool) -> io::Result<Option<u64>> {
    let mut reader = BufReader::new(file);
    let mut line = Vec::new();
    let mut read = (&mut reader)
        .take(header.len() as u64)
        .read_to_end(&mut line)?;
    if line != header {
        return Ok(header.starts_with(&line).then_some(0));
    }
    let mut kept = read;
    while line.ends_with(b"\n") {
        let time = line
            .split(|&byte| byte == b',')
            .next()
            .and_then(|time| str::from_utf8(time).ok()?.parse().ok());
        if time.is_some_and(&keeps) {
            kept = read;
        }
        line.clear();
        read += reader.read_until(b'\n', &mut line)?;
    }
    Ok(Some(kept as u64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Columns;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn whole_rows_read_back_to_the_bit(
            values in prop::collection::vec(prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL, 2..20),
            name in "[a-c,\" ='@(+]{1,8}_cd",
            cut in 0..4_u64,
        ) {
            let temporary = tempfile::tempdir().unwrap();
            let folder = Folder::create(temporary.path()).unwrap();
            let mut table = TableWriter::open(&folder, "table.csv", [name.clone()], |_| false).unwrap();
            for (row, &value) in values.iter().enumerate() {
                table.push(row as f64, [value]).unwrap();
            }
            table.flush().unwrap();
            let file = table.file.as_ref().unwrap();
            file.set_len(file.metadata().unwrap().len() - cut).unwrap();
            let columns = Columns::read(&table.path, |_| true).unwrap();
            prop_assert_eq!(columns.column(&name).unwrap(), &values[..values.len() - usize::from(cut > 0)]);

            let mut table = TableWriter::open(&folder, "table.csv", [name.clone()], |time| time < 1.0).unwrap();
            table.push(0.5, [7.0]).and_then(|()| table.sync()).unwrap();
            let columns = Columns::read(&table.path, |_| true).unwrap();
            prop_assert_eq!(columns.column(&name).unwrap(), [values[0], 7.0]);
        }
    }
}
