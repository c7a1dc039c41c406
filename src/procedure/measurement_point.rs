//! One stop of a guided measurement: go there, wait for the reading to settle, and average it.

use std::f64::consts::TAU;

use super::command::Command;
use super::context::Context;
use super::interface::Abort;
use crate::mechanism::Axes;
use crate::mechanism::machine::Machine;
use crate::motion::limits::angle_range;
use crate::rig::Rig;
use crate::signal::reply::CommandId;
use crate::signal::sample::{Sample, Stage};
use crate::units::Dim;

/// Readings are compared in blocks that last at least this many seconds.
const BLOCK_TIME: f64 = 0.25;
const BLOCK_READINGS: usize = 8;
/// After this many seconds, a reading counts as one that does not settle.
const SETTLING_TIMEOUT: f64 = 20.0;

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
    Unsettled(Settled),
    Settled(Settled),
}

/// The whole turns to add to the angles of a measurement that begins at `first`, so that a crank which stands at `now`
/// does not unwind all that it has ever turned. None where a turn leads to another place.
pub fn spare_turns(machine: &Machine, now: f64, first: f64) -> f64 {
    let mechanism = &machine.mechanism;
    if machine.axis_count() != 1 || angle_range(machine, 0) != (f64::NEG_INFINITY, f64::INFINITY) {
        return 0.0;
    }
    let advance = mechanism.transfer(TAU).value - mechanism.transfer(0.0).value;
    let whole = if mechanism.outputs()[0].dim == Dim::ANGLE { (advance / TAU).round() * TAU } else { 0.0 };
    if (advance - whole).abs() < 1e-6 { ((now - first) / TAU).round() * TAU } else { 0.0 }
}

/// The question before a drive, which stands at `now`, goes to the angle `first` and steps on from there.
pub fn announcement(rig: &Rig, now: f64, first: f64, from: &str, to: &str) -> String {
    let by = (first + spare_turns(&rig.machine, now, first) - now).to_degrees();
    format!("the drive will turn by {by:+.1} deg, then step from {from} to {to} and back; confirm to start moving")
}

pub struct MeasurementPoint {
    band: f64,
    target: Option<Axes>,
    /// The move takes at least this many seconds.
    least: f64,
    sent: Option<CommandId>,
    settling_since: Option<f64>,
    earlier: Block,
    later: Block,
    state: State,
}

impl MeasurementPoint {
    /// Averages a reading once it changes by less than `band`, or than its noise lets one see.
    /// With a `target`, the drives, which must be holding, go there first.
    pub fn new(band: f64, target: Option<Axes>) -> Self {
        Self {
            band,
            target,
            least: 0.0,
            sent: None,
            settling_since: None,
            earlier: Block::default(),
            later: Block::default(),
            state: if target.is_some() { State::Moving } else { State::Settling },
        }
    }

    pub fn moving_for(self, least: f64) -> Self {
        Self { least, ..self }
    }

    pub fn state(&self) -> State {
        self.state
    }

    /// `reading` is the one that came with the context's sample, if one did.
    pub fn observe(&mut self, context: &mut Context, reading: Option<f64>) -> Result<State, Abort> {
        let sample = context.sample;
        match (self.state, self.target, self.sent) {
            (State::Settled(_), ..) => {}
            _ if sample.stage == Stage::Fault => return Err(Abort::Failed("the rig has a fault".to_owned())),
            (State::Moving, Some(target), None) => {
                self.sent = Some(context.send(Command::StepTo { target, least: self.least }));
            }
            // The samples show the arrival a few cycles after the loop has planned it.
            (State::Moving, _, Some(id)) => {
                if sample.stage == Stage::Holding && context.is_done(id)? {
                    self.state = State::Settling;
                }
            }
            (_, Some(_), _) if sample.stage != Stage::Holding => return Err(not_held()),
            _ => self.settle(sample, reading, context.rig.input_drives().len()),
        }
        Ok(self.state)
    }

    fn settle(&mut self, sample: &Sample, reading: Option<f64>, drives: usize) {
        let began = *self.settling_since.get_or_insert(sample.time);
        let Self { earlier, later, .. } = self;
        later.push(sample, reading, drives);
        if later.raws.len() < BLOCK_READINGS || sample.time - later.from.unwrap_or(began) < BLOCK_TIME {
            return;
        }
        self.state = match later.mean() {
            mean if !earlier.raws.is_empty() && later.is_steady(earlier, self.band) => State::Settled(mean),
            mean if sample.time - began > SETTLING_TIMEOUT => State::Unsettled(mean),
            _ => State::Settling,
        };
        *earlier = std::mem::take(later);
    }
}

/// Another command has moved or disabled the drives between two points.
pub fn not_held() -> Abort {
    Abort::Failed("the rig did not hold its position".to_owned())
}

#[derive(Default)]
struct Block {
    from: Option<f64>,
    raws: Vec<f64>,
    inputs: Vec<Axes>,
}

impl Block {
    fn push(&mut self, sample: &Sample, reading: Option<f64>, drives: usize) {
        self.from.get_or_insert(sample.time);
        self.raws.extend(reading);
        if (0..drives).all(|drive| sample.drives[drive].is_some()) {
            self.inputs.push(Axes::from_fn(|axis, _| sample.drives[axis].map_or(0.0, |drive| drive.position)));
        }
    }

    fn mean(&self) -> Settled {
        Settled {
            raw: self.raws.iter().sum::<f64>() / self.raws.len() as f64,
            input: self.inputs.iter().sum::<Axes>() / self.inputs.len().max(1) as f64,
            counts: self.raws.iter().all(|raw| raw.fract() == 0.0),
        }
    }

    /// Whether the reading neither drifts nor swings. The noise is taken from successive readings, which neither of them inflates.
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
    use crate::procedure::Mailbox;

    /// When the point is done with a signal at 100 Hz, and how.
    fn watch(mut signal: impl FnMut(f64) -> f64) -> (f64, State) {
        let (rig, mut point) = (crate::testing::rig("four-bar", &[]), MeasurementPoint::new(0.01, None));
        let mut states = (0..3000).map(|step| {
            let sample = Sample { time: f64::from(step) / 100.0, stage: Stage::Running, ..Sample::default() };
            let mut context = Context { sample: &sample, rig: &rig, periods: 0, mailbox: &mut Mailbox::default() };
            (sample.time, point.observe(&mut context, Some(signal(sample.time))).unwrap())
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
        assert!(matches!(watch(|time| time), (20.0..21.0, State::Unsettled(_))));
    }
}
