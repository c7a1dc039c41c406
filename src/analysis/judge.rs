//! Turns a stream of samples into readings beside their predictions.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use super::Setup;
use super::judged::Judged;
use super::line::Line;
use super::predict::predict;
use super::reference::Reference;
use super::sensitivity::Sensitivities;
use super::track::{Estimate, Track};
use super::twist::CrankObserver;
use crate::mechanism::machine::{Machine, Motion};
use crate::mechanism::tolerance::Tolerances;
use crate::mechanism::{Axes, MAX_AXES, Travel};
use crate::numeric::scalar::wrap_signed;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::sample::{Reading, Sample, Stage};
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
    /// With a shaft or play behind the drive, `track` holds the crank's angle as this works it out.
    crank: Option<CrankObserver>,
    /// How far each output moves on in one turn of an endless input.
    advance: Axes,
}

#[derive(Clone)]
pub struct Judge {
    pub reference: Reference,
    machine: Machine,
    tolerances: Tolerances,
    channels: Vec<Channel>,
    inputs: Vec<Input>,
    /// The latest motion of the drives.
    motors: Motion,
    /// For each sensor that has a prediction, its index and its readings that wait for the input.
    waiting: Vec<(usize, VecDeque<Reading>)>,
    judged: Vec<(usize, Judged)>,
    skipped: Vec<u64>,
    /// Earlier readings come too soon after a gap of the recording.
    resumes_at: f64,
}

