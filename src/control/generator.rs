//! Runs one set-point source at a time: it holds, moves from point to point, or runs the rig's task.
//! Its "now" is the instant for which the next set point is meant.

use std::sync::Arc;

use arrayvec::ArrayVec;

use super::command::TaskChange;
use super::rejoin::{self, Fade};
use super::settings::Settings;
use super::setup::Setup;
use super::source::hold::Hold;
use super::source::point_to_point::PointToPoint;
use super::source::prepared_profile::PreparedProfile;
use super::source::{BoxedSource, Progress, Repetition, SetpointSource, SourceInputs, Start, task};
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::safety::SourceState;
use crate::signal::fault::Fault;
use crate::signal::reply::{Refusal, RefusalCode};
use crate::signal::sample::Stage;
use crate::text::{ShortString, short};

/// Stalls may keep a ramp from ever ending, so it counts as over this many seconds after the first has ended.
const INTERRUPTED_RAMP: f64 = 3.0;

enum Active {
    Hold(Hold),
    PointToPoint(PointToPoint),
    Task(BoxedSource),
    /// The motion of a measurement.
    Once(BoxedSource),
}

impl Active {
    fn source(&self) -> &dyn SetpointSource {
        match self {
            Self::Hold(source) => source,
            Self::PointToPoint(source) => source,
            Self::Task(source) | Self::Once(source) => &**source,
        }
    }

    fn source_mut(&mut self) -> &mut dyn SetpointSource {
        match self {
            Self::Hold(source) => source,
            Self::PointToPoint(source) => source,
            Self::Task(source) | Self::Once(source) => &mut **source,
        }
    }
}

pub struct SetpointGenerator {
    active: Active,
    stage: Stage,
    /// Of the active source, in this cycle.
    progress: Progress,
    /// The source that the next start runs. It is empty while that source is active.
    task: Option<BoxedSource>,
    /// The source of a measurement, until it begins or another takes its place.
    once: Option<BoxedSource>,
    /// The present start leads to `once`, and not to the task.
    starts_once: bool,
    profile: Option<Arc<PreparedProfile>>,
    /// The loop empties this in each cycle.
    retired: ArrayVec<BoxedSource, 32>,
    /// The override, as a share of the planned speed.
    speed: f64,
    periods_wanted: Option<u32>,
    /// The source's count of periods at the end of the ramp.
    counted_from: f64,
    /// The seconds that the source has stated for its present stop.
    stop_duration: f64,
    stop_was_resumed: bool,
    /// What is left of the way back to the path after a stall.
    fade: Option<Fade>,
    /// Once a stall has interrupted the ramp: the seconds for which its end is still awaited.
    ramp_left: Option<f64>,
}

