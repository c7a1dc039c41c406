//! The flywheel that evens an eigenmotion enough for a pre-gear to be built, and to bear errors of mass.

use super::saving::{Demand, Flaw, load_of};
use super::{Design, Task, Wanted};
use crate::mechanism::pregear::five_bar::Masses;
use crate::mechanism::{Load, Travel};
use crate::numeric::statistics::extent;

/// The error of the moving masses by which a design is judged.
pub const MASS_ERROR: f64 = 0.1;
/// Shares of the torque without a pre-gear. A design is fragile if an error brings back more than the first, and a
/// flywheel is chosen to bring that down to the second.
pub const FRAGILE: f64 = 0.3;
const STURDY: f64 = 0.15;
/// The sizes that are tried in each power of ten.
const SIZES: [f64; 6] = [1.0, 1.5, 2.0, 3.0, 5.0, 7.0];

/// A flywheel on the output crank with which the design has been made.
#[derive(Debug, Clone, Copy)]
pub struct Flywheel {
    /// In all, with what the task gave the output crank.
    pub inertia: f64,
    /// The share of the torque that is left with [`MASS_ERROR`].
    pub left: f64,
}

impl Task {
    fn with_flywheel(&self, inertia: f64) -> Self {
        Self { masses: Masses { output_crank_inertia: inertia, ..self.masses }, ..self.clone() }
    }

    /// The share of the torque that `flaw` brings back, beyond what the `design` leaves anyway.
    pub fn brought_back(&self, design: &Design, flaw: Flaw, speed: f64) -> Option<f64> {
        let left = |flaw: Flaw| flaw.share_left(&design.gear, &*self.driven, speed);
        Some(left(flaw)? - left(Flaw::Mass(0.0))?)
    }

    /// The smallest that makes the design sturdy. `None` for a given motion, which no flywheel changes.
    pub fn flywheel(&self) -> Option<Flywheel> {
        let Wanted::Eigenmotion(speed) = self.wanted else { return None };
        let load = load_of(&*self.driven);
        let [least, most] = extent(Travel::Endless.steps(360).map(|input| load(input).inertia));
        let before = Demand::of(&load, speed).peak();
        // This needs only the motion, which is far quicker to find than a five-bar.
        let is_enough = |inertia: &f64| {
            let Ok(lead) = self.wanted.lead(&*self.driven, *inertia, None) else { return false };
            let excess = |input: f64| {
                let lead = lead.at(input);
                let (ratio, at) = (1.0 + lead.first, load(input + lead.value));
                let slope = ratio * (at.inertia_slope * ratio * ratio + 2.0 * (at.inertia - least) * lead.second);
                Load { inertia_slope: MASS_ERROR * slope, ..Load::default() }
            };
            Demand::of(excess, speed).peak() < STURDY * before
        };
        let lowest = (0.03 * (most - least).max(before / (speed * speed))).log10().floor();
        let sizes = (0..4).flat_map(|power| SIZES.map(|size| size * 10f64.powf(lowest + f64::from(power))));
        let larger = sizes.filter(|size| size.is_normal() && *size > self.masses.output_crank_inertia);
        larger.skip_while(|size| !is_enough(size)).step_by(2).take(3).find_map(|inertia| {
            let design = self.with_flywheel(inertia).design().ok()?;
            Some(Flywheel { inertia, left: Flaw::Mass(MASS_ERROR).share_left(&design.gear, &*self.driven, speed)? })
        })
    }
}
