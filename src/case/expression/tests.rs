//! Tests of the formulas' parser and evaluator.

use super::Expression;
use crate::testing::seeded;
use proptest::prelude::*;

/// The `[x, y, z, t]` at which the tests evaluate.
const VARIABLES: [f64; 4] = [3.0, 0.5, -2.0, 4.0];

#[test]
fn precedence_is_that_of_mathematics() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2^-x", 0.125),
        ("x**2 * t", 36.0),
        ("1/2", 0.5),
        ("x - y - t", -1.5),
        ("x > 1 or y > 1 and z > 1", 1.0),
        ("(x > 1 || y > 1) && z >= -1", 0.0),
        ("5 * (x <= 1 + 2) + (0.1 + 0.2 == 0.3) + (y < 0.5)", 6.0),
        ("t / y / z", -4.0),
        ("1e-1*10 + .5E+1", 6.0),
        ("6*y*(1 - y)*sin(pi*t/8)", 1.5),
        ("max(x, t) - min(y, z) + step(z) + sign(0)", 6.0),
    ] {
        assert_eq!(
            Expression::parse(text).unwrap().evaluate(VARIABLES),
            expected,
            "{text}"
        );
    }
}

#[test]
fn mistakes_are_pointed_at() {
    let brackets = "(".repeat(100_000);
    let signs = "-".repeat(100_000);
    let deep_stack = "x+x*(".repeat(40);
    for (text, expected) in [
        ("2x", "character 2: expected an operator"),
        ("0,5", "character 2: expected an operator"),
        (
            "1 + sinn(x)",
            "character 5: `sinn` is unknown. Did you mean `sin`?",
        ),
        ("sin(x", "expected `)`"),
        ("max(x)", "expected `,`"),
        ("1.2.3", "not a number"),
        ("0 < x < 1", "character 7: compare two values at a time"),
        ("x = 0", "`x == 0`"),
        ("", "expected a number"),
        (&brackets, "nested more than 64 deep"),
        (&signs, "nested more than 64 deep"),
        (&deep_stack, "nested more than 64 deep"),
    ] {
        let message = Expression::parse(text).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

/// Random formulas, each with its value at `VARIABLES` as Rust computes it.
fn formulas() -> impl Strategy<Value = (String, f64)> {
    let variable = (0..4_usize).prop_map(|i| (["x", "y", "z", "t"][i].to_owned(), VARIABLES[i]));
    let number = (0.0..9.0_f64).prop_map(|value| (format!("{value:?}"), value));
    prop_oneof![variable, number].prop_recursive(5, 40, 3, |inner| {
        (inner.clone(), inner.clone(), inner, 0..4).prop_map(|((a, x), (b, y), (c, z), form)| {
            match form {
                0 => (format!("({a} - {b} * {c})"), x - y * z),
                1 => (format!("(-{a} + {b} - {c})"), -x + y - z),
                2 => (format!("cos({a} * -{b} + {c})"), (x * -y + z).cos()),
                _ => (format!("max({a}, {b} - {c})"), x.max(y - z)),
            }
        })
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn formulas_evaluate_as_rust_does((text, value) in formulas()) {
        prop_assert_eq!(Expression::parse(&text).unwrap().evaluate(VARIABLES), value);
    }

    #[test]
    fn any_text_is_evaluated_or_refused_with_a_position(text in "[-+*/^(),. xte19πé<=&|]{0,12}") {
        match Expression::parse(&text) {
            Ok(formula) => {
                let bracketed = Expression::parse(&format!("({text})")).unwrap();
                prop_assert_eq!(formula.evaluate(VARIABLES).to_bits(), bracketed.evaluate(VARIABLES).to_bits());
            }
            Err(message) => prop_assert!(message.contains("at character")),
        }
    }
}
