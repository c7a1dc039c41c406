//! From the pilot's motion to each drive's set point, sent ahead by the drive's delay, with feed-forward.
//! It remembers what was planned for each cycle, for the feedback that comes later.

use std::ops::RangeInclusive;

use super::Setup;
use super::delay::{DelayMeter, Outcome, SUSPICIOUS};
use super::learning::Learner;
use super::log::{Fault, Log, Reaction};
use super::pilot::Pilot;
use super::position_loop::PositionLoop;
use super::supervisor::check_step;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Axes, MAX_AXES};
use crate::signal::device::{DeviceId, Mode, SetPoint};
use crate::signal::sample::{Feedforward, Stage};
use crate::text::short;

/// Measuring the delay counts as part of the ramp if it takes no longer than this.
const LONGEST_TUNING: f64 = 1.0;

/// What was planned for the instant of one cycle.
#[derive(Debug, Clone, Copy, Default)]
pub struct Planned {
    cycle: Option<u64>,
    pub stage: Stage,
    pub period: Option<u32>,
    pub phase: Option<f64>,
    pub rate: f64,
    pub position: Axes,
    pub torque: Axes,
    /// A torque was prescribed, so `position` is only where the axis was expected.
    pub pushed: bool,
    /// `position` with what was learnt.
    commanded: Axes,
    trial: Option<usize>,
}

pub struct Tracker {
    pub mode: Feedforward,
    /// The longest lead of any drive: the pilot runs this many cycles ahead.
    lead: u64,
    /// A ring, by the number of the cycle.
    plans: Vec<Planned>,
    delay: DelayMeter,
    learners: Vec<Learner>,
    /// Kept after a stop, which may be over before what was learnt has faded.
    last_phase: f64,
    loops: [PositionLoop; MAX_AXES],
}

impl Tracker {
    pub fn new(setup: &Setup) -> Self {
        let settings = &setup.settings;
        let lead = setup.links.iter().map(|link| link.lead).max().unwrap_or(1);
        let oldest = settings.drives.iter().map(|drive| drive.max_age).fold(0.0, f64::max);
        let learner = |axis: usize| {
            Learner::new(
                settings.learning,
                settings.learning.limit.unwrap_or(setup.machine.axes[axis].limits.following_error / 4.0),
            )
        };
        Self {
            mode: settings.feedforward,
            lead: lead.into(),
            plans: vec![Planned::default(); (oldest / settings.cycle) as usize + 64],
            delay: DelayMeter::new(settings.delay.map(|delay| delay - bus_delay(lead, settings.cycle))),
            learners: (0..setup.links.len()).map(learner).collect(),
            last_phase: 0.0,
            loops: Default::default(),
        }
    }

    /// Seconds from this cycle to the pilot's "now".
    pub fn lead_time(&self, setup: &Setup) -> f64 {
        self.lead as f64 * setup.settings.cycle
    }

    pub fn planned(&self, cycle: u64) -> Option<&Planned> {
        Some(&self.plans[cycle as usize % self.plans.len()]).filter(|plan| plan.cycle == Some(cycle))
    }

    /// The first of these cycles whose plan is nearest to `position`.
    pub fn nearest(&self, axis: usize, position: f64, cycles: RangeInclusive<u64>) -> Option<u64> {
        let recent = cycles.rev().take(self.plans.len());
        let misses = recent.filter_map(|cycle| Some((cycle, (self.planned(cycle)?.position[axis] - position).abs())));
        misses.reduce(|best, earlier| if earlier.1 <= best.1 { earlier } else { best }).map(|(cycle, _)| cycle)
    }

    fn remember(&mut self, cycle: u64, plan: Planned) {
        let slot = cycle as usize % self.plans.len();
        self.plans[slot] = Planned { cycle: Some(cycle), ..plan };
    }

    /// Starts afresh, with the axes standing where the pilot holds them.
    pub fn engage(&mut self, cycle: u64, pilot: &Pilot, setup: &Setup) {
        self.loops = Default::default();
        self.learners.iter_mut().for_each(Learner::forget);
        let plan = self.plan(pilot, setup);
        (cycle.saturating_sub(1)..cycle + self.lead).for_each(|cycle| self.remember(cycle, plan));
    }

    fn uses_model(&self) -> bool {
        matches!(self.mode, Feedforward::Dynamic | Feedforward::Learning)
    }

    pub fn is_tuning(&self, pilot: &Pilot) -> bool {
        let quick = pilot.steady_period().is_none_or(|period| DelayMeter::duration(period) <= LONGEST_TUNING);
        self.uses_model() && self.delay.is_busy() && quick
    }

    pub fn observe(&mut self, axis: usize, cycle: u64, position: f64, setup: &Setup, log: &mut Log) {
        let Some(&plan) = self.planned(cycle).filter(|plan| !plan.pushed) else { return };
        self.loops[axis].observe(cycle, setup.settings.cycle, plan.commanded[axis] - position);
        let (Some(phase), error) = (plan.phase, position - plan.position[axis]) else { return };
        if let Some(trial) = plan.trial {
            self.delay.observe(trial, axis, phase, error);
        }
        if self.learners[axis].observe(phase, error) {
            log.warn(short!(
                "the following error grew, so learning backs off: it drops its correction and lowers its gain"
            ));
        }
    }

