//! Arithmetic formulas that users type, with named variables and within limits of length and nesting.
//!
//! `exmex` compiles and evaluates them. It reads `-x^2` as `(-x)^2`, knows no `1e-3`, and splits a name such as
//! `max_speed`, so the text is checked here first and handed over in a form that has only one reading.

use exmex::{BinOp, Express, FlatEx, FloatOpsFactory, MakeOperators, Operator};

use crate::error::{Error, Result};
use crate::text::closest;

/// In characters.
const LONGEST: usize = 500;
/// Of brackets.
const DEEPEST: usize = 16;

const FUNCTIONS: [&str; 22] = [
    "abs", "signum", "sqrt", "cbrt", "exp", "ln", "log", "log2", "log10", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "floor", "ceil", "round", "trunc",
];
const FUNCTIONS_OF_TWO: [&str; 3] = ["min", "max", "atan2"];
const CONSTANTS: [(&str, f64); 2] = [("pi", std::f64::consts::PI), ("e", std::f64::consts::E)];

#[derive(Debug, Clone)]
struct Operators;

impl MakeOperators<f64> for Operators {
    /// `~` multiplies by a sign. It binds more tightly than a division, and less tightly than a power.
    fn make<'a>() -> Vec<Operator<'a, f64>> {
        let mut operators = FloatOpsFactory::<f64>::make();
        operators.retain(|operator| operator.repr() != "^");
        operators.push(Operator::make_bin("~", BinOp { apply: |a, b| a * b, prio: 4, is_commutative: false }));
        operators.push(Operator::make_bin("^", BinOp { apply: f64::powf, prio: 5, is_commutative: false }));
        operators
    }
}

#[derive(Debug, Clone)]
pub struct Formula {
    expression: FlatEx<f64, Operators>,
    /// For each variable of the expression, its place among the caller's.
    places: Vec<usize>,
}

impl Formula {
    /// `variables` are the names that it may use. They hide a constant of the same name.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self> {
        if text.chars().nth(LONGEST).is_some() {
            return Err(Error::input(format!("a formula has at most {LONGEST} characters")));
        }
        let mut reader = Reader { text, rest: text, variables };
        let plain = reader.sequence(0)?;
        if !reader.rest.is_empty() {
            return Err(reader.expected("an operator"));
        }
        let expression = FlatEx::<f64, Operators>::parse(&plain)
            .map_err(|cause| Error::input(format!("cannot read the formula: {cause}")))?;
        let places = expression.var_names().iter().filter_map(|name| name.parse().ok()).collect();
        Ok(Self { expression, places })
    }

    /// `values` are in the order of the variables. NaN or infinite where the formula has no value.
    pub fn value(&self, values: &[f64]) -> f64 {
        let used: Vec<f64> = self.places.iter().map(|&place| values.get(place).copied().unwrap_or(f64::NAN)).collect();
        self.expression.eval(&used).unwrap_or(f64::NAN)
    }
}

/// Checks a formula from left to right, and spells it for `exmex`.
struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    variables: &'a [&'a str],
}

