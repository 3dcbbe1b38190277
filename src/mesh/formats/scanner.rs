//! The tokeniser of mesh files: reads words and numbers, ASCII or binary, and gives each error its
//! line or byte offset.

use super::Result;
use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

/// The most nodes or elements that a file may list, including high-order nodes and unselected
/// regions.
const MAX_COUNT: u64 = 100_000_000;
/// The phrase by which the error for a count above [`MAX_COUNT`] is recognised.
pub const OVER_THE_LIMIT: &str = "and the limit is";
/// The largest magnitude of a coordinate, so that areas and squared distances stay finite.
const MAX_COORDINATE: f64 = 1e50;

/// A cursor in the bytes of a mesh file.
pub struct Scanner<'a> {
    bytes: &'a [u8],
    offset: usize,
    /// Whether numbers are little-endian binary.
    pub binary: bool,
    /// The character that starts a comment, which runs to the end of the line.
    pub comment: Option<u8>,
    /// Characters that are words by themselves.
    pub punctuation: &'static [u8],
    highest_index: HighestIndex,
}

/// The highest node index read so far, kept to check it once the number of nodes is known.
#[derive(Default)]
struct HighestIndex {
    /// The index plus one, or 0 if no index was read.
    nodes_needed: u64,
    /// Where the index is in the file.
    offset: usize,
}

fn ends_line(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub fn parse_number<T: FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}

