//! The flying saw: the profile is in step with the belt while it works on a product, and waits for the next between.

use std::sync::Arc;

use super::prepared_profile::PreparedProfile;
use super::saw_schedule::{Schedule, Stream};
use super::slave::Slave;
use super::{Progress, Repetition, SetpointSource, SourceInputs, Start};
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::State;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::text::{ShortString, short};

/// A belt at rest may seem to run backwards at this share of its planned speed.
const CREEP: f64 = 0.02;

pub struct FlyingSaw {
    slave: Slave,
    stream: Stream,
    schedule: Schedule,
}

impl FlyingSaw {
    pub fn new(profile: Arc<PreparedProfile>, stream: Stream) -> Self {
        Self { slave: Slave::new(profile), stream, schedule: Schedule::new(stream, 0.0, None) }
    }

    fn time(&self, ahead: f64) -> State {
        self.slave.time(ahead, |master| self.schedule.at(master))
    }
}

impl SetpointSource for FlyingSaw {
    fn entry(&self, position: Axes, setup: &Setup) -> Axes {
        self.slave.profile.entry(position, setup)
    }

    fn begin(&mut self, start: &Start, setup: &Setup) -> bool {
        let began = self.slave.begin(start, setup).is_some();
        self.schedule = Schedule::new(self.stream, self.slave.master.position, start.periods);
        began
    }

    fn step(&mut self, inputs: &SourceInputs, setup: &Setup) -> Result<(), Fault> {
        if !self.slave.step(inputs, setup) {
            return Ok(());
        }
        self.schedule.advance(self.slave.master.position);
        if self.slave.master.speed < -CREEP {
            return Err(Fault::general(FaultCode::Master, short!("the product stream runs backwards"), Reaction::Ramp));
        }
        self.slave.check_master_speed(self.slave.speed)
    }

    fn at(&self, ahead: f64) -> Motion {
        self.slave.profile.at(self.time(ahead))
    }

    fn stop(&mut self, _setup: &Setup) -> f64 {
        self.slave.stop(self.time(0.0))
    }

    fn is_at_rest(&self) -> bool {
        self.slave.is_at_rest()
    }

    fn progress(&self) -> Progress {
        self.slave.progress(self.time(0.0), true, Repetition::Never)
    }

    fn set_speed(&mut self, speed: f64) {
        self.slave.speed = speed;
    }

    fn offer_product(&mut self, periods: f64) -> Result<(), ShortString> {
        match self.progress().follows_master {
            true => self.schedule.offer(periods * self.slave.profile.period(), self.slave.master.position),
            false => Ok(()),
        }
    }
}
