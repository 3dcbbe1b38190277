//! Reads a time series back, from a run that may still be writing it.

use super::table::{BUFFER_BYTES, unguarded};
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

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
        let header: Vec<String> = header.iter().skip(1).map(unguarded).collect();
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
fn open_whole_rows(path: &Path) -> io::Result<(csv::Reader<impl Read>, u64)> {
    let mut file = File::open(path)?;
    let (mut len, mut tail) = (file.metadata()?.len(), Vec::new());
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
