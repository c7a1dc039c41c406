//! Errors of a sensor and its mounting.

use crate::analysis::diagnose::scene::{Candidate, Effect, Reading, Scene};
use crate::mechanism::Travel;
use crate::signal::channel::{Channel, Measurand};
use crate::units::Dim;

pub fn offset(scene: &Scene) -> Vec<Candidate> {
    let offset = |(sensor, channel): (usize, &Channel)| {
        Candidate::new("sensor offset", &channel.name, channel.dim, Effect::Linear(scene.column_of(sensor, |_| 1.0)))
    };
    scene.channels().map(offset).collect()
}

pub fn gain(scene: &Scene) -> Vec<Candidate> {
    let gain = |channel: &Channel, column| Candidate {
        calibrated: channel.gain_uncertainty().map(|deviation| 4.0 * deviation),
        credible: 0.25,
        ..Candidate::new("sensor gain", &channel.name, Dim::RATIO, Effect::Linear(column))
    };
    let about = |zero: f64, (sensor, channel)| gain(channel, scene.column_of(sensor, |reading| reading.value() - zero));
    // On a swinging mechanism, a sensor with an offset was zeroed somewhere on its way, and its error grows from there.
    let swings = scene.mechanism().inputs()[0].travel != Travel::Endless;
    let zeroed = scene.channels().filter(|(_, channel)| swings && channel.offset != 0.0);
    let own = scene.channels().map(|own| about(0.0, own)).chain(zeroed.map(|own| about(own.1.offset, own)));
    // An endless input is wrapped, and its encoder counts whole turns exactly.
    let swinging = input_sensors(scene).filter(|(axis, _)| scene.mechanism().inputs()[*axis].travel != Travel::Endless);
    own.chain(swinging.map(|(axis, channel)| gain(channel, through_input(scene, axis, |angle| angle)))).collect()
}

/// Once a turn of the sensor's own shaft; for a linear sensor, once a turn of the input.
pub fn eccentricity(scene: &Scene) -> Vec<Candidate> {
    let harmonic = |channel: &Channel, [sine, cosine]: [Vec<f64>; 2]| {
        Candidate::new("sensor eccentricity", &channel.name, channel.dim, Effect::Harmonic(sine, cosine))
    };
    let (low, high) = scene.mechanism().inputs()[0].travel.span();
    let turns = high - low >= std::f64::consts::TAU;
    let own = scene.channels().filter(|(_, channel)| turns || channel.dim == Dim::ANGLE).map(|(sensor, channel)| {
        let shaft =
            |reading: &Reading| if channel.dim == Dim::ANGLE { reading.value() } else { reading.judged.input[0] };
        harmonic(channel, [f64::sin, f64::cos].map(|wave| scene.column_of(sensor, |reading| wave(shaft(reading)))))
    });
    let on_input =
        |(axis, channel)| harmonic(channel, [f64::sin, f64::cos].map(|wave| through_input(scene, axis, wave)));
    own.chain(input_sensors(scene).map(on_input)).collect()
}

pub fn delay(scene: &Scene) -> Vec<Candidate> {
    let acceleration = |reading: &Reading| {
        let judged = reading.judged;
        judged.speed.dot(&(reading.bend * judged.speed)) + judged.slope.dot(&judged.acceleration)
    };
    let delay = |(sensor, channel): (usize, &Channel)| {
        let first = scene.column_of(sensor, |reading| -reading.velocity());
        let second = scene.column_of(sensor, |reading| 0.5 * acceleration(reading));
        Candidate::new("sensor delay", &channel.name, Dim::TIME, Effect::Curved(first, second))
    };
    scene.channels().filter(|_| scene.timed).map(delay).collect()
}

/// On a rig without drives, the sensors that tell the inputs.
fn input_sensors<'a>(scene: &'a Scene) -> impl Iterator<Item = (usize, &'a Channel)> {
    let sensor = |axis| scene.rig.channels.iter().find(|channel| channel.measures == Measurand::Input(axis));
    let axes = if scene.rig.driven { 0 } else { scene.rig.machine.axis_count() };
    (0..axes).filter_map(move |axis| Some((axis, sensor(axis)?)))
}

/// The residuals that an `error` in the reading of an input leaves in the other sensors.
fn through_input(scene: &Scene, axis: usize, error: impl Fn(f64) -> f64) -> Vec<f64> {
    scene.column(|reading| -reading.judged.slope[axis] * error(reading.judged.input[axis]))
}