pub fn split_words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            offset: 0,
            binary: false,
            comment: None,
            punctuation: &[],
            highest_index: HighestIndex::default(),
        }
    }

    /// Prefixes `problem` with the current line, or with the byte offset in binary data.
    pub fn error(&self, problem: impl Display) -> String {
        if self.binary {
            return format!("byte {}: {problem}", self.offset);
        }
        let count = |end| {
            self.bytes[..self.offset]
                .iter()
                .filter(|&&byte| byte == end)
                .count()
        };
        format!("line {}: {problem}", 1 + count(b'\n').max(count(b'\r')))
    }

    /// The error for a file that ends too soon.
    pub fn truncated(&self) -> String {
        self.error("the file ends too soon; copy or export it again")
    }

    fn take_while(&mut self, keep: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.offset..];
        let len = rest
            .iter()
            .position(|byte| !keep(byte))
            .unwrap_or(rest.len());
        self.offset += len;
        &rest[..len]
    }

    /// Reads the next word, skipping white space and comments. It is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_whitespace);
        while self.comment.is_some() && self.bytes.get(self.offset).copied() == self.comment {
            self.take_while(|byte| !ends_line(byte));
            self.take_while(u8::is_ascii_whitespace);
        }
        let punctuation = self.punctuation;
        match self.take_while(|byte| !byte.is_ascii_whitespace() && !punctuation.contains(byte)) {
            [] if self.offset < self.bytes.len() => {
                self.offset += 1;
                &self.bytes[self.offset - 1..self.offset]
            }
            word => word,
        }
    }

    /// The next word, without consuming it.
    pub fn peek(&mut self) -> &'a [u8] {
        let offset = self.offset;
        let word = self.word();
        self.offset = offset;
        word
    }

    pub fn expect(&mut self, expected: &str) -> Result {
        match self.word() {
            word if word == expected.as_bytes() => Ok(()),
            word => Err(self.unexpected(word, expected)),
        }
    }

    /// Reads the rest of the line, keeping its leading white space.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| !ends_line(byte));
        self.offset += match self.bytes[self.offset..] {
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        line.trim_ascii_end()
    }

    /// The number of lines with content before the next one that begins with `mark`, without consuming them.
    pub fn lines_before(&self, mark: &str) -> u64 {
        let lines = self.bytes[self.offset..]
            .split(ends_line)
            .map(<[u8]>::trim_ascii)
            .filter(|line| !line.is_empty());
        lines
            .take_while(|line| !line.starts_with(mark.as_bytes()))
            .count() as u64
    }

    pub fn skip_past(&mut self, mark: &[u8]) -> Result {
        let found = self.bytes[self.offset..]
            .windows(mark.len())
            .position(|window| window == mark);
        self.offset = found.map_or(self.bytes.len(), |skipped| {
            self.offset + skipped + mark.len()
        });
        found.map(drop).ok_or_else(|| self.truncated())
    }

    /// The error for finding the word `found` in place of what was `expected`.
    pub fn unexpected(&self, found: &[u8], expected: &str) -> String {
        if found.is_empty() {
            return self.truncated();
        }
        let found = found[..found.len().min(40)].escape_ascii();
        self.error(format!(
            "expected {expected} but found `{found}`; export the mesh again"
        ))
    }

    /// Reads a number that is written as text even in a binary file.
    pub fn ascii_number<T: FromStr>(&mut self, expected: &str) -> Result<T> {
        let word = self.word();
        // Fortran writes 1D+00.
        let fortran = || {
            str::from_utf8(word)
                .ok()?
                .replace(['D', 'd'], "e")
                .parse()
                .ok()
        };
        parse_number(word)
            .or_else(fortran)
            .ok_or_else(|| self.unexpected(word, expected))
    }

    /// Reads a count written as text, and checks it. `noun` names what it counts, for error
    /// messages.
    pub fn count(&mut self, noun: &str) -> Result<u64> {
        let count = self.ascii_number(&format!("the number of {noun}"))?;
        self.check_count(count, noun)
    }

    /// Returns `count`, or an error if it is above [`MAX_COUNT`].
    pub fn check_count(&self, count: u64, noun: &str) -> Result<u64> {
        match count {
            ..=MAX_COUNT => Ok(count),
            _ => Err(self.error(format!(
                "the file claims {count} {noun}, {OVER_THE_LIMIT} {MAX_COUNT}; coarsen the mesh, or export it again"
            ))),
        }
    }

    /// Reads a point of two or three coordinates, each with `read`.
    pub fn point(
        &mut self,
        dimensions: usize,
        read: fn(&mut Self) -> Result<f64>,
    ) -> Result<[f64; 3]> {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimensions] {
            *coordinate = read(self)?;
            if coordinate.is_nan() || coordinate.abs() > MAX_COORDINATE {
                return Err(self.error(format!(
                    "a node has the coordinate {coordinate:e}; export the mesh again"
                )));
            }
        }
        Ok(point)
    }

    /// Converts a node number that counts from `base` to an index from 0. The file may list the
    /// node later, so [`Self::check_indices`] checks the upper bound.
    pub fn index(&mut self, number: i64, base: i64) -> Result<u32> {
        let index = number
            .checked_sub(base)
            .and_then(|index| u32::try_from(index).ok());
        let index = index.ok_or_else(|| self.unknown_node(number))?;
        if u64::from(index) >= self.highest_index.nodes_needed {
            self.highest_index = HighestIndex {
                nodes_needed: u64::from(index) + 1,
                offset: self.offset,
            };
        }
        Ok(index)
    }

    /// Reads `count` node numbers that count from `base`, and returns the indices of the first
    /// eight.
    pub fn indices(&mut self, count: usize, base: i64) -> Result<[u32; 8]> {
        read_corners(count, || {
            self.int().and_then(|number| self.index(number, base))
        })
    }

    /// Fails if any index read since the last check is not below `nodes`.
    pub fn check_indices(&mut self, nodes: usize, base: i64) -> Result {
        let HighestIndex {
            nodes_needed,
            offset,
        } = std::mem::take(&mut self.highest_index);
        if nodes_needed <= nodes as u64 {
            return Ok(());
        }
        self.offset = offset;
        Err(self.unknown_node(nodes_needed as i64 - 1 + base))
    }

    fn unknown_node(&self, number: impl Display) -> String {
        self.error(format!(
            "an element uses node {number}, which the file lacks; copy or export it again"
        ))
    }

    fn number<T: FromStr, const N: usize>(
        &mut self,
        expected: &str,
        from_bytes: fn([u8; N]) -> T,
    ) -> Result<T> {
        if !self.binary {
            return self.ascii_number(expected);
        }
        let bytes = self.bytes[self.offset..]
            .first_chunk()
            .ok_or_else(|| self.truncated())?;
        self.offset += N;
        Ok(from_bytes(*bytes))
    }

    /// Reads an integer, which is an `i32` in a binary file.
    pub fn int(&mut self) -> Result<i64> {
        self.number("a whole number", |bytes| i32::from_le_bytes(bytes).into())
    }

    /// Reads a count or a tag, which is a `u64` in a binary file.
    pub fn size(&mut self) -> Result<u64> {
        self.number("a count or a tag", u64::from_le_bytes)
    }

    /// Reads a real number, which is an `f64` in a binary file.
    pub fn real(&mut self) -> Result<f64> {
        self.number("a number", f64::from_le_bytes)
    }

    /// Reads a real number, which is an `f32` in a binary file.
    pub fn real_f32(&mut self) -> Result<f64> {
        self.number("a number", |bytes| f32::from_le_bytes(bytes).into())
    }

    /// Reads `count` values with `read`, and discards them.
    pub fn skip<T>(&mut self, count: u64, read: fn(&mut Self) -> Result<T>) -> Result {
        (0..count).try_for_each(|_| read(self).map(drop))
    }
}

/// Reads an element's `count` nodes with `next`, and returns the first eight, which include its
/// corners.
pub fn read_corners(count: usize, mut next: impl FnMut() -> Result<u32>) -> Result<[u32; 8]> {
    let mut corners = [0; 8];
    for position in 0..count {
        let node = next()?;
        if let Some(corner) = corners.get_mut(position) {
            *corner = node;
        }
    }
    Ok(corners)
}

/// Maps a file's node tags, which may come in any order and with gaps, to consecutive indices.
#[derive(Default)]
pub struct NodeTags(HashMap<u64, u32>);

impl NodeTags {
    /// Gives `tag` the next index.
    pub fn add(&mut self, tag: u64, scan: &Scanner) -> Result {
        match self.0.insert(tag, self.0.len() as u32) {
            None => Ok(()),
            Some(_) => Err(scan.error(format!(
                "node {tag} is defined twice; export the mesh again"
            ))),
        }
    }

    pub fn find(&self, tag: u64) -> Option<u32> {
        self.0.get(&tag).copied()
    }

    /// The index of the node with this tag, or an error at the scanner's position.
    pub fn index(&self, tag: u64, scan: &Scanner) -> Result<u32> {
        self.find(tag).ok_or_else(|| scan.unknown_node(tag))
    }
}
