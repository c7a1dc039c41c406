//! The search for a motion on an elastic shaft.
//!
//! The programme sees the twist at its nodes only, without the smoothing and the steps of dry friction. So each
//! solution is measured, and one whose true torque is higher is followed by a smoother one on a finer grid.

use super::Search;
use super::elastic::{Elastic, SMOOTHNESS};
use super::problem::Goal;
use crate::error::Result;
use crate::motion::figures::Figures;
use crate::motion::limits;
use crate::motion::profile::Profile;

/// A solution is taken as it is if its true peak is within this factor of that at the nodes.
const FAITHFUL: f64 = 1.08;

impl Search<'_> {
    pub(super) fn solve_with_shaft(&self, mut goal: Goal) -> Result<Profile> {
        let (limits, mut candidates, mut failure) = (&self.machine.axes[0].limits, Vec::new(), None);
        for (round, smoothness) in [SMOOTHNESS[0]].into_iter().chain(SMOOTHNESS).enumerate() {
            let overrun_weight = goal.overrun_weight * smoothness.max(1.0);
            let solution = match self.solve_refined(Goal { smoothness, overrun_weight, ..goal }, round.min(1)) {
                Ok(solution) => solution,
                Err(error) => {
                    failure.get_or_insert(error);
                    continue;
                }
            };
            let figures = self.figures(&solution.profile)?;
            let is_faithful = figures.peak_torque <= FAITHFUL * solution.peak.max(goal.peak_above.unwrap_or(0.0));
            candidates.push((figures, solution.profile));
            if is_faithful && (self.usage(&figures) <= 1.0 || self.usage(&figures) > FAITHFUL) {
                break;
            }
            // What passes a limit by a little gets that much more room.
            let room = |needed: f64, limit: f64| if needed > limit { (0.995 * limit / needed).max(0.9) } else { 1.0 };
            goal.torque *= room(figures.peak_torque, limits.torque);
            goal.speed *= room(figures.peak_speed, limits.speed);
            goal.shaft_torque *= room(figures.shaft.map_or(0.0, |shaft| shaft.torque), limits.shaft_torque);
        }
        if let Some(error) = failure.filter(|_| candidates.is_empty()) {
            return Err(error);
        }
        let completed = self.layout.completed();
        if candidates.len() > 1 && goal.torque_slope.is_infinite() {
            candidates.extend(self.figures(&completed).ok().map(|figures| (figures, completed.clone())));
        }
        let rank = |figures: &Figures| (self.usage(figures).max(1.0), self.cost(figures, &goal));
        let best =
            candidates.into_iter().reduce(|best, other| if rank(&other.0) < rank(&best.0) { other } else { best });
        Ok(best.map_or(completed, |(_, profile)| profile))
    }

    /// The caller sees to the limit of the RMS torque.
    fn usage(&self, figures: &Figures) -> f64 {
        limits::usage(&Figures { rms_torque: 0.0, ..*figures }, &self.machine.axes[0].limits)
    }

    fn cost(&self, figures: &Figures, goal: &Goal) -> f64 {
        let shaft = figures.shaft.map_or(0.0, |shaft| shaft.torque) / self.machine.axes[0].gear_ratio;
        let motor = match goal.peak_above {
            Some(_) => figures.peak_torque + goal.mean_square_weight * figures.rms_torque,
            None => figures.rms_torque,
        };
        motor + Elastic::shaft_weight(goal.peak_above.is_some()) * shaft
    }
}
