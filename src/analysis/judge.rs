//! Turns a stream of samples into readings beside their predictions.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use super::predict::predict;
use super::traces::Judged;
use super::track::{Estimate, Track};
use crate::channel::{Channel, Measurand};
use crate::mechanism::machine::Machine;
use crate::mechanism::{Axes, MAX_AXES, Travel};
use crate::numeric::scalar::wrap_signed;
use crate::sample::{Reading, Sample};
use crate::units::Dim;

/// The most readings of one sensor that wait for the input's next samples.
const MOST_WAITING: usize = 4096;

/// What tells where an input is.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Origin {
    Drive,
    Sensor(usize),
    Nothing,
}

#[derive(Debug, Clone)]
struct Input {
    origin: Origin,
    travel: Travel,
    track: Track,
    /// How far each output moves on in one turn of an endless input.
    advance: Axes,
}

#[derive(Debug, Clone)]
pub struct Judge {
    machine: Machine,
    channels: Vec<Channel>,
    inputs: Vec<Input>,
    /// For each sensor that has a prediction, its index and its readings that wait for the input.
    waiting: Vec<(usize, VecDeque<Reading>)>,
    judged: Vec<(usize, Judged)>,
    skipped: Vec<u64>,
}

impl Judge {
    pub fn new(machine: &Machine, channels: &[Channel], driven: bool) -> Self {
        let output_at = |input| machine.mechanism.kinematics(input).output;
        let input = |(axis, input): (usize, &crate::mechanism::Input)| {
            let sensor = channels.iter().position(|channel| channel.measures == Measurand::Input(axis));
            let origin = if driven { Origin::Drive } else { sensor.map_or(Origin::Nothing, Origin::Sensor) };
            let advance = output_at(Axes::ith(axis, TAU)) - output_at(Axes::zeros());
            // With two inputs a turn of one alone may leave the workspace; rounding is no advance either.
            let advance = advance.map(|advance| if advance.abs() > 1e-9 { advance } else { 0.0 });
            Input { origin, travel: input.travel, track: Track::default(), advance }
        };
        let inputs: Vec<_> = machine.mechanism.inputs().iter().enumerate().map(input).collect();
        let predicted = |index: &usize| match channels[*index].measures {
            Measurand::Input(axis) => inputs[axis].origin != Origin::Sensor(*index),
            measures => matches!(measures, Measurand::Output(_) | Measurand::Torque(_)),
        };
        Self {
            machine: machine.clone(),
            channels: channels.to_vec(),
            waiting: (0..channels.len()).filter(predicted).map(|index| (index, VecDeque::new())).collect(),
            inputs,
            judged: Vec::new(),
            skipped: vec![0; channels.len()],
        }
    }

    /// The sensors that have a prediction.
    pub fn sensors(&self) -> impl Iterator<Item = usize> {
        self.waiting.iter().map(|(index, _)| *index)
    }

    /// The newest measured inputs, not wrapped.
    pub fn input(&self) -> Option<Axes> {
        let mut position = Axes::zeros();
        for (axis, input) in self.inputs.iter().enumerate() {
            position[axis] = input.track.latest()?;
        }
        Some(position)
    }

    /// What the last call of `push` or `finish` judged, by sensor.
    pub fn judged(&self) -> &[(usize, Judged)] {
        &self.judged
    }

    /// How many of a sensor's readings had no input around them, or lay outside the model.
    pub fn skipped(&self, sensor: usize) -> u64 {
        self.skipped[sensor]
    }

    pub fn push(&mut self, sample: &Sample) {
        for (axis, input) in self.inputs.iter_mut().enumerate() {
            match input.origin {
                Origin::Drive => {
                    if let Some(drive) = &sample.axes[axis] {
                        input.track.push(drive.window, drive.position);
                    }
                }
                Origin::Sensor(index) => {
                    if let Some(reading) = &sample.readings[index] {
                        input.track.push(reading.window, within(input.travel, self.channels[index].value(reading.raw)));
                    }
                }
                Origin::Nothing => {}
            }
        }
        for (index, waiting) in &mut self.waiting {
            waiting.extend(sample.readings[*index]);
        }
        self.drain(false);
    }

    /// Judges the readings that still wait, as far as the input is known.
    pub fn finish(&mut self) {
        self.drain(true);
    }

    /// Forgets the input's past, which a new zero has made meaningless.
    pub fn restart(&mut self) {
        self.inputs.iter_mut().for_each(|input| input.track.clear());
        self.waiting.iter_mut().for_each(|(_, waiting)| waiting.clear());
        self.judged.clear();
    }

    fn drain(&mut self, all: bool) {
        self.judged.clear();
        for slot in 0..self.waiting.len() {
            while let (index, waiting) = &mut self.waiting[slot]
                && let Some(reading) = waiting.front().copied()
                && (all
                    || waiting.len() > MOST_WAITING
                    || self.inputs.iter().all(|input| input.track.has_passed(&reading.window)))
            {
                let index = *index;
                waiting.pop_front();
                match self.judge(&self.channels[index], &reading) {
                    Some(judged) => self.judged.push((index, judged)),
                    None => self.skipped[index] += 1,
                }
            }
        }
    }

    fn judge(&self, channel: &Channel, reading: &Reading) -> Option<Judged> {
        let mut estimates = [Estimate::default(); MAX_AXES];
        for (estimate, input) in estimates.iter_mut().zip(&self.inputs) {
            *estimate = input.track.at(&reading.window)?;
        }
        let prediction = predict(&self.machine, channel.measures, &estimates)?;
        let mut residual = channel.value(reading.raw) - prediction.value;
        if channel.dim == Dim::ANGLE && residual.abs() > PI {
            residual = wrap_signed(residual, TAU);
        }
        let (input, predicted) = self.in_first_turn(channel.measures, &estimates, prediction.value);
        let mut judged = Judged {
            time: 0.5 * (reading.window.from + reading.window.to),
            input,
            speed: Axes::new(estimates[0].speed, estimates[1].speed),
            measured: predicted + residual,
            predicted,
            slope: prediction.slope,
            timing: prediction.timing,
            doubt: estimates[0].doubt.max(estimates[1].doubt),
            allowance: prediction.friction,
            outside: false,
        };
        judged.outside = channel.tolerance.is_some_and(|tolerance| judged.excess() > tolerance);
        residual.is_finite().then_some(judged)
    }

    /// The inputs and the prediction, with the whole turns of a lone endless input taken off.
    fn in_first_turn(&self, measures: Measurand, estimates: &[Estimate; MAX_AXES], predicted: f64) -> (Axes, f64) {
        let position = Axes::new(estimates[0].position, estimates[1].position);
        let [Input { travel: Travel::Endless, advance, .. }] = self.inputs.as_slice() else {
            return (position, predicted);
        };
        let turns = (position[0] / TAU).floor();
        let advance = match measures {
            Measurand::Input(_) => TAU,
            Measurand::Output(index) => advance[index],
            _ => 0.0,
        };
        (Axes::new(position[0] - turns * TAU, 0.0), predicted - turns * advance)
    }
}

/// An absolute encoder may show 359° where a swinging input stands at −1°.
fn within(travel: Travel, angle: f64) -> f64 {
    match travel {
        Travel::Between(low, high) if high - low < TAU => {
            let middle = low.midpoint(high);
            if (angle - middle).abs() > PI { middle + wrap_signed(angle - middle, TAU) } else { angle }
        }
        _ => angle,
    }
}
