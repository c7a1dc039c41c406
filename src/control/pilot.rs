//! Where the enabled axes should be: holding, on a slow move, or on the profile with its ramps.
//! The pilot's "now" is the instant for which the next set point is meant.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::Setup;
use super::clock::{Clock, Pace};
use super::course::Course;
use super::follower::Follower;
use super::push;
use super::routine::PreparedProfile;
use super::settings::Master;
use super::traverse::Traverse;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Axes, Travel};
use crate::motion::quintic::State;
use crate::numeric::scalar;
use crate::numeric::scalar::whole_periods;
use crate::signal::sample::Stage;
use crate::text::{ShortString, short};

/// A change of task keeps this many seconds clear of the set points already under way.
const CHANGE_NOTICE: f64 = 0.02;
/// A product stream at rest may seem to run backwards at this share of its planned speed.
const CREEP: f64 = 0.02;

enum Path {
    Still(Axes),
    Traverse(Traverse),
    Course(Course),
    /// Under a prescribed torque: the input as it was measured.
    Pushed(State),
    /// On at this speed, until the clock has stopped.
    Coast(State),
}

/// What the cycle knows that the pilot does not.
#[derive(Clone, Copy)]
pub struct Surroundings {
    /// The master sensor's motion in periods, once it is known.
    pub master: Option<State>,
    /// The feed-forward is still being tuned, and that is short enough to count as part of the ramp.
    pub tuning: bool,
    /// The first input's measured position and speed.
    pub measured: State,
}

pub struct Pilot {
    path: Path,
    clock: Clock,
    stage: Stage,
    routine: Option<Arc<PreparedProfile>>,
    /// The override, as a share of the planned speed.
    speed: f64,
    /// The override for which the present course's ramp was laid out.
    joined_at: f64,
    periods_wanted: Option<u32>,
    /// The course's period count at the end of the ramp.
    counted_from: f64,
}

