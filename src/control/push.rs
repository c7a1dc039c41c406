//! A prescribed torque in place of a profile: the input goes where the torque takes it, and is caught again at the end.

use super::Setup;
use crate::motion::limits::angle_range;
use crate::motion::quintic::State;
use crate::motion::torque_law::TorqueLaw;
use crate::text::{Words, words};

/// The share of the torque limit that braking uses, which leaves the rest for the changing inertia.
const BRAKING_SHARE: f64 = 0.4;
const SHORTEST_STOP: f64 = 0.05;

/// The motor torque at `time`. The override lowers the torque and the speed limit alike.
pub fn torque(law: &TorqueLaw, time: f64, input: State, speed_override: f64, setup: &Setup) -> f64 {
    law.within_speed(time, input, &setup.machine, speed_override)
}

/// The seconds in which a smooth ramp brings the input to rest.
pub fn stopping_time(input: State, setup: &Setup) -> f64 {
    let axis = &setup.machine.axes[0];
    let momentum = setup.machine.load(input.position).inertia * input.speed.abs();
    (1.5 * momentum / (BRAKING_SHARE * axis.limits.torque * axis.gear_ratio)).max(SHORTEST_STOP)
}

/// Fails while there is still room to stop inside the range.
pub fn check_room(input: State, setup: &Setup) -> Result<(), Words> {
    let (low, high) = angle_range(&setup.machine, 0);
    let rests_at = input.position + 0.5 * input.speed * stopping_time(input, setup);
    if (rests_at < low && input.speed < -0.1) || (rests_at > high && input.speed > 0.1) {
        return Err(words!(
            "the torque would carry the input out of its range of {:.1} to {:.1} deg",
            low.to_degrees(),
            high.to_degrees()
        ));
    }
    Ok(())
}
