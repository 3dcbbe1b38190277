//! Decoding of text files: byte-order marks, UTF-8, UTF-16, Latin-1 and line endings.

use std::borrow::Cow;

/// Drops a UTF-8 byte-order mark, and turns UTF-16 into UTF-8.
pub fn without_byte_order_mark(bytes: &[u8]) -> Cow<'_, [u8]> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        Cow::Owned(String::from_utf16_lossy(&units).into_bytes())
    };
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => Cow::Borrowed(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // UTF-16 without a byte-order mark is recognised by the zero byte in each ASCII character.
        [b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, b'\t'..=b'~', 0, b'\t'..=b'~', ..] => utf16(bytes, u16::from_be_bytes),
        _ => Cow::Borrowed(bytes),
    }
}

/// Decodes as UTF-8 where that is valid, else as Latin-1. It decides line by line, since one file
/// may mix both.
pub fn decode(bytes: &[u8]) -> String {
    let line = |line: &[u8]| {
        let latin1 = |_| line.iter().copied().map(char::from).collect();
        str::from_utf8(line).map_or_else(latin1, str::to_owned)
    };
    bytes
        .split_inclusive(|&byte| byte == b'\n')
        .map(line)
        .collect()
}

/// Decodes a whole file in any supported encoding, and converts its line endings to `\n`.
pub fn decode_file(bytes: &[u8]) -> String {
    decode(&without_byte_order_mark(bytes))
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}
