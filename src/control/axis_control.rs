//! From the generator's motion to each drive's set point, sent ahead by the drive's delay, with feed-forward.
//! It remembers what was planned for each cycle, for the feedback that comes later.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use arrayvec::ArrayVec;

use super::delay::{DelayMeter, Outcome, SUSPICIOUS};
use super::generator::SetpointGenerator;
use super::learning::Learner;
use super::load::LoadControl;
use super::oscillation::{OscillationDetector, Swing};
use super::position_loop::PositionLoop;
use super::setup::Setup;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Axes, MAX_AXES};
use crate::safety::Target;
use crate::signal::device::{Mode, SetPoint};
use crate::signal::event::EventQueue;
use crate::signal::sample::{Feedforward, MAX_DRIVES, Stage};
use crate::text::short;

/// Measuring the delay counts as part of the ramp if it takes no longer than this.
const LONGEST_TUNING: f64 = 1.0;
/// An oscillation matters once our loop's torque swings by its whole limit, or the speed by this share of its limit,
const SIGNIFICANT_SPEED: f64 = 0.2;
/// or the following error by this share of its limit.
const SIGNIFICANT_ERROR: f64 = 0.7;
/// A following error that swings less than this many times in a period of the profile comes from the profile.
const FORCED_ORDERS: f64 = 3.5;

