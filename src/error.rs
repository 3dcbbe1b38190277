//! The error type, classified by what the user can do about it, and helpers that format messages.

use std::fmt::Display;
use std::path::Path;

/// Why a case was refused or a run stopped. The message names the place and the remedy.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A case, a mesh or an argument is wrong.
    #[error("{0}")]
    Input(String),
    /// The solution blew up, or a linear solve did not converge.
    #[error("{0}")]
    Diverged(String),
    /// Anything else, such as a full disk.
    #[error("{0}")]
    Failed(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The program's exit status for this error.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Diverged(_) => 3,
            Self::Failed(_) => 1,
        }
    }

    /// The inverse of [`Self::exit_status`], which rebuilds an error that another rank sent.
    pub(crate) fn from_exit_status(status: u8, message: String) -> Self {
        match status {
            2 => Self::Input(message),
            3 => Self::Diverged(message),
            _ => Self::Failed(message),
        }
    }

    /// An input error in the file at `path`.
    pub(crate) fn in_file(path: &Path, problem: impl Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }

    /// A failure to write the file at `path`.
    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::Failed(format!(
            "cannot write {}: {cause}; check the folder's permissions and the free space",
            path.display()
        ))
    }
}

/// The end of a message about an unknown name: the most similar valid name, then all valid names.
pub(crate) fn suggest(unknown: &str, valid: &[impl AsRef<str>]) -> String {
    let names: Vec<&str> = valid.iter().map(AsRef::as_ref).collect();
    let unknown = unknown.to_lowercase();
    let similarity = |name: &str| strsim::jaro_winkler(&unknown, &name.to_lowercase());
    let nearest = names
        .iter()
        .filter(|name| similarity(name) > 0.7)
        .max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
    let choices = format!("The choices are: {}", names.join(", "));
    match nearest {
        Some(name) => format!("Did you mean `{name}`? {choices}"),
        None => choices,
    }
}

/// Formats a number to six significant digits, for messages.
pub(crate) fn format_number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        // Adding zero turns -0 into 0.
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// Formats a result to at least this many significant digits, with trailing zeros.
pub(crate) fn format_significant(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 | 0.1..1e7 => format!("{value:.digits$}"),
        size @ 1e-3..0.1 => format!("{value:.*}", digits + (-size.log10()).ceil() as usize - 1),
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// Formats a point as `(x, y)` or `(x, y, z)`, for messages.
pub(crate) fn format_point(point: &[f64]) -> String {
    let coordinates: Vec<String> = point.iter().copied().map(format_number).collect();
    format!("({})", coordinates.join(", "))
}

#[cfg(test)]
mod tests {
    use super::format_significant;

    #[test]
    fn results_of_any_size_keep_their_digits() {
        for (value, text) in [
            (1.386_51, "1.3865"),
            (0.0, "0.0000"),
            (-0.031_052, "-0.03105"),
            (0.007_949_3, "0.007949"),
            (1.567_2e-6, "1.567e-6"),
            (2e9, "2.000e9"),
        ] {
            assert_eq!(format_significant(value, 4), text);
        }
    }
}
