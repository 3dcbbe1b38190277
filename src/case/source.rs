//! The text of a case file and its `--set` overrides, kept so that errors can name their origin.

use crate::error::{Error, Result, suggest};
use crate::text;
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

/// Size limit of a case or outline file. It leaves room for some 100,000 probes.
const MAX_BYTES: u64 = 8 << 20;

/// For each table, its mutually exclusive sets of keys. Overriding the first key of a set removes
/// the keys of the other sets.
const EXCLUSIVE_KEYS: [(&str, &[&[&str]]); 3] = [
    ("frame", &[&["angle"], &["rotation"]]),
    ("flow", &[&["reynolds"], &["viscosity"]]),
    (
        "mesh",
        &[
            &["file", "region", "scale"],
            &["rectangle"],
            &[
                "box",
                "bodies",
                "resolution",
                "size",
                "first_layer",
                "wake",
                "refine",
                "symmetric",
            ],
            &[
                "outline",
                "bodies",
                "resolution",
                "size",
                "first_layer",
                "wake",
                "refine",
                "symmetric",
            ],
        ],
    ),
];

/// A case file's text, with the overrides that have been applied to it.
#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    text: String,
    overrides: Vec<Override>,
}

/// One `--set` argument.
#[derive(Clone, Debug)]
struct Override {
    /// The parts of the dotted key.
    key: Vec<String>,
    /// `KEY=VALUE`, as it was typed.
    argument: String,
}

/// Reads a small text file in any supported encoding. `what` names its role in error messages.
pub fn read_text(path: &Path, what: &str) -> Result<String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    let problem = match read {
        Ok(len) if len as u64 <= MAX_BYTES => return Ok(text::decode_file(&bytes)),
        Ok(_) => format!(
            "such a file has at most {} MiB; check that this is {what}, and not the mesh",
            MAX_BYTES >> 20
        ),
        Err(cause) => format!("cannot read {what}: {cause}; check the path"),
    };
    Err(Error::in_file(path, problem))
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::new(path, read_text(path, "the case")?))
    }

    pub fn new(path: &Path, text: String) -> Self {
        Self {
            path: path.to_owned(),
            text,
            overrides: Vec::new(),
        }
    }

    /// Parses the text, applies each `KEY=VALUE` override, and deserialises the result.
    pub fn deserialize<T: DeserializeOwned>(&mut self, overrides: &[&str]) -> Result<T> {
        let mut table: Table = self
            .text
            .parse()
            .map_err(|error| self.syntax_error(&error))?;
        for argument in overrides {
            let key = apply_override(&mut table, argument)
                .map_err(|problem| Error::Input(format!("--set {argument}: {problem}")))?;
            self.overrides.push(Override {
                key,
                argument: (*argument).to_owned(),
            });
        }
        serde_path_to_error::deserialize(table).map_err(|error| {
            let key = error.path().iter().filter_map(|segment| match segment {
                Segment::Map { key } => Some(key.clone()),
                Segment::Seq { index } => Some(index.to_string()),
                _ => None,
            });
            self.error(&key.collect::<Vec<_>>(), reword(error.inner().message()))
        })
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let line = self.line_at(error.span().map_or(0, |span| span.start));
        let quoted: String = self
            .text
            .lines()
            .nth(line - 1)
            .unwrap_or("")
            .chars()
            .take(200)
            .collect();
        let hint = match &quoted {
            line if line.contains('\\') => " (write a path with /, or between single quotes)",
            line if line.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) => {
                " (its quotes are curly; type straight ones)"
            }
            line if line.contains(['\u{a0}', '\u{2212}', '\u{2013}']) => {
                " (it has a typographic space or minus; type a plain one)"
            }
            _ => "",
        };
        Error::Input(format!(
            "{}:{line}: {}; a case is TOML, so mend this line{hint}:\n    {quoted}",
            self.path.display(),
            error.message().trim_end()
        ))
    }

    /// The line number, from 1, of a byte offset.
    fn line_at(&self, offset: usize) -> usize {
        1 + self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count()
    }

    /// The last `--set` argument that set `key`, a key within it, or a table around it.
    pub fn override_of(&self, key: &[impl AsRef<str>]) -> Option<&str> {
        if key.is_empty() {
            return None;
        }
        let is_related =
            |other: &&Override| other.key.iter().zip(key).all(|(a, b)| a == b.as_ref());
        let found = self.overrides.iter().rev().find(is_related)?;
        Some(&found.argument)
    }

    /// The line number of the longest prefix of `key` that is in the file.
    fn line_of(&self, key: &[impl AsRef<str>]) -> Option<usize> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let mut value = &root;
        let mut line = None;
        for part in key.iter().map(AsRef::as_ref) {
            let by_index = || value.get(part.parse::<usize>().ok()?);
            let Some(inner) = value.get(part).or_else(by_index) else {
                break;
            };
            line = Some(self.line_at(inner.span().start));
            value = inner.get_ref();
        }
        line
    }

    /// An error about `key`, which names its line and any override of it.
    pub fn error(&self, key: &[impl AsRef<str>], problem: impl Display) -> Error {
        let line = self
            .line_of(key)
            .map_or(String::new(), |line| format!(":{line}"));
        let argument = self
            .override_of(key)
            .map_or(String::new(), |argument| format!(" with --set {argument}"));
        let key: Vec<&str> = key.iter().map(AsRef::as_ref).collect();
        let key = if key.is_empty() {
            String::new()
        } else {
            format!(" {}:", key.join("."))
        };
        Error::Input(format!(
            "{}{line}{argument}:{key} {problem}",
            self.path.display()
        ))
    }

    /// Fails with an error about `key` unless `condition` holds.
    pub fn require(&self, condition: bool, key: &[&str], remedy: &str) -> Result<()> {
        if condition {
            Ok(())
        } else {
            Err(self.error(key, remedy))
        }
    }
}

