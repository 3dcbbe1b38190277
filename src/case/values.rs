//! The kinds of value in a case file. Each checks itself as it is read, so the error has its key.

use super::Expression;
use serde::{Deserialize, Serialize};
use toml::Value;

/// Squares and ratios of inputs must stay finite.
const LARGEST: f64 = 1e50;

fn number(value: Value) -> Result<f64, String> {
    match value {
        Value::Integer(whole) => Ok(whole as f64),
        Value::Float(real) if real.abs() <= LARGEST => Ok(real),
        Value::Float(real) => Err(format!(
            "found {real:e}; give a number of size up to {LARGEST:e}"
        )),
        other => Err(format!("found {other}; give a number, without quotes")),
    }
}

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

checked_number!(Real, -LARGEST..=LARGEST, "a finite number");
checked_number!(NonNegative, 0.0..=LARGEST, "zero or a positive number");
checked_number!(
    Positive,
    1.0 / LARGEST..=LARGEST,
    "a positive number, at least 1e-50"
);

/// A fixed time step, or none for the automatic one.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct Step(pub Option<f64>);

impl TryFrom<Value> for Step {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::String(word) if word == "auto" => Ok(Self(None)),
            value => match Positive::try_from(value) {
                Ok(step) => Ok(Self(Some(step.0))),
                Err(problem) => Err(format!("{problem}, or \"auto\"")),
            },
        }
    }
}

impl From<Step> for Value {
    fn from(step: Step) -> Value {
        step.0.map_or("auto".into(), Value::Float)
    }
}

/// Exactly two values.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "Vec<T>")]
pub struct Pair<T>(pub [T; 2]);

impl<T> TryFrom<Vec<T>> for Pair<T> {
    type Error = String;

    fn try_from(values: Vec<T>) -> Result<Self, String> {
        let wrong = |values: Vec<T>| format!("found {} values; give 2", values.len());
        values.try_into().map(Self).map_err(wrong)
    }
}

impl<T: Into<f64> + Copy> Pair<T> {
    pub fn numbers(self) -> [f64; 2] {
        self.0.map(Into::into)
    }
}

fn three<T>(mut values: Vec<T>, zero: T) -> Result<[T; 3], String> {
    if values.len() == 2 {
        values.push(zero);
    }
    let wrong = |values: Vec<T>| {
        format!(
            "found {} values; give 3, or 2 if the last is zero",
            values.len()
        )
    };
    values.try_into().map_err(wrong)
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "Vec<Real>")]
pub struct Point3(pub [f64; 3]);

impl TryFrom<Vec<Real>> for Point3 {
    type Error = String;

    fn try_from(values: Vec<Real>) -> Result<Self, String> {
        Ok(Self(three(values, Real(0.0))?.map(Into::into)))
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
        three(components, Expression::number(0.0)).map(Self)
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