/// What was planned for the instant of one cycle.
#[derive(Debug, Clone, Copy, Default)]
pub struct Planned {
    cycle: Option<u64>,
    pub stage: Stage,
    pub period: Option<u32>,
    pub phase: Option<f64>,
    pub rate: f64,
    pub position: Axes,
    /// Those of the inputs, then the loads.
    pub drives: [DrivePlan; MAX_DRIVES],
    /// The shafts must be where they were planned. That is not so under a prescribed torque, nor just after a stall.
    pub is_binding: bool,
    /// `position` with what was learnt.
    commanded: Axes,
    trial: Option<usize>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct DrivePlan {
    /// Of its shaft.
    pub position: f64,
    /// At its motor.
    pub torque: f64,
}

pub struct AxisControl {
    pub loads: LoadControl,
    pub feedforward: Feedforward,
    /// The longest lead of any drive: the generator runs this many cycles ahead.
    lead: u64,
    /// A ring, by the number of the cycle.
    plans: Vec<Planned>,
    delay: DelayMeter,
    learners: Vec<Learner>,
    /// Kept after a stop, which may be over before what was learnt has faded.
    last_phase: f64,
    loops: [PositionLoop; MAX_AXES],
    oscillations: [OscillationDetector; MAX_AXES],
    /// The targets of the last cycle, and of the one before it, which the drives have taken over.
    sent: ArrayVec<Target, MAX_DRIVES>,
    taken_over: ArrayVec<Target, MAX_DRIVES>,
    /// The plan that the drives were left with in a stall.
    held: Planned,
    /// The next targets do not carry on from the last.
    has_resumed: bool,
}

impl AxisControl {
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
            loads: LoadControl::new(setup),
            feedforward: settings.feedforward,
            lead: lead.into(),
            plans: vec![Planned::default(); (oldest / settings.cycle) as usize + 64],
            delay: DelayMeter::new(settings.delay.map(|delay| delay - bus_delay(lead, settings.cycle))),
            learners: (0..setup.input_drives()).map(learner).collect(),
            last_phase: 0.0,
            loops: Default::default(),
            oscillations: Default::default(),
            sent: ArrayVec::new(),
            taken_over: ArrayVec::new(),
            held: Planned::default(),
            has_resumed: false,
        }
    }

    /// Seconds from this cycle to the generator's "now".
    pub fn lead_time(&self, setup: &Setup) -> f64 {
        self.lead as f64 * setup.settings.cycle
    }

    pub fn planned(&self, cycle: u64) -> Option<&Planned> {
        Some(&self.plans[cycle as usize % self.plans.len()]).filter(|plan| plan.cycle == Some(cycle))
    }

    /// The first of these cycles whose plan is nearest to `position`.
    pub fn nearest(&self, axis: usize, position: f64, cycles: RangeInclusive<u64>) -> Option<u64> {
        let recent = cycles.rev().take(self.plans.len());
        let misses =
            recent.filter_map(|cycle| Some((cycle, (self.planned(cycle)?.drives[axis].position - position).abs())));
        misses.reduce(|best, earlier| if earlier.1 <= best.1 { earlier } else { best }).map(|(cycle, _)| cycle)
    }

    fn remember(&mut self, cycle: u64, plan: Planned) {
        let slot = cycle as usize % self.plans.len();
        self.plans[slot] = Planned { cycle: Some(cycle), ..plan };
    }

    /// Starts afresh, with the axes standing where the generator holds them.
    pub fn engage(&mut self, cycle: u64, generator: &SetpointGenerator, setup: &Setup) {
        self.loops = Default::default();
        self.oscillations = Default::default();
        self.learners.iter_mut().for_each(Learner::forget);
        let plan = self.plan(generator, setup);
        (cycle.saturating_sub(1)..cycle + self.lead).for_each(|cycle| self.remember(cycle, plan));
    }

    /// The loop has stalled before `cycle`. Until `resume`, the drives keep what they have had since.
    pub fn suspend(&mut self, cycle: u64, setup: &Setup) {
        let reached = self.planned(cycle).or(self.planned(cycle.saturating_sub(1)));
        self.held = Planned { is_binding: false, trial: None, ..reached.copied().unwrap_or_default() };
        (cycle..cycle + self.lead).for_each(|cycle| self.remember(cycle, self.held));
        for ((sent, taken_over), link) in self.sent.iter_mut().zip(&self.taken_over).zip(&setup.links) {
            // With a lead of two cycles, the last set point still waits for its SYNC, and must not be reached now.
            if link.lead > 1 {
                *sent = *taken_over;
            }
            if link.mode == Mode::Position {
                sent.set_point.speed = 0.0;
            }
        }
    }

    pub fn held_targets(&mut self, cycle: u64) -> ArrayVec<Target, MAX_DRIVES> {
        self.remember(cycle + self.lead, self.held);
        self.sent.clone()
    }

    pub fn held_position(&self, input: usize) -> f64 {
        self.held.position[input]
    }

    /// The generator has taken up its path again.
    pub fn resume(&mut self, cycle: u64, generator: &SetpointGenerator, setup: &Setup) {
        for back in 1..=self.lead {
            let position = generator.at(-(back as f64) * setup.settings.cycle).position;
            let commanded = position + self.held.commanded - self.held.position;
            self.remember(cycle + self.lead - back, Planned { position, commanded, ..self.held });
        }
        self.loops.iter_mut().for_each(PositionLoop::forget_error);
        self.oscillations = Default::default();
        self.has_resumed = true;
    }

    /// Call it after each `observe`. It returns a growing swing of our own loop, when one has just ended.
    pub fn swing(&mut self, drive: usize, time: f64, generator: &SetpointGenerator, setup: &Setup) -> Option<Swing> {
        let (axis, position_loop) = (setup.machine.axes.get(drive)?, self.loops.get(drive)?);
        let limits = &axis.limits;
        let for_speed = SIGNIFICANT_SPEED * limits.speed / axis.gear_ratio;
        let for_drive = match setup.links[drive].mode {
            Mode::Position => return None,
            Mode::Velocity => for_speed,
            Mode::Torque => for_speed.min(limits.torque * axis.gear_ratio / position_loop.damping()),
        };
        let significant = |frequency: f64| for_drive.min(SIGNIFICANT_ERROR * limits.following_error * TAU * frequency);
        let swing = self.oscillations[drive].observe(time, position_loop.slope(), significant)?;
        let forced = generator.profile().map_or(0.0, |task| FORCED_ORDERS * generator.rate() / task.profile.period());
        (swing.frequency > forced).then_some(swing)
    }

    fn uses_model(&self) -> bool {
        matches!(self.feedforward, Feedforward::Dynamic | Feedforward::Learning)
    }

    pub fn is_tuning(&self, generator: &SetpointGenerator) -> bool {
        let quick = generator.steady_period().is_none_or(|period| DelayMeter::duration(period) <= LONGEST_TUNING);
        self.uses_model() && self.delay.is_busy() && quick
    }

    pub fn observe(&mut self, axis: usize, cycle: u64, position: f64, setup: &Setup, events: &mut EventQueue) {
        let Some(&plan) = self.planned(cycle).filter(|plan| plan.is_binding) else { return };
        self.loops[axis].observe(cycle, setup.settings.cycle, plan.commanded[axis] - position);
        let (Some(phase), error) = (plan.phase, position - plan.drives[axis].position) else { return };
        if let Some(trial) = plan.trial {
            self.delay.observe(trial, axis, phase, error);
        }
        if self.learners[axis].observe(phase, error) {
            events.warn(
                None,
                short!("the following error grew, so learning backs off: it drops its correction and lowers its gain"),
            );
        }
    }

    fn plan(&self, generator: &SetpointGenerator, setup: &Setup) -> Planned {
        let (motion, phase, prescribed) = (generator.at(0.0), generator.phase(), generator.torque(setup));
        let learnt =
            Axes::from_fn(|axis, _| self.learners.get(axis).map_or(0.0, |learner| learner.correction(self.last_phase)));
        let loads = self.loads.torques(&motion, setup);
        let torque = prescribed
            .map_or_else(|| setup.machine.motor_torque(&motion) + loads.reflected, |torque| Axes::new(torque, 0.0));
        let mut drives = [DrivePlan::default(); MAX_DRIVES];
        for (drive, plan) in drives.iter_mut().enumerate().take(setup.links.len()) {
            *plan = match drive.checked_sub(setup.input_drives()) {
                None => DrivePlan { position: motion.position[drive], torque: torque[drive] },
                Some(load) => DrivePlan {
                    position: self.loads.angle(load, motion.position, setup),
                    torque: self.loads.share(load) * loads.full[load],
                },
            };
        }
        Planned {
            cycle: None,
            stage: generator.stage(),
            period: generator.period(),
            phase,
            rate: generator.rate(),
            position: motion.position,
            drives,
            is_binding: prescribed.is_none(),
            commanded: motion.position + learnt,
            trial: self.delay.trial(),
        }
    }

    /// Moves the delay measurement and the learning on.
    pub fn tune(&mut self, generator: &SetpointGenerator, setup: &Setup, events: &mut EventQueue) {
        let (cycle, period) = (setup.settings.cycle, generator.steady_period());
        let of_bus = 1e3 * bus_delay(self.lead as u32, cycle);
        match self.delay.step(cycle, period.filter(|_| self.uses_model())) {
            Some(Outcome::Measured(extra @ SUSPICIOUS..)) => events.warn(
                None,
                short!(
                    "a feed-forward delay of {:.2} ms is long for a drive: check the crank's zero and the model",
                    of_bus + 1e3 * extra
                ),
            ),
            Some(Outcome::Implausible) => events.note(
                None,
                short!("no feed-forward delay explains the following error; using the bus's {of_bus:.2} ms"),
            ),
            Some(Outcome::Measured(extra)) => {
                events.note(None, short!("feed-forward delay measured: {:.2} ms", of_bus + 1e3 * extra))
            }
            Some(Outcome::TooSlight) => events.note(
                None,
                short!("the feed-forward delay does not show in this motion; using the bus's {of_bus:.2} ms"),
            ),
            None => {}
        }
        let learnable = period.filter(|_| self.feedforward == Feedforward::Learning && !self.delay.is_busy());
        self.learners.iter_mut().for_each(|learner| learner.step(cycle, learnable));
    }

    /// What to send to each drive in `cycle`. The safety core checks and limits it.
    pub fn targets(
        &mut self,
        cycle: u64,
        generator: &SetpointGenerator,
        setup: &Setup,
    ) -> ArrayVec<Target, MAX_DRIVES> {
        self.last_phase = generator.phase().unwrap_or(self.last_phase);
        self.remember(cycle + self.lead, self.plan(generator, setup));
        let step = setup.settings.cycle;
        let prescribed = generator.torque(setup);
        let has_resumed = std::mem::take(&mut self.has_resumed);
        let mut targets = ArrayVec::new();
        for (i, (link, drive)) in setup.links.iter().zip(&setup.settings.drives).enumerate() {
            let acts = generator.at(bus_delay(link.lead, step) + self.delay.extra() - self.lead_time(setup));
            if let Some(load) = i.checked_sub(setup.input_drives()) {
                targets.push(self.loads.target(load, &acts, drive.coupling, setup));
                continue;
            }
            let reached = cycle + u64::from(link.lead);
            let commanded = |cycle: u64| self.planned(cycle).map_or(f64::NAN, |plan| plan.commanded[i]);
            let position = commanded(reached);
            let mut speed = (position - commanded(reached.saturating_sub(1))) / step;
            let mut torque = self.feedforward_torque(&acts, generator, setup)[i];
            let axis = &setup.machine.axes[i];
            match (link.mode, prescribed) {
                (Mode::Position, _) => {}
                (Mode::Torque, Some(prescribed)) => {
                    torque = prescribed;
                    self.loops[i] = PositionLoop::default();
                }
                (Mode::Velocity, _) => speed += self.loops[i].speed(drive.position_gain),
                (Mode::Torque, None) => {
                    let inertia = setup.machine.dynamics(acts.position).inertia[(i, i)];
                    torque += self.loops[i].torque(drive.position_gain, inertia, axis.limits.torque * axis.gear_ratio)
                        / axis.gear_ratio;
                }
            }
            let set_point = SetPoint {
                position: drive.coupling.motor_angle(position),
                speed: speed * drive.coupling.ratio,
                torque: torque * drive.coupling.ratio.signum(),
            };
            let ignores_position = prescribed.is_some() || (has_resumed && link.mode != Mode::Position);
            targets.push(Target { set_point, ignores_position });
        }
        self.taken_over = std::mem::replace(&mut self.sent, targets.clone());
        targets
    }

    fn feedforward_torque(&self, motion: &Motion, generator: &SetpointGenerator, setup: &Setup) -> Axes {
        let torque = match (self.feedforward, generator.profile()) {
            (Feedforward::Dynamic | Feedforward::Learning, _) => {
                setup.machine.motor_torque(motion) + self.loads.torques(motion, setup).reflected
            }
            (Feedforward::ConstantInertia, Some(profile)) => {
                profile.mean_inertia.component_mul(&motion.acceleration).component_div(&setup.machine.gear_ratios())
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
