//! CSV tables of numbers, in full double precision.

use super::Folder;
use crate::error::{Error, Result};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const BUFFER_BYTES: usize = 64 * 1024;
const LONGEST_NUMBER: usize = 25;
/// So that a table can be watched, and a killed run loses little of it.
const FLUSH_EVERY: Duration = Duration::from_secs(1);

/// A whole table as CSV, with names quoted where they need it.
pub fn write_csv<R: IntoIterator<Item = f64>>(
    header: &[impl AsRef<[u8]>],
    rows: impl IntoIterator<Item = R>,
) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header).expect("memory takes any write");
    let mut text = writer.into_inner().expect("memory takes any write");
    for row in rows {
        push_row(&mut text, row);
    }
    text
}

fn push_row(text: &mut Vec<u8>, values: impl IntoIterator<Item = f64>) {
    for value in values {
        // The shortest text that reads back as the same double.
        write!(text, "{value:?},").expect("memory takes any write");
    }
    text.pop();
    text.push(b'\n');
}

/// A time series that grows by whole rows, without allocating.
pub struct Table {
    path: PathBuf,
    file: Option<File>,
    pending: Vec<u8>,
    flushed: Instant,
}

impl Table {
    /// `columns` follow the time.
    pub fn create(
        folder: &Folder,
        name: &str,
        columns: impl IntoIterator<Item = String>,
    ) -> Result<Self> {
        let path = folder.file(name);
        let header: Vec<String> = ["time".to_owned()].into_iter().chain(columns).collect();
        let mut pending = write_csv(&header, [[]; 0]);
        pending.reserve(BUFFER_BYTES + LONGEST_NUMBER * header.len());
        let file = folder
            .writes
            .then(|| File::create_new(&path))
            .transpose()
            .map_err(|cause| Error::writing(&path, cause))?;
        let mut table = Self {
            path,
            file,
            pending,
            flushed: Instant::now(),
        };
        table.flush()?;
        Ok(table)
    }

    pub fn push(&mut self, time: f64, values: impl IntoIterator<Item = f64>) -> Result<()> {
        if self.file.is_none() {
            return Ok(());
        }
        push_row(&mut self.pending, [time].into_iter().chain(values));
        if self.pending.len() >= BUFFER_BYTES || self.flushed.elapsed() >= FLUSH_EVERY {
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
        self.flushed = Instant::now();
        written.map_err(|cause| Error::writing(&self.path, cause))
    }
}

/// Some columns of a time series, read back.
#[derive(Default)]
pub struct Columns {
    /// Of all columns but the time, read or not.
    pub header: Vec<String>,
    pub time: Vec<f64>,
    pub read: Vec<(String, Vec<f64>)>,
}

impl Columns {
    /// A table that does not exist has no columns. A last row that was cut short is left out.
    pub fn read(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        if !path.exists() {
            return Ok(Self::default());
        }
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::in_file(
                path,
                format!("{cause}; restore the table as the run wrote it"),
            )
        };
        let (mut reader, whole_len) = open_whole_rows(path).map_err(|cause| unreadable(&cause))?;
        let header = reader.headers().map_err(|cause| unreadable(&cause))?;
        if whole_len > 0 && header.get(0) != Some("time") {
            return Err(unreadable(&"line 1: the first column is not `time`"));
        }
        let header: Vec<String> = header.iter().skip(1).map(str::to_owned).collect();
        let chosen: Vec<usize> = (0..header.len())
            .filter(|&index| wanted(&header[index]))
            .collect();
        let read = chosen
            .iter()
            .map(|&index| (header[index].clone(), Vec::new()))
            .collect();
        let mut columns = Self {
            header,
            time: Vec::new(),
            read,
        };
        let mut record = csv::StringRecord::new();
        while !chosen.is_empty()
            && reader
                .read_record(&mut record)
                .map_err(|cause| unreadable(&cause))?
        {
            let line = columns.time.len() + 2;
            let number = |index: usize| {
                let value = record[index]
                    .trim()
                    .parse()
                    .ok()
                    .filter(|value: &f64| value.is_finite());
                value.ok_or_else(|| {
                    unreadable(&format!(
                        "line {line}: `{}` is not a finite number",
                        &record[index]
                    ))
                })
            };
            let time = number(0)?;
            if columns.time.last().is_some_and(|&last| last >= time) {
                return Err(unreadable(&format!(
                    "line {line}: the time does not increase"
                )));
            }
            columns.time.push(time);
            for (&index, (_, values)) in chosen.iter().zip(&mut columns.read) {
                values.push(number(index + 1)?);
            }
        }
        Ok(columns)
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.read
            .iter()
            .find(|(other, _)| other == name)
            .map(|(_, values)| &values[..])
    }
}

/// A reader that stops at the file's last line end, and how many bytes come before that.
fn open_whole_rows(path: &Path) -> std::io::Result<(csv::Reader<impl std::io::Read>, u64)> {
    use std::io::{Read, Seek, SeekFrom};
    const LONGEST_ROW: u64 = 1 << 20;
    let mut file = File::open(path)?;
    let tail_start = file.metadata()?.len().saturating_sub(LONGEST_ROW);
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(tail_start))?;
    file.read_to_end(&mut tail)?;
    file.rewind()?;
    let len = tail_start
        + tail
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |end| end as u64 + 1);
    Ok((csv::Reader::from_reader(file.take(len)), len))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn whole_rows_read_back_to_the_bit(
            values in prop::collection::vec(prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL, 2..20),
            name in "[a-z,\" ]{1,8}_cd",
            cut in 0..4_u64,
        ) {
            let temporary = tempfile::tempdir().unwrap();
            let folder = Folder::create(temporary.path(), false, Path::new("")).unwrap();
            let mut table = Table::create(&folder, "table.csv", [name.clone()]).unwrap();
            for (row, &value) in values.iter().enumerate() {
                table.push(row as f64, [value]).unwrap();
            }
            table.flush().unwrap();
            let file = table.file.as_ref().unwrap();
            file.set_len(file.metadata().unwrap().len() - cut).unwrap();
            let columns = Columns::read(&table.path, |_| true).unwrap();
            prop_assert_eq!(columns.column(&name).unwrap(), &values[..values.len() - usize::from(cut > 0)]);
        }
    }
}