    fn plan(&self, pilot: &Pilot, setup: &Setup) -> Planned {
        let (motion, phase, prescribed) = (pilot.at(0.0), pilot.phase(), pilot.torque(setup));
        let learnt =
            Axes::from_fn(|axis, _| self.learners.get(axis).map_or(0.0, |learner| learner.correction(self.last_phase)));
        Planned {
            cycle: None,
            stage: pilot.stage(),
            period: pilot.period(),
            phase,
            rate: pilot.rate(),
            position: motion.position,
            torque: prescribed.map_or_else(|| setup.machine.motor_torque(&motion), |torque| Axes::new(torque, 0.0)),
            pushed: prescribed.is_some(),
            commanded: motion.position + learnt,
            trial: self.delay.trial(),
        }
    }

    /// Moves the delay measurement and the learning on.
    pub fn tune(&mut self, pilot: &Pilot, setup: &Setup, log: &mut Log) {
        let (cycle, period) = (setup.settings.cycle, pilot.steady_period());
        let of_bus = 1e3 * bus_delay(self.lead as u32, cycle);
        match self.delay.step(cycle, period.filter(|_| self.uses_model())) {
            Some(Outcome::Measured(extra @ SUSPICIOUS..)) => log.warn(short!(
                "a feed-forward delay of {:.2} ms is long for a drive: check the crank's zero and the model",
                of_bus + 1e3 * extra
            )),
            Some(Outcome::Implausible) => {
                log.note(short!("no feed-forward delay explains the following error; using the bus's {of_bus:.2} ms"))
            }
            Some(Outcome::Measured(extra)) => {
                log.note(short!("feed-forward delay measured: {:.2} ms", of_bus + 1e3 * extra))
            }
            Some(Outcome::TooSlight) => {
                log.note(short!("the feed-forward delay does not show in this motion; using the bus's {of_bus:.2} ms"))
            }
            None => {}
        }
        let learnable = period.filter(|_| self.mode == Feedforward::Learning && !self.delay.is_busy());
        self.learners.iter_mut().for_each(|learner| learner.step(cycle, learnable));
    }

    /// The set points to send in `cycle`, at the motors. Fails if one is not fit to be sent.
    pub fn set_points(&mut self, cycle: u64, pilot: &Pilot, setup: &Setup) -> Result<[SetPoint; MAX_AXES], Fault> {
        self.last_phase = pilot.phase().unwrap_or(self.last_phase);
        self.remember(cycle + self.lead, self.plan(pilot, setup));
        let step = setup.settings.cycle;
        let mut set_points = [SetPoint::default(); MAX_AXES];
        for (i, (link, drive)) in setup.links.iter().zip(&setup.settings.drives).enumerate() {
            let reached = cycle + u64::from(link.lead);
            let commanded = |cycle: u64| self.planned(cycle).map_or(f64::NAN, |plan| plan.commanded[i]);
            let position = commanded(reached);
            let mut speed = (position - commanded(reached.saturating_sub(1))) / step;
            let acts = pilot.at(bus_delay(link.lead, step) + self.delay.extra() - self.lead_time(setup));
            let mut torque = self.feedforward(&acts, pilot, setup)[i];
            let axis = &setup.machine.axes[i];
            if pilot.torque(setup).is_none() {
                check_step(speed * step, axis, step).map_err(|cause| Fault::of(DeviceId::Drive(i), cause))?;
            }
            match (link.mode, pilot.torque(setup)) {
                (Mode::Position, _) => {}
                (Mode::Torque, Some(prescribed)) => (torque, self.loops[i]) = (prescribed, PositionLoop::default()),
                (Mode::Velocity, _) => speed += self.loops[i].speed(drive.position_gain),
                (Mode::Torque, None) => {
                    let inertia = setup.machine.dynamics(acts.position).inertia[(i, i)];
                    torque += self.loops[i].torque(drive.position_gain, inertia, axis.limits.torque * axis.gear_ratio)
                        / axis.gear_ratio;
                }
            }
            if !(position + speed + torque).is_finite() {
                let cause = short!("a set point is not a number: the model has no value here");
                return Err(Fault::general(cause, Reaction::QuickStop));
            }
            set_points[i] = SetPoint {
                position: drive.coupling.motor_angle(position),
                speed: (speed * drive.coupling.ratio).clamp(-axis.limits.speed, axis.limits.speed),
                torque: torque.clamp(-axis.limits.torque, axis.limits.torque) * drive.coupling.ratio.signum(),
            };
        }
        Ok(set_points)
    }

    fn feedforward(&self, motion: &Motion, pilot: &Pilot, setup: &Setup) -> Axes {
        let torque = match (self.mode, pilot.routine()) {
            (Feedforward::Dynamic | Feedforward::Learning, _) => setup.machine.motor_torque(motion),
            (Feedforward::ConstantInertia, Some(routine)) => {
                routine.mean_inertia.component_mul(&motion.acceleration).component_div(&setup.machine.gear_ratios())
            }
            _ => Axes::zeros(),
        };
        // Just outside its range a model may have no value; the drive's own loop carries the axis back.
        torque.map(|torque| if torque.is_finite() { torque } else { 0.0 })
    }
}

/// A torque acts during the cycle that ends when its position is reached, so on average half a cycle earlier.
fn bus_delay(lead: u32, cycle: f64) -> f64 {
    (f64::from(lead) - 0.5) * cycle
}
