//! Optimal control of the whole period: the least peak or RMS torque that the task and the drive allow.

mod elastic;
mod grid;
mod problem;
mod shaft_search;
mod shaft_terms;
mod solver;
mod term;

use super::figures::{self, Figures};
use super::layout::Layout;
use super::limits;
use super::loads::Loads;
use super::profile::Profile;
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use crate::numeric::scalar::direction;
use elastic::Elastic;
use grid::{Grid, Node};
use problem::{GearedCurve, Goal, Problem};
use term::{ELASTIC, RIGID};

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
/// The kink in the gear's loss is rounded over this share of the usual torque.
const GEAR_KINK: f64 = 0.01;
/// With a shaft, the kink would be derived twice, and the nodes are further apart and see the twist only roughly.
const ELASTIC_GEAR_KINK: f64 = 0.3;
const ELASTIC_MARGIN: f64 = 0.985;

/// How far the torque between two nodes may be from a straight line, as a share of its peak.
const BULGE: f64 = 0.015;
const MOST_REFINEMENTS: usize = 3;
const MOST_NODES: usize = 3000;

struct Solution {
    profile: Profile,
    /// The steepest change of torque, if some limit is overrun.
    slope: f64,
    /// There was next to nothing to gain over the first guess.
    is_close_call: bool,
    /// With a shaft: the motor's largest torque at the nodes.
    peak: f64,
}

struct Search<'a> {
    layout: &'a Layout,
    machine: &'a Machine,
    loads: &'a Loads,
    elastic: Option<Elastic>,
    grid: Grid,
    /// A torque that is next to nothing beside that of the completion.
    negligible: f64,
}

