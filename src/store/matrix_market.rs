//! Real matrices and vectors in the Matrix Market format.

use crate::error::{Error, Result};
use crate::linalg::{CsrMatrix, SparsityPattern};
use crate::text;
use std::fmt::{Display, Write};
use std::path::Path;

const FORMAT_VERSION: u32 = 1;
/// Start of the comment line that holds the format version.
const VERSION_COMMENT: &str = "% spanwise format_version";
/// Start of the comment line that holds the number of unknowns at each node.
const UNKNOWNS_COMMENT: &str = "% unknowns";
const BANNER: &str = "%%MatrixMarket matrix coordinate real general";
/// Limit on a file's entries, so that their indices fit in 32 bits.
const MAX_ENTRIES: usize = 1 << 30;

/// A matrix entry, with indices from zero.
#[derive(Debug)]
struct Entry {
    row: u32,
    column: u32,
    value: f64,
}

/// The matrix or vector in a Matrix Market file, in coordinate form.
#[derive(Debug)]
pub struct MatrixFile {
    /// The numbers of rows and columns.
    pub shape: [usize; 2],
    /// All entries, including the triangle that a symmetric file leaves out.
    entries: Vec<Entry>,
    /// The number of unknowns at each node (the block size), if the file gives it.
    pub unknowns: Option<usize>,
}

impl MatrixFile {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| {
            Error::in_file(path, format!("cannot read it: {cause}; check the path"))
        })?;
        if bytes.starts_with(&[0x1f, 0x8b]) {
            return Err(Error::in_file(
                path,
                "this is compressed; unpack it with gunzip",
            ));
        }
        Self::parse(&text::decode(&text::without_byte_order_mark(&bytes))).map_err(
            |(line, problem)| Error::Input(format!("{}:{line}: {problem}", path.display())),
        )
    }

    /// Parses a file's text. An error is a line number and a message.
    fn parse(text: &str) -> Result<Self, (usize, String)> {
        let ending = if text.contains('\n') { '\n' } else { '\r' };
        let lines = (1..).zip(text.split(ending).map(str::trim));
        let mut lines = lines.filter(|(_, line)| !line.is_empty());
        let (mut last, banner) = lines.next().unwrap_or((1, ""));
        let mut reader = Reader::new(banner).map_err(|problem| (last, problem))?;
        for (number, line) in lines {
            last = number;
            reader
                .read_line(line)
                .map_err(|problem| (number, problem))?;
        }
        match reader.remaining {
            Some(0) => Ok(reader.contents),
            Some(remaining) => Err((
                last,
                format!("the file ends {remaining} entries too soon; copy or export it again"),
            )),
            None => Err((
                last,
                "the line of sizes is missing; copy or export it again".into(),
            )),
        }
    }

    /// Converts to a square sparse matrix. Duplicate entries are summed, and every diagonal entry
    /// is stored, even if it is zero.
    pub fn into_square(mut self) -> Result<CsrMatrix, String> {
        let [rows, columns] = self.shape;
        if rows != columns {
            return Err(format!(
                "the matrix is {rows} by {columns}; give a square one"
            ));
        }
        self.entries.retain(|entry| entry.value != 0.0);
        if self.entries.len() < rows {
            let count = self.entries.len();
            return Err(format!(
                "the matrix is singular: it has {rows} rows, and only {count} entries that are not zero"
            ));
        }
        let diagonal = (0..rows as u32).map(|row| Entry {
            row,
            column: row,
            value: 0.0,
        });
        self.entries.extend(diagonal);
        let position = |entry: &Entry| (entry.row, entry.column);
        self.entries.sort_by_key(position);
        let positions = self.entries.iter().map(position);
        let duplicates = self.entries.chunk_by(|a, b| position(a) == position(b));
        Ok(CsrMatrix {
            pattern: SparsityPattern::from_entries(rows, positions.collect()),
            terms: 1,
            values: duplicates
                .map(|all| all.iter().map(|entry| entry.value).sum())
                .collect(),
        })
    }

    /// Converts a single row or column of `len` entries to a dense vector.
    pub fn into_vector(self, len: usize) -> Result<Vec<f64>, String> {
        if self.shape != [len, 1] && self.shape != [1, len] {
            let [rows, columns] = self.shape;
            return Err(format!(
                "this is {rows} by {columns}; give one column of {len} rows, as the matrix has"
            ));
        }
        let mut vector = vec![0.0; len];
        for Entry { row, column, value } in self.entries {
            vector[(row + column) as usize] += value;
        }
        Ok(vector)
    }
}

/// The state of the line-by-line parser.
struct Reader {
    /// Whether the format is `array` (all values, column by column) and not `coordinate`.
    dense: bool,
    /// If the file holds one triangle, `a_ji / a_ij`: 1 if symmetric, -1 if skew-symmetric.
    mirror_sign: Option<f64>,
    /// The number of entries still to be read. `None` before the size line.
    remaining: Option<usize>,
    /// The row and column of the next value in a dense file.
    next_position: [usize; 2],
    /// Whether a symmetric file has had entries below, and above, the diagonal.
    triangles_seen: [bool; 2],
    contents: MatrixFile,
}

