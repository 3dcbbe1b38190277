//! A recursive-descent parser that compiles formulas to reverse Polish order. Its grammar is
//!
//! ```text
//! disjunction = conjunction ("or" conjunction)*
//! conjunction = comparison ("and" comparison)*
//! comparison  = sum (("<" | "<=" | ">" | ">=" | "==") sum)?
//! sum         = product (("+" | "-") product)*
//! product     = signed (("*" | "/") signed)*
//! signed      = ("+" | "-") signed | atom (("^" | "**") signed)?
//! atom        = number | name | name "(" disjunction ("," disjunction)? ")" | "(" disjunction ")"
//! ```

use super::Instruction::{self, Binary, Number, Unary, Variable};
use super::MAX_DEPTH;
use crate::error::suggest;

type Result<T = ()> = std::result::Result<T, String>;

/// The constants and functions that a formula may use.
const NAMES: &[(&str, Instruction)] = &[
    ("pi", Number(std::f64::consts::PI)),
    ("sin", Unary(f64::sin)),
    ("cos", Unary(f64::cos)),
    ("tan", Unary(f64::tan)),
    ("asin", Unary(f64::asin)),
    ("acos", Unary(f64::acos)),
    ("atan", Unary(f64::atan)),
    ("sinh", Unary(f64::sinh)),
    ("cosh", Unary(f64::cosh)),
    ("tanh", Unary(f64::tanh)),
    ("exp", Unary(f64::exp)),
    ("log", Unary(f64::ln)),
    ("ln", Unary(f64::ln)),
    ("log10", Unary(f64::log10)),
    ("sqrt", Unary(f64::sqrt)),
    ("abs", Unary(f64::abs)),
    ("floor", Unary(f64::floor)),
    ("ceil", Unary(f64::ceil)),
    ("sign", Unary(sign)),
    ("step", Unary(|a| (sign(a) + 1.0) / 2.0)),
    ("atan2", Binary(f64::atan2)),
    ("hypot", Binary(f64::hypot)),
    ("pow", Binary(f64::powf)),
    // Unlike `f64::min` and `f64::max`, `min` and `max` propagate a NaN, so that it is reported.
    (
        "min",
        Binary(|a, b| if a < b || a.is_nan() { a } else { b }),
    ),
    (
        "max",
        Binary(|a, b| if a > b || a.is_nan() { a } else { b }),
    ),
];

fn sign(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

/// `holds` as 1 or 0. A NaN in the operands `a` and `b` propagates, so that it is reported.
fn truth_value(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() {
        f64::NAN
    } else {
        holds.into()
    }
}

const COMPARISONS: [(&str, Instruction); 5] = [
    ("<=", Binary(|a, b| truth_value(a <= b, a, b))),
    (">=", Binary(|a, b| truth_value(a >= b, a, b))),
    ("<", Binary(|a, b| truth_value(a < b, a, b))),
    (">", Binary(|a, b| truth_value(a > b, a, b))),
    // Equality to seven significant digits, which any mesh file's coordinates have.
    (
        "==",
        Binary(|a, b| truth_value((a - b).abs() <= 1e-7 * a.abs().max(b.abs()) + 1e-12, a, b)),
    ),
];

/// Compiles a formula in the `variables`. An error names the character at which parsing failed.
pub fn compile(text: &str, variables: &[&str]) -> Result<Vec<Instruction>> {
    let mut parser = Parser {
        text,
        variables,
        rest: text,
        program: Vec::new(),
        nesting: 0,
        stack_depth: 0,
    };
    parser.disjunction()?;
    if !parser.rest.trim_start().is_empty() {
        return Err(parser.error("expected an operator; write a product with `*`"));
    }
    Ok(parser.program)
}

struct Parser<'a> {
    text: &'a str,
    variables: &'a [&'a str],
    /// The end of `text` that is still to be parsed.
    rest: &'a str,
    program: Vec<Instruction>,
    nesting: usize,
    /// The number of values on the stack once `program` has run.
    stack_depth: usize,
}

