//! A profile, placed in time and angle so that it passes through where the axes stand.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::prepared_profile::PreparedProfile;
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::State;
use crate::numeric::scalar;

#[derive(Debug, Clone)]
pub struct PlacedProfile {
    pub prepared: Arc<PreparedProfile>,
    /// The path time of the profile's time zero.
    pub begins: f64,
    /// The whole turns between the profile's angles and the inputs'.
    shift: Axes,
    /// The periods that had been covered when it began.
    periods_before: f64,
}

impl PlacedProfile {
    pub fn new(prepared: Arc<PreparedProfile>) -> Self {
        Self { prepared, begins: 0.0, shift: Axes::zeros(), periods_before: 0.0 }
    }

    pub fn period(&self) -> f64 {
        self.prepared.profile.period()
    }

    /// The motion when the path time and its rate are `time`.
    pub fn at(&self, time: State) -> Motion {
        let motion = self.prepared.profile.at(time.position - self.begins);
        Motion { position: motion.position + self.shift, ..motion }.timed(time)
    }

    pub fn periods(&self, time: f64) -> f64 {
        self.periods_before + (time - self.begins) / self.period()
    }

    /// Places `next` so that it carries on from the first start of a period after `time`.
    pub fn followed_after(&self, time: f64, next: Arc<PreparedProfile>) -> Self {
        self.followed_by((self.periods(time) - self.periods_before).floor() + 1.0, next)
    }

    /// Places `next` so that it carries on when this profile has covered `periods` of its own.
    pub fn followed_by(&self, periods: f64, next: Arc<PreparedProfile>) -> Self {
        let profile = &self.prepared.profile;
        let position = profile.at(0.0).position + periods * profile.advance() + self.shift;
        Self {
            begins: self.begins + periods * profile.period(),
            shift: position - next.profile.at(0.0).position,
            periods_before: self.periods_before + periods,
            prepared: next,
        }
    }

    /// Where the axes join the profile from `position`.
    pub fn entry(&self, position: Axes, setup: &Setup) -> Axes {
        let (time, shift) = self.entry_time_and_shift(position, setup);
        self.prepared.profile.at(time).position + shift
    }

    /// Places the profile for axes that stand at its entry, and returns the path time there.
    pub fn join(&mut self, position: Axes, setup: &Setup) -> f64 {
        let (time, shift) = self.entry_time_and_shift(position, setup);
        self.begins = 0.0;
        self.shift = shift;
        self.periods_before = 0.0;
        time
    }

    fn entry_time_and_shift(&self, position: Axes, setup: &Setup) -> (f64, Axes) {
        let PreparedProfile { profile, law, stream, .. } = &*self.prepared;
        let time = stream.map_or(0.0, |stream| stream.park());
        let (away, advance) = (position - profile.at(time).position, profile.advance());
        let inputs = setup.machine.axis_count();
        // A crank that goes round passes every angle, so it joins where it stands.
        let repeats = setup.machine.mechanism.repeats_each_turn();
        if inputs == 1 && advance[0].abs() > if repeats { 1.0 } else { 1e-6 } && law.is_none() && stream.is_none() {
            let shift = advance * (away[0] / advance[0]).floor();
            let miss = |time| profile.at(time).position[0] + shift[0] - position[0];
            let nearer_end = if miss(0.0).abs() < 1.0 { 0.0 } else { profile.period() };
            return (scalar::root(miss, 0.0, profile.period()).unwrap_or(nearer_end), shift);
        }
        // Two inputs that go round together must not wind back the turns that they have made.
        if setup.machine.mechanism.turns_as_a_whole() && advance[0].abs() > 1.0 {
            return (time, Axes::repeat(scalar::whole_periods(away.mean(), TAU)));
        }
        let turns = |input| {
            // A position behind a gear or a screw is meant as it stands.
            if input < inputs && setup.goes_round(input) && (repeats || law.is_some()) {
                scalar::whole_periods(away[input], TAU)
            } else {
                0.0
            }
        };
        (time, Axes::from_fn(|input, _| turns(input)))
    }
}