fn unexpected(found: &str, wanted: impl Display) -> String {
    let found: String = found.chars().take(60).collect();
    format!("found `{}`; give {wanted}", found.escape_debug())
}

impl Reader {
    fn new(banner: &str) -> Result<Self, String> {
        let lower = banner.to_lowercase();
        let words: Vec<&str> = lower.split_whitespace().collect();
        let wanted = format!("a Matrix Market file, whose first line is like `{BANNER}`");
        let [
            "%%matrixmarket" | "%matrixmarket",
            "matrix",
            format,
            field,
            symmetry,
        ] = words[..]
        else {
            return Err(unexpected(banner, wanted));
        };
        if !["real", "double", "integer", "unsigned-integer"].contains(&field) {
            return Err(format!(
                "this matrix is `{field}`, so it has no real values; give a `real` or `integer` one"
            ));
        }
        Ok(Self {
            dense: match format {
                "array" => true,
                "coordinate" => false,
                _ => return Err(unexpected(format, "`coordinate` or `array`")),
            },
            mirror_sign: match symmetry {
                "general" => None,
                "symmetric" | "hermitian" => Some(1.0),
                "skew-symmetric" => Some(-1.0),
                _ => {
                    return Err(unexpected(
                        symmetry,
                        "`general`, `symmetric` or `skew-symmetric`",
                    ));
                }
            },
            remaining: None,
            next_position: [0; 2],
            triangles_seen: [false; 2],
            contents: MatrixFile {
                shape: [0; 2],
                entries: Vec::new(),
                unknowns: None,
            },
        })
    }

    fn read_line(&mut self, line: &str) -> Result<(), String> {
        let number = |start| line.strip_prefix(start)?.trim().parse::<usize>().ok();
        match self.remaining {
            _ if line.starts_with('%') => {
                if number(VERSION_COMMENT) > Some(FORMAT_VERSION as usize) {
                    return Err("a later release of spanwise wrote this; upgrade".into());
                }
                self.contents.unknowns = number(UNKNOWNS_COMMENT).or(self.contents.unknowns);
                Ok(())
            }
            None => self.read_sizes(line),
            Some(0) => {
                Err("there are more entries than the line of sizes says; mend that line".into())
            }
            Some(remaining) => {
                self.remaining = Some(remaining - 1);
                self.read_entry(line)
            }
        }
    }

    fn read_sizes(&mut self, line: &str) -> Result<(), String> {
        let sizes: Option<Vec<u32>> = line
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect();
        let sizes: Vec<usize> = sizes.iter().flatten().map(|&size| size as usize).collect();
        let skew = usize::from(self.mirror_sign == Some(-1.0));
        let count = match (self.dense, &sizes[..], self.mirror_sign) {
            (_, [0, ..] | [_, 0, ..], _) => {
                return Err("the matrix is empty; give at least one row and column".into());
            }
            (_, &[rows, columns, ..], Some(_)) if rows != columns => {
                return Err(unexpected(
                    line,
                    "as many rows as columns, or a `general` matrix",
                ));
            }
            (true, &[rows, columns], None) => rows * columns,
            (true, &[rows, _], Some(_)) => (rows - skew) * (rows + 1 - skew) / 2,
            (false, &[_, _, entries], _) => entries,
            (true, ..) => return Err(unexpected(line, "the numbers of rows and columns")),
            (false, ..) => {
                return Err(unexpected(line, "the numbers of rows, columns and entries"));
            }
        };
        if count > MAX_ENTRIES {
            return Err(format!(
                "this makes {count} entries; give at most {MAX_ENTRIES}"
            ));
        }
        self.contents.shape = [sizes[0], sizes[1]];
        self.remaining = Some(count);
        self.next_position = [skew, 0];
        Ok(())
    }

