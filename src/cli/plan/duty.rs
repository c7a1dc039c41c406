//! The duty of each motor, drawn over what it may deliver.

use crate::mechanism::machine::{Limits, Machine};
use crate::motion::export::Samples;
use crate::motion::figures::Figures;
use crate::report::chart::{Chart, Series};
use crate::units::RPM;

/// A chart for each input that has a drive. `torques` holds each motor's torque at the samples.
pub fn charts(samples: &Samples, torques: &[&[f64]], figures: &[Figures], machine: &Machine) -> Vec<Chart> {
    let (inputs, times) = (machine.mechanism.inputs(), samples.time().values);
    let mut charts = Vec::new();
    for (i, speeds) in samples.speeds().iter().enumerate().filter(|(i, _)| machine.axes[*i].limits.speed.is_finite()) {
        let (limits, to_rpm) = (&machine.axes[i].limits, machine.axes[i].gear_ratio / RPM);
        let duty =
            speeds.values.iter().zip(torques[i]).map(|(speed, torque)| (speed.abs() * to_rpm, torque * speed.signum()));
        let travel: f64 =
            times.windows(2).zip(&speeds.values).map(|(pair, speed)| (pair[1] - pair[0]) * speed.abs()).sum();
        let mean_speed = travel / times[times.len() - 1] * to_rpm;
        let motor = if inputs.len() > 1 { format!("the motor of {}", inputs[i].name) } else { "the motor".into() };
        let mut chart = Chart::new(format!("Duty of {motor} (braking is negative)"), "speed [rpm]", "torque [Nm]")
            .with("duty", Series::Line(duty.collect()))
            .with("limit", Series::Dashed(envelope(limits)))
            .with("RMS at the mean speed", Series::Dots(vec![(mean_speed, figures[i].rms_torque)]));
        if limits.rms_torque.is_finite() {
            let level = [0.0, limits.speed / RPM].map(|speed| (speed, limits.rms_torque));
            chart = chart.with("RMS limit", Series::Dashed(level.to_vec()));
        }
        charts.push(chart);
    }
    charts
}

/// From standstill along the limit of driving to the top speed, and back along that of braking.
fn envelope(limits: &Limits) -> Vec<(f64, f64)> {
    let speeds = (0..=200).map(|k| limits.speed * f64::from(k) / 200.0);
    let driving = speeds.map(|speed| (speed / RPM, limits.torque_at(speed)));
    driving.clone().chain(driving.rev().map(|(speed, torque)| (speed, -torque))).collect()
}