impl Pilot {
    pub fn new(routine: Option<Arc<PreparedProfile>>) -> Self {
        Self {
            path: Path::Still(Axes::zeros()),
            clock: Clock::Own(Pace::steady(0.0, 0.0)),
            stage: Stage::Holding,
            routine,
            speed: 1.0,
            joined_at: 1.0,
            periods_wanted: None,
            counted_from: 0.0,
        }
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    pub fn routine(&self) -> Option<&PreparedProfile> {
        self.routine.as_deref()
    }

    pub fn hold(&mut self, position: Axes) {
        (self.path, self.stage) = (Path::Still(position), Stage::Holding);
    }

    pub fn at(&self, ahead: f64) -> Motion {
        let timing = self.clock.at(ahead);
        match &self.path {
            Path::Still(position) => Motion { position: *position, ..Motion::default() },
            Path::Traverse(traverse) => traverse.at(timing.position).timed(timing),
            Path::Course(course) => course.at(timing.position).timed(timing),
            Path::Pushed(input) => Motion::from_states([input.coasted(ahead)]),
            Path::Coast(input) => Motion::from_states([input.coasted(timing.position)]).timed(timing),
        }
    }

    /// The periods covered so far, while on the profile.
    fn periods(&self) -> Option<f64> {
        let time = self.clock.at(0.0).position;
        match &self.path {
            Path::Course(course) => Some(course.periods(time)),
            Path::Pushed(_) => Some(time / self.routine()?.law.as_ref()?.period),
            _ => None,
        }
    }

    pub fn is_pushed(&self) -> bool {
        matches!(self.path, Path::Pushed(_))
    }

    /// The prescribed torque at the motor, while there is one.
    pub fn torque(&self, setup: &Setup) -> Option<f64> {
        let Path::Pushed(input) = self.path else { return None };
        Some(push::torque(self.routine()?.law.as_ref()?, self.clock.at(0.0).position, input, self.speed, setup))
    }

    pub fn phase(&self) -> Option<f64> {
        self.periods().map(|periods| periods - periods.floor())
    }

    pub fn period(&self) -> Option<u32> {
        self.periods()
            .filter(|_| self.stage == Stage::Running)
            .map(|periods| (periods - self.counted_from + 1e-9) as u32 + 1)
    }

    pub fn rate(&self) -> f64 {
        if matches!(self.path, Path::Course(_) | Path::Pushed(_) | Path::Coast(_)) {
            self.clock.at(0.0).speed
        } else {
            0.0
        }
    }

    pub fn follows_master(&self) -> bool {
        matches!((&self.clock, &self.path), (Clock::Geared { .. } | Clock::Following { .. }, Path::Course(_)))
    }

    /// The seconds that a period takes, while one period repeats the last.
    pub fn steady_period(&self) -> Option<f64> {
        let Path::Course(course) = &self.path else { return None };
        let repeats = !matches!(self.clock, Clock::Following { .. });
        let steady = repeats && self.clock.is_steady() && !course.is_changing() && self.stage != Stage::Stopping;
        steady.then(|| course.routine().profile.period() / self.speed)
    }

    /// The move takes at `least` so many seconds.
    pub fn move_to(&mut self, target: Axes, least: f64, setup: &Setup) -> Result<(), ShortString> {
        let Path::Still(position) = self.path else { return Err(short!("the rig is moving")) };
        self.path = Path::Traverse(Traverse::new(position, target, least, setup)?);
        (self.clock, self.stage) = (Clock::Own(Pace::steady(0.0, 1.0)), Stage::Moving);
        Ok(())
    }

    /// Sets out for the profile. `step` joins it, from where the axes then are.
    pub fn start(&mut self, periods: Option<u32>, setup: &Setup) -> Result<(), ShortString> {
        let routine = self.routine.as_ref().ok_or(short!("the rig has no [motion]"))?;
        let position = self.at(0.0).position;
        let (time, shift) = entry(routine, position, setup);
        let target = routine.profile.at(time).position + shift;
        if (target - position).amax() > 1e-9 {
            self.move_to(target, 0.0, setup)?;
            // Whoever has lowered the speed for a first start expects no quick move before it.
            self.clock = Clock::Own(Pace::steady(0.0, self.speed));
        }
        (self.stage, self.periods_wanted) = (Stage::Ramping, periods);
        Ok(())
    }

    fn join(&mut self, position: Axes, master: Option<State>, setup: &Setup) {
        let Some(routine) = self.routine.clone() else { return };
        if routine.law.is_some() {
            (self.path, self.clock) = (Path::Pushed(State::at_rest(position[0])), Clock::Own(Pace::steady(0.0, 1.0)));
            return;
        }
        let (origin, shift) = entry(&routine, position, setup);
        let pace = Pace::steady(origin, 0.0);
        self.clock = match (setup.settings.master, master) {
            (None, _) => Clock::Own(pace),
            (Some(Master::Virtual(wobble)), _) => Clock::Wobbling { pace, wobble, origin },
            (Some(Master::Sensor { .. }), Some(master)) => match routine.stream {
                Some(stream) => {
                    Clock::Following { follower: Follower::new(stream, master.position, self.periods_wanted), master }
                }
                None => Clock::geared(origin, routine.profile.period(), master, routine.ramp, self.speed),
            },
            (Some(Master::Sensor { .. }), None) => return,
        };
        self.clock.change(self.speed, routine.ramp);
        (self.path, self.joined_at) = (Path::Course(Course::new(routine, shift)), self.speed);
    }

    /// Offers a flying saw the product that passed its sensor when the master had covered `seen` periods.
    pub fn offer(&mut self, seen: f64) -> Result<(), ShortString> {
        match (&mut self.clock, &self.path) {
            (Clock::Following { follower, master }, Path::Course(course)) => {
                follower.offer(seen * course.routine().profile.period(), master.position)
            }
            _ => Ok(()),
        }
    }

    pub fn stop(&mut self, setup: &Setup) {
        match &self.path {
            _ if self.stage == Stage::Stopping => return,
            Path::Still(position) => return self.hold(*position),
            Path::Traverse(traverse) => self.clock.stop(traverse.stop),
            &Path::Pushed(input) | &Path::Coast(input) => {
                (self.path, self.clock) = (Path::Coast(input), Clock::Own(Pace::steady(0.0, 1.0)));
                self.clock.stop(push::stopping_time(input, setup));
            }
            Path::Course(course) => self.clock.stop(course.longest(|routine| routine.stop)),
        }
        self.stage = Stage::Stopping;
    }

    pub fn set_speed(&mut self, speed: f64) {
        self.speed = speed;
        match (&self.path, self.stage) {
            (Path::Course(course), Stage::Ramping | Stage::Running) => {
                self.clock.change(speed, course.longest(|routine| routine.ramp))
            }
            (Path::Traverse(traverse), Stage::Ramping) => self.clock.change(speed, traverse.stop),
            _ => {}
        }
    }

    /// Takes on the next routine. If it cannot change over smoothly, it stops, and starts anew on that one.
    pub fn change(
        &mut self,
        routine: Arc<PreparedProfile>,
        transition: Option<Arc<PreparedProfile>>,
        setup: &Setup,
    ) -> Result<(), ShortString> {
        self.routine = Some(routine.clone());
        match (&mut self.path, transition) {
            _ if !matches!(self.stage, Stage::Ramping | Stage::Running) => return Ok(()),
            (Path::Course(course), Some(transition))
                if !course.is_changing() && !matches!(self.clock, Clock::Geared { .. } | Clock::Following { .. }) =>
            {
                course.change(self.clock.at(CHANGE_NOTICE).position, transition, routine);
                return Ok(());
            }
            _ => self.stop(setup),
        }
        Err(short!("stopping: the new task cannot be joined from this motion, so start it anew"))
    }

    /// Moves on by one cycle. Fails if the master is faster than the rig may follow.
    pub fn step(&mut self, around: Surroundings, setup: &Setup) -> Result<(), ShortString> {
        let period = self.routine().map_or(1.0, |routine| routine.profile.period());
        let master = around.master.map(|periods| {
            State::new(periods.position * period, periods.speed * period, periods.acceleration * period)
        });
        self.clock.step(setup.settings.cycle, master.unwrap_or_default());
        let time = self.clock.at(0.0).position;
        match (&mut self.path, self.stage) {
            (_, Stage::Stopping) if self.clock.is_steady() => self.hold(self.at(0.0).position),
            (Path::Traverse(traverse), Stage::Moving) if time >= traverse.duration() => {
                self.hold(self.at(0.0).position)
            }
            (Path::Traverse(traverse), Stage::Ramping) if time >= traverse.duration() => {
                self.path = Path::Still(self.at(0.0).position)
            }
            (&mut Path::Still(position), Stage::Ramping) => self.join(position, master, setup),
            (Path::Pushed(input), _) => {
                *input = around.measured;
                let start = self.routine.as_ref().and_then(|routine| routine.law.as_ref()).map(|law| law.start);
                push::check_room(*input, start.unwrap_or(f64::NAN), setup)?;
            }
            (Path::Course(course), _) => course.forget_before(self.clock.at(-0.05).position),
            _ => {}
        }
        // No period of a flying saw repeats the last, so there is no tuning to wait for.
        let tunable = matches!(self.path, Path::Course(_)) && !matches!(self.clock, Clock::Following { .. });
        self.count_periods(around.tuning && tunable, setup);
        self.check_master()
    }

    fn count_periods(&mut self, tuning: bool, setup: &Setup) {
        if let (Some(periods), Stage::Ramping, true) = (self.periods(), self.stage, self.clock.is_steady() && !tuning) {
            (self.stage, self.counted_from) = (Stage::Running, periods);
        }
        if self.period().zip(self.periods_wanted).is_some_and(|(period, wanted)| period > wanted) {
            self.stop(setup);
        }
    }

    /// A master sets the speed itself, so an override below 100 % is the most that it may ask for.
    fn check_master(&self) -> Result<(), ShortString> {
        let (Clock::Geared { master, .. } | Clock::Following { master, .. }, Path::Course(course)) =
            (&self.clock, &self.path)
        else {
            return Ok(());
        };
        if master.speed < -CREEP && course.routine().stream.is_some() {
            return Err(short!("the product stream runs backwards"));
        }
        let speed = if self.clock.is_steady() { self.speed } else { self.speed.min(self.joined_at) };
        let allowed = if speed < 1.0 { speed } else { course.routine().top_rate };
        if master.speed.abs() <= allowed * 1.005 {
            return Ok(());
        }
        Err(short!(
            "the master runs at {:.1} % of the planned speed, and the rig may follow {:.1} %",
            100.0 * master.speed,
            100.0 * allowed
        ))
    }
}

/// The time at which to join the profile from `position`, and the whole turns to add to its angles.
fn entry(routine: &PreparedProfile, position: Axes, setup: &Setup) -> (f64, Axes) {
    let (profile, machine) = (&routine.profile, &setup.machine);
    let time = routine.stream.map_or(0.0, |stream| stream.park());
    let (away, advance) = (position - profile.at(time).position, profile.advance());
    // A crank that goes round passes every angle, so it joins where it stands.
    if machine.axis_count() == 1 && advance[0].abs() > 1.0 && routine.law.is_none() && routine.stream.is_none() {
        let shift = advance * (away[0] / advance[0]).floor();
        let miss = |time| profile.at(time).position[0] + shift[0] - position[0];
        let nearer_end = if miss(0.0).abs() < 1.0 { 0.0 } else { profile.period() };
        return (scalar::root(miss, 0.0, profile.period()).unwrap_or(nearer_end), shift);
    }
    let mut shift = Axes::zeros();
    for (i, (input, axis)) in machine.mechanism.inputs().iter().zip(&machine.axes).enumerate() {
        if input.travel == Travel::Endless && axis.limits.position.0.is_infinite() {
            shift[i] = whole_periods(away[i], TAU);
        }
    }
    (time, shift)
}