impl SetpointGenerator {
    pub fn new(profile: Option<Arc<PreparedProfile>>, settings: &Settings) -> Self {
        Self {
            active: Active::Hold(Hold(Axes::zeros())),
            stage: Stage::Holding,
            progress: Progress::default(),
            task: profile.clone().map(|profile| task::source(profile, settings)),
            profile,
            once: None,
            starts_once: false,
            retired: ArrayVec::new(),
            speed: 1.0,
            periods_wanted: None,
            counted_from: 0.0,
            stop_duration: 0.0,
            stop_was_resumed: false,
            fade: None,
            ramp_left: None,
        }
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    pub fn state(&self) -> SourceState {
        match self.stage {
            Stage::Holding => SourceState::AtRest,
            Stage::Stopping => SourceState::Stopping { duration: self.stop_duration },
            _ => SourceState::Moving,
        }
    }

    /// The rig's task.
    pub fn profile(&self) -> Option<&PreparedProfile> {
        self.profile.as_deref()
    }

    pub fn at(&self, ahead: f64) -> Motion {
        let path = self.active.source().at(ahead);
        self.fade.as_ref().map_or(path, |fade| fade.added_to(path, ahead))
    }

    /// The torque at the motor, while the source prescribes one.
    pub fn torque(&self, setup: &Setup) -> Option<f64> {
        self.active.source().torque(setup)
    }

    /// Whether its motion is meant for the cranks. Otherwise it is that of the motors.
    pub fn plans_cranks(&self, setup: &Setup) -> bool {
        matches!(self.active, Active::Hold(_) | Active::PointToPoint(_) | Active::Task(_))
            && self.torque(setup).is_none()
    }

    pub fn phase(&self) -> Option<f64> {
        self.progress.periods.map(|periods| periods - periods.floor())
    }

    /// The number of the period after the ramp, from 1.
    pub fn period(&self) -> Option<u32> {
        let periods = self.progress.periods.filter(|_| self.stage == Stage::Running)?;
        Some((periods - self.counted_from + 1e-9) as u32 + 1)
    }

    pub fn rate(&self) -> f64 {
        self.progress.rate
    }

    pub fn shakes(&self) -> bool {
        self.progress.shakes
    }

    pub fn ride(&self) -> Axes {
        self.progress.ride
    }

    pub fn follows_master(&self) -> bool {
        self.progress.follows_master
    }

    /// The seconds that a period takes, while each period repeats the last.
    pub fn steady_period(&self) -> Option<f64> {
        match self.progress.repetition {
            Repetition::Every(period) => Some(period),
            Repetition::Never | Repetition::NotYet => None,
        }
    }

    pub fn take_retired(&mut self) -> Option<BoxedSource> {
        self.retired.pop()
    }

    fn retire(&mut self, source: Option<BoxedSource>) {
        // If there were no room, the source would be freed here, which is slower but does no harm.
        let _ = source.map(|source| self.retired.try_push(source));
    }

    fn activate(&mut self, active: Active, stage: Stage) {
        match std::mem::replace(&mut self.active, active) {
            Active::Task(source) if self.task.is_none() => self.task = Some(source),
            Active::Task(source) | Active::Once(source) => self.retire(Some(source)),
            Active::Hold(_) | Active::PointToPoint(_) => {}
        }
        self.stage = stage;
        self.fade = None;
        self.ramp_left = None;
        self.update_progress();
    }

    fn update_progress(&mut self) {
        self.progress = self.active.source().progress();
    }

    pub fn hold(&mut self, position: Axes) {
        self.activate(Active::Hold(Hold(position)), Stage::Holding);
    }

    /// The move takes at `least` so many seconds.
    pub fn move_to(&mut self, target: Axes, least: f64, setup: &Setup) -> Result<(), ShortString> {
        let source = PointToPoint::new(self.at(0.0).position, target, least, 1.0, setup)?;
        self.activate(Active::PointToPoint(source), Stage::Moving);
        Ok(())
    }

    /// Sets out for the task's entry. `step` begins the task once the axes are there.
    pub fn start(&mut self, periods: Option<u32>, setup: &Setup) -> Result<(), Refusal> {
        self.starts_once = false;
        self.set_out(periods, setup)
    }

    /// The source is taken even if its start is then refused, so that the loop never frees it.
    pub fn offer_once(&mut self, source: BoxedSource) {
        let unused = self.once.replace(source);
        self.retire(unused);
    }

    /// As `start`, for the source that was last offered.
    pub fn start_once(&mut self, periods: u32, setup: &Setup) -> Result<(), Refusal> {
        self.starts_once = true;
        self.set_out(Some(periods), setup)
    }

    fn set_out(&mut self, periods: Option<u32>, setup: &Setup) -> Result<(), Refusal> {
        let next = if self.starts_once { &self.once } else { &self.task };
        let no_task = || Refusal::new(RefusalCode::Invalid, short!("cannot start: the rig has no [motion]"));
        let position = self.at(0.0).position;
        let entry = next.as_ref().ok_or_else(no_task)?.entry(position, setup);
        if (entry - position).amax() > 1e-9 {
            // Whoever has lowered the speed for a first start expects no quick move before it.
            let approach = PointToPoint::new(position, entry, 0.0, self.speed, setup)
                .map_err(|cause| Refusal::new(RefusalCode::Unreachable, cause))?;
            self.activate(Active::PointToPoint(approach), Stage::Ramping);
        }
        self.stage = Stage::Ramping;
        self.periods_wanted = periods;
        Ok(())
    }

    fn begin_task(&mut self, position: Axes, inputs: &SourceInputs, setup: &Setup) {
        let start = Start { position, speed: self.speed, periods: self.periods_wanted, master: inputs.master };
        let next = if self.starts_once { &mut self.once } else { &mut self.task };
        if let Some(source) = next.take_if(|source| source.begin(&start, setup)) {
            self.activate(if self.starts_once { Active::Once(source) } else { Active::Task(source) }, Stage::Ramping);
        }
    }

    pub fn stop(&mut self, setup: &Setup) {
        match &self.active {
            _ if self.stage == Stage::Stopping => {}
            Active::Hold(_) => self.stage = Stage::Holding,
            Active::PointToPoint(_) | Active::Task(_) | Active::Once(_) => {
                self.stop_duration =
                    self.active.source_mut().stop(setup) + self.fade.map_or(0.0, |fade| fade.duration());
                self.stage = Stage::Stopping;
                self.stop_was_resumed = false;
                self.update_progress();
            }
        }
    }

    fn runs_task(&self) -> bool {
        matches!(self.stage, Stage::Ramping | Stage::Running)
    }

    pub fn set_speed(&mut self, speed: f64) {
        self.speed = speed;
        if self.runs_task() {
            self.active.source_mut().set_speed(speed);
            self.update_progress();
        }
    }

    /// Takes on the next task. Returns `false` if the rig is `moving` on the old one and cannot change over.
    pub fn change_task(&mut self, change: TaskChange, moving: bool) -> bool {
        let old = self.task.replace(change.source);
        self.retire(old);
        self.profile = Some(change.profile.clone());
        if !moving || !self.runs_task() {
            return true;
        }
        let source = self.active.source_mut();
        let joined = change.transition.is_some_and(|transition| source.change_over(transition, change.profile));
        self.update_progress();
        joined
    }

    /// A product has passed its sensor when the master had covered `periods`. An error says why it is skipped.
    pub fn offer_product(&mut self, periods: f64) -> Result<(), ShortString> {
        self.active.source_mut().offer_product(periods)
    }

    /// Resuming begins a ramp anew. A stop allows that only once, so that recurring stalls cannot draw it out.
    pub fn can_resume(&self) -> bool {
        self.active.source().can_resume() && !(self.stage == Stage::Stopping && self.stop_was_resumed)
    }

    /// Takes up the path from the state in which the axes were `found`, after the source has waited for `stalled` seconds.
    pub fn resume(&mut self, found: &Motion, stalled: f64, setup: &Setup) -> Result<(), Fault> {
        let (skip, share) = rejoin::find_on_path(self.active.source(), found, stalled, setup);
        let ramp = self.active.source_mut().resume(skip, share);
        let fade = Fade::new(found, &self.active.source().at(0.0), setup)?;
        self.fade = Some(fade);
        self.stop_duration += stalled + ramp + fade.duration();
        self.stop_was_resumed = true;
        self.ramp_left.get_or_insert(ramp + INTERRUPTED_RAMP);
        self.update_progress();
        Ok(())
    }

    /// Moves on by one cycle. While `tuning`, the ramp of a repeating motion does not count as over.
    pub fn step(&mut self, inputs: &SourceInputs, tuning: bool, setup: &Setup) -> Result<(), Fault> {
        let stepped = self.active.source_mut().step(inputs, setup);
        self.fade = self.fade.and_then(|fade| fade.advanced(setup.settings.cycle));
        self.ramp_left = self.ramp_left.map(|left| left - setup.settings.cycle);
        let rests = self.active.source().is_at_rest() && self.fade.is_none();
        match (&self.active, self.stage) {
            (&Active::Hold(Hold(position)), Stage::Ramping) => self.begin_task(position, inputs, setup),
            (Active::PointToPoint(_), Stage::Ramping) if rests => {
                self.activate(Active::Hold(Hold(self.at(0.0).position)), Stage::Ramping)
            }
            (Active::PointToPoint(_) | Active::Task(_) | Active::Once(_), _) if rests => {
                self.hold(self.at(0.0).position)
            }
            _ => self.update_progress(),
        }
        self.count_periods(tuning, setup);
        stepped
    }

    fn count_periods(&mut self, tuning: bool, setup: &Setup) {
        let waits = !self.progress.at_speed || (tuning && self.progress.repetition != Repetition::Never);
        let waits = waits && self.ramp_left.is_none_or(|left| left > 0.0);
        if let (Some(periods), Stage::Ramping, false) = (self.progress.periods, self.stage, waits) {
            self.stage = Stage::Running;
            self.counted_from = periods;
        }
        if self.period().zip(self.periods_wanted).is_some_and(|(period, wanted)| period > wanted) {
            self.stop(setup);
        }
    }
}
