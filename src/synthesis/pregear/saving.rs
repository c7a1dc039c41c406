//! What a motor at constant speed must deliver, and how errors in mass and contour spoil the saving.

use std::f64::consts::TAU;

use crate::mechanism::pregear::contour::{Contour, Roller};
use crate::mechanism::pregear::five_bar::{FiveBar, Lead};
use crate::mechanism::pregear::{PreGear, reduced};
use crate::mechanism::{Axes, Load, Mechanism, Travel, figures};
use crate::numeric::statistics::{largest, rms};

/// Not a multiple of the number of points or knots, so that the samples fall between them too.
const SAMPLES: usize = 1999;
pub const WAVES_PER_TURN: f64 = 8.0;

/// The torque at the input over one turn at constant speed.
#[derive(Debug, Clone)]
pub struct Demand(Vec<f64>);

impl Demand {
    /// Without friction.
    pub fn of(load: impl Fn(f64) -> Load, speed: f64) -> Self {
        Self::with_friction(|input| Load { coulomb: 0.0, viscous: 0.0, ..load(input) }, speed)
    }

    pub fn with_friction(load: impl Fn(f64) -> Load, speed: f64) -> Self {
        let torque =
            |at: Load| 0.5 * at.inertia_slope * speed * speed + at.static_torque + at.coulomb + at.viscous * speed;
        Self(Travel::Endless.steps(SAMPLES).take(SAMPLES).map(|input| torque(load(input))).collect())
    }

    pub fn peak(&self) -> f64 {
        largest(self.0.iter().copied())
    }

    pub fn rms(&self) -> f64 {
        rms(self.0.iter().copied())
    }

    /// The work of one turn, if what the motor brakes is lost.
    pub fn work(&self) -> f64 {
        self.0.iter().map(|torque| torque.max(0.0)).sum::<f64>() * TAU / SAMPLES as f64
    }
}

pub fn load_of(mechanism: &dyn Mechanism) -> impl Fn(f64) -> Load {
    |input| mechanism.dynamics(Axes::new(input, 0.0)).load()
}

/// A way in which the machine differs from the one that the cams were cut for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flaw {
    /// The part of the inertia that varies over a turn is greater by this share.
    Mass(f64),
    /// The inner contour is larger by this all round.
    Oversize(f64),
    /// It has [`WAVES_PER_TURN`] waves of this amplitude.
    Waves(f64),
}

impl Flaw {
    pub const TRIED: [Self; 9] = [
        Self::Mass(-0.1),
        Self::Mass(0.02),
        Self::Mass(0.1),
        Self::Mass(0.25),
        Self::Oversize(0.05e-3),
        Self::Oversize(0.2e-3),
        Self::Waves(0.005e-3),
        Self::Waves(0.02e-3),
        Self::Waves(0.05e-3),
    ];

    /// The peak torque with the pre-gear over that of the same machine without; `None` if the five-bar jams.
    pub fn share_left(self, gear: &PreGear, driven: &dyn Mechanism, speed: f64) -> Option<f64> {
        let (five_bar, nominal) = (FiveBar::new(*gear.sizes()), load_of(driven));
        let displaced = |offset: &dyn Fn(f64) -> f64| {
            let contour = Contour::through(gear.contours()[0].displaced(offset)).ok()?;
            let solved = contour.follow(gear.sizes(), Roller::Inner).ok()?;
            Lead::through(&solved.iter().map(|solved| solved.sample).collect::<Vec<_>>())
        };
        let (lead, heavier) = match self {
            Self::Mass(share) => (gear.lead().clone(), share),
            Self::Oversize(size) => (displaced(&|_| size)?, 0.0),
            Self::Waves(size) => (displaced(&|angle| size * (WAVES_PER_TURN * angle).sin())?, 0.0),
        };
        let least = figures::least(Travel::Endless, |input| nominal(input).inertia).value;
        let actual = |input: f64| {
            let load = nominal(input);
            let inertia = load.inertia + heavier * (load.inertia - least);
            Load { inertia, inertia_slope: (1.0 + heavier) * load.inertia_slope, ..load }
        };
        let geared = |input: f64| {
            let lead = lead.at(input);
            reduced(&five_bar, lead, actual(input + lead.value))
        };
        Some(Demand::of(geared, speed).peak() / Demand::of(actual, speed).peak())
    }
}
