//! Reads words and numbers, as text or binary, and says where when it fails.

use super::Result;
use std::collections::HashMap;
use std::fmt::Display;
use std::str::FromStr;

/// Of nodes or elements in a file, where those of higher order and of other regions count too.
const MAX_LISTED: u64 = 100_000_000;
pub const OVER_THE_LIMIT: &str = "and the limit is";
/// Areas and squared distances must stay finite.
const LARGEST_COORDINATE: f64 = 1e50;

pub struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Whether numbers are little-endian binary.
    pub binary: bool,
    /// What starts a comment, up to the end of the line.
    pub comment: Option<u8>,
    /// Characters that are words by themselves.
    pub punctuation: &'static [u8],
    /// How many nodes the indices so far need, and where the highest stands.
    needed: (u64, usize),
}

fn ends_line(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub fn number_in<T: FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}

pub fn words_of(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            at: 0,
            binary: false,
            comment: None,
            punctuation: &[],
            needed: (0, 0),
        }
    }

    pub fn error(&self, problem: impl Display) -> String {
        if self.binary {
            return format!("byte {}: {problem}", self.at);
        }
        let count = |end| {
            self.bytes[..self.at]
                .iter()
                .filter(|&&byte| byte == end)
                .count()
        };
        format!("line {}: {problem}", 1 + count(b'\n').max(count(b'\r')))
    }

    pub fn truncated(&self) -> String {
        self.error("the file ends too soon; copy or export it again")
    }

    fn take_while(&mut self, keep: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let len = rest
            .iter()
            .position(|byte| !keep(byte))
            .unwrap_or(rest.len());
        self.at += len;
        &rest[..len]
    }

    /// Empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_whitespace);
        while self.comment.is_some() && self.bytes.get(self.at).copied() == self.comment {
            self.take_while(|byte| !ends_line(byte));
            self.take_while(u8::is_ascii_whitespace);
        }
        let punctuation = self.punctuation;
        match self.take_while(|byte| !byte.is_ascii_whitespace() && !punctuation.contains(byte)) {
            [] if self.at < self.bytes.len() => {
                self.at += 1;
                &self.bytes[self.at - 1..self.at]
            }
            word => word,
        }
    }

    pub fn peek(&mut self) -> &'a [u8] {
        let (at, word) = (self.at, self.word());
        self.at = at;
        word
    }

    pub fn expect(&mut self, expected: &str) -> Result {
        match self.word() {
            word if word == expected.as_bytes() => Ok(()),
            word => Err(self.unexpected(word, expected)),
        }
    }

    /// With its indentation.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| !ends_line(byte));
        self.at += match self.bytes[self.at..] {
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
        line.trim_ascii_end()
    }

    pub fn skip_past(&mut self, mark: &[u8]) -> Result {
        let found = self.bytes[self.at..]
            .windows(mark.len())
            .position(|window| window == mark);
        self.at = found.map_or(self.bytes.len(), |offset| self.at + offset + mark.len());
        found.map(drop).ok_or_else(|| self.truncated())
    }

    pub fn unexpected(&self, found: &[u8], expected: &str) -> String {
        if found.is_empty() {
            return self.truncated();
        }
        let found = found[..found.len().min(40)].escape_ascii();
        self.error(format!(
            "expected {expected} but found `{found}`; export the mesh again"
        ))
    }

    /// A number that is text even in a binary file.
    pub fn text<T: FromStr>(&mut self, expected: &str) -> Result<T> {
        let word = self.word();
        // Fortran writes 1D+00.
        let fortran = || {
            str::from_utf8(word)
                .ok()?
                .replace(['D', 'd'], "e")
                .parse()
                .ok()
        };
        number_in(word)
            .or_else(fortran)
            .ok_or_else(|| self.unexpected(word, expected))
    }

    /// How many `things` follow, as text.
    pub fn count(&mut self, things: &str) -> Result<u64> {
        let count = self.text(&format!("the number of {things}"))?;
        self.limited(count, things)
    }

    pub fn limited(&self, count: u64, things: &str) -> Result<u64> {
        match count {
            ..=MAX_LISTED => Ok(count),
            _ => Err(self.error(format!(
                "the file claims {count} {things}, {OVER_THE_LIMIT} {MAX_LISTED}; coarsen the mesh, or export it again"
            ))),
        }
    }

    /// Of two or three coordinates.
    pub fn point(
        &mut self,
        dimensions: usize,
        read: fn(&mut Self) -> Result<f64>,
    ) -> Result<[f64; 3]> {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimensions] {
            *coordinate = read(self)?;
            if coordinate.is_nan() || coordinate.abs() > LARGEST_COORDINATE {
                return Err(self.error(format!(
                    "a node has the coordinate {coordinate:e}; export the mesh again"
                )));
            }
        }
        Ok(point)
    }

    /// The index of a node that the file counts from `first`, and may list later.
    pub fn index(&mut self, number: i64, first: i64) -> Result<u32> {
        let index = number
            .checked_sub(first)
            .and_then(|index| u32::try_from(index).ok());
        let index = index.ok_or_else(|| self.unknown_node(number))?;
        if u64::from(index) >= self.needed.0 {
            self.needed = (u64::from(index) + 1, self.at);
        }
        Ok(index)
    }

    /// The next `count` nodes, of which the first four are returned.
    pub fn indices(&mut self, count: usize, first: i64) -> Result<[u32; 4]> {
        first_four(count, || {
            self.int().and_then(|number| self.index(number, first))
        })
    }

    /// Whether all indices since the last check are among so many nodes.
    pub fn check_indices(&mut self, nodes: usize, first: i64) -> Result {
        let (needed, at) = std::mem::take(&mut self.needed);
        if needed <= nodes as u64 {
            return Ok(());
        }
        self.at = at;
        Err(self.unknown_node(needed as i64 - 1 + first))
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
            return self.text(expected);
        }
        let bytes = self.bytes[self.at..]
            .first_chunk()
            .ok_or_else(|| self.truncated())?;
        self.at += N;
        Ok(from_bytes(*bytes))
    }

    /// Four bytes wide in a binary file.
    pub fn int(&mut self) -> Result<i64> {
        self.number("a whole number", |bytes| i32::from_le_bytes(bytes).into())
    }

    /// Eight bytes wide in a binary file.
    pub fn size(&mut self) -> Result<u64> {
        self.number("a count or a tag", u64::from_le_bytes)
    }

    pub fn real(&mut self) -> Result<f64> {
        self.number("a number", f64::from_le_bytes)
    }

    /// Four bytes wide in a binary file.
    pub fn single(&mut self) -> Result<f64> {
        self.number("a number", |bytes| f32::from_le_bytes(bytes).into())
    }

    pub fn skip<T>(&mut self, count: u64, read: fn(&mut Self) -> Result<T>) -> Result {
        (0..count).try_for_each(|_| read(self).map(drop))
    }
}

pub fn first_four(count: usize, mut next: impl FnMut() -> Result<u32>) -> Result<[u32; 4]> {
    let mut first = [0; 4];
    for position in 0..count {
        let node = next()?;
        first
            .iter_mut()
            .skip(position)
            .take(1)
            .for_each(|corner| *corner = node);
    }
    Ok(first)
}

/// Nodes that a file gives tags of its own, in any order and with gaps.
#[derive(Default)]
pub struct Tags(HashMap<u64, u32>);

impl Tags {
    /// For the next node.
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

    pub fn index(&self, tag: u64, scan: &Scanner) -> Result<u32> {
        self.find(tag).ok_or_else(|| scan.unknown_node(tag))
    }
}