/// Applies one `KEY=VALUE` argument to `root`, and returns the parts of its dotted key.
fn apply_override(root: &mut Table, argument: &str) -> Result<Vec<String>, String> {
    let usage = "write KEY=VALUE, such as time.end=50";
    let (key, value) = argument.split_once('=').ok_or(usage)?;
    // The TOML parser splits the key, so that quoted parts work.
    let mut nested = Value::Table(format!("{key}=0").parse().map_err(|_| usage)?);
    let mut key = Vec::new();
    while let Value::Table(table) = nested {
        let (part, inner) = table.into_iter().next().ok_or(usage)?;
        key.push(part);
        nested = inner;
    }
    let value = match value.trim().parse::<Value>() {
        Ok(value) => value,
        Err(error) if value.trim().starts_with(['[', '{', '"', '\'']) => {
            return Err(format!("{}; the value is TOML", error.message().trim_end()));
        }
        // Not TOML: a number such as `.5`, or a string whose quotes the shell has removed.
        Err(_) => match value.trim().parse::<f64>() {
            Ok(number) if value.contains('.') => Value::Float(number),
            _ => Value::String(value.trim().to_owned()),
        },
    };

    let (last, tables) = key.split_last().ok_or(usage)?;
    let mut table = root;
    for (name, next) in tables.iter().zip(&key[1..]) {
        let inner = table.entry(name).or_insert_with(|| Table::new().into());
        table = inner
            .as_table_mut()
            .ok_or_else(|| format!("`{name}` is not a table; set it whole"))?;
        for (_, sets) in EXCLUSIVE_KEYS.iter().filter(|(owner, _)| owner == name) {
            if let Some(own) = sets.iter().find(|set| set[0] == next) {
                table.retain(|other, _| own.contains(&other) || !sets.concat().contains(&other));
            }
        }
    }
    table.insert(last.clone(), value);
    Ok(key)
}

/// Rewrites one of serde's error messages in the terms of a case file.
fn reword(message: &str) -> String {
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match quoted[..] {
        [name, ref valid @ ..] if message.starts_with("unknown field") => {
            format!("unknown key `{name}`. {}", suggest(name, valid))
        }
        [name, ref valid @ ..] if message.starts_with("unknown variant") => {
            format!("`{name}` is not available. {}", suggest(name, valid))
        }
        [name] if message.starts_with("missing field") => format!("`{name}` is missing; add it"),
        _ => [
            ("a nonzero u64", "a whole number from 1 up"),
            ("usize", "a whole number from 0 up"),
            ("u64", "a whole number from 0 up"),
            ("u32", "a whole number from 0 up"),
            ("f64", "a number"),
            ("a sequence", "a list in [ ]"),
            ("a string", "a text in quotes"),
            ("a map", "a table"),
        ]
        .iter()
        .fold(message.to_owned(), |message, (jargon, plain)| {
            message.replace(&format!("expected {jargon}"), &format!("expected {plain}"))
        }),
    }
}
