//! Splits the lines of a coordinate file into fields, and reads the numbers among them.

/// The units of length that may follow a number. One that ends another comes after it.
pub const UNITS: [&str; 9] = ["mm", "cm", "dm", "um", "\u{b5}m", "m", "inch", "in", "ft"];
const MAX_MAGNITUDE: f64 = 1e50;

#[derive(Clone, Copy)]
pub struct Number {
    value: f64,
    /// The value of the last digit.
    resolution: f64,
    unit: Option<&'static str>,
}

/// A line that is neither blank nor a comment, or a comment that may name the columns.
pub struct Line<'a> {
    /// The line's number in the file, from 1.
    pub number: usize,
    pub text: &'a str,
    pub fields: Vec<String>,
    /// `None` unless every field is a number.
    pub numbers: Option<Vec<Number>>,
}

impl Line<'_> {
    pub fn value(&self, column: usize) -> f64 {
        self.numbers
            .as_ref()
            .map_or(f64::NAN, |numbers| numbers[column].value)
    }

    /// Whether the line could be a damaged row of a table with this many columns.
    pub fn resembles_point(&self, width: usize) -> bool {
        let is_number = |field: &String| parse_number(&field.replace(',', ".")).is_some();
        let is_count = self.text.trim().parse::<u32>().is_ok_and(|count| count > 2);
        match &self.fields[..] {
            _ if is_count || self.text.trim_start().starts_with('#') => false,
            [first, ..] if is_number(first) => {
                self.numbers.is_some()
                    || self.fields.len() <= width
                    || self.fields[..width].iter().all(is_number)
            }
            fields => {
                fields.len() == width
                    && fields[1..].iter().all(is_number)
                    && self.is_mistyped_point()
            }
        }
    }

    /// Whether no field is a word: each is a number, a placeholder for one, or has at most one letter.
    pub fn is_mistyped_point(&self) -> bool {
        let is_placeholder =
            |field: &str| ["nan", "inf", "-inf", "n/a", "#n/a"].contains(&&*field.to_lowercase());
        self.fields.iter().all(|field| {
            is_placeholder(field) || field.chars().filter(|c| c.is_alphabetic()).count() <= 1
        })
    }
}

/// Reads a number with a decimal point, which may have a Fortran exponent and a unit.
fn parse_number(field: &str) -> Option<Number> {
    let field = field.to_lowercase().replace('\u{2212}', "-");
    let unit = UNITS.into_iter().find(|unit| field.ends_with(unit));
    let digits = field[..field.len() - unit.map_or(0, str::len)].replace('d', "e");
    let value = digits
        .parse()
        .ok()
        .filter(|value: &f64| value.abs() < MAX_MAGNITUDE)?;
    let (mantissa, exponent) = digits.split_once('e').unwrap_or((&digits, "0"));
    let decimals = mantissa
        .split_once('.')
        .map_or(0, |(_, decimals)| decimals.len());
    Some(Number {
        value: if value.abs() < 1.0 / MAX_MAGNITUDE {
            0.0
        } else {
            value
        },
        resolution: 10_f64.powf(exponent.parse::<f64>().ok()? - decimals as f64),
        unit,
    })
}

fn split_line(number: usize, text: &str, has_decimal_commas: bool) -> Line<'_> {
    let content = text.split(['#', '!']).next().unwrap_or_default();
    let is_separator = |c: char| {
        c.is_whitespace() || ";|\"'()[]{}\u{1a}".contains(c) || (c == ',' && !has_decimal_commas)
    };
    let content = if has_decimal_commas {
        content.replace("\",\"", ";")
    } else {
        content.to_owned()
    };
    let mut fields = Vec::<String>::new();
    for word in content.split(is_separator).filter(|word| !word.is_empty()) {
        match fields.last_mut() {
            Some(last) if UNITS.contains(&word) && last.ends_with(|c: char| c.is_ascii_digit()) => {
                *last += word
            }
            _ => fields.push(word.to_owned()),
        }
    }
    let parse = |field: &String| match has_decimal_commas {
        true if field.contains('.') || field.ends_with(',') => None,
        _ => parse_number(&field.replace(',', ".")),
    };
    let numbers = fields
        .iter()
        .map(parse)
        .collect::<Option<Vec<_>>>()
        .filter(|numbers| !numbers.is_empty());
    Line {
        number,
        text,
        fields,
        numbers,
    }
}

/// The lines with content, and the comments before the first number. Commas are decimal marks if that makes
/// as many rows of numbers as taking them for separators does.
pub fn split(text: &str) -> Vec<Line<'_>> {
    let [with_points, with_commas] = [false, true].map(|has_decimal_commas| {
        let mut is_before_numbers = true;
        let mut lines: Vec<Line> = text
            .lines()
            .zip(1..)
            .map(|(text, number)| split_line(number, text, has_decimal_commas))
            .collect();
        lines.retain(|line| {
            is_before_numbers &= line.numbers.is_none();
            !line.fields.is_empty() || (is_before_numbers && line.text.contains('#'))
        });
        lines
    });
    let rows = |lines: &[Line]| {
        lines
            .iter()
            .filter(|line| line.numbers.is_some() && line.fields.len() >= 2)
            .count()
    };
    if rows(&with_commas) >= rows(&with_points) {
        with_commas
    } else {
        with_points
    }
}

fn coordinates(table: &[&Line], columns: [usize; 2]) -> impl Iterator<Item = (usize, Number)> {
    table.iter().flat_map(move |line| {
        line.numbers
            .iter()
            .flat_map(move |numbers| columns.map(|column| (line.number, numbers[column])))
    })
}

/// The unit that the coordinates carry, if any. It is an error if they differ.
pub fn common_unit(table: &[&Line], columns: [usize; 2]) -> Result<Option<&'static str>, String> {
    let mut nonzero = coordinates(table, columns).filter(|(_, number)| number.value != 0.0);
    let unit = nonzero.next().and_then(|(_, number)| number.unit);
    match nonzero.find(|(_, number)| number.unit != unit) {
        Some((line, _)) => Err(format!(
            "line {line}: the unit differs from that of the first point; give all coordinates in one unit"
        )),
        None => Ok(unit),
    }
}

/// The value of the last digit of the coordinates. It is the upper quartile, since trailing zeros may be left
/// out, and small values may have more decimals.
pub fn rounding_unit(table: &[&Line], columns: [usize; 2]) -> f64 {
    let mut resolutions: Vec<f64> = coordinates(table, columns)
        .map(|(_, number)| number.resolution)
        .collect();
    resolutions.sort_by(f64::total_cmp);
    resolutions
        .get(resolutions.len() * 3 / 4)
        .copied()
        .unwrap_or(0.0)
}
