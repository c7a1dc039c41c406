//! Figures of a mechanism, entered once and given both as text and as JSON.

use serde_json::{Map, Value, json};

use super::output::{Answer, columns};
use crate::error::ErrorKind;
use crate::mechanism::belt::Mobility;
use crate::mechanism::figures::Extreme;
use crate::mechanism::tolerance::{Deviation, Tolerances};
use crate::mechanism::{Axes, Mechanism, workspace};
use crate::text::one_line;
use crate::units::Dim;

pub struct Sheet {
    text: String,
    /// Those not yet set into `text`.
    rows: Vec<Vec<String>>,
    json: Map<String, Value>,
}

/// `50.000 mm`.
pub fn shown(value: f64, dim: Dim) -> String {
    dim.shown_for_parts().text(value)
}

/// `crank` and a length make `crank_mm`.
fn with_unit(key: &str, dim: Dim) -> String {
    format!("{key}_{}", dim.shown().suffix())
}

impl Sheet {
    pub fn titled(title: &str) -> Self {
        Self { text: format!("{}\n", one_line(title)), rows: Vec::new(), json: Map::new() }
    }

    /// For programs only.
    pub fn key(&mut self, key: &str, value: Value) {
        self.json.insert(key.to_owned(), value);
    }

    /// For programs only; `key` gets the unit appended.
    pub fn number(&mut self, key: &str, value: f64, dim: Dim) {
        self.key(&with_unit(key, dim), json!(dim.shown().of(value)));
    }

    /// For people only.
    pub fn row(&mut self, label: &str, text: impl ToString) {
        self.rows.push(vec![format!("  {label}"), text.to_string()]);
    }

    /// A row; `key` gets the unit appended.
    pub fn figure(&mut self, label: &str, key: &str, value: f64, dim: Dim) {
        self.row(label, shown(value, dim));
        self.number(key, value, dim);
    }

    /// A further figure in the last row.
    pub fn aside(&mut self, words: &str, key: &str, value: f64, dim: Dim) {
        self.remark(format!("{words} {}", shown(value, dim)));
        self.number(key, value, dim);
    }

    /// Further words in the last row.
    pub fn remark(&mut self, words: String) {
        if let Some(row) = self.rows.last_mut() {
            row.push(words);
        }
    }

    pub fn extreme(&mut self, label: &str, key: &str, extreme: Extreme, dim: Dim) {
        self.figure(label, key, extreme.value, dim);
        self.aside("at", &format!("{key}_at"), extreme.input, Dim::ANGLE);
    }

    pub fn span(&mut self, label: &str, key: &str, [low, high]: [f64; 2], dim: Dim) {
        self.figure(label, &format!("min_{key}"), low, dim);
        self.aside("to", &format!("max_{key}"), high, dim);
    }

    pub fn mobility(&mut self, mobility: Mobility) {
        self.row("mobility", mobility);
        self.key("mobility", json!(mobility.freedoms()));
    }

    pub fn heading(&mut self, heading: &str) {
        self.text += &(columns(&std::mem::take(&mut self.rows)) + "\n" + &one_line(heading) + "\n");
    }

    /// A table of its own, whose first row names the columns.
    pub fn table(&mut self, heading: &str, rows: Vec<Vec<String>>) {
        self.heading(heading);
        self.text.extend(columns(&rows).lines().map(|line| format!("  {line}\n")));
    }

    /// The widest band that the tolerances produce and, if wanted, the greatest sensitivity to each dimension.
    pub fn accuracy(&mut self, mechanism: &dyn Mechanism, tolerances: &Tolerances, sensitivities: bool) {
        let inputs = mechanism.inputs();
        let most = |f: &dyn Fn(Axes) -> f64| workspace::largest_over(mechanism, f);
        let nominal = |input| mechanism.kinematics(input).output;
        let deviations = if sensitivities { Deviation::slight(mechanism) } else { Vec::new() };
        let mut listed = Vec::new();
        for (index, output) in mechanism.outputs().iter().enumerate() {
            let prefix = if inputs.len() == 1 { String::new() } else { format!("{}_", output.name) };
            if !deviations.is_empty() {
                self.heading(&format!("Greatest sensitivity of the {}", output.name));
            }
            for deviation in &deviations {
                let (key, of, per) = (&deviation.parameter.key, output.dim.shown(), deviation.parameter.dim.shown());
                let value = of.of(most(&|input| deviation.sensitivity(input)[index])) * per.factor;
                let unit = format!("{}/{}", of.symbol, per.symbol);
                self.row(key, format!("{value:.3} {unit}"));
                listed.push(json!({ "output": output.name, "dimension": key, "value": value, "unit": unit }));
            }
            if !tolerances.is_empty() {
                self.heading(&format!("Widest band of the {} from the manufacturing tolerances, ±", output.name));
                let worst = most(&|input| tolerances.band(input, nominal(input))[index]);
                self.figure("worst case", &format!("{prefix}tolerance_band"), worst, output.dim);
                let likely = most(&|input| tolerances.likely_band(input, nominal(input))[index]);
                self.figure("root sum square", &format!("{prefix}tolerance_band_rss"), likely, output.dim);
            }
        }
        if sensitivities {
            self.key("sensitivities", listed.into());
        }
    }

    /// The answer when there is no design: these are the figures of the nearest.
    pub fn refusal(self, limit: &str, reason: &str) -> Answer {
        let Answer { text, json, .. } = self.answer();
        let exit_code = ErrorKind::Infeasible.exit_code();
        Answer {
            text: format!("No design: {reason}.\n\nThe nearest result: {text}"),
            json: json!({ "error": reason, "exit_code": exit_code, "binding": limit, "nearest": json }),
            exit_code,
        }
    }

    pub fn answer(self) -> Answer {
        Answer::done(self.text + &columns(&self.rows), self.json.into())
    }
}
