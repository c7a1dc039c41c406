//! A coupling that slips, or a belt that jumps a tooth on a driven pulley.

use crate::analysis::diagnose::scene::{Candidate, Effect, Reading, Scene};
use crate::mechanism::belt::DrivePulley;
use crate::units::Dim;

/// A jump needs this many readings on each side of it.
const FEWEST: usize = 6;

/// From some instant on, the mechanism stands further on than one input says.
pub fn each(scene: &Scene) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (axis, input) in scene.mechanism().inputs().iter().enumerate() {
        let pulley = scene.drive_pulley(axis);
        // A sensor on a pulley's own shaft does not see its belt jump.
        let sees_it = |reading: &Reading| reading.output.is_some() || pulley.is_none();
        let readings = scene.readings.iter().filter(|reading| sees_it(reading));
        let mut points: Vec<_> = readings
            .map(|reading| {
                let scale = scene.scale(reading);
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
                if sees_it(reading) && reading.judged.time > time { reading.judged.slope[axis] } else { 0.0 }
            });
            let cause = if pulley.is_some() { "skipped tooth" } else { "slip" };
            let candidate = Candidate::new(cause, &input.name, Dim::ANGLE, Effect::Linear(column));
            candidates.push(Candidate {
                searched: 1,
                recurs: true,
                note: note(scene, pulley.as_ref(), time),
                ..candidate
            });
        }
    }
    candidates
}

fn note(scene: &Scene, pulley: Option<&DrivePulley>, time: f64) -> String {
    let when = scene.timed.then(|| format!("at {time:.2} s"));
    let pitch = scene.mechanism().belt().and_then(|belt| belt.pitch());
    let tooth = pitch
        .zip(pulley)
        .map(|(pitch, pulley)| format!("one tooth is {:.2} deg", (pitch / pulley.radius).to_degrees()));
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