/// If the limits of torque and speed cannot be met, the motion that comes closest: the caller checks them.
pub fn optimise(layout: &Layout, machine: &Machine, objective: Objective, torque_slope: f64) -> Result<Profile> {
    let (guess, loads) = (layout.completed(), Loads::of(machine));
    let elastic = Elastic::of(machine, &guess);
    let (margin, kink) = if elastic.is_some() { (ELASTIC_MARGIN, ELASTIC_GEAR_KINK) } else { (MARGIN, GEAR_KINK) };
    let speed_margin = if elastic.is_some() { ELASTIC_MARGIN } else { 1.0 - NO_OVERRUN };
    let grid = Grid::new(layout, &guess, elastic.as_ref().map(|elastic| |time| elastic.intervals(time)));
    let usual = grid.nodes.iter().map(|node| loads.torque(guess.state(0, node.time), 0.0).abs()).fold(1e-9, f64::max);
    let loads = loads.rounded(kink * usual);
    let search = Search { layout, machine, loads: &loads, elastic, grid, negligible: 0.05 * usual };
    let is_weightless = search.grid.coefficients.iter().all(|angle| loads.inertia(search.grid.origin + angle) == 0.0);
    if search.grid.nodes.is_empty() || is_weightless {
        return Ok(guess);
    }
    let axis = &machine.axes[0];
    let fixed = search.grid.exact.iter().map(|knot| loads.torque(knot.state, direction(knot.state.speed)).abs());
    let goal = Goal {
        peak_above: (objective == Objective::Peak).then(|| MARGIN * fixed.fold(0.0, f64::max)),
        mean_square_weight: if objective == Objective::Peak { TIE_BREAK } else { 1.0 },
        overrun_weight: 20.0,
        smoothness: elastic::SMOOTHNESS[0],
        torque: margin * axis.limits.torque,
        shaft_torque: margin * axis.limits.shaft_torque / axis.gear_ratio,
        torque_slope,
        speed: axis.limits.speed / axis.gear_ratio * speed_margin,
        angles: limits::angle_range(machine, 0),
        curve_reserve: axis
            .limits
            .curve
            .as_ref()
            .map_or(0.0, |curve| (1.0 - margin) * curve.greatest_torque().min(usual)),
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
        for _ in 0..if goal.torque.is_finite() && self.elastic.is_none() { 2 } else { 0 } {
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

    /// Keeps further from the motor's curve for as long as the torque between the nodes passes it by a little.
    fn solve(&self, mut goal: Goal) -> Result<Profile> {
        let mut profile = self.solve_checked(goal)?;
        let Some(curve) = &self.machine.axes[0].limits.curve else { return Ok(profile) };
        let excess = |profile: &Profile| {
            self.figures(profile).map(|it| it.nearest_to_curve.torque - curve.at(it.nearest_to_curve.speed))
        };
        for _ in 0..3 {
            let before = excess(&profile)?;
            if before <= 0.0 || before > 0.03 * curve.greatest_torque() {
                break;
            }
            goal.curve_reserve += 1.5 * before + 2e-4 * curve.greatest_torque();
            match self.solve_checked(goal) {
                Ok(further) if excess(&further)? < before => profile = further,
                _ => break,
            }
        }
        Ok(profile)
    }

    fn solve_checked(&self, goal: Goal) -> Result<Profile> {
        match self.elastic {
            Some(_) => self.solve_with_shaft(goal),
            None => self.solve_refined(goal, MOST_REFINEMENTS).map(|solution| solution.profile),
        }
    }

    /// Solves, and again on a finer grid for as long as the torque bulges between the nodes.
    fn solve_refined(&self, goal: Goal, refinements: usize) -> Result<Solution> {
        let mut solution = self.solve_on(&self.grid, goal).ok_or_else(|| self.no_convergence())?;
        let (mut finer, is_close_call) = (None, solution.is_close_call);
        for _ in 0..refinements {
            let grid = finer.as_ref().unwrap_or(&self.grid);
            let pieces = self.pieces(grid, &solution.profile);
            if !(pieces.len() + 1..=MOST_NODES).contains(&pieces.iter().sum()) {
                break;
            }
            let grid = grid.refined(&pieces, &solution.profile);
            let Some(better) = self.solve_on(&grid, goal) else { break };
            (solution, finer) = (better, Some(grid));
        }
        // If another limit is passed as well, the caller's check names that one.
        if solution.slope > goal.torque_slope * (1.0 + NO_OVERRUN)
            && limits::check(&solution.profile, self.machine).is_ok()
        {
            return Err(Error::infeasible(format!(
                "the motion needs {:.1} Nm/s, {:.1} % over the `torque_slope` of {:.1} Nm/s",
                solution.slope,
                100.0 * (solution.slope / goal.torque_slope - 1.0),
                goal.torque_slope
            )));
        }
        if is_close_call {
            solution.profile = self.better(solution.profile, self.layout.completed(), goal)?;
        }
        Ok(solution)
    }

    /// The solver stops just short of the optimum and sees only the nodes, so a close call is settled by measuring.
    fn better(&self, solved: Profile, completed: Profile, goal: Goal) -> Result<Profile> {
        let torque =
            |figures: Figures| if goal.peak_above.is_some() { figures.peak_torque } else { figures.rms_torque };
        let rival = self.figures(&completed)?;
        let wins = limits::usage(&rival, &self.machine.axes[0].limits) <= 1.0
            && torque(rival) < torque(self.figures(&solved)?);
        Ok(if wins { completed } else { solved })
    }

    /// Mostly the task is far beyond the drive, which the motion that the solver started from then shows.
    fn no_convergence(&self) -> Error {
        let failure = "the optimiser did not converge";
        limits::check(&self.layout.completed(), self.machine)
            .map_or_else(
                |breach| breach.context(format!("{failure}; filled with quintics")),
                |_| Error::infeasible(failure),
            )
            .hint("lengthen the period, raise `torque_slope`, or use the method `completion`")
    }

    fn solve_on(&self, grid: &Grid, goal: Goal) -> Option<Solution> {
        let axis = &self.machine.axes[0];
        let motor = axis.limits.curve.as_ref().map(|curve| GearedCurve { curve, gear_ratio: axis.gear_ratio });
        fn solved<const N: usize>(problem: &Problem<N>) -> Option<(bool, f64, term::Point)> {
            solver::solve(problem).map(|point| (solver::guess_is_close(problem, &point), problem.peak(&point), point))
        }
        let attempt = |goal: Goal| match &self.elastic {
            Some(elastic) => solved(&Problem::<ELASTIC>::new(grid, self.loads, motor, Some(elastic), &goal)),
            None => solved(&Problem::<RIGID>::new(grid, self.loads, motor, None, &goal)),
        };
        let (is_close_call, peak, point) = attempt(goal)
            .filter(|(.., point)| point.overrun() < NO_OVERRUN)
            .or_else(|| attempt(Goal { overrun_weight: 100.0 * goal.overrun_weight, ..goal }))?;
        let intervals = grid.nodes.iter().enumerate().filter(|(_, node)| node.interval > 0.0);
        let slopes = intervals.map(|(k, node)| {
            let torque = |k: usize| self.loads.torque(grid.state(k, &point.values), node.direction);
            (torque(k + 1) - torque(k)).abs() / node.interval
        });
        // Without an overrun the slope holds, however dry friction varies across a reversal.
        let slope = if point.overrun() < NO_OVERRUN { 0.0 } else { slopes.fold(0.0, f64::max) };
        Some(Solution { profile: grid.profile(self.layout, &point.values), slope, is_close_call, peak })
    }

    /// Into how many pieces each interval must be cut for the torque to be all but straight in each.
    fn pieces(&self, grid: &Grid, profile: &Profile) -> Vec<usize> {
        let torques = |node: &Node| {
            let torque =
                |share: f64| self.loads.torque(profile.state(0, node.time + share * node.interval), node.direction);
            if node.interval > 0.0 { [1e-6, 0.5, 1.0 - 1e-6].map(torque) } else { [0.0; 3] }
        };
        let torques: Vec<_> = grid.nodes.iter().map(torques).collect();
        let allowed = BULGE * torques.iter().flatten().fold(self.negligible, |peak, torque| peak.max(torque.abs()));
        let bulges = torques.iter().map(|[start, middle, end]| (middle - start.midpoint(*end)).abs() / allowed);
        let is_fine = bulges.clone().all(|bulge| bulge <= 1.0);
        // The bulge falls with the square of the length. Aim well below what is allowed: the solution will shift.
        bulges.map(|bulge| if is_fine { 1 } else { (2.0 * bulge.sqrt()).ceil().clamp(1.0, 6.0) as usize }).collect()
    }
}
