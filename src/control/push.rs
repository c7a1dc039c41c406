//! A prescribed torque in place of a profile: the input goes where the torque takes it, and is caught again at the end.

use super::Setup;
use super::supervisor::SWAY;
use crate::motion::limits::angle_range;
use crate::motion::quintic::State;
use crate::motion::torque_law::{APPROACH, TorqueLaw};
use crate::text::{ShortString, short};

/// The share of the spare torque that braking uses, which leaves the rest for the changing inertia.
const BRAKING_SHARE: f64 = 0.4;
const LEAST_SPARE: f64 = 0.05;
const SHORTEST_STOP: f64 = 0.05;
/// A stop is begun this many seconds early, and with this much more room than it should take, for the drive's lag.
const NOTICE: f64 = 0.02;
const ROOM: f64 = 1.2;

/// The motor torque at `time`. The override lowers the torque and the speed limit alike.
pub fn torque(law: &TorqueLaw, time: f64, input: State, speed_override: f64, setup: &Setup) -> f64 {
    law.within_speed(time, input, &setup.machine, speed_override)
}

/// The seconds in which a smooth ramp brings the input to rest.
pub fn stopping_time(input: State, setup: &Setup) -> f64 {
    let axis = &setup.machine.axes[0];
    let (load, limit) = (setup.machine.load(input.position), axis.limits.torque * axis.gear_ratio);
    // A weight that pulls the way of the motion takes its part of the torque.
    let spare = (limit + (load.static_torque * input.speed.signum()).min(0.0)).max(LEAST_SPARE * limit);
    (1.5 * load.inertia * input.speed.abs() / (BRAKING_SHARE * spare)).max(SHORTEST_STOP)
}

/// Fails once the speed, as measured `age` seconds ago, is too old to keep the torque from passing the speed limit.
pub fn check_sight(age: f64, setup: &Setup) -> Result<(), ShortString> {
    let limit = APPROACH + 2.0 * setup.settings.cycle;
    match age > limit {
        true => Err(short!("no sample for {:.0} ms, limit {:.0} ms under a prescribed torque", 1e3 * age, 1e3 * limit)),
        false => Ok(()),
    }
}

/// Fails while there is still room to stop inside the range. The input may sway about a `start` at its very end.
pub fn check_room(input: State, start: f64, setup: &Setup) -> Result<(), ShortString> {
    let (low, high) = angle_range(&setup.machine, 0);
    let rests_at = input.position + input.speed * (NOTICE + ROOM * 0.5 * stopping_time(input, setup));
    let is_near = |end: f64| (end - start).abs() < SWAY;
    let (lowest, highest) =
        (if is_near(low) { low - SWAY } else { low }, if is_near(high) { high + SWAY } else { high });
    if (rests_at < lowest && input.speed < 0.0) || (rests_at > highest && input.speed > 0.0) {
        return Err(short!(
            "the torque would carry the input out of its range of {:.1} to {:.1} deg",
            low.to_degrees(),
            high.to_degrees()
        ));
    }
    Ok(())
}