impl<'a> Reader<'a> {
    fn take(&mut self, symbols: &[&'static str]) -> Option<&'static str> {
        self.rest = self.rest.trim_start();
        let symbol = symbols.iter().find(|symbol| self.rest.starts_with(**symbol))?;
        self.rest = &self.rest[symbol.len()..];
        Some(symbol)
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn expected(&self, what: &str) -> Error {
        let column = self.text.chars().count() - self.rest.chars().count() + 1;
        Error::input(match self.rest.chars().next() {
            Some(found) => format!("expected {what} at character {column} of the formula, found `{found}`"),
            None => format!("expected {what} at the end of the formula"),
        })
    }

    fn require(&mut self, symbol: &'static str) -> Result<()> {
        self.take(&[symbol]).map(drop).ok_or_else(|| self.expected(&format!("`{symbol}`")))
    }

    /// Operands with operators between them.
    fn sequence(&mut self, depth: usize) -> Result<String> {
        if depth > DEEPEST {
            return Err(Error::input(format!("a formula nests at most {DEEPEST} brackets")));
        }
        let (mut plain, mut in_exponent) = (String::new(), false);
        loop {
            let signs = std::iter::from_fn(|| self.take(&["-", "+"]));
            let negative = signs.filter(|sign| *sign == "-").count() % 2 == 1;
            let operand = self.operand(depth)?;
            plain += &match (negative, in_exponent) {
                (false, _) => operand,
                (true, false) => format!("(0-1)~{operand}"),
                (true, true) => format!("(0-{operand})"),
            };
            let Some(operator) = self.take(&["**", "^", "*", "/", "+", "-"]) else { return Ok(plain) };
            let is_power = matches!(operator, "^" | "**");
            if is_power && in_exponent {
                return Err(Error::input("a power of a power needs brackets, as in a^(b^c)"));
            }
            plain += if is_power { "^" } else { operator };
            in_exponent = is_power;
        }
    }

    fn operand(&mut self, depth: usize) -> Result<String> {
        if self.take(&["("]).is_some() {
            let inner = self.sequence(depth + 1)?;
            return self.require(")").map(|()| format!("({inner})"));
        }
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => {
                let name = self.take_while(|c| c.is_alphanumeric() || c == '_');
                if self.take(&["("]).is_some() { self.call(name, depth) } else { self.named(name) }
            }
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Result<String> {
        let from = self.rest;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        let exponent = self.rest.strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        if let Some(digits) = exponent.filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit())) {
            self.rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
        let typed = &from[..from.len() - self.rest.len()];
        let number = typed.parse::<f64>().ok().filter(|number| number.is_finite());
        number.map(|number| number.to_string()).ok_or_else(|| Error::input(format!("`{typed}` is not a number")))
    }

    fn call(&mut self, name: &str, depth: usize) -> Result<String> {
        let known = FUNCTIONS.into_iter().chain(FUNCTIONS_OF_TWO);
        if !known.clone().any(|function| function == name) {
            return Err(unknown("function", name, known));
        }
        let first = self.sequence(depth + 1)?;
        let plain = if FUNCTIONS_OF_TWO.contains(&name) {
            self.require(",")?;
            format!("(({first}) {name} ({}))", self.sequence(depth + 1)?)
        } else {
            format!("({name}({first}))")
        };
        self.require(")").map(|()| plain)
    }

    fn named(&self, name: &str) -> Result<String> {
        if let Some(place) = self.variables.iter().position(|variable| *variable == name) {
            return Ok(format!("{{{place}}}"));
        }
        match CONSTANTS.iter().find(|(constant, _)| *constant == name) {
            Some((_, value)) => Ok(value.to_string()),
            None if FUNCTIONS.contains(&name) || FUNCTIONS_OF_TWO.contains(&name) => Err(self.expected("`(`")),
            None => Err(unknown("name", name, self.variables.iter().copied().chain(CONSTANTS.map(|(name, _)| name)))),
        }
    }
}

fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Error {
    Error::input(format!("the formula uses the unknown {what} `{name}`")).hint(match closest(name, known.clone()) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("it may use: {}", known.collect::<Vec<_>>().join(", ")),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const VARIABLES: [&str; 3] = ["x", "max_speed", "e"];

    fn value(text: &str) -> f64 {
        Formula::parse(text, &VARIABLES).unwrap_or_else(|error| panic!("{text}: {error}")).value(&[3.0, 5.0, 7.0])
    }

    #[test]
    fn reads_as_a_textbook_does() {
        for (text, expected) in [
            ("-x^2", -9.0),
            ("2^-x*8", 1.0),
            ("18 / -x**2", -2.0),
            ("1 - -x - 2 + 4", 6.0),
            ("12/x/2*4", 8.0),
            ("1.5e-3 * 2E3 + .5", 3.5),
            ("max(1, min(max_speed, x + 1)) * e", 28.0),
            ("sin(pi/6)^2 + log10(100) + atan2(0, x)", 2.25),
        ] {
            approx::assert_abs_diff_eq!(value(text), expected, epsilon = 1e-12);
        }
        assert!(value("sqrt(-x)").is_nan());
    }

    #[test]
    fn names_what_is_wrong() {
        for (text, cause) in [
            ("2x", "an operator at character 2"),
            ("x +", "at the end"),
            ("(x", "expected `)`"),
            ("sqr(x)", "did you mean `sqrt`"),
            ("y", "it may use: x, max_speed"),
            ("sin x", "expected `(`"),
            ("max(x)", "expected `,`"),
            ("x^2^3", "needs brackets"),
            ("1e999", "not a number"),
            (&"(".repeat(100), "at most 16 brackets"),
            (&"x+".repeat(300), "at most 500 characters"),
        ] {
            let error = Formula::parse(text, &VARIABLES).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    /// A sum of signed products, with its value worked out on the side.
    fn sums() -> impl Strategy<Value = (String, f64)> {
        let leaf = prop_oneof![Just(("x".to_owned(), 3.0f64)), (1..9u8).prop_map(|n| (n.to_string(), f64::from(n)))];
        leaf.prop_recursive(3, 40, 8, |inner| {
            prop::collection::vec((inner, 0..4usize, 0..4usize), 1..8).prop_map(|operands| {
                let (mut text, mut sum, mut product) = ("(1".to_owned(), 0.0f64, 1.0f64);
                for ((operand, value), operator, form) in operands {
                    let (operand, value) = match form {
                        0 => (format!("-{operand}^2"), -value * value),
                        1 => (format!("max(0.5, {operand})"), value.max(0.5)),
                        _ => (operand, value),
                    };
                    let operator = if value.abs() < 0.1 { operator % 3 } else { operator };
                    text += &format!("{}{operand}", ["+", "-", "*", "/"][operator]);
                    (sum, product) = match operator {
                        0 => (sum + product, value),
                        1 => (sum + product, -value),
                        2 => (sum, product * value),
                        _ => (sum, product / value),
                    };
                }
                (text + ")", sum + product)
            })
        })
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn keeps_the_order_of_operations((text, expected) in sums()) {
            prop_assume!(text.len() <= LONGEST);
            approx::assert_relative_eq!(value(&text), expected, max_relative = 1e-7, epsilon = 1e-7);
        }

        #[test]
        fn no_text_makes_it_panic(text in "([-+*/^(),. 0-9{}~é]|x|e|sin|max){0,24}") {
            if let Err(error) = Formula::parse(&text, &VARIABLES) {
                prop_assert!(!error.message().starts_with("cannot read"), "{error}");
            }
        }
    }
}