    fn read_entry(&mut self, line: &str) -> Result<(), String> {
        let mut words = line.split_whitespace();
        let shape = self.contents.shape;
        let mut position = self.next_position;
        if self.dense {
            self.next_position[0] += 1;
            if self.next_position[0] == shape[0] {
                let first = self
                    .mirror_sign
                    .map_or(0, |sign| position[1] + 1 + usize::from(sign < 0.0));
                self.next_position = [first, position[1] + 1];
            }
        } else {
            for (axis, name) in ["row", "column"].into_iter().enumerate() {
                let word = words.next().unwrap_or("");
                let index = word
                    .parse()
                    .ok()
                    .filter(|index| (1..=shape[axis]).contains(index));
                position[axis] = index.ok_or_else(|| {
                    unexpected(word, format!("a {name} from 1 to {}", shape[axis]))
                })? - 1;
            }
        }
        let word = words.next().unwrap_or("");
        // Fortran writes the exponent with a D.
        let value = word
            .parse()
            .or_else(|_| word.replace(['d', 'D'], "e").parse::<f64>());
        let value = value
            .ok()
            .filter(|value| value.is_finite())
            .ok_or_else(|| unexpected(word, "a finite number"))?;
        if words.next().is_some() {
            return Err(unexpected(line, "one entry on each line"));
        }
        let [row, column] = position.map(|index| index as u32);
        self.contents.entries.push(Entry { row, column, value });
        if let Some(sign) = self.mirror_sign
            && row != column
        {
            self.triangles_seen[usize::from(row < column)] = true;
            self.contents.entries.push(Entry {
                row: column,
                column: row,
                value: sign * value,
            });
        }
        if self.triangles_seen == [true, true] {
            return Err("a symmetric file holds one triangle, and this has both; call it `general` in the first line".into());
        }
        Ok(())
    }
}

/// Formats a matrix in `coordinate` format. It must have one value for each entry (`terms == 1`).
pub fn matrix_text(matrix: &CsrMatrix, unknowns: usize, comment: &str) -> String {
    let rows = matrix.rows();
    let entries = matrix.entries();
    let mut text = format!(
        "{BANNER}\n{VERSION_COMMENT} {FORMAT_VERSION}\n{UNKNOWNS_COMMENT} {unknowns}\n% {comment}\n{rows} {rows} {entries}\n"
    );
    for row in 0..rows {
        for (column, value) in matrix.row(row) {
            let _ = writeln!(text, "{} {} {value:e}", row + 1, column + 1);
        }
    }
    text
}

/// Formats a vector as one column in `array` format.
pub fn vector_text(vector: &[f64]) -> String {
    let mut text = format!(
        "%%MatrixMarket matrix array real general\n{VERSION_COMMENT} {FORMAT_VERSION}\n{} 1\n",
        vector.len()
    );
    for value in vector {
        let _ = writeln!(text, "{value:e}");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn dense(text: &str) -> Vec<Vec<f64>> {
        let matrix = MatrixFile::parse(text).unwrap().into_square().unwrap();
        let mut dense = vec![vec![0.0; matrix.rows()]; matrix.rows()];
        for (row, values) in dense.iter_mut().enumerate() {
            matrix
                .row(row)
                .for_each(|(column, value)| values[column] = value);
        }
        dense
    }

    #[test]
    fn every_storage_gives_its_matrix() {
        for (storage, expected) in [
            (
                "array real general\n2 2\n1\n2\n3\n4",
                [[1.0, 3.0], [2.0, 4.0]],
            ),
            (
                "array integer symmetric\n2 2\n1\n2\n4",
                [[1.0, 2.0], [2.0, 4.0]],
            ),
            (
                "array real skew-symmetric\n2 2\n2",
                [[0.0, -2.0], [2.0, 0.0]],
            ),
            (
                "COORDINATE Real Symmetric\r\n%\r\n\r\n2 2 2\r\n1 2 3D0\r\n2 2 1",
                [[0.0, 3.0], [3.0, 1.0]],
            ),
            (
                "coordinate real general\r2 2 3\r1 1 1\r2 1 5\r1 1 1",
                [[2.0, 0.0], [5.0, 0.0]],
            ),
        ] {
            assert_eq!(dense(&format!("%%MatrixMarket matrix {storage}")), expected);
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn what_is_written_is_read_back(values in prop::collection::vec(prop::num::f64::NORMAL, 1..20)) {
            let read = MatrixFile::parse(&vector_text(&values)).unwrap();
            prop_assert_eq!(&read.into_vector(values.len()).unwrap(), &values);
            let mut matrix = CsrMatrix::empty(1);
            values.iter().enumerate().for_each(|(row, &value)| matrix.push_row([(row, value)]));
            let read = MatrixFile::parse(&matrix_text(&matrix, 4, "comment")).unwrap();
            prop_assert_eq!(read.unknowns, Some(4));
            prop_assert_eq!(read.into_square().unwrap().values, values);
        }

        #[test]
        fn any_file_gives_a_matrix_or_the_line_of_its_fault(
            banner in "(array|coordinate) real (general|symmetric|skew-symmetric)",
            body in "(([0-3]|4000000000|-1|1e400|x|%) ?|\n){0,40}",
        ) {
            match MatrixFile::parse(&format!("%%MatrixMarket matrix {banner}\n{body}")) {
                Ok(contents) => {
                    let [rows, columns] = contents.shape.map(|size| size as u32);
                    prop_assert!(contents.entries.iter().all(|entry| entry.row < rows && entry.column < columns));
                    prop_assert!(contents.into_square().map_or(true, |matrix| matrix.rows() == rows as usize));
                }
                Err((line, _)) => prop_assert!((1..=2 + body.lines().count()).contains(&line)),
            }
        }
    }
}