impl Judge {
    pub fn new(rig: &Setup) -> Self {
        let (machine, channels, driven) = (&rig.machine, &rig.channels, rig.driven);
        let output_at = |input| machine.mechanism.kinematics(input).output;
        let input = |(axis, input): (usize, &crate::mechanism::Input)| {
            let sensor = channels.iter().position(|channel| channel.measures == Measurand::Input(axis));
            let origin = if driven { Origin::Drive } else { sensor.map_or(Origin::Nothing, Origin::Sensor) };
            let advance = output_at(Axes::ith(axis, TAU)) - output_at(Axes::zeros());
            // With two inputs a turn of one alone may leave the workspace; rounding is no advance either.
            let advance = advance.map(|advance| if advance.abs() > 1e-9 { advance } else { 0.0 });
            let crank = CrankObserver::new(machine, &rig.loads, axis).filter(|_| driven);
            Input { origin, travel: input.travel, track: Track::default(), crank, advance }
        };
        let inputs: Vec<_> = machine.mechanism.inputs().iter().enumerate().map(input).collect();
        let predicted = |index: &usize| match channels[*index].measures {
            Measurand::Input(axis) => inputs[axis].origin != Origin::Sensor(*index),
            measures => matches!(measures, Measurand::Output(_) | Measurand::Torque(_)),
        };
        Self {
            reference: Reference::default(),
            machine: machine.clone(),
            tolerances: rig.tolerances.clone(),
            channels: channels.to_vec(),
            waiting: (0..channels.len()).filter(predicted).map(|index| (index, VecDeque::new())).collect(),
            inputs,
            motors: Motion::default(),
            judged: Vec::new(),
            skipped: vec![0; channels.len()],
            resumes_at: f64::NEG_INFINITY,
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

    /// Whether `sample` tells where the first input is.
    #[inline]
    pub fn has_input(&self, sample: &Sample) -> bool {
        match self.inputs[0].origin {
            Origin::Drive => sample.drives[0].is_some(),
            Origin::Sensor(index) => sample.readings[index].is_some(),
            Origin::Nothing => false,
        }
    }

    /// What the last call of `push` or `finish` judged, by sensor.
    pub fn judged(&self) -> &[(usize, Judged)] {
        &self.judged
    }

    /// Of each crank, at the time of a reading that has just been judged. `None` unless the model has a shaft.
    pub fn sensitivities(&self, time: f64) -> Option<[Sensitivities; MAX_AXES]> {
        let each = std::array::from_fn(|axis| self.inputs.get(axis)?.crank.as_ref()?.sensitivities(time));
        each.iter().any(Option::is_some).then(|| each.map(Option::unwrap_or_default))
    }

    /// How many of a sensor's readings had no input around them, or lay outside the model.
    pub fn skipped(&self, sensor: usize) -> u64 {
        self.skipped[sensor]
    }

    #[inline]
    pub fn push(&mut self, sample: &Sample) {
        for (axis, input) in self.inputs.iter_mut().enumerate() {
            let zero = self.reference.zero[axis];
            match input.origin {
                Origin::Drive => {
                    if let Some(drive) = &sample.drives[axis] {
                        let mut angle = drive.position + zero;
                        self.motors.position[axis] = angle;
                        if let Some(crank) = &mut input.crank {
                            let time = if drive.window.latched {
                                drive.window.from
                            } else {
                                drive.window.from.midpoint(drive.window.to)
                            };
                            crank.note_loads(sample, self.machine.axis_count());
                            angle = crank.push(&self.machine, &mut self.motors, time, angle);
                        }
                        input.track.push(drive.window, angle, drive.torque);
                    }
                }
                Origin::Sensor(index) => {
                    if let Some(reading) = &sample.readings[index] {
                        let angle = self.channels[index].value(reading.raw) + zero;
                        input.track.push(reading.window, within(input.travel, angle), None);
                    }
                }
                Origin::Nothing => {}
            }
        }
        // A sensor may be ready long before the drive is.
        if sample.stage != Stage::Connecting || self.input().is_some() {
            for (index, waiting) in &mut self.waiting {
                if let Some(reading) = sample.readings[*index].filter(|it| it.window.from >= self.resumes_at) {
                    waiting.push_back(reading);
                }
            }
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
        self.inputs.iter_mut().filter_map(|input| input.crank.as_mut()).for_each(CrankObserver::restart);
        self.waiting.iter_mut().for_each(|(_, waiting)| waiting.clear());
        self.judged.clear();
    }

    /// After a gap of the recording, it judges the readings from `time` on.
    pub fn resume(&mut self, time: f64) {
        self.restart();
        self.inputs.iter_mut().filter_map(|input| input.crank.as_mut()).for_each(CrankObserver::resume);
        self.resumes_at = time;
    }

    pub fn forget_skipped(&mut self) {
        self.skipped.fill(0);
    }

    /// From now on it only follows the inputs.
    pub fn dismiss_sensors(&mut self) {
        self.waiting.clear();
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
                match self.judge(index, &reading) {
                    Some(judged) => self.judged.push((index, judged)),
                    None => self.skipped[index] += 1,
                }
            }
        }
    }

    fn judge(&self, sensor: usize, reading: &Reading) -> Option<Judged> {
        let channel = &self.channels[sensor];
        let mut judged = self.expect(sensor, reading)?;
        let mut residual = channel.value(reading.raw) - judged.turned - judged.predicted;
        if channel.dim == Dim::ANGLE && residual.abs() > PI {
            residual = wrap_signed(residual, TAU);
        }
        judged.measured = judged.predicted + residual;
        judged.outside = channel.tolerance.is_some_and(|tolerance| judged.excess() > tolerance);
        // Where a part that is off by its tolerance would not close, there is no band to judge by.
        (residual + judged.allowance).is_finite().then_some(judged)
    }

    /// Everything but the measurement.
    fn expect(&self, sensor: usize, reading: &Reading) -> Option<Judged> {
        let measures = self.channels[sensor].measures;
        let mut estimates = [Estimate { torque: Some(0.0), ..Estimate::default() }; MAX_AXES];
        for (estimate, input) in estimates.iter_mut().zip(&self.inputs) {
            *estimate = input.track.at(&reading.window)?;
        }
        let prediction = predict(&self.machine, measures, &estimates)?;
        let [first, second] = &estimates;
        let (input, turned) = self.in_first_turn(measures, Axes::new(first.position, second.position));
        let Line { offset, gain } = self.reference.lines.of(sensor);
        let mut judged = Judged {
            time: 0.5 * (reading.window.from + reading.window.to),
            input,
            whole_turns: first.position - input[0],
            speed: Axes::new(first.speed, second.speed),
            acceleration: Axes::new(first.acceleration, second.acceleration),
            torque: first.torque.zip(second.torque).map(|(first, second)| Axes::new(first, second)),
            predicted: prediction.value - turned + offset + gain * prediction.value,
            turned,
            slope: prediction.slope,
            timing: prediction.timing,
            doubt: first.doubt.max(second.doubt),
            allowance: prediction.friction,
            ..Judged::default()
        };
        for (input, slope) in self.inputs.iter().zip(&prediction.slope) {
            input.crank.iter().for_each(|crank| judged.allowance += slope.abs() * crank.doubt());
        }
        if let Some(baseline) = &self.reference.baseline {
            let earlier = baseline.at(sensor, input, judged.speed)?;
            judged.predicted += earlier.residual;
            judged.timing = (judged.timing.0 + earlier.timing, judged.timing.1 + earlier.timing);
        } else if let Measurand::Output(output) = measures
            && !self.tolerances.is_empty()
        {
            judged.allowance += self.tolerances.band(input, Axes::repeat(prediction.value - turned))[output];
        }
        Some(judged)
    }

    /// Takes the whole turns off a lone endless input, and says what they add to the prediction.
    fn in_first_turn(&self, measures: Measurand, position: Axes) -> (Axes, f64) {
        let [Input { travel: Travel::Endless, advance, .. }] = self.inputs.as_slice() else {
            return (position, 0.0);
        };
        let turns = (position[0] / TAU).floor();
        let advance = match measures {
            Measurand::Input(_) => TAU,
            Measurand::Output(index) => advance[index],
            _ => 0.0,
        };
        (Axes::new(position[0] - turns * TAU, 0.0), turns * advance)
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
