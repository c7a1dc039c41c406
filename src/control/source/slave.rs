//! What the cam and the flying saw share: a profile whose time comes from a master, until a stop lets go of it.

use std::sync::Arc;

use super::path_time::PathTime;
use super::placed_profile::PlacedProfile;
use super::prepared_profile::PreparedProfile;
use super::{Progress, Repetition, SourceInputs, Start};
use crate::control::setup::Setup;
use crate::motion::quintic::State;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::text::short;

pub struct Slave {
    pub profile: PlacedProfile,
    /// The master's motion, in seconds of the profile.
    pub master: State,
    /// The override, as a share of the planned speed.
    pub speed: f64,
    /// The path time once it has let go of the master.
    stop: Option<PathTime>,
}

impl Slave {
    pub fn new(profile: Arc<PreparedProfile>) -> Self {
        Self { profile: PlacedProfile::new(profile), master: State::default(), speed: 1.0, stop: None }
    }

    fn set_master(&mut self, periods: State) {
        let period = self.profile.period();
        self.master = State::new(periods.position * period, periods.speed * period, periods.acceleration * period);
    }

    /// Returns the path time at which it joins the profile, or `None` while the master's motion is not known.
    pub fn begin(&mut self, start: &Start, setup: &Setup) -> Option<f64> {
        self.set_master(start.master?);
        self.speed = start.speed;
        self.stop = None;
        Some(self.profile.join(start.position, setup))
    }

    /// Returns whether it still follows the master.
    pub fn step(&mut self, inputs: &SourceInputs, setup: &Setup) -> bool {
        match &mut self.stop {
            Some(stop) => stop.advance(setup.settings.cycle),
            None => self.set_master(inputs.master.unwrap_or_default()),
        }
        self.stop.is_none()
    }

    /// The path time `ahead` seconds from now. `law` gives it, with its derivatives, for a time of the master.
    pub fn time(&self, ahead: f64, law: impl FnOnce(f64) -> State) -> State {
        let master = self.master.coasted(ahead);
        self.stop.map_or_else(|| law(master.position).chained(master), |stop| stop.at(ahead))
    }

    /// `now` is the path time. Returns the seconds until it rests.
    pub fn stop(&mut self, now: State) -> f64 {
        self.stop.insert(PathTime::stopping(now, self.profile.prepared.stop)).ramp_duration()
    }

    pub fn is_at_rest(&self) -> bool {
        self.stop.is_some_and(|stop| stop.is_steady())
    }

    pub fn progress(&self, now: State, at_speed: bool, repetition: Repetition) -> Progress {
        let follows_master = self.stop.is_none();
        Progress {
            periods: Some(self.profile.periods(now.position)),
            rate: now.speed,
            at_speed,
            repetition: if follows_master { repetition } else { Repetition::Never },
            follows_master,
            ..Progress::default()
        }
    }

    /// The master sets the speed itself, so an override below 100 % is the most that it may ask for.
    pub fn check_master_speed(&self, speed_override: f64) -> Result<(), Fault> {
        let allowed = if speed_override < 1.0 { speed_override } else { self.profile.prepared.top_rate };
        if self.master.speed.abs() <= allowed * 1.005 {
            return Ok(());
        }
        let cause = short!(
            "the master runs at {:.1} % of the planned speed, and the rig may follow {:.1} %",
            100.0 * self.master.speed,
            100.0 * allowed
        );
        Err(Fault::general(FaultCode::Master, cause, Reaction::Ramp))
    }
}
