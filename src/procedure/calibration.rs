//! The guided calibration: up and down through the references, settling at each.

use std::sync::mpsc::Sender;

use super::command::Command;
use super::measurement_point::{MeasurementPoint, Settled, State, announcement, spare_turns};
use super::{Procedure, Progress};
use crate::analysis::calibrate::points::{Direction, Point};
use crate::mechanism::Axes;
use crate::rig::Rig;
use crate::signal::channel::Measurand;
use crate::signal::sample::{Sample, Stage};

/// One reference point.
#[derive(Debug, Clone)]
pub struct Level {
    /// In SI: the input's angle if the drive goes there, else what the sensor should measure.
    pub target: f64,
    /// For the user.
    pub label: String,
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub sensor: usize,
    /// The input whose drive steps through the levels. Without one, the user applies them.
    pub axis: Option<usize>,
    /// In the order of rising reference.
    pub levels: Vec<Level>,
    pub repeats: usize,
    /// The change of the raw reading below which it has settled.
    pub band: f64,
    /// Whether the user confirms each level that they apply, or the drive's first move.
    pub asks: bool,
    pub simulated: bool,
}

/// A point with its reference in SI and its raw reading, and whether that is a mean of whole numbers;
/// or why there will be no more.
pub type ControlEvent = Result<(Point, bool), &'static str>;

impl Plan {
    /// The points to take, without their values.
    pub fn visits(&self) -> Vec<Point> {
        let visit = |level, direction, series| Point { level, direction, series, ..Point::default() };
        // Nobody knows from which side the drive reaches its first point.
        let mut visits = vec![visit(0, self.axis.is_none().then_some(Direction::Up), 1)];
        for series in 1..=self.repeats {
            visits.extend((1..self.levels.len()).map(|level| visit(level, Some(Direction::Up), series)));
            visits.extend((0..self.levels.len() - 1).rev().map(|level| visit(level, Some(Direction::Down), series)));
        }
        visits
    }

    /// What the sensor should measure with the inputs at these angles, or with `level` applied.
    pub fn reference(&self, rig: &Rig, level: usize, input: Axes) -> f64 {
        match (self.axis, rig.channels[self.sensor].measures) {
            (Some(_), Measurand::Output(index)) => rig.machine.mechanism.kinematics(input).output[index],
            (Some(axis), _) => input[axis],
            (None, _) => self.levels[level].target,
        }
    }
}

pub struct GuidedCalibration {
    rig: Rig,
    plan: Plan,
    visits: Vec<Point>,
    done: usize,
    step: Step,
    confirmed: bool,
    /// Added to every level that the drive goes to.
    turns: Option<f64>,
    /// Where that drive is held while the user is asked.
    held_at: f64,
    news: Sender<ControlEvent>,
}

enum Step {
    /// For the devices, and for the drives to be enabled.
    Waiting,
    Asking,
    Measuring(Box<MeasurementPoint>, State),
}

impl GuidedCalibration {
    pub fn new(rig: Rig, plan: Plan, news: Sender<ControlEvent>) -> Self {
        Self {
            rig,
            visits: plan.visits(),
            plan,
            done: 0,
            step: Step::Waiting,
            confirmed: false,
            turns: None,
            held_at: 0.0,
            news,
        }
    }

    fn level(&self) -> Option<&Level> {
        Some(&self.plan.levels[self.visits.get(self.done)?.level])
    }

