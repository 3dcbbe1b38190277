//! Formulas in x, y, z and t.
//!
//! The parser is the project's own, because it must read `-x^2` as `-(x^2)` and `1/2` as a half,
//! and because a time step must evaluate formulas without allocating.

mod parser;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Limit on the depth of the evaluation stack, and on a formula's nesting.
const MAX_DEPTH: usize = 64;

const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
/// Index of z in `[x, y, z, t]`.
const Z: usize = 2;
/// Index of t in `[x, y, z, t]`.
const T: usize = 3;

/// One operation of the stack machine that evaluates a formula.
#[derive(Clone, Copy, Debug)]
enum Instruction {
    Number(f64),
    /// An index into `[x, y, z, t]`.
    Variable(usize),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

/// A formula in x, y, z and t, compiled for a stack machine.
#[derive(Clone, Debug)]
pub struct Expression {
    text: String,
    /// The instructions in reverse Polish order, with constant subexpressions folded.
    program: Vec<Instruction>,
}

impl Expression {
    #[cfg(test)]
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::parse_in(text, &VARIABLES)
    }

    fn parse_in(text: &str, variables: &[&str]) -> Result<Self, String> {
        Ok(Self {
            program: parser::compile(text, variables)?,
            text: text.to_owned(),
        })
    }

    pub fn number(value: f64) -> Self {
        Self {
            text: format!("{value:?}"),
            program: vec![Instruction::Number(value)],
        }
    }

    /// The value, if it depends on no variable.
    pub fn constant(&self) -> Option<f64> {
        match self.program[..] {
            [Instruction::Number(value)] => Some(value),
            _ => None,
        }
    }

    fn uses(&self, variable: usize) -> bool {
        let is_variable = |instruction: &Instruction| matches!(instruction, Instruction::Variable(v) if *v == variable);
        self.program.iter().any(is_variable)
    }

    pub fn varies_in_plane(&self) -> bool {
        (0..Z).any(|variable| self.uses(variable))
    }

    pub fn varies_along_z(&self) -> bool {
        self.uses(Z)
    }

    pub fn varies_in_time(&self) -> bool {
        self.uses(T)
    }

    /// Whether the formula contains a comparison.
    pub fn is_condition(&self) -> bool {
        self.text.contains(['<', '>', '='])
    }

    /// The value at `[x, y, z, t]`.
    pub fn evaluate(&self, variables: [f64; 4]) -> f64 {
        if let Some(value) = self.constant() {
            return value;
        }
        let mut stack = [0.0; MAX_DEPTH + 1];
        let mut top = 0;
        for instruction in &self.program {
            let value;
            (top, value) = match *instruction {
                Instruction::Number(value) => (top + 1, value),
                Instruction::Variable(index) => (top + 1, variables[index]),
                Instruction::Unary(function) => (top, function(stack[top])),
                Instruction::Binary(function) => (top - 1, function(stack[top - 1], stack[top])),
            };
            stack[top] = value;
        }
        stack[1]
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
            || (self.constant().is_some() && self.constant() == other.constant())
    }
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.text.parse() {
            Ok(number) => serializer.serialize_f64(number),
            Err(_) => serializer.serialize_str(&self.text),
        }
    }
}

impl<'de> Deserialize<'de> for Expression {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize_in(deserializer, &VARIABLES)
    }
}

/// A coordinate of a curve, as a formula in its parameter s. That for y may use x too.
#[derive(Clone, Debug, Serialize)]
pub struct CurveFormula(Expression);

impl CurveFormula {
    pub fn uses_x(&self) -> bool {
        self.0.uses(1)
    }

    pub fn evaluate(&self, s: f64, x: f64) -> f64 {
        self.0.evaluate([s, x, 0.0, 0.0])
    }
}

impl<'de> Deserialize<'de> for CurveFormula {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Expression::deserialize_in(deserializer, &["s", "x"]).map(Self)
    }
}

impl Expression {
    fn deserialize_in<'de, D: Deserializer<'de>>(
        deserializer: D,
        variables: &[&str],
    ) -> Result<Self, D::Error> {
        let expression = match toml::Value::deserialize(deserializer)? {
            toml::Value::Integer(value) => Self::number(value as f64),
            toml::Value::Float(value) => Self::number(value),
            toml::Value::String(text) => {
                Self::parse_in(&text, variables).map_err(de::Error::custom)?
            }
            other => {
                let problem = format!("found {other}; give a number, or a formula in quotes");
                return Err(de::Error::custom(problem));
            }
        };
        match expression.constant() {
            Some(value) if !value.is_finite() => Err(de::Error::custom(format!(
                "this is {value}; give a finite value"
            ))),
            _ => Ok(expression),
        }
    }
}
