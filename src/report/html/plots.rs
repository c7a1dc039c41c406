//! The plots of a run's report.

use super::page::Page;
use crate::analysis::balance::{self, Hold};
use crate::analysis::envelope::Bin;
use crate::analysis::traces::AxisPoint;
use crate::channel::{Channel, Measurand};
use crate::record::Recording;
use crate::report::chart::{Chart, Series};
use crate::rig::Rig;
use crate::session::review::Digest;
use crate::table::write::heading;

/// What runs along a plot: its label, and the factor from SI.
type Along = (&'static str, f64);

const INPUT: Along = ("input [deg]", 1_f64.to_degrees());

pub fn all(page: &mut Page, recording: &Recording, digest: &Digest) {
    let rig = &recording.rig;
    let time = recording.is_timed().then_some(("time [s]", 1.0)).unwrap_or(("row", 1.0 / recording.cycle()));
    for (channel, sensor) in rig.channels.iter().zip(&digest.sensors).filter(|(_, sensor)| !sensor.by_time.is_empty()) {
        page.heading(&format!("Sensor {}", channel.name));
        if rig.machine.axis_count() == 1 {
            page.chart(values(channel, &sensor.by_input, INPUT));
            page.chart(residuals("Residual over the input", channel, &sensor.by_input, INPUT));
        } else {
            page.chart(values(channel, &sensor.by_time, time));
        }
        page.chart(residuals("Residual over the recording", channel, &sensor.by_time, time));
    }
    if rig.machine.mechanism.is_balanced() {
        page.heading("Balance");
        page.chart(remaining_torque(rig, digest));
    }
    let (axes, mode) = match &digest.last_period {
        Some(period) => (&period.axes, period.feedforward),
        None => (&digest.traces.axes, None),
    };
    for (name, points) in rig.drives.iter().zip(axes).filter(|(_, points)| !points.is_empty()) {
        let span = if digest.last_period.is_some() { "last period" } else { "end of the run" };
        let mode = mode.map(|mode| format!(", feed-forward {}", mode.word())).unwrap_or_default();
        page.heading(&format!("Drive {name}: {span}{mode}"));
        drive(page, points);
    }
}

fn band(channel: &Channel, bins: &[Bin], along: Along, middle: fn(&Bin) -> f64) -> Option<Series> {
    let (tolerance, unit) = (channel.tolerance?, channel.dim.shown());
    let edges = |bin: &Bin| {
        let (low, high) = (middle(bin) - tolerance - bin.widening.0, middle(bin) + tolerance + bin.widening.1);
        (bin.at * along.1, unit.of(low), unit.of(high))
    };
    Some(Series::Band(bins.iter().map(edges).collect()))
}

fn values(channel: &Channel, bins: &[Bin], along: Along) -> Chart {
    let unit = channel.dim.shown();
    let curve = |value: fn(&Bin) -> f64| bins.iter().map(|bin| (bin.at * along.1, unit.of(value(bin)))).collect();
    let mut chart = Chart::new("Measured and predicted", along.0, heading(&channel.name, unit.symbol))
        .with("predicted", Series::Line(curve(|bin| bin.predicted)))
        .with("measured", Series::Dots(curve(|bin| bin.measured)));
    chart.series.extend(band(channel, bins, along, |bin| bin.predicted).map(|band| ("band".to_owned(), band)));
    chart
}

fn residuals(title: &str, channel: &Channel, bins: &[Bin], along: Along) -> Chart {
    let unit = channel.dim.shown();
    let (mut within, mut outside) = (Vec::new(), Vec::new());
    for bin in bins {
        let (low, high) = bin.residuals;
        let (near, far) = if high.abs() > low.abs() { (low, high) } else { (high, low) };
        let point = |residual| (bin.at * along.1, unit.of(residual));
        if bin.outside == bin.count { &mut outside } else { &mut within }.push(point(near));
        if bin.outside > 0 { &mut outside } else { &mut within }.push(point(far));
    }
    let mut chart =
        Chart::new(title, along.0, heading("residual", unit.symbol)).with("lowest and highest", Series::Dots(within));
    if !outside.is_empty() {
        chart = chart.with("outside the band", Series::Dots(outside));
    }
    chart.series.extend(band(channel, bins, along, |_| 0.0).map(|band| ("band".to_owned(), band)));
    chart
}

fn remaining_torque(rig: &Rig, digest: &Digest) -> Chart {
    let sensor = rig.channels.iter().position(|channel| channel.measures == Measurand::Torque(0));
    let measured = sensor.map(|index| balance::measured(&digest.traces.sensors[index].points)).unwrap_or_default();
    let predicted = balance::predicted(&rig.machine);
    let curve = |holds: &[Hold]| holds.iter().map(|hold| (hold.input.to_degrees(), hold.remaining)).collect();
    let friction = if measured.is_empty() { &predicted } else { &measured };
    let band = friction.iter().map(|hold| (hold.input.to_degrees(), -hold.friction, hold.friction));
    Chart::new("It stays put where friction exceeds the remaining torque", INPUT.0, "remaining torque [Nm]")
        .with("predicted", Series::Line(curve(&predicted)))
        .with("measured", Series::Dots(curve(&measured)))
        .with("friction", Series::Band(band.collect()))
}

fn drive(page: &mut Page, points: &[AxisPoint]) {
    let curve = |value: fn(&AxisPoint) -> Option<f64>| -> Vec<_> {
        points.iter().filter_map(|point| Some((point.time, value(point)?))).collect()
    };
    let (planned, measured) = (curve(|point| point.planned_torque), curve(|point| point.torque));
    if !(planned.is_empty() && measured.is_empty()) {
        let chart = Chart::new("Torque at the motor", "time [s]", "torque [Nm]");
        page.chart(chart.with("planned", Series::Line(planned)).with("measured", Series::Dots(measured)));
    }
    let error = curve(|point| point.following_error.map(f64::to_degrees));
    if !error.is_empty() {
        page.chart(Chart::new("Following error", "time [s]", "measured − planned [deg]").with("", Series::Line(error)));
    }
}
