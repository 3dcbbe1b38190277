//! One line of a validation: a value, the target that it must meet, and the figure that the docs state for it.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Passed,
    Failed,
    /// The comparison was not made, because its data or its platform is absent.
    Skipped,
}

/// A computed value against its target. It prints as one line.
pub struct Check {
    quantity: String,
    value: f64,
    /// The value's difference from the reference, where the target is a percentage.
    percent_difference: Option<f64>,
    /// The target in words, or the reason for a skip.
    target: String,
    /// What the docs state, and whether that still holds.
    remark: String,
    pub verdict: Verdict,
}

impl Check {
    fn new(quantity: &str, value: f64, target: String, passed: bool) -> Self {
        Self {
            quantity: quantity.into(),
            value,
            percent_difference: None,
            target,
            remark: String::new(),
            verdict: if passed {
                Verdict::Passed
            } else {
                Verdict::Failed
            },
        }
    }

    pub fn within(quantity: &str, value: f64, reference: f64, percent: f64) -> Self {
        let difference = 100.0 * (value / reference - 1.0);
        let target = format!("{} within {percent} %", reference as f32);
        Self {
            percent_difference: Some(difference),
            ..Self::new(quantity, value, target, difference.abs() <= percent)
        }
    }

    pub fn between(quantity: &str, value: f64, [low, high]: [f64; 2]) -> Self {
        let target = format!("{low} to {high}");
        Self::new(quantity, value, target, (low..=high).contains(&value))
    }

    pub fn below(quantity: &str, value: f64, limit: f64) -> Self {
        let target = format!("below {}", format_number(limit));
        Self::new(quantity, value, target, value < limit)
    }

    pub fn above(quantity: &str, value: f64, limit: f64) -> Self {
        let target = format!("above {}", format_number(limit));
        Self::new(quantity, value, target, value > limit)
    }

    pub fn skipped(quantity: &str, reason: impl fmt::Display) -> Self {
        Self {
            verdict: Verdict::Skipped,
            ..Self::new(quantity, f64::NAN, reason.to_string(), false)
        }
    }

    /// Also holds the value to a figure as the docs write it, within one unit of the figure's last digit.
    /// A figure that ends in ` %` is the difference from the reference of [`Check::within`].
    ///
    /// Use it for laminar flows only: a chaotic flow's figures differ from machine to machine.
    pub fn documented_as(self, figure: &str) -> Self {
        let (digits, value) = self.stated_and_computed(figure);
        let holds = (value - digits.parse::<f64>().unwrap()).abs() <= last_digit_unit(digits);
        self.with_statement(figure, holds)
    }

    /// Also holds the value to a bound on its magnitude that the docs state, in the notation of
    /// [`Check::documented_as`].
    pub fn documented_at_most(self, bound: &str) -> Self {
        let (digits, value) = self.stated_and_computed(bound);
        let holds = value.abs() <= digits.parse().unwrap();
        self.with_statement(&format!("at most {bound}"), holds)
    }

    /// A stated figure's digits, and the computed number that they stand for.
    fn stated_and_computed<'a>(&self, figure: &'a str) -> (&'a str, f64) {
        match figure.strip_suffix(" %") {
            Some(digits) => (digits, self.percent_difference.unwrap()),
            None => (figure, self.value),
        }
    }

    fn with_statement(mut self, statement: &str, holds: bool) -> Self {
        self.remark = format!("docs: {statement}");
        if !holds {
            self.remark += ", which does not hold";
            self.verdict = Verdict::Failed;
        }
        self
    }
}

impl fmt::Display for Check {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            quantity,
            target,
            remark,
            ..
        } = self;
        let verdict = match self.verdict {
            Verdict::Passed => "ok",
            Verdict::Failed => "FAILED",
            Verdict::Skipped => return write!(formatter, "{quantity:<44} skipped: {target}"),
        };
        let value = match self.percent_difference {
            Some(difference) => format!("{:.6} ({difference:+.3} %)", self.value),
            None => format_number(self.value),
        };
        let line = format!("{quantity:<44} {value:<23} {target:<25} {verdict:<7}{remark}");
        formatter.write_str(line.trim_end())
    }
}

/// The place value of a number's last digit: 0.0001 for `0.1760`, and 1e-9 for `9e-9`.
fn last_digit_unit(number: &str) -> f64 {
    let (mantissa, exponent) = number.split_once('e').unwrap_or((number, "0"));
    let decimals = mantissa
        .split_once('.')
        .map_or(0, |(_, fraction)| fraction.len());
    10_f64.powi(exponent.parse::<i32>().unwrap() - decimals as i32)
}

fn format_number(value: f64) -> String {
    if (0.01..1000.0).contains(&value) {
        format!("{value:.4}")
    } else {
        format!("{value:.2e}")
    }
}

/// The closing line of a run of validations.
pub fn tally(checks: &[Check]) -> String {
    let count = |verdict| {
        checks
            .iter()
            .filter(|check| check.verdict == verdict)
            .count()
    };
    format!(
        "{} passed, {} failed, {} skipped",
        count(Verdict::Passed),
        count(Verdict::Failed),
        count(Verdict::Skipped)
    )
}
