//! The profile being travelled, placed in time and angle, with the profiles that are to follow it.

use std::sync::Arc;

use arrayvec::ArrayVec;

use super::routine::PreparedProfile;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;

#[derive(Debug, Clone)]
struct Leg {
    routine: Arc<PreparedProfile>,
    /// The course time of the profile's time zero.
    begins: f64,
    /// The whole turns between the profile's angles and the inputs'.
    shift: Axes,
    /// The periods that the course has covered when this leg begins.
    periods_before: f64,
}

impl Leg {
    fn at(&self, time: f64) -> Motion {
        let motion = self.routine.profile.at(time - self.begins);
        Motion { position: motion.position + self.shift, ..motion }
    }

    fn periods(&self, time: f64) -> f64 {
        self.periods_before + (time - self.begins) / self.routine.profile.period()
    }

    /// The leg that carries on from this one after it has covered `periods` of its own.
    fn followed_by(&self, periods: f64, routine: Arc<PreparedProfile>) -> Leg {
        let profile = &self.routine.profile;
        let position = profile.at(0.0).position + periods * profile.advance() + self.shift;
        Leg {
            begins: self.begins + periods * profile.period(),
            shift: position - routine.profile.at(0.0).position,
            periods_before: self.periods_before + periods,
            routine,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Course {
    /// The present one first.
    legs: ArrayVec<Leg, 3>,
}

impl Course {
    pub fn new(routine: Arc<PreparedProfile>, shift: Axes) -> Self {
        Self { legs: [Leg { routine, begins: 0.0, shift, periods_before: 0.0 }].into_iter().collect() }
    }

    fn leg(&self, time: f64) -> &Leg {
        self.legs.iter().rfind(|leg| leg.begins <= time).unwrap_or(&self.legs[0])
    }

    pub fn at(&self, time: f64) -> Motion {
        self.leg(time).at(time)
    }

    /// Whole at the start of each period.
    pub fn periods(&self, time: f64) -> f64 {
        self.leg(time).periods(time)
    }

    pub fn routine(&self) -> &PreparedProfile {
        &self.legs[0].routine
    }

    /// The longest of a time that each routine has, such as its stop.
    pub fn longest(&self, time: impl Fn(&PreparedProfile) -> f64) -> f64 {
        self.legs.iter().map(|leg| time(&leg.routine)).fold(0.0, f64::max)
    }

    pub fn is_changing(&self) -> bool {
        self.legs.len() > 1
    }

    /// At the first start of a period after `time`, runs `transition` once and then `routine`.
    pub fn change(&mut self, time: f64, transition: Arc<PreparedProfile>, routine: Arc<PreparedProfile>) {
        let present = &self.legs[0];
        let between = present.followed_by((present.periods(time) - present.periods_before).floor() + 1.0, transition);
        let next = between.followed_by(1.0, routine);
        self.legs.truncate(1);
        self.legs.extend([between, next]);
    }

    pub fn forget_before(&mut self, time: f64) {
        if self.legs.get(1).is_some_and(|next| next.begins < time) {
            self.legs.remove(0);
        }
    }
}
