//! How near a planned motion brings the follower of a cam to lifting off.

use super::figures::quadrature;
use super::profile::Profile;
use crate::mechanism::Mechanism;
use crate::mechanism::cam::lift_off;
use crate::mechanism::figures::Extreme;
use crate::mechanism::machine::Motion;
use crate::units::RPM;

/// A motion is warned of if less than this many times its speed lifts the follower. A real follower vibrates, and
/// lifts off sooner than the rigid model does.
const MARGIN: f64 = 1.2;

pub struct LiftOff {
    /// The multiple of the planned speed at which the follower lifts off, and where.
    pub factor: Extreme,
    /// The constant speed of the input at which it does.
    pub speed: f64,
}

impl LiftOff {
    /// `None` if the mechanism has no follower that any speed would lift. Without a profile, the factor is infinite.
    pub fn of(mechanism: &dyn Mechanism, profile: Option<&Profile>) -> Option<Self> {
        let speed = lift_off::speed(mechanism)?;
        let motions =
            profile.iter().flat_map(|profile| quadrature(profile, 2000).into_iter().map(|(time, _)| profile.at(time)));
        let at =
            |motion: Motion| Extreme { input: motion.position[0], value: lift_off::speed_factor(mechanism, &motion) };
        let least = motions.map(at).min_by(|a, b| a.value.total_cmp(&b.value));
        Some(Self { factor: least.unwrap_or(Extreme { value: f64::INFINITY, ..speed }), speed: speed.value })
    }

    /// As the end of a sentence about the follower.
    pub fn describe(&self) -> String {
        let input = crate::mechanism::Travel::Endless.fold(self.factor.input).to_degrees();
        match self.factor.value {
            0.0 => format!("at any speed: nothing holds it on the cam at {input:.1} deg"),
            f64::INFINITY => format!("at a constant {:.1} rpm", self.speed / RPM),
            factor => format!(
                "at {:.0} % of the planned speed, at {input:.1} deg; at a constant speed it does so from {:.1} rpm",
                100.0 * factor,
                self.speed / RPM
            ),
        }
    }

    pub fn warning(&self) -> Option<String> {
        let remedy = "slow down, or raise the spring's `preload`";
        (self.factor.value < MARGIN).then(|| format!("the follower lifts off {}; {remedy}", self.describe()))
    }
}
