//! Counterweights that make the shaking of a linkage, or the load on its frame, as small as they can.
//!
//! The unknowns are the unbalances, mass times radius, as vectors. The shaking force is linear in them, so least
//! squares gives a good start, and the exact answer wherever the force can be cancelled.

use crate::error::{Error, Result};
use crate::mechanism::Mechanism;
use crate::mechanism::forces::Forces;
use crate::mechanism::linkage::counterweight::{Carrier, Counterweight};
use crate::mechanism::linkage::track::{Plane, length, point};
use crate::mechanism::linkage::{Frame, Joint, Layout, Linkage};
use crate::mechanism::machine::Motion;
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::minimax::{self, Terms};
use crate::numeric::statistics::largest;

/// A weight whose unbalance is less than this share of that of the linkage is left out.
const NEGLIGIBLE: f64 = 1e-4;

/// The peak that is to be least.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    ShakingForce,
    ShakingMoment,
    /// The greatest force in any joint or guide of the frame.
    Bearings,
}

impl Goal {
    pub const WORDS: [(&str, Self); 3] =
        [("force", Self::ShakingForce), ("moment", Self::ShakingMoment), ("bearings", Self::Bearings)];

    pub fn of(self, forces: &Forces) -> f64 {
        match self {
            Self::ShakingForce => length(forces.shaking.force),
            Self::ShakingMoment => forces.shaking.moment.abs(),
            Self::Bearings => largest(forces.joints.iter().filter(|joint| joint.is_in_frame).map(|joint| joint.size)),
        }
    }
}

/// Where a weight may go. Its angle and its mass are sought.
#[derive(Debug, Clone, PartialEq)]
pub struct Seat {
    pub name: String,
    pub carrier: Carrier,
    pub radius: f64,
}

pub struct Task {
    /// Without counterweights.
    pub layout: Layout,
    pub seats: Vec<Seat>,
    pub goal: Goal,
    /// Of each weight; it may be infinite.
    pub most_mass: f64,
}

/// A seat on each link that turns about a point of the frame, as far out as the link is long.
pub fn pivoted_links(layout: &Layout) -> Vec<Seat> {
    let mut seats: Vec<Seat> = Vec::new();
    let mut shafts = Vec::new();
    for (id, (_, joint)) in layout.points.iter().enumerate() {
        let arms = match *joint {
            Joint::Crank { pivot, .. } if shafts.contains(&pivot) => Vec::new(),
            Joint::Crank { pivot, length, .. } => {
                shafts.push(pivot);
                vec![(pivot, length)]
            }
            Joint::Revolute { from, from_length, to, to_length, .. } => vec![(from, from_length), (to, to_length)],
            Joint::Slider { from: pivot, length, .. } | Joint::Lever { pivot, length, .. } => vec![(pivot, length)],
            Joint::Fixed(_) | Joint::Carried { .. } => Vec::new(),
        };
        for (pivot, radius) in arms.into_iter().filter(|(pivot, _)| matches!(layout.points[*pivot].1, Joint::Fixed(_)))
        {
            let frame = Frame::between(pivot, id);
            let named = layout.links.iter().find(|link| link.frame == frame || link.frame == Frame::between(id, pivot));
            let name = named.map_or_else(
                || format!("{:.15}-{:.15}", layout.name(pivot), layout.name(id)),
                |link| link.name.clone(),
            );
            seats.push(Seat { name, carrier: Carrier::Link(frame), radius });
        }
    }
    seats
}

impl Task {
    /// The linkage with its weights, for these states of its input. No other goal is met by raising the shaking force.
    pub fn design(&self, motions: &[Motion]) -> Result<Linkage> {
        let bare = Linkage::new(self.layout.clone())?;
        let before: Vec<_> = motions.iter().filter_map(|motion| bare.forces(motion)).collect();
        let peak = |goal: Goal| largest(before.iter().map(|forces| goal.of(forces)));
        let (force_before, goal_before) = (peak(Goal::ShakingForce), peak(self.goal));
        if goal_before < 1e-9 {
            return Err(Error::infeasible("there is nothing to balance").hint("give the links their masses"));
        }
        let pace = largest(motions.iter().map(|motion| motion.speed[0].powi(2).hypot(motion.acceleration[0])));
        let scale = force_before.max(0.1 * peak(Goal::Bearings)).max(1e-9) / pace;
        let terms = |unknowns: &[f64]| {
            let linkage = bare.with_counterweights(self.weights(unknowns, scale));
            let mut terms = Terms::default();
            for forces in motions.iter().filter_map(|motion| linkage.forces(motion)) {
                terms.costs.push(self.goal.of(&forces) / goal_before);
                let shaking = (length(forces.shaking.force) - force_before) / (scale * pace);
                terms.limits.extend((self.goal != Goal::ShakingForce).then_some(shaking));
            }
            let masses =
                linkage.layout().counterweights.iter().map(|weight| (weight.mass / self.most_mass).powi(2) - 1.0);
            terms.limits.extend(masses);
            Some(terms)
        };
        let even = self.least_squares(&before, motions, scale)?;
        let is_exact = terms(&even).is_some_and(|terms| terms.merit() < 1e-7);
        let bounds = vec![(-1e3, 1e3); even.len()];
        let improved = |start: &[f64]| minimax::minimise(terms, start, &bounds, 100);
        let best = [even.clone(), vec![0.0; even.len()]]
            .iter()
            .filter(|_| !is_exact)
            .filter_map(|start| improved(start))
            .min_by(|a, b| a.terms.merit().total_cmp(&b.terms.merit()));
        let mut weights = self.weights(&best.map_or(even, |best| best.point), scale);
        weights.retain(|weight| weight.mass * weight.at.norm() > NEGLIGIBLE * scale);
        weights.iter_mut().for_each(|weight| weight.mass = weight.mass.min(self.most_mass));
        Ok(bare.with_counterweights(weights))
    }

    /// Two unknowns make the unbalance of each seat, in units of `scale`.
    fn weights(&self, unknowns: &[f64], scale: f64) -> Vec<Counterweight> {
        let weight = |(seat, pair): (&Seat, &[f64])| {
            let unbalance = Plane::new(pair[0], pair[1]) * scale;
            let heading = if length(unbalance) > 0.0 { unbalance / length(unbalance) } else { 1.0.into() };
            Counterweight {
                name: seat.name.clone(),
                carrier: seat.carrier,
                mass: length(unbalance) / seat.radius,
                at: point(heading * seat.radius),
                inertia: 0.0,
            }
        };
        self.seats.iter().zip(unknowns.chunks(2)).map(weight).collect()
    }

    /// The unknowns with the least RMS shaking force.
    fn least_squares(&self, before: &[Forces], motions: &[Motion], scale: f64) -> Result<Vec<f64>> {
        let units = self.weights(&[1.0, 0.0].repeat(self.seats.len()), scale);
        let mut fit = LeastSquares::new(2 * units.len());
        for (forces, motion) in before.iter().zip(motions) {
            let (input, pose) = (motion.position[0], self.layout.pose(motion.position[0]));
            let inertial = units.iter().map(|unit| motion.acceleration_of(unit.centre(input, &pose)) * unit.mass);
            fit.add(&inertial.clone().flat_map(|it| [it.re, -it.im]).collect::<Vec<_>>(), forces.shaking.force.re);
            fit.add(&inertial.flat_map(|it| [it.im, it.re]).collect::<Vec<_>>(), forces.shaking.force.im);
        }
        fit.solve()
            .map(|fit| fit.coefficients)
            .ok_or_else(|| Error::infeasible("the forces of this motion are not finite"))
    }
}
