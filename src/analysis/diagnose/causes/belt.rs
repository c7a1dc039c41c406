//! A belt that stretches under load, or jumps a tooth on a driven pulley.

use crate::analysis::diagnose::scene::{Candidate, Effect, Scene};
use crate::mechanism::Axes;
use crate::mechanism::belt::DrivePulley;
use crate::units::Dim;

/// A jump needs this many readings on each side of it.
const FEWEST: usize = 6;

fn pulleys(scene: &Scene) -> Vec<(usize, DrivePulley)> {
    let pulleys = scene.mechanism().belt().map(|belt| belt.drive_pulleys()).unwrap_or_default();
    pulleys.into_iter().enumerate().filter_map(|(axis, pulley)| Some((axis, pulley?))).collect()
}

/// The mechanism lags each driven pulley in proportion to the torque on it: at one pulley, or alike at both.
pub fn stretch(scene: &Scene) -> Vec<Candidate> {
    let pulleys = pulleys(scene);
    let candidate = |part: &str, axes: Axes| {
        let column = scene.column(|reading| {
            let torques = reading.transmitted(&scene.rig.machine).unwrap_or_default();
            -reading.judged.slope.dot(&torques.component_mul(&axes))
        });
        Candidate { positive: true, ..Candidate::new("belt stretch", part, Dim::COMPLIANCE, Effect::Linear(column)) }
    };
    let each =
        pulleys.iter().map(|(axis, _)| candidate(&scene.mechanism().inputs()[*axis].name, Axes::ith(*axis, 1.0)));
    each.chain((pulleys.len() == 2).then(|| candidate("both inputs", Axes::repeat(1.0)))).collect()
}

/// From some instant on, the mechanism stands further on than one pulley says.
pub fn skipped_tooth(scene: &Scene) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (axis, pulley) in pulleys(scene) {
        let readings = scene.readings.iter().filter(|reading| reading.output.is_some());
        // In tolerances, so that a length and an angle can be weighed together.
        let mut points: Vec<_> = readings
            .map(|reading| {
                let scale = scene.rig.channels[reading.sensor].tolerance.unwrap_or(1e-3);
                Point {
                    time: reading.judged.time,
                    slope: reading.judged.slope[axis] / scale,
                    rest: reading.rest / scale,
                }
            })
            .collect();
        points.sort_by(|a, b| a.time.total_cmp(&b.time));
        let Some(first) = sharpest_step(&points) else { continue };
        let (before, after) = points.split_at(first);
        let mut steps = vec![first];
        steps.extend(sharpest_step(before).into_iter().chain(sharpest_step(after).map(|step| first + step)));
        for step in steps {
            let time = points[step - 1].time.midpoint(points[step].time);
            let column = scene.column(|reading| {
                if reading.output.is_some() && reading.judged.time > time { reading.judged.slope[axis] } else { 0.0 }
            });
            let part = &scene.mechanism().inputs()[axis].name;
            let candidate = Candidate::new("skipped tooth", part, Dim::ANGLE, Effect::Linear(column));
            candidates.push(Candidate { searched: 1, note: note(scene, &pulley, time), ..candidate });
        }
    }
    candidates
}

fn note(scene: &Scene, pulley: &DrivePulley, time: f64) -> String {
    let when = scene.timed.then(|| format!("at {time:.2} s"));
    let pitch = scene.mechanism().belt().and_then(|belt| belt.pitch());
    let tooth = pitch.map(|pitch| format!("one tooth is {:.2} deg", (pitch / pulley.radius).to_degrees()));
    when.into_iter().chain(tooth).collect::<Vec<_>>().join("; ")
}

struct Point {
    time: f64,
    slope: f64,
    rest: f64,
}

/// The index from which a second error of the input explains the most.
fn sharpest_step(points: &[Point]) -> Option<usize> {
    let add =
        |(along, squares): (f64, f64), point: &Point| (along + point.slope * point.rest, squares + point.slope.powi(2));
    let explained = |(along, squares): (f64, f64)| if squares > 0.0 { along * along / squares } else { 0.0 };
    let (total, mut before) = (points.iter().fold((0.0, 0.0), add), (0.0, 0.0));
    let rated = points.windows(2).zip(1..).filter_map(|(pair, index)| {
        before = add(before, &pair[0]);
        let allowed = index >= FEWEST && index + FEWEST <= points.len() && pair[0].time < pair[1].time;
        allowed.then(|| (index, explained(before) + explained((total.0 - before.0, total.1 - before.1))))
    });
    rated.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}