    /// The next step, if the rig is ready for it.
    fn begin(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> Option<Step> {
        let (Plan { sensor, axis, band, asks, simulated, .. }, value) = (&self.plan, self.level()?.target);
        let is_ready = match axis {
            Some(_) => sample.stage == Stage::Holding,
            None => !matches!(sample.stage, Stage::Connecting | Stage::Fault),
        };
        if !is_ready {
            return Some(Step::Waiting);
        }
        if *asks && (axis.is_none() || self.done == 0) && !self.confirmed {
            if let Some(axis) = *axis {
                self.held_at = sample.axes[axis]?.planned?;
            }
            return Some(Step::Asking);
        }
        let mut target = None;
        if let Some(axis) = *axis {
            // Any other input stays where it is.
            let mut angles = Axes::zeros();
            for (angle, drive) in angles.iter_mut().zip(&sample.axes).take(self.rig.drives.len()) {
                *angle = (*drive)?.planned?;
            }
            angles[axis] = value + *self.turns.get_or_insert_with(|| spare_turns(&self.rig, angles[axis], value));
            target = Some(angles);
        } else if *simulated {
            commands.push(Command::Present { sensor: *sensor, value });
        }
        Some(Step::Measuring(Box::new(MeasurementPoint::new(&self.rig, *sensor, *band, target)), State::Moving))
    }

    fn abandon(&mut self, cause: &'static str) -> Progress {
        let _ = self.news.send(Err(cause));
        self.done = self.visits.len();
        Progress::Done
    }

    fn take(&mut self, settled: Settled, commands: &mut Vec<Command>) {
        let visit = self.visits[self.done].clone();
        let reference = self.plan.reference(&self.rig, visit.level, settled.input);
        commands
            .push(Command::Mark(format!("{} reads {:.8e} (raw)", self.plan.levels[visit.level].label, settled.raw)));
        // Whoever waits for the points outlives the session.
        let _ = self.news.send(Ok((Point { reference, reading: settled.raw, ..visit }, settled.counts)));
        (self.done, self.step) = (self.done + 1, Step::Waiting);
    }
}

impl Procedure for GuidedCalibration {
    fn observe(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> Progress {
        if let Step::Measuring(station, state) = &mut self.step {
            *state = station.observe(sample, commands);
            match (*state, std::mem::take(&mut self.confirmed)) {
                (State::Settled(mean), _) | (State::Restless(mean), true) => self.take(mean, commands),
                (State::Abandoned(cause), _) => return self.abandon(cause),
                _ => {}
            }
        } else if self.plan.axis.is_some() && self.done > 0 && sample.stage != Stage::Holding {
            return self.abandon("the rig did not hold its position");
        } else if let Some(step) = self.begin(sample, commands) {
            (self.step, self.confirmed) = (step, false);
        }
        match self.step {
            _ if self.done == self.visits.len() => Progress::Done,
            Step::Asking | Step::Measuring(_, State::Restless(_)) => Progress::Waiting,
            _ => Progress::Busy,
        }
    }

    fn prompt(&self) -> Option<String> {
        let (label, name) = (&self.level()?.label, &self.rig.channels[self.plan.sensor].name);
        let count = format!("point {} of {}", self.done + 1, self.visits.len());
        match (&self.step, self.plan.axis) {
            (Step::Waiting, Some(_)) if self.done == 0 => {
                Some(format!("to calibrate `{name}`, the drives must be enabled"))
            }
            (Step::Waiting, _) => None,
            (Step::Asking, Some(_)) => {
                let last = &self.plan.levels.last()?.label;
                Some(announcement(&self.rig, self.held_at, self.level()?.target, label, last))
            }
            (Step::Asking, None) => Some(format!("{count}: apply {label} to `{name}`, then confirm")),
            (Step::Measuring(_, State::Restless(_)), _) => {
                Some(format!("{count}: the reading does not settle; wait, or confirm to take it as it is"))
            }
            (Step::Measuring(..), _) => Some(format!("{count}: measuring at {label}")),
        }
    }

    fn confirm(&mut self) {
        self.confirmed = matches!(self.step, Step::Asking | Step::Measuring(_, State::Restless(_)));
    }

    fn has_leave_to_move(&self) -> bool {
        let has_begun = self.done > 0 || matches!(self.step, Step::Measuring(..));
        self.plan.axis.is_some() && (!self.plan.asks || self.confirmed || has_begun)
    }

    fn applies_references_to(&self) -> Option<usize> {
        self.plan.axis.is_none().then_some(self.plan.sensor)
    }
}
