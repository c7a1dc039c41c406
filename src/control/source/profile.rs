//! Runs a profile on its own time, and changes over to another without stopping.

use std::f64::consts::TAU;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::path_time::PathTime;
use super::placed_profile::PlacedProfile;
use super::prepared_profile::PreparedProfile;
use super::{Progress, Repetition, SetpointSource, SourceInputs, Start};
use crate::control::settings::Wobble;
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::State;
use crate::signal::fault::Fault;

/// A change of task begins no sooner than this many seconds from now, so that it is clear of set points already sent.
const CHANGE_NOTICE: f64 = 0.02;
/// A profile stays in the queue for this many seconds after its end, since the feed-forward may look back.
const LOOK_BACK: f64 = 0.05;

pub struct ProfileSource {
    /// The present profile, and during a change the transition and the next profile.
    queue: ArrayVec<PlacedProfile, 3>,
    time: PathTime,
    /// A virtual master puts this sine on the speed.
    wobble: Option<Wobble>,
    /// The path time at which the axes joined the profile.
    origin: f64,
    speed: f64,
    stopping: bool,
}

impl ProfileSource {
    pub fn new(profile: Arc<PreparedProfile>, wobble: Option<Wobble>) -> Self {
        let queue = [PlacedProfile::new(profile)].into_iter().collect();
        Self { queue, time: PathTime::steady(0.0, 0.0), wobble, origin: 0.0, speed: 1.0, stopping: false }
    }

    fn time(&self, ahead: f64) -> State {
        match self.wobble.filter(|_| !self.stopping) {
            Some(wobble) => wobbled(self.time.at(ahead), wobble, self.origin),
            None => self.time.at(ahead),
        }
    }

    fn profile_at(&self, time: f64) -> &PlacedProfile {
        self.queue.iter().rfind(|profile| profile.begins <= time).unwrap_or(&self.queue[0])
    }

    /// The longest of a duration that each queued profile has, such as its stop.
    fn longest(&self, duration: impl Fn(&PreparedProfile) -> f64) -> f64 {
        self.queue.iter().map(|profile| duration(&profile.prepared)).fold(0.0, f64::max)
    }
}

fn wobbled(even: State, Wobble { variation, period }: Wobble, origin: f64) -> State {
    let frequency = TAU / period;
    let (sin, cos) = (frequency * (even.position - origin)).sin_cos();
    State::new(even.position + variation * (1.0 - cos) / frequency, 1.0 + variation * sin, variation * frequency * cos)
        .chained(even)
}

impl SetpointSource for ProfileSource {
    fn entry(&self, position: Axes, setup: &Setup) -> Axes {
        self.queue[0].entry(position, setup)
    }

    fn begin(&mut self, start: &Start, setup: &Setup) -> bool {
        self.origin = self.queue[0].join(start.position, setup);
        self.time = PathTime::steady(self.origin, 0.0);
        self.stopping = false;
        self.set_speed(start.speed);
        true
    }

    fn step(&mut self, _inputs: &SourceInputs, setup: &Setup) -> Result<(), Fault> {
        self.time.advance(setup.settings.cycle);
        if self.queue.get(1).is_some_and(|next| next.begins < self.time(-LOOK_BACK).position) {
            self.queue.remove(0);
        }
        Ok(())
    }

    fn at(&self, ahead: f64) -> Motion {
        let time = self.time(ahead);
        self.profile_at(time.position).at(time)
    }

    fn stop(&mut self, _setup: &Setup) -> f64 {
        self.time = PathTime::stopping(self.time(0.0), self.longest(|profile| profile.stop));
        self.stopping = true;
        self.time.ramp_duration()
    }

    fn is_at_rest(&self) -> bool {
        self.stopping && self.time.is_steady()
    }

    fn progress(&self) -> Progress {
        let (time, at_speed) = (self.time(0.0), self.time.is_steady());
        let repeats = at_speed && self.queue.len() == 1 && !self.stopping;
        Progress {
            periods: Some(self.profile_at(time.position).periods(time.position)),
            rate: time.speed,
            at_speed,
            repetition: if repeats {
                Repetition::Every(self.queue[0].period() / self.speed)
            } else {
                Repetition::NotYet
            },
            follows_master: false,
            ..Progress::default()
        }
    }

    fn set_speed(&mut self, speed: f64) {
        self.speed = speed;
        self.time.ramp_to(speed, self.longest(|profile| profile.ramp));
    }

    fn can_resume(&self) -> bool {
        true
    }

    fn resume(&mut self, skip: f64, share: f64) -> f64 {
        self.time.resume(skip, share, self.longest(|profile| if self.stopping { profile.stop } else { profile.ramp }))
    }

    fn change_over(&mut self, transition: Arc<PreparedProfile>, next: Arc<PreparedProfile>) -> bool {
        let [present] = &self.queue[..] else { return false };
        let between = present.followed_after(self.time(CHANGE_NOTICE).position, transition);
        let next = between.followed_by(1.0, next);
        self.queue.extend([between, next]);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_virtual_master_keeps_the_time_smooth() {
        let mut time = PathTime::steady(0.3, 0.0);
        time.ramp_to(1.0, 0.8);
        let wobble = Wobble { variation: 0.2, period: 0.7 };
        super::super::path_time::assert_smooth(|ahead| wobbled(time.at(ahead), wobble, 0.3));
    }
}
