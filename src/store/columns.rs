//! Reads a CSV time series, which a run may still be writing.

use super::table::{BUFFER_BYTES, unescape_formula};
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

/// Selected columns of a CSV time series.
#[derive(Default)]
pub struct Columns {
    /// The names of all columns but `time`, whether they were selected or not.
    pub header: Vec<String>,
    pub time: Vec<f64>,
    /// The name and the values of each selected column.
    pub selected: Vec<(String, Vec<f64>)>,
}

impl Columns {
    /// Reads the columns whose names are `wanted`. A missing file gives no columns, and an
    /// incomplete last row is left out.
    pub fn read(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Self> {
        Self::read_rows(path, wanted, None)
    }

    /// The times of the rows up to `end`, all of whose values are checked. Later rows may be damaged, since
    /// they are not on the disk for certain before the next checkpoint.
    pub fn checked_times(path: &Path, end: f64) -> Result<Vec<f64>> {
        Ok(Self::read_rows(path, |_| true, Some(end))?.time)
    }

    /// With a time to `check_until`, reads no further and keeps only the times.
    fn read_rows(
        path: &Path,
        wanted: impl Fn(&str) -> bool,
        check_until: Option<f64>,
    ) -> Result<Self> {
        if !path.exists() {
            return Ok(Self::default());
        }
        let unreadable = |cause: &dyn std::fmt::Display| {
            Error::in_file(
                path,
                format!("{cause}; restore the table as the run wrote it"),
            )
        };
        let (mut reader, complete_len) =
            open_complete_rows(path).map_err(|cause| unreadable(&cause))?;
        let header = reader.headers().map_err(|cause| unreadable(&cause))?;
        if complete_len > 0 && header.get(0) != Some("time") {
            return Err(unreadable(&"line 1: the first column is not `time`"));
        }
        let header: Vec<String> = header.iter().skip(1).map(unescape_formula).collect();
        let chosen: Vec<usize> = (0..header.len())
            .filter(|&index| wanted(&header[index]))
            .collect();
        let selected = chosen
            .iter()
            .map(|&index| (header[index].clone(), Vec::new()))
            .collect();
        let mut columns = Self {
            header,
            time: Vec::new(),
            selected,
        };
        let mut record = csv::StringRecord::new();
        while !chosen.is_empty()
            && check_until.is_none_or(|end| columns.time.last() < Some(&end))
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
            for (&index, (_, values)) in chosen.iter().zip(&mut columns.selected) {
                let value = number(index + 1)?;
                if check_until.is_none() {
                    values.push(value);
                }
            }
        }
        Ok(columns)
    }

    /// For each row, the sum of the selected columns from number `first` on.
    pub fn sums_from(&self, first: usize) -> Vec<f64> {
        let sum = |row: usize| {
            self.selected
                .iter()
                .skip(first)
                .map(|(_, values)| values[row])
                .sum()
        };
        (0..self.time.len()).map(sum).collect()
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.selected
            .iter()
            .find(|(other, _)| other == name)
            .map(|(_, values)| &values[..])
    }
}

/// A CSV reader that stops at the file's last newline, and the number of bytes up to there.
fn open_complete_rows(path: &Path) -> io::Result<(csv::Reader<impl Read>, u64)> {
    let mut file = File::open(path)?;
    let mut len = file.metadata()?.len();
    let mut tail = Vec::new();
    while len > 0 && !tail.ends_with(b"\n") {
        let start = file.seek(SeekFrom::Start(len.saturating_sub(BUFFER_BYTES as u64)))?;
        tail.clear();
        (&file).take(len - start).read_to_end(&mut tail)?;
        tail.truncate(
            tail.iter()
                .rposition(|&byte| byte == b'\n')
                .map_or(0, |end| end + 1),
        );
        len = start + tail.len() as u64;
    }
    file.rewind()?;
    Ok((csv::Reader::from_reader(file.take(len)), len))
}
