//! Optimal control of the whole period: the least peak or RMS torque that the task and the drive allow.

mod grid;
mod problem;
pub mod solver;

use super::figures::{self, Figures};
use super::layout::Layout;
use super::limits;
use super::loads::Loads;
use super::profile::Profile;
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use grid::Grid;
use problem::{Goal, Problem};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Objective {
    Peak,
    Rms,
}

/// Limits hold at the nodes. This leaves room for the torque between them.
const MARGIN: f64 = 0.998;
/// Among motions with the least peak, this picks the one with the least RMS torque.
const TIE_BREAK: f64 = 0.01;
const NO_OVERRUN: f64 = 1e-4;

struct Search<'a> {
    layout: &'a Layout,
    machine: &'a Machine,
    loads: &'a Loads,
    grid: Grid,
}

/// If the limits of torque and speed cannot be met, the motion that comes closest: the caller checks them.
pub fn optimise(layout: &Layout, machine: &Machine, objective: Objective, torque_slope: f64) -> Result<Profile> {
    let (guess, loads) = (layout.completed(), Loads::of(machine));
    let search = Search { layout, machine, loads: &loads, grid: Grid::new(layout, &guess) };
    let is_weightless = search.grid.coefficients.iter().all(|angle| loads.inertia(search.grid.origin + angle) == 0.0);
    if search.grid.nodes.is_empty() || is_weightless {
        return Ok(guess);
    }
    let axis = &machine.axes[0];
    let fixed =
        search.grid.exact.iter().map(|knot| loads.torque(knot.state, figures::direction(knot.state.speed)).abs());
    let goal = Goal {
        peak_above: (objective == Objective::Peak).then(|| MARGIN * fixed.fold(0.0, f64::max)),
        mean_square_weight: if objective == Objective::Peak { TIE_BREAK } else { 1.0 },
        overrun_weight: 20.0,
        torque: MARGIN * axis.limits.torque,
        torque_slope,
        speed: axis.limits.speed / axis.gear_ratio * (1.0 - NO_OVERRUN),
        angles: limits::angle_range(machine, 0),
    };
    match objective {
        Objective::Peak => search.least_peak(goal),
        Objective::Rms => search.least_rms(goal),
    }
}

impl Search<'_> {
    /// Trades peak for RMS torque as far as the limit on that asks.
    fn least_peak(&self, goal: Goal) -> Result<Profile> {
        let limit = self.machine.axes[0].limits.rms_torque;
        let is_cool =
            |profile: &Profile| Ok::<_, Error>(limit.is_infinite() || self.figures(profile)?.rms_torque <= limit);
        let weighted = |weight: f64| {
            self.solve(Goal { mean_square_weight: weight, overrun_weight: 20.0 * weight.max(1.0), ..goal })
        };
        let mut best = self.solve(goal)?;
        if is_cool(&best)? {
            return Ok(best);
        }
        let (mut hot, mut cool) = (TIE_BREAK, 1e3);
        best = weighted(cool)?;
        for _ in 0..if is_cool(&best)? { 10 } else { 0 } {
            let middle = (hot * cool).sqrt();
            match weighted(middle) {
                Ok(profile) if is_cool(&profile)? => (best, cool) = (profile, middle),
                _ => hot = middle,
            }
        }
        Ok(best)
    }

    /// Widens the margin if the torque between the nodes passes its limit.
    fn least_rms(&self, mut goal: Goal) -> Result<Profile> {
        let mut profile = self.solve(goal)?;
        for _ in 0..if goal.torque.is_finite() { 2 } else { 0 } {
            let excess = self.figures(&profile)?.peak_torque / self.machine.axes[0].limits.torque;
            if !(1.0..1.05).contains(&excess) {
                break;
            }
            goal.torque *= MARGIN / excess;
            profile = self.solve(goal).unwrap_or(profile);
        }
        Ok(profile)
    }

    fn figures(&self, profile: &Profile) -> Result<Figures> {
        Ok(figures::measure(profile, self.machine)?[0])
    }

    fn solve(&self, goal: Goal) -> Result<Profile> {
        let attempt = |goal: Goal| solver::solve(&Problem::new(&self.grid, self.loads, &goal));
        let point = attempt(goal)
            .filter(|point| point.overrun() < NO_OVERRUN)
            .or_else(|| attempt(Goal { overrun_weight: 100.0 * goal.overrun_weight, ..goal }))
            .ok_or_else(|| {
                Error::infeasible("the optimiser did not converge")
                    .hint("lengthen the period, raise `torque_slope`, or use the method `completion`")
            })?;
        let profile = self.grid.profile(self.layout, &point.values);
        // An overrun that passes no other limit is one of the torque slope.
        if point.overrun() >= NO_OVERRUN
            && goal.torque_slope.is_finite()
            && limits::check(&profile, self.machine).is_ok()
        {
            let slope = self.steepest(&point.values);
            if slope > goal.torque_slope * (1.0 + NO_OVERRUN) {
                return Err(Error::infeasible(format!(
                    "the motion needs {slope:.1} Nm/s, {:.1} % over the `torque_slope` of {:.1} Nm/s",
                    100.0 * (slope / goal.torque_slope - 1.0),
                    goal.torque_slope
                )));
            }
        }
        Ok(profile)
    }

    fn steepest(&self, coefficients: &[f64]) -> f64 {
        let intervals = self.grid.nodes.iter().enumerate().filter(|(_, node)| node.interval > 0.0);
        let slopes = intervals.map(|(k, node)| {
            let torque = |k: usize| self.loads.torque(self.grid.state(k, coefficients), node.direction);
            (torque(k + 1) - torque(k)).abs() / node.interval
        });
        slopes.fold(0.0, f64::max)
    }
}
