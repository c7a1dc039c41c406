//! A part that was made too large or too small, or a joint that sits in the wrong place.

use crate::analysis::diagnose::scene::{Candidate, Effect, Scene};
use crate::mechanism::Parameter;
use crate::mechanism::tolerance::Deviation;

/// A smaller sensitivity is the rounding of the difference that it was taken from.
const ROUNDING: f64 = 1e-6;

pub fn each(scene: &Scene) -> Vec<Candidate> {
    let candidate = |deviation: &Deviation| {
        let column = scene.column(|reading| {
            let sensitivity = reading.output.map(|output| deviation.sensitivity(reading.judged.input)[output]);
            sensitivity.filter(|sensitivity| sensitivity.abs() > ROUNDING).unwrap_or(0.0)
        });
        let Parameter { key, dim, value } = &deviation.parameter;
        let cause = cause(key);
        let credible =
            if cause.ends_with("length") || cause.ends_with("radius") { 0.25 * value.abs() } else { f64::INFINITY };
        Candidate { credible, ..Candidate::new(cause, key, *dim, Effect::Linear(column)) }
    };
    scene.deviations().iter().map(candidate).collect()
}

fn cause(key: &str) -> String {
    let last = key.rsplit('.').next().unwrap_or(key);
    match (last, key.rsplit_once('.')) {
        ("crank" | "coupler" | "rocker", None) => format!("{key} length"),
        ("oversize", _) => "cam oversize".to_owned(),
        ("radius_1" | "radius_2" | "sun_radius" | "planet_radius" | "wheel_radius", None) => "pulley radius".to_owned(),
        ("radius", Some((part, _))) if part.starts_with("pulley.") => "pulley radius".to_owned(),
        ("crank_1" | "crank_2" | "coupler_1" | "coupler_2", None) => "link length".to_owned(),
        ("1", Some((point, _))) => format!("{point} x"),
        ("2", Some((point, _))) => format!("{point} y"),
        _ if last.contains("length") => "link length".to_owned(),
        _ => "dimension".to_owned(),
    }
}