impl Parser<'_> {
    fn error(&self, problem: &str) -> String {
        let read = self.text.len() - self.rest.trim_start().len();
        let position = self.text[..read].chars().count() + 1;
        let shown: String = self.text.chars().take(200).collect();
        format!("in \"{shown}\" at character {position}: {problem}")
    }

    /// Consumes `symbol` if it comes next, and says whether it did.
    fn accept(&mut self, symbol: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(symbol);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn expect(&mut self, symbol: &str) -> Result {
        if self.accept(symbol) {
            Ok(())
        } else {
            Err(self.error(&format!("expected `{symbol}`")))
        }
    }

    /// Appends an instruction, or folds it into a constant if its operands are constants.
    fn emit(&mut self, instruction: Instruction) {
        match instruction {
            Number(_) | Variable(_) => self.stack_depth += 1,
            Unary(_) => {}
            Binary(_) => self.stack_depth -= 1,
        }
        let (operands, folded) = match (instruction, &self.program[..]) {
            (Unary(function), [.., Number(a)]) => (1, Number(function(*a))),
            (Binary(function), [.., Number(a), Number(b)]) => (2, Number(function(*a, *b))),
            _ => (0, instruction),
        };
        self.program.truncate(self.program.len() - operands);
        self.program.push(folded);
    }

    /// Parses operands that are joined, from the left, by either of two operators.
    fn left_associative(
        &mut self,
        operand: fn(&mut Self) -> Result,
        operators: [(&str, Instruction); 2],
    ) -> Result {
        operand(self)?;
        while let Some((_, operator)) = operators.iter().find(|(symbol, _)| self.accept(symbol)) {
            operand(self)?;
            self.emit(*operator);
        }
        Ok(())
    }

    fn disjunction(&mut self) -> Result {
        let or = Binary(|a, b| truth_value(a != 0.0 || b != 0.0, a, b));
        self.left_associative(Self::conjunction, [("or", or), ("||", or)])
    }

    fn conjunction(&mut self) -> Result {
        let and = Binary(|a, b| truth_value(a != 0.0 && b != 0.0, a, b));
        self.left_associative(Self::comparison, [("and", and), ("&&", and)])
    }

    fn comparison(&mut self) -> Result {
        self.sum()?;
        if let Some((_, comparison)) = COMPARISONS.iter().find(|(symbol, _)| self.accept(symbol)) {
            self.sum()?;
            self.emit(*comparison);
        }
        if self.rest.trim_start().starts_with(['<', '>', '=']) {
            return Err(
                self.error("compare two values at a time, as in `0 < x and x < 1` or `x == 0`")
            );
        }
        Ok(())
    }

    fn sum(&mut self) -> Result {
        self.left_associative(
            Self::product,
            [("+", Binary(|a, b| a + b)), ("-", Binary(|a, b| a - b))],
        )
    }

    fn product(&mut self) -> Result {
        self.left_associative(
            Self::signed,
            [("*", Binary(|a, b| a * b)), ("/", Binary(|a, b| a / b))],
        )
    }

    fn signed(&mut self) -> Result {
        if self.nesting.max(self.stack_depth) >= MAX_DEPTH {
            return Err(self.error(&format!("nested more than {MAX_DEPTH} deep; simplify it")));
        }
        self.nesting += 1;
        if self.accept("-") {
            self.signed()?;
            self.emit(Unary(|a| -a));
        } else if self.accept("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.accept("^") || self.accept("**") {
                self.signed()?;
                self.emit(Binary(f64::powf));
            }
        }
        self.nesting -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result {
        if self.accept("(") {
            self.disjunction()?;
            return self.expect(")");
        }
        self.rest = self.rest.trim_start();
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() => self.name(),
            _ => Err(self.error("expected a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Result {
        let bytes = self.rest.as_bytes();
        let belongs = |&at: &usize| match bytes[at] {
            b'0'..=b'9' | b'.' | b'e' | b'E' => true,
            b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E'),
            _ => false,
        };
        let (digits, rest) = self
            .rest
            .split_at((0..bytes.len()).take_while(belongs).count());
        let value = digits
            .parse()
            .map_err(|_| self.error(&format!("`{digits}` is not a number")))?;
        self.rest = rest;
        self.emit(Number(value));
        Ok(())
    }

    fn name(&mut self) -> Result {
        let len = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_');
        let (name, rest) = self.rest.split_at(len.unwrap_or(self.rest.len()));
        let names = self
            .variables
            .iter()
            .enumerate()
            .map(|(index, &name)| (name, Variable(index)))
            .chain(NAMES.iter().copied());
        let Some((_, instruction)) = names.clone().find(|(known, _)| *known == name) else {
            let known: Vec<&str> = names.map(|(known, _)| known).collect();
            return Err(self.error(&format!("`{name}` is unknown. {}", suggest(name, &known))));
        };
        self.rest = rest;
        if let Unary(_) | Binary(_) = instruction {
            self.expect("(")?;
            self.disjunction()?;
            if let Binary(_) = instruction {
                self.expect(",")?;
                self.disjunction()?;
            }
            self.expect(")")?;
        }
        self.emit(instruction);
        Ok(())
    }
}
