//! The frequency response on the screen: measured against predicted, with its coherence.

use super::site::Site;
use crate::analysis::measure::drive_train::{Basis, DriveTrain, Excited, Mode};
use crate::analysis::measure::response::{Complex64, Response};
use crate::error::Result;
use crate::procedure::plots::{self, Chart, Quantity, stated};

pub fn charts(excited: &Excited, site: &Site) -> Vec<Chart> {
    let (Response { lines, averages, .. }, predicted) = (excited.response(), excited.predicted(&site.machine));
    let x = Quantity { is_logarithmic: true, range: Some(excited.band), ..Quantity::new("frequency", "Hz") };
    let [lowest, highest] = excited.band;
    let frequencies = || (0..=400).map(|step| lowest * (highest / lowest).powf(f64::from(step) / 400.0));
    let chart = |y: Quantity, part: fn(Complex64) -> f64| Chart {
        x: x.clone(),
        y,
        measured: lines.iter().map(|line| (line.frequency, part(line.value))).collect(),
        predicted: frequencies().map(|at| (at, part(predicted(at)))).collect(),
    };
    let magnitude = Quantity::new(&format!("Speed over torque at {:.1} deg", excited.angle().to_degrees()), "dB");
    let phase = Quantity { range: Some([-180.0, 180.0]), ..Quantity::new("Phase", "deg") };
    let coherence =
        Quantity { range: Some([0.0, 1.0]), ..Quantity::new(&format!("Coherence of {averages} periods"), "1") };
    let coherences =
        lines.iter().filter(|line| line.coherence.is_finite()).map(|line| (line.frequency, line.coherence));
    vec![
        chart(magnitude, |value| 20.0 * value.norm().log10()),
        chart(phase, |value| value.arg().to_degrees()),
        Chart { x: x.clone(), y: coherence, measured: coherences.collect(), predicted: Vec::new() },
    ]
}

pub fn facts(excited: &Excited, site: &Site) -> Result<Vec<String>> {
    let DriveTrain { antiresonances, resonances, shaft, notes, refusal, .. } = excited.analyse(&site.machine);
    refusal.map_or(Ok(()), Err)?;
    let first = |modes: &[Mode]| modes.first().map(|mode| mode.frequency.value);
    let figures = [
        stated("anti-resonance", first(&antiresonances), "Hz"),
        stated("resonance", first(&resonances), "Hz"),
        stated("stiffness", shaft.map(|shaft| shaft.stiffness.value), "Nm/rad"),
        shaft.filter(|shaft| shaft.basis == Basis::Model).map(|_| "with the model's inertias".to_owned()),
    ];
    plots::facts(figures, notes)
}
