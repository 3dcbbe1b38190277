//! Reads words and numbers, as text or binary, and says where when it fails.

use std::fmt::Display;
use std::str::FromStr;

pub struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Whether numbers are little-endian binary.
    pub binary: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            at: 0,
            binary: false,
        }
    }

    pub fn error(&self, problem: impl Display) -> String {
        if self.binary {
            return format!("byte {}: {problem}", self.at);
        }
        let line = 1 + self.bytes[..self.at]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        format!("line {line}: {problem}")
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
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.take_while(|&byte| byte != b'\n');
        self.at = (self.at + 1).min(self.bytes.len());
        line.trim_ascii()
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
    pub fn text<T: FromStr>(&mut self, expected: &str) -> Result<T, String> {
        let word = self.word();
        let number = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        number.ok_or_else(|| self.unexpected(word, expected))
    }

    fn number<T: FromStr, const N: usize>(
        &mut self,
        expected: &str,
        from_bytes: fn([u8; N]) -> T,
    ) -> Result<T, String> {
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
    pub fn int(&mut self) -> Result<i64, String> {
        self.number("a whole number", |bytes| i32::from_le_bytes(bytes).into())
    }

    /// Eight bytes wide in a binary file.
    pub fn size(&mut self) -> Result<u64, String> {
        self.number("a count or a tag", u64::from_le_bytes)
    }

    pub fn real(&mut self) -> Result<f64, String> {
        self.number("a number", f64::from_le_bytes)
    }

    pub fn skip<T>(
        &mut self,
        count: u64,
        read: fn(&mut Self) -> Result<T, String>,
    ) -> Result<(), String> {
        (0..count).try_for_each(|_| read(self).map(drop))
    }
}
