//! The electronic cam: the profile keeps in step with a measured master.

use std::sync::Arc;

use super::path_time::smooth_ramp;
use super::prepared_profile::PreparedProfile;
use super::slave::Slave;
use super::{Progress, Repetition, SetpointSource, SourceInputs, Start};
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::State;
use crate::signal::fault::Fault;

/// Waits at the path time `origin` until the master's time reaches `engages`, and is in step with it `over` later.
#[derive(Debug, Clone, Copy, Default)]
struct Gearing {
    origin: f64,
    engages: f64,
    over: f64,
}

impl Gearing {
    /// Picks the moment to engage after which the profile's period starts whenever the master's does.
    /// A slow master may speed up to the rate `allowed` meanwhile, so the ramp is long enough for that.
    fn new(origin: f64, period: f64, master: State, ramp: f64, allowed: f64) -> Self {
        let over = ramp * master.speed.max(allowed * allowed);
        let engages = master.position + (origin - 0.5 * over - master.position).rem_euclid(period);
        Self { origin, engages, over }
    }

    fn at(&self, master: f64) -> State {
        let ramp = smooth_ramp((master - self.engages) / self.over);
        State::new(self.origin + self.over * ramp.position, ramp.speed, ramp.acceleration / self.over)
    }

    fn is_in_step(&self, master: f64) -> bool {
        master >= self.engages + self.over
    }
}

pub struct Cam {
    slave: Slave,
    gearing: Gearing,
    /// The override for which the ramp into step was laid out.
    joined_at: f64,
}

impl Cam {
    pub fn new(profile: Arc<PreparedProfile>) -> Self {
        Self { slave: Slave::new(profile), gearing: Gearing::default(), joined_at: 1.0 }
    }

    fn time(&self, ahead: f64) -> State {
        self.slave.time(ahead, |master| self.gearing.at(master))
    }

    fn is_in_step(&self) -> bool {
        self.gearing.is_in_step(self.slave.master.position)
    }
}

impl SetpointSource for Cam {
    fn entry(&self, position: Axes, setup: &Setup) -> Axes {
        self.slave.profile.entry(position, setup)
    }

    fn begin(&mut self, start: &Start, setup: &Setup) -> bool {
        let Some(origin) = self.slave.begin(start, setup) else { return false };
        let profile = &self.slave.profile;
        self.gearing = Gearing::new(origin, profile.period(), self.slave.master, profile.prepared.ramp, start.speed);
        self.joined_at = start.speed;
        true
    }

    fn step(&mut self, inputs: &SourceInputs, setup: &Setup) -> Result<(), Fault> {
        if !self.slave.step(inputs, setup) {
            return Ok(());
        }
        let speed = self.slave.speed;
        self.slave.check_master_speed(if self.is_in_step() { speed } else { speed.min(self.joined_at) })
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
        let (in_step, period) = (self.is_in_step(), self.slave.profile.period() / self.slave.speed);
        self.slave.progress(
            self.time(0.0),
            in_step,
            if in_step { Repetition::Every(period) } else { Repetition::NotYet },
        )
    }

    fn set_speed(&mut self, speed: f64) {
        self.slave.speed = speed;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn master(time: f64) -> State {
        State::new(3.3 + time + 0.02 * (5.0 * time).sin(), 1.0 + 0.1 * (5.0 * time).cos(), -0.5 * (5.0 * time).sin())
    }

    #[test]
    fn the_ramp_into_step_is_smooth() {
        let gearing = Gearing::new(0.3, 0.2, master(0.0), 0.8, 1.0);
        super::super::path_time::assert_smooth(|time| gearing.at(master(time).position).chained(master(time)));
        assert!(gearing.is_in_step(master(1.5).position));
    }

    #[test]
    fn a_master_that_sets_off_only_after_the_start_is_joined_as_gently() {
        let gearing = Gearing::new(0.0, 0.2, State::at_rest(0.0), 0.8, 1.0);
        assert!((0..1500).all(|cycle| gearing.at(f64::from(cycle) * 0.001).acceleration <= 1.5 / 0.8 + 1e-9));
        assert!(gearing.is_in_step(1.5));
    }

    #[test]
    fn the_profile_ends_whole_periods_behind_its_master() {
        let (gearing, later) = (Gearing::new(0.137, 0.2, master(0.0), 0.8, 1.0), master(2.0).position);
        assert!(crate::numeric::scalar::wrap_signed(gearing.at(later).position - later, 0.2).abs() < 1e-12);
    }
}
