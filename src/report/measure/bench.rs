//! The findings of a measurement on the bench, alike for the command and for the screens.

use super::{Axis, Findings, Label};
use crate::analysis::measure::{Taken, friction, hysteresis, orders, step};
use crate::mechanism::machine::Machine;
use crate::text::significant;

pub fn of_bench(taken: &Taken, machine: &Machine) -> Findings {
    match taken {
        Taken::Response(angles) => super::drive_train(angles, machine),
        Taken::Orders { angle, signal, name, dim, up_to } => {
            let unit = dim.shown();
            let signal: Vec<_> = signal.iter().map(|value| unit.of(*value)).collect();
            let spectrum = orders::spectrum(angle, &signal, Some(*up_to as usize));
            super::orders(spectrum, "the crank", &Label::new(name, unit.symbol))
        }
        Taken::Hysteresis { twist, torque, .. } => {
            let title = "torque over twist, at the crank".to_owned();
            super::hysteresis(hysteresis::analyse(twist, torque), twist, torque, Axis::Rotary, title)
        }
        Taken::Friction { speed, torque } => {
            super::friction(friction::analyse(speed, torque), Axis::Rotary, "friction at the crank".to_owned())
        }
        Taken::Step { time, set_point, position, settling_band } => {
            let degrees = |angles: &Vec<f64>| angles.iter().copied().map(f64::to_degrees).collect::<Vec<_>>();
            let [input, output] = [set_point, position].map(degrees);
            let steps = step::analyse(time, &input, &output, *settling_band);
            let labels = ["set point", "position"].map(|name| Label::new(name, "deg"));
            let mut findings = super::step(steps, [time, &input, &output], &labels);
            findings.json["size_deg"] = input.last().copied().into();
            findings
        }
    }
}

/// The shaft that a response or a hysteresis loop has found, as for `--set`. Empty without a sure stiffness.
pub fn shaft_assignments(findings: &Findings, drive: &str) -> Vec<String> {
    // A stiffness that is extrapolated past play, or this uncertain, is too rough to plan with.
    const LARGEST_DOUBT: f64 = 0.2;
    let (stiffness, sd) = (findings.json["stiffness"].as_f64(), findings.json["stiffness_sd"].as_f64().unwrap_or(0.0));
    let is_sure =
        stiffness.is_some_and(|value| value > 0.0 && sd <= LARGEST_DOUBT * value) && findings.json["play"] != true;
    let keys = [("stiffness", 1.0, 4, "Nm/rad"), ("damping", 100.0, 2, "%"), ("backlash", 1f64.to_degrees(), 3, "deg")];
    let assignment = |(key, factor, digits, unit): (&str, f64, usize, &str)| {
        let value = factor * findings.json[key].as_f64()?.max(0.0);
        Some(format!("drive.{drive}.{key}={} {unit}", significant(value, digits)))
    };
    keys.into_iter().filter(|_| is_sure).filter_map(assignment).collect()
}
