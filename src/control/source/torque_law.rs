//! A prescribed torque in place of a profile: the input goes where the torque takes it, and is caught again at the end.

use std::sync::Arc;

use super::path_time::PathTime;
use super::placed_profile::PlacedProfile;
use super::prepared_profile::PreparedProfile;
use super::{Progress, SetpointSource, SourceInputs, Start};
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::limits::angle_range;
use crate::motion::quintic::State;
use crate::motion::torque_law::{APPROACH, TorqueLaw};
use crate::safety::SWAY;
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::text::short;

/// The share of the spare torque that braking uses, which leaves the rest for the changing inertia.
const BRAKING_SHARE: f64 = 0.4;
const LEAST_SPARE: f64 = 0.05;
const SHORTEST_STOP: f64 = 0.05;
/// A stop at the end of the range is begun this many seconds early, for the drive's lag.
const NOTICE: f64 = 0.02;
/// It is also given this multiple of the room that it should take.
const ROOM: f64 = 1.2;

pub struct TorqueLawSource {
    law: TorqueLaw,
    /// The predicted first period. Only its start is used.
    prediction: PlacedProfile,
    /// The measured input, and after `stop` the input as it was then.
    input: State,
    time: PathTime,
    /// The override lowers the torque and the speed limit alike.
    speed: f64,
    /// The input then follows set points from its last speed to rest.
    stopping: bool,
}

impl TorqueLawSource {
    pub fn new(law: TorqueLaw, prediction: Arc<PreparedProfile>) -> Self {
        let (prediction, time) = (PlacedProfile::new(prediction), PathTime::steady(0.0, 1.0));
        Self { law, prediction, input: State::default(), time, speed: 1.0, stopping: false }
    }
}

impl SetpointSource for TorqueLawSource {
    fn entry(&self, position: Axes, setup: &Setup) -> Axes {
        self.prediction.entry(position, setup)
    }

    fn begin(&mut self, start: &Start, _setup: &Setup) -> bool {
        self.input = State::at_rest(start.position[0]);
        self.time = PathTime::steady(0.0, 1.0);
        self.speed = start.speed;
        self.stopping = false;
        true
    }

    fn step(&mut self, inputs: &SourceInputs, setup: &Setup) -> Result<(), Fault> {
        self.time.advance(setup.settings.cycle);
        if self.stopping {
            return Ok(());
        }
        check_age(inputs.feedback_age, setup)?;
        self.input = inputs.measured;
        check_room(self.input, self.law.start, setup)
    }

    fn at(&self, ahead: f64) -> Motion {
        if self.stopping {
            let time = self.time.at(ahead);
            Motion::from_states([self.input.coasted(time.position)]).timed(time)
        } else {
            Motion::from_states([self.input.coasted(ahead)])
        }
    }

    fn stop(&mut self, setup: &Setup) -> f64 {
        self.time = PathTime::stopping(State::new(0.0, 1.0, 0.0), stopping_time(self.input, setup));
        self.stopping = true;
        self.time.ramp_duration()
    }

    fn is_at_rest(&self) -> bool {
        self.stopping && self.time.is_steady()
    }

    fn progress(&self) -> Progress {
        let time = self.time.at(0.0);
        Progress {
            periods: (!self.stopping).then(|| time.position / self.law.period),
            rate: time.speed,
            at_speed: self.time.is_steady(),
            ..Progress::default()
        }
    }

    fn torque(&self, setup: &Setup) -> Option<f64> {
        let time = self.time.at(0.0).position;
        (!self.stopping).then(|| self.law.within_speed(time, self.input, &setup.machine, self.speed))
    }

    fn set_speed(&mut self, speed: f64) {
        self.speed = speed;
    }
}

/// The seconds in which a smooth ramp brings the input to rest.
fn stopping_time(input: State, setup: &Setup) -> f64 {
    let axis = &setup.machine.axes[0];
    let (load, limit) = (setup.machine.load(input.position), axis.limits.torque * axis.gear_ratio);
    // A weight that pulls the way of the motion takes its part of the torque.
    let spare = (limit + (load.static_torque * input.speed.signum()).min(0.0)).max(LEAST_SPARE * limit);
    (1.5 * load.inertia * input.speed.abs() / (BRAKING_SHARE * spare)).max(SHORTEST_STOP)
}

/// Fails once the speed, as measured `age` seconds ago, is too old to keep the torque from passing the speed limit.
fn check_age(age: f64, setup: &Setup) -> Result<(), Fault> {
    let limit = APPROACH + 2.0 * setup.settings.cycle;
    if age <= limit {
        return Ok(());
    }
    let cause = short!("no sample for {:.0} ms, limit {:.0} ms under a prescribed torque", 1e3 * age, 1e3 * limit);
    Err(Fault::of(FaultCode::DeviceLost, DeviceId::Drive(0), cause))
}

/// Fails while there is still room to stop inside the range. The input may sway about a `start` at its very end.
fn check_room(input: State, start: f64, setup: &Setup) -> Result<(), Fault> {
    let (low, high) = angle_range(&setup.machine, 0);
    let rests_at = input.position + input.speed * (NOTICE + ROOM * 0.5 * stopping_time(input, setup));
    let is_near = |end: f64| (end - start).abs() < SWAY;
    let (lowest, highest) =
        (if is_near(low) { low - SWAY } else { low }, if is_near(high) { high + SWAY } else { high });
    if (rests_at < lowest && input.speed < 0.0) || (rests_at > highest && input.speed > 0.0) {
        let cause = short!(
            "the torque would carry the input out of its range of {:.1} to {:.1} deg",
            low.to_degrees(),
            high.to_degrees()
        );
        return Err(Fault::general(FaultCode::PositionLimit, cause, Reaction::Ramp));
    }
    Ok(())
}
