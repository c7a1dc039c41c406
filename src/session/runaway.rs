//! How far and how fast an input can go after the host dies, at worst, from the rig's own settings.
//!
//! The input is at its speed limit. It keeps its last set point until the drive's watchdog trips, and is then braked
//! at the torque limit, with its greatest inertia and against its greatest static load. Friction is left out.

use crate::mechanism::Axes;
use crate::mechanism::machine::Machine;
use crate::protocol::MotorLimits;
use crate::rig::Rig;
use crate::signal::device::Mode;

const PROBES: usize = 72;

/// Speeds are the motor's, and angles the input's.
#[derive(Debug, Clone, Copy)]
pub struct Runaway {
    pub watchdog: f64,
    pub speed: f64,
    /// In torque mode, it reaches this speed if the drive turns out to have no speed limit.
    pub speed_without_limit: Option<f64>,
    /// It turns this far before the watchdog trips.
    pub unbraked: f64,
    /// It turns this far in all. `None` means that it coasts, or that the drive cannot hold the load.
    pub travel: Option<f64>,
}

/// The extremes of what one input carries.
struct Extremes {
    least_inertia: f64,
    most_inertia: f64,
    static_torque: f64,
}

fn extremes(machine: &Machine, input: usize) -> Extremes {
    let spans: Vec<_> = machine.mechanism.inputs().iter().map(|input| input.travel.span()).collect();
    let at = |input: usize, probe: usize| {
        spans.get(input).map_or(0.0, |(low, high)| low + (high - low) * (probe as f64 + 0.5) / PROBES as f64)
    };
    let mut found = Extremes { least_inertia: f64::INFINITY, most_inertia: 0.0, static_torque: 0.0 };
    for (first, second) in (0..PROBES.pow(spans.len() as u32)).map(|probe| (probe % PROBES, probe / PROBES)) {
        // Where the mechanism does not close, the values are NaN, which `min` and `max` pass over.
        let dynamics = machine.dynamics(Axes::new(at(0, first), at(1, second)));
        let inertia = dynamics.inertia[(input, input)];
        found.least_inertia = found.least_inertia.min(inertia);
        found.most_inertia = found.most_inertia.max(inertia);
        found.static_torque = found.static_torque.max(dynamics.static_torque[input].abs());
    }
    found
}

impl Runaway {
    pub fn of(rig: &Rig, input: usize) -> Self {
        let (axis, drive, load) =
            (&rig.machine.axes[input], rig.wiring.capabilities(input), extremes(&rig.machine, input));
        let (limits, ratio, cycle) = (&axis.limits, axis.gear_ratio, rig.cycle().as_secs_f64());
        let watchdog = rig.wiring.watchdog(input, rig.cycle()).as_secs_f64();
        let held_for = watchdog + 2.0 * cycle;
        let top =
            MotorLimits { torque: limits.torque, speed: limits.speed, following_error: None }.drive_speed() / ratio;
        // A linkage also speeds up by itself, where its inertia falls.
        let free = top * (load.most_inertia / load.least_inertia).sqrt()
            + (ratio * limits.torque + load.static_torque) / load.least_inertia * held_for;
        let speed = if drive.held_mode == Mode::Torque && !drive.takes_speed_limit { free } else { top };
        let unbraked = match drive.held_mode {
            Mode::Position => speed * 2.0 * cycle + limits.following_error,
            Mode::Velocity | Mode::Torque => speed * held_for,
        };
        let braking_torque = ratio * limits.torque_at(ratio * speed.min(top / 1.04)) - load.static_torque;
        let braking = 0.5 * load.most_inertia * speed * speed / braking_torque;
        // In position mode it has stopped at its last set point before it loses its power.
        let brakes =
            braking_torque > 0.0 && braking.is_finite() && (!drive.coasts || drive.held_mode == Mode::Position);
        Self {
            watchdog,
            speed: ratio * speed,
            speed_without_limit: (drive.held_mode == Mode::Torque && drive.takes_speed_limit).then_some(ratio * free),
            unbraked,
            travel: brakes.then_some(unbraked + braking),
        }
    }
}
