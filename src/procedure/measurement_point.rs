//! One stop of a guided measurement: go there, wait for the reading to settle, and average it.

use std::f64::consts::TAU;

use super::command::Command;
use crate::mechanism::Axes;
use crate::motion::limits::angle_range;
use crate::rig::Rig;
use crate::signal::sample::{Sample, Stage};
use crate::units::Dim;

/// Readings are compared in blocks of at least this many seconds and this many readings.
const BLOCK: (f64, usize) = (0.25, 8);
/// The seconds after which a reading that has not settled counts as restless.
const PATIENCE: f64 = 20.0;
/// The rig must have held this long before it is moved, so that a homing that was asked for comes first.
const READY_AFTER: f64 = 0.1;
/// A move that has not begun after this many seconds was refused.
const REFUSED_AFTER: f64 = 2.0;
/// Of the planned angle from the target, on arrival.
const ARRIVED: f64 = 1e-4;

/// The mean of a raw reading that has stopped changing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settled {
    pub raw: f64,
    /// The mean of the drives' angles, as measured; zero without drives.
    pub input: Axes,
    /// Whether every reading was a whole number.
    pub counts: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum State {
    Moving,
    Settling,
    /// It has not settled in a long time. This is its newest mean; it is still watched.
    Restless(Settled),
    Settled(Settled),
    /// The rig was stopped or refused to move. The station never moves it again.
    Abandoned(&'static str),
}

/// The whole turns to add to the angles of a measurement that begins at `first`, so that a crank which stands at `now`
/// does not unwind all that it has ever turned. None where a turn leads to another place.
pub fn spare_turns(rig: &Rig, now: f64, first: f64) -> f64 {
    let mechanism = &rig.machine.mechanism;
    if rig.machine.axis_count() != 1 || angle_range(&rig.machine, 0) != (f64::NEG_INFINITY, f64::INFINITY) {
        return 0.0;
    }
    let advance = mechanism.transfer(TAU).value - mechanism.transfer(0.0).value;
    let whole = if mechanism.outputs()[0].dim == Dim::ANGLE { (advance / TAU).round() * TAU } else { 0.0 };
    if (advance - whole).abs() < 1e-6 { ((now - first) / TAU).round() * TAU } else { 0.0 }
}

/// The question before a drive, which stands at `now`, goes to the angle `first` and steps on from there.
pub fn announcement(rig: &Rig, now: f64, first: f64, from: &str, to: &str) -> String {
    let by = (first + spare_turns(rig, now, first) - now).to_degrees();
    format!("the drive will turn by {by:+.1} deg, then step from {from} to {to} and back; confirm to start moving")
}

pub struct MeasurementPoint {
    sensor: usize,
    band: f64,
    drives: usize,
    target: Option<Axes>,
    /// The seconds that the move must at least take.
    least: f64,
    /// Since when the rig has been holding, and when the move was asked for.
    holding: Option<f64>,
    sent: Option<f64>,
    began: Option<f64>,
    blocks: (Block, Block),
    state: State,
}

impl MeasurementPoint {
    /// Averages `sensor` once it changes by less than `band` (raw), or than its noise lets one see.
    /// With a `target`, the drives go there first, as soon as they are enabled.
    pub fn new(rig: &Rig, sensor: usize, band: f64, target: Option<Axes>) -> Self {
        let state = if target.is_some() { State::Moving } else { State::Settling };
        Self {
            sensor,
            band,
            drives: rig.drives.len(),
            target,
            least: 0.0,
            holding: None,
            sent: None,
            began: None,
            blocks: Default::default(),
            state,
        }
    }

    pub fn moving_for(self, least: f64) -> Self {
        Self { least, ..self }
    }

    pub fn observe(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> State {
        self.state = match (self.state, self.target) {
            (State::Settled(_) | State::Abandoned(_), _) => self.state,
            _ if sample.stage == Stage::Fault => State::Abandoned("the rig has a fault"),
            (State::Moving, Some(target)) => self.travel(target, sample, commands),
            (_, Some(_)) if sample.stage != Stage::Holding => State::Abandoned("the rig did not hold its position"),
            _ => self.settle(sample),
        };
        self.state
    }

    fn travel(&mut self, target: Axes, sample: &Sample, commands: &mut Vec<Command>) -> State {
        self.holding = (sample.stage == Stage::Holding).then(|| self.holding.unwrap_or(sample.time));
        let held = self.holding.map_or(0.0, |since| sample.time - since.max(self.sent.unwrap_or(since)));
        let is_there = |axis: usize| {
            sample.axes[axis].and_then(|axis| axis.planned).is_some_and(|angle| (angle - target[axis]).abs() < ARRIVED)
        };
        match (self.sent, sample.stage) {
            (None, _) if held < READY_AFTER || sample.axes[..self.drives].contains(&None) => State::Moving,
            // A move of no length would begin only after a sample that shows its end.
            (None, _) if (0..self.drives).all(is_there) => State::Settling,
            (None, _) => {
                commands.push(Command::StepTo { target, least: self.least });
                self.sent = Some(sample.time);
                State::Moving
            }
            (_, Stage::Moving) => State::Moving,
            (_, Stage::Holding) if (0..self.drives).all(is_there) => State::Settling,
            (_, Stage::Holding) if held < REFUSED_AFTER => State::Moving,
            _ => State::Abandoned("the rig did not reach the point"),
        }
    }

    fn settle(&mut self, sample: &Sample) -> State {
        let began = *self.began.get_or_insert(sample.time);
        let (earlier, later) = &mut self.blocks;
        later.push(sample, self.sensor, self.drives);
        if later.raws.len() < BLOCK.1 || sample.time - later.from.unwrap_or(began) < BLOCK.0 {
            return if self.state == State::Moving { State::Settling } else { self.state };
        }
        let state = match later.mean() {
            mean if !earlier.raws.is_empty() && later.is_steady(earlier, self.band) => State::Settled(mean),
            mean if sample.time - began > PATIENCE => State::Restless(mean),
            _ => State::Settling,
        };
        *earlier = std::mem::take(later);
        state
    }
}

#[derive(Default)]
struct Block {
    from: Option<f64>,
    raws: Vec<f64>,
    inputs: Vec<Axes>,
}

impl Block {
    fn push(&mut self, sample: &Sample, sensor: usize, drives: usize) {
        self.from.get_or_insert(sample.time);
        self.raws.extend(sample.readings[sensor].map(|reading| reading.raw));
        if sample.axes[..drives].iter().all(Option::is_some) {
            self.inputs.push(Axes::from(sample.axes.map(|axis| axis.map_or(0.0, |axis| axis.position))));
        }
    }

    fn mean(&self) -> Settled {
        Settled {
            raw: self.raws.iter().sum::<f64>() / self.raws.len() as f64,
            input: self.inputs.iter().sum::<Axes>() / self.inputs.len().max(1) as f64,
            counts: self.raws.iter().all(|raw| raw.fract() == 0.0),
        }
    }

    /// Neither drifting nor swinging. The noise is taken from successive readings, which neither of them inflates.
    fn is_steady(&self, earlier: &Self, band: f64) -> bool {
        let (count, mean) = (self.raws.len() as f64, self.mean().raw);
        let noise =
            (self.raws.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / (2.0 * (count - 1.0))).sqrt();
        let spread = (self.raws.iter().map(|raw| (raw - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
        (mean - earlier.mean().raw).abs() <= band.max(2.5 * noise * (2.0 / count).sqrt())
            && spread <= band.max(1.5 * noise)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::sample::Reading;

    /// When the station is done with a signal at 100 Hz, and how.
    fn watch(mut signal: impl FnMut(f64) -> f64) -> (f64, State) {
        let mut station = MeasurementPoint::new(&crate::testing::rig("four-bar", &[]), 0, 0.01, None);
        let mut states = (0..3000).map(|step| {
            let mut sample = Sample { time: f64::from(step) / 100.0, stage: Stage::Running, ..Sample::default() };
            sample.readings[0] = Some(Reading { raw: signal(sample.time), ..Reading::default() });
            (sample.time, station.observe(&sample, &mut Vec::new()))
        });
        states.find(|(_, state)| *state != State::Settling).unwrap()
    }

    #[test]
    fn it_waits_out_creep_and_swing_but_not_noise() {
        let mut random = fastrand::Rng::with_seed(1);
        let creep = watch(|time| 100.0 * (1.0 - (-time).exp()));
        let swing = watch(|time| 100.0 + 30.0 * (-time).exp() * (12.0 * time).cos());
        let noisy = watch(|_| 99.0 + 2.0 * random.f64());
        for ((time, state), (earliest, latest), error) in
            [(creep, (7.0, 10.0), 0.05), (swing, (6.0, 10.0), 0.02), (noisy, (0.5, 1.1), 0.4)]
        {
            assert!(matches!(state, State::Settled(mean) if (mean.raw - 100.0).abs() < error), "{state:?}");
            assert!((earliest..latest).contains(&time), "{time}");
        }
        assert!(matches!(watch(|time| time), (20.0..21.0, State::Restless(_))));
    }
}
