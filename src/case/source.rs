//! The text of a case and the overrides on top of it, kept so that errors can point into them.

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

/// Room for some 100,000 probes.
const MAX_BYTES: u64 = 8 << 20;

/// Sets of keys in a table of which a case has one. Setting the first of a set removes the other sets.
const ALTERNATIVES: [(&str, &[&[&str]]); 3] = [
    ("frame", &[&["angle"], &["rotation"]]),
    ("flow", &[&["reynolds"], &["viscosity"]]),
    (
        "mesh",
        &[
            &["file", "region"],
            &["rectangle"],
            &["box", "bodies", "resolution"],
        ],
    ),
];

#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    text: String,
    /// The keys that were overridden, each with the argument that did it.
    overrides: Vec<(Vec<String>, String)>,
}

/// A small file that a user has typed or exported.
pub fn read_text(path: &Path, what: &str) -> Result<String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    let problem = match read {
        Ok(len) if len as u64 <= MAX_BYTES => return Ok(text::of_file(&bytes)),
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

    /// Each override is `KEY=VALUE`.
    pub fn settings<T: DeserializeOwned>(&mut self, overrides: &[&str]) -> Result<T> {
        let mut table: Table = self
            .text
            .parse()
            .map_err(|error| self.syntax_error(&error))?;
        for argument in overrides {
            let key = apply(&mut table, argument)
                .map_err(|problem| Error::Input(format!("--set {argument}: {problem}")))?;
            self.overrides.push((key, (*argument).to_owned()));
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

    fn line_at(&self, offset: usize) -> usize {
        1 + self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count()
    }

    /// The override that set `key`, something within it, or a table around it.
    pub fn override_of(&self, key: &[impl AsRef<str>]) -> Option<&str> {
        let related = |set: &[String]| set.iter().zip(key).all(|(a, b)| a == b.as_ref());
        let found = self.overrides.iter().rev().find(|(set, _)| related(set));
        found
            .filter(|_| !key.is_empty())
            .map(|(_, argument)| &**argument)
    }

    /// The line of the longest start of `key` that is in the file.
    fn line_of(&self, key: &[impl AsRef<str>]) -> Option<usize> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut found) = (&root, None);
        for part in key.iter().map(AsRef::as_ref) {
            let by_index = || value.get(part.parse::<usize>().ok()?);
            let Some(inner) = value.get(part).or_else(by_index) else {
                break;
            };
            found = Some(self.line_at(inner.span().start));
            value = inner.get_ref();
        }
        found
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
}

/// Sets one key, and returns it.
fn apply(root: &mut Table, argument: &str) -> Result<Vec<String>, String> {
    let usage = "write KEY=VALUE, such as time.end=50";
    let (key, value) = argument.split_once('=').ok_or(usage)?;
    // TOML itself splits the key, so that quoted parts work.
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
        // A number such as `.5`, or a text whose quotes the shell has taken.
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
        for (_, sets) in ALTERNATIVES.iter().filter(|(of, _)| of == name) {
            if let Some(own) = sets.iter().find(|set| set[0] == next) {
                table.retain(|other, _| own.contains(&other) || !sets.concat().contains(&other));
            }
        }
    }
    table.insert(last.clone(), value);
    Ok(key)
}

/// serde's messages, in the words of a case file.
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
