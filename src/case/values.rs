//! The value types of a case file. Each is checked as it is deserialised, so an error has its key.

use super::Expression;
use serde::{Deserialize, Serialize};
use toml::Value;

/// Bound on input numbers, so that their squares and ratios stay finite.
const MAX_MAGNITUDE: f64 = 1e50;

fn number(value: Value) -> Result<f64, String> {
    match value {
        Value::Integer(integer) => Ok(integer as f64),
        Value::Float(real) if real.abs() <= MAX_MAGNITUDE => Ok(real),
        Value::Float(real) => Err(format!(
            "found {real:e}; give a number of size up to {MAX_MAGNITUDE:e}"
        )),
        other => Err(format!("found {other}; give a number, without quotes")),
    }
}

/// Declares a wrapper of `f64` that accepts only the range `$allowed`, which `$wanted` describes.
macro_rules! checked_number {
    ($name:ident, $allowed:expr, $wanted:literal) => {
        #[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
        #[serde(try_from = "Value")]
        pub struct $name(pub f64);

        impl TryFrom<Value> for $name {
            type Error = String;

            fn try_from(value: Value) -> Result<Self, String> {
                match number(value)? {
                    value if $allowed.contains(&value) => Ok(Self(value)),
                    value => Err(format!("found {value:?}; give {}", $wanted)),
                }
            }
        }

        impl From<$name> for f64 {
            fn from(value: $name) -> f64 {
                value.0
            }
        }
    };
}

checked_number!(Real, -MAX_MAGNITUDE..=MAX_MAGNITUDE, "a finite number");
checked_number!(
    NonNegative,
    0.0..=MAX_MAGNITUDE,
    "zero or a positive number"
);
checked_number!(
    Positive,
    1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE,
    "a positive number, at least 1e-50"
);

/// A number in the range of `T`, or `None` for the word "auto".
fn number_or_auto<T: TryFrom<Value, Error = String> + Into<f64>>(
    value: Value,
) -> Result<Option<f64>, String> {
    match value {
        Value::String(word) if word == "auto" => Ok(None),
        value => match T::try_from(value) {
            Ok(number) => Ok(Some(number.into())),
            Err(problem) => Err(format!("{problem}, or \"auto\"")),
        },
    }
}

/// A fixed time step, or `None` for the automatic one, which follows the CFL number.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct TimeStep(pub Option<f64>);

impl TryFrom<Value> for TimeStep {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        number_or_auto::<Positive>(value).map(Self)
    }
}

impl From<TimeStep> for Value {
    fn from(step: TimeStep) -> Value {
        step.0.map_or("auto".into(), Value::Float)
    }
}

/// The time at which the statistics start, or `None` for the end of the transient.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct StartTime(pub Option<f64>);

impl Default for StartTime {
    fn default() -> Self {
        Self(Some(0.0))
    }
}

impl TryFrom<Value> for StartTime {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        number_or_auto::<NonNegative>(value).map(Self)
    }
}

impl From<StartTime> for Value {
    fn from(start: StartTime) -> Value {
        start.0.map_or("auto".into(), Value::Float)
    }
}

/// Exactly two values.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "Vec<T>")]
pub struct Pair<T>(pub [T; 2]);

impl<T> TryFrom<Vec<T>> for Pair<T> {
    type Error = String;

    fn try_from(values: Vec<T>) -> Result<Self, String> {
        let length_error = |values: Vec<T>| format!("found {} values; give 2", values.len());
        values.try_into().map(Self).map_err(length_error)
    }
}

impl<T: Into<f64> + Copy> Pair<T> {
    pub fn numbers(self) -> [f64; 2] {
        self.0.map(Into::into)
    }
}

/// Accepts three components, or two and appends `zero`.
fn three_components<T>(mut values: Vec<T>, zero: T) -> Result<[T; 3], String> {
    if values.len() == 2 {
        values.push(zero);
    }
    let length_error = |values: Vec<T>| {
        format!(
            "found {} values; give 3, or 2 if the last is zero",
            values.len()
        )
    };
    values.try_into().map_err(length_error)
}

/// A point or a constant vector. Its z component may be left out, and is then zero.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "Vec<Real>")]
pub struct Point3(pub [f64; 3]);

impl TryFrom<Vec<Real>> for Point3 {
    type Error = String;

    fn try_from(values: Vec<Real>) -> Result<Self, String> {
        Ok(Self(three_components(values, Real(0.0))?.map(Into::into)))
    }
}

/// A vector field, as a formula for each component.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Vec<Expression>")]
pub struct Vector(pub [Expression; 3]);

impl Default for Vector {
    fn default() -> Self {
        Self([0.0; 3].map(Expression::number))
    }
}

impl TryFrom<Vec<Expression>> for Vector {
    type Error = String;

    fn try_from(components: Vec<Expression>) -> Result<Self, String> {
        three_components(components, Expression::number(0.0)).map(Self)
    }
}

impl Vector {
    pub fn varies_in_time(&self) -> bool {
        self.0.iter().any(Expression::varies_in_time)
    }
}

/// A mesh group's name or number.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Value")]
pub struct GroupName(pub String);

impl TryFrom<Value> for GroupName {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::String(name) => Ok(Self(name)),
            Value::Integer(number) => Ok(Self(number.to_string())),
            other => Err(format!(
                "found {other}; give a group's name in quotes, or its number"
            )),
        }
    }
}

/// One region of a mesh, or a list of them.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Value")]
pub struct Regions(pub Vec<GroupName>);

impl TryFrom<Value> for Regions {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let values = match value {
            Value::Array(values) => values,
            one => vec![one],
        };
        values
            .into_iter()
            .map(GroupName::try_from)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
