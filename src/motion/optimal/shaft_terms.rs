//! The terms that an elastic shaft adds to the programme.
//!
//! The motor leads the crank by M/k, where M is the shaft's torque, so it also needs `J·M''/k` for its own inertia.
//! M'' is the second difference over three nodes, which widens each term from four coefficients to five.

use super::elastic::Elastic;
use super::problem::{Goal, Problem};
use super::term::Term;

impl<const N: usize> Problem<'_, N> {
    /// Adds the shaft's torque at `node`, times `weight`, as if the input moved in `direction` there.
    fn add_shaft_torque(&self, term: &mut Term<N>, elastic: &Elastic, node: usize, weight: f64, direction: f64) {
        let (grid, offset, per_scale) = (self.grid, node - term.at, self.torque_scale.recip());
        term.torque[offset] += weight;
        for (linear, by) in term.linear[offset..].iter_mut().zip(grid.nodes[node].weights[2]) {
            *linear -= weight * elastic.rotor * by * per_scale;
        }
        let friction = self.loads.coulomb(grid.state(node, &grid.coefficients).position);
        term.constant += weight * (direction - grid.nodes[node].direction) * friction * per_scale;
    }

    /// The second derivative of the shaft's torque, without the step of dry friction at a reversal.
    fn bend(&self, elastic: &Elastic, at: usize) -> Term<N> {
        let (grid, node) = (self.grid, &self.grid.nodes[at]);
        let before = at.checked_sub(1).map_or(0.0, |before| grid.nodes[before].interval);
        let after = if grid.nodes[at + 1].is_ghost { grid.nodes[0].interval } else { node.interval };
        let mut term = Term::at(if before > 0.0 { at - 1 } else { at });
        // At the end of a run, the node stands for as long a time beyond it as within.
        let span = if before.min(after) > 0.0 { before.midpoint(after) } else { before.max(after) };
        for (interval, side, neighbour) in [(before, -1.0, term.at), (after, 1.0, at + 1)] {
            if interval > 0.0 {
                self.add_shaft_torque(&mut term, elastic, neighbour, 1.0 / (interval * span), node.direction);
                self.add_shaft_torque(&mut term, elastic, at, -1.0 / (interval * span), node.direction);
            } else {
                term.constant +=
                    side * elastic.slope_beyond(grid, self.loads, node.time, side) / (span * self.torque_scale);
            }
        }
        term
    }

    /// Adds the bounds and costs of the shaft at a node, and returns the motor's torque there.
    pub(super) fn add_shaft(&mut self, elastic: &Elastic, at: usize, share: f64, goal: &Goal) -> Term<N> {
        let (mut shaft, bend) = (Term::at(at), self.bend(elastic, at));
        self.add_shaft_torque(&mut shaft, elastic, at, 1.0, self.grid.nodes[at].direction);
        for sign in [1.0, -1.0] {
            self.constraints.push(shaft.times(sign).less(Term::<N>::SHAFT));
            if goal.shaft_torque.is_finite() {
                let share = shaft.times(sign * self.torque_scale / goal.shaft_torque);
                self.constraints.push(share.plus(-1.0).less(Term::<N>::OVERRUN));
            }
        }
        let slowest = elastic.slowest.max(self.grid.nodes[at].interval.powi(2));
        self.squares.push(bend.times(slowest * (2.0 * goal.smoothness * share).sqrt()));
        let mut motor = bend.times(elastic.motor_lag);
        motor.torque[at - motor.at] += 1.0;
        motor
    }

    /// Adds the rate of twist in the interval after the node of `speed`, times `weight`.
    pub(super) fn add_twist_rate(&self, speed: &mut Term<N>, elastic: &Elastic, weight: f64) {
        let (at, node) = (speed.at, &self.grid.nodes[speed.at]);
        let weight = weight * elastic.compliance * self.torque_scale / node.interval;
        self.add_shaft_torque(speed, elastic, at + 1, weight, node.direction);
        self.add_shaft_torque(speed, elastic, at, -weight, node.direction);
    }
}
