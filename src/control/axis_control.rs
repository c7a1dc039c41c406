//! From the generator's motion to each drive's set point, sent ahead by the drive's delay, with feed-forward.
//! It remembers what was planned for each cycle, for the feedback that comes later.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use arrayvec::ArrayVec;

use super::delay::{DelayMeter, Outcome, SUSPICIOUS};
use super::generator::SetpointGenerator;
use super::learners::Learners;
use super::load::LoadControl;
use super::loop_tuning;
use super::oscillation::{OscillationDetector, Swing};
use super::position_loop::{PositionLoop, Tuning};
use super::setup::Setup;
use super::twist::Twist;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Axes, MAX_AXES};
use crate::numeric::scalar::direction;
use crate::safety::Target;
use crate::signal::device::{DeviceId, Mode, SetPoint};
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
    /// Of the motors, as angles of the cranks. On an elastic shaft they lead `cranks`.
    pub position: Axes,
    cranks: Motion,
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
    learners: Learners,
    twist: Twist,
    /// Each loop's tuning, and whether the model holds it to be stable.
    tunings: [(Tuning, bool); MAX_AXES],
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
        Self {
            loads: LoadControl::new(setup),
            feedforward: settings.feedforward,
            lead: lead.into(),
            plans: vec![Planned::default(); (oldest / settings.cycle) as usize + 64],
            delay: DelayMeter::new(settings.delay.map(|delay| delay - bus_delay(lead, settings.cycle))),
            learners: Learners::new(setup),
            twist: Twist::new(&setup.machine, settings.cycle),
            tunings: std::array::from_fn(|drive| loop_tuning::choose(setup, drive)),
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

    /// Where the cranks stand behind motors that are at rest. Call it before `engage`.
    pub fn find_cranks(&mut self, motors: Axes, setup: &Setup) -> Axes {
        self.twist.engage(motors, &setup.machine)
    }

    /// How far a motor leads its crank now.
    pub fn twist(&self, input: usize) -> f64 {
        self.twist.at(0.0).position[input]
    }

    pub fn gain(&self, drive: usize) -> f64 {
        self.tunings[drive].0.gain
    }

    /// Says what an elastic shaft has done to our loops.
    pub fn report_tuning(&self, setup: &Setup, events: &mut EventQueue) {
        for (drive, ((Tuning { gain, damping, notch }, is_stable), settings)) in
            self.tunings.iter().zip(&setup.settings.drives).enumerate()
        {
            let device = Some(DeviceId::Drive(drive));
            if !is_stable {
                events.warn(device, short!("by the model, a position gain of {gain:.1} 1/s is unstable on this shaft: leave out `position_gain`, shorten the cycle, or use position mode"));
            } else if *damping < 1.0 && *gain > 0.0 {
                let percent = 100.0 * damping;
                events.note(device, short!("the position loop has a gain of {gain:.1} 1/s and {percent:.0} % of its damping, for a shaft that is not known"));
            } else if notch.is_some() || *gain != settings.position_gain {
                let notch = if notch.is_some() { " and a notch" } else { "" };
                events.note(
                    device,
                    short!("the position loop has a gain of {gain:.1} 1/s{notch}, to be stable on the shaft"),
                );
            }
        }
    }

    /// Starts afresh, with the axes standing where the generator holds them.
    pub fn engage(&mut self, cycle: u64, generator: &SetpointGenerator, setup: &Setup) {
        self.loops = Default::default();
        self.oscillations = Default::default();
        self.learners.forget();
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
        self.held.position[input] - self.twist(input)
    }

    /// The generator has taken up its path again.
    pub fn resume(&mut self, cycle: u64, generator: &SetpointGenerator, setup: &Setup) {
        for back in 1..=self.lead {
            let position = generator.at(-(back as f64) * setup.settings.cycle).position + self.twist.at(0.0).position;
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
        if generator.shakes() {
            self.oscillations[drive] = OscillationDetector::default();
        }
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
        let Some(plan @ &Planned { phase, trial, commanded, is_binding: true, .. }) = self.planned(cycle) else {
            return;
        };
        let error = position - plan.drives[axis].position;
        self.loops[axis].observe(cycle, setup.settings.cycle, commanded[axis] - position);
        let Some(phase) = phase else { return };
        if let Some(trial) = trial {
            self.delay.observe(trial, axis, phase, error);
        }
        self.learners.observe_motor(axis, phase, error, events);
    }

    /// Takes the `value` that a sensor had, so many `cycles` from the start.
    pub fn observe_sensor(&mut self, sensor: usize, latched: bool, cycles: f64, value: f64, setup: &Setup) {
        let Some(axis) =
            self.learners.listen(sensor, latched, setup).filter(|_| self.feedforward == Feedforward::Learning)
        else {
            return;
        };
        let Some(&Planned { phase: Some(phase), is_binding: true, cranks, .. }) = self.planned(cycles.round() as u64)
        else {
            return;
        };
        let later = if latched { 0.0 } else { (cycles - cycles.round()) * setup.settings.cycle };
        self.learners.observe_load(axis, phase, cranks.state(axis).coasted(later).position, value, setup);
    }

    fn plan(&self, generator: &SetpointGenerator, setup: &Setup) -> Planned {
        let (cranks, phase, prescribed) = (generator.at(0.0), generator.phase(), generator.torque(setup));
        let (corrected, twist) = (self.learners.corrected(cranks, 0.0), self.twist.at(0.0));
        let position = corrected.position + twist.position;
        let loads = self.loads.torques(&cranks, setup);
        let of_model =
            || setup.machine.motor_torque(&corrected) + loads.reflected + setup.machine.twisting_torque(&twist);
        let torque = prescribed.map_or_else(of_model, |torque| Axes::new(torque, 0.0));
        let mut drives = [DrivePlan::default(); MAX_DRIVES];
        for (drive, plan) in drives.iter_mut().enumerate().take(setup.links.len()) {
            *plan = match drive.checked_sub(setup.input_drives()) {
                None => DrivePlan { position: position[drive], torque: torque[drive] },
                Some(load) => DrivePlan {
                    position: self.loads.angle(load, cranks.position, setup),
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
            position,
            cranks,
            drives,
            is_binding: prescribed.is_none(),
            commanded: position + self.learners.motor_correction(),
            trial: self.delay.trial(),
        }
    }

    fn step_twist(&mut self, generator: &SetpointGenerator, setup: &Setup) {
        self.twist.step(|ahead| {
            // A torque that is not a number leaves the twist as it is.
            if !generator.plans_cranks(setup) {
                return Axes::repeat(f64::NAN);
            }
            let planned = generator.at(ahead);
            let of_loads = self.loads.torques(&planned, setup).reflected.component_mul(&setup.machine.gear_ratios());
            setup.machine.shaft_torque(&self.learners.corrected(planned, ahead), planned.speed.map(direction))
                + of_loads
        });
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
        self.learners.step(generator.phase(), learnable, setup, events);
    }

    /// What to send to each drive in `cycle`. The safety core checks and limits it.
    pub fn targets(
        &mut self,
        cycle: u64,
        generator: &SetpointGenerator,
        setup: &Setup,
    ) -> ArrayVec<Target, MAX_DRIVES> {
        self.step_twist(generator, setup);
        self.remember(cycle + self.lead, self.plan(generator, setup));
        let step = setup.settings.cycle;
        let prescribed = generator.torque(setup);
        let has_resumed = std::mem::take(&mut self.has_resumed);
        let mut targets = ArrayVec::new();
        for (i, (link, drive)) in setup.links.iter().zip(&setup.settings.drives).enumerate() {
            let ahead = bus_delay(link.lead, step) + self.delay.extra() - self.lead_time(setup);
            let acts = self.learners.corrected(generator.at(ahead), ahead);
            if let Some(load) = i.checked_sub(setup.input_drives()) {
                targets.push(self.loads.target(load, &acts, drive.coupling, setup));
                continue;
            }
            let reached = cycle + u64::from(link.lead);
            let commanded = |cycle: u64| self.planned(cycle).map_or(f64::NAN, |plan| plan.commanded[i]);
            let position = commanded(reached);
            let mut speed = (position - commanded(reached.saturating_sub(1))) / step;
            let mut torque = self.feedforward_torque(&acts, &self.twist.at(ahead), generator, setup)[i];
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
                    torque += self.loops[i].torque(&self.tunings[i].0, inertia, axis.limits.torque * axis.gear_ratio)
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
        self.taken_over.clone_from(&self.sent);
        self.sent.clone_from(&targets);
        targets
    }

    fn feedforward_torque(
        &self,
        motion: &Motion,
        twist: &Motion,
        generator: &SetpointGenerator,
        setup: &Setup,
    ) -> Axes {
        // Dry friction that turns with every wave of a test signal would be noise, and would push a soft loop off its place.
        let motion = &if generator.shakes() { Motion { speed: generator.ride(), ..*motion } } else { *motion };
        let torque = match (self.feedforward, generator.profile()) {
            (Feedforward::Dynamic | Feedforward::Learning, _) => {
                setup.machine.motor_torque(motion)
                    + self.loads.torques(motion, setup).reflected
                    + setup.machine.twisting_torque(twist)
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
