//! Follows a path through the inverse kinematics, and refuses the first place where the mechanism cannot.

use super::curve::Place;
use super::{Piece, place};
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use crate::mechanism::{Axes, Kinematics, Mechanism};
use crate::motion::limits::angle_range;

/// A position counts as singular where the Jacobian's determinant is below this share of that at home, or
/// above its inverse.
const SINGULAR: f64 = 0.05;

/// The longest and the shortest step, as shares of a stretch.
const LONGEST_STEP: f64 = 1.0 / 256.0;
const SHORTEST_STEP: f64 = 1e-5;
/// How much the inputs' direction and rate may change from node to node.
const LARGEST_TURN: f64 = 0.1;
const MOST_NODES: usize = 200_000;

/// A point of the path, with the inputs and their derivatives by the distance along it.
#[derive(Debug, Clone, Copy)]
pub struct Node {
    /// Within the stretch.
    pub piece: usize,
    pub distance: f64,
    pub output: Axes,
    pub input: Axes,
    pub first: Axes,
    pub second: Axes,
}

pub struct Walker<'a> {
    machine: &'a Machine,
    weights: Axes,
    near: Axes,
    /// The Jacobian's determinant at home, without its sign until the first node gives it one.
    regular: f64,
    nodes: usize,
}

impl<'a> Walker<'a> {
    pub fn new(machine: &'a Machine, weights: Axes, near: Axes) -> Self {
        let regular = machine.mechanism.kinematics(machine.mechanism.home()).jacobian.determinant();
        Self { machine, weights, near, regular, nodes: 0 }
    }

    fn mechanism(&self) -> &'a dyn Mechanism {
        &*self.machine.mechanism
    }

    /// Where `pieces` meet there are two nodes. Towards an end `at_rest` they close up, to keep even steps in time.
    pub fn walk(&mut self, pieces: &[Piece], at_rest: bool) -> Result<Vec<Node>> {
        let total: f64 = pieces.iter().map(|piece| piece.curve.length()).sum();
        let (mut nodes, mut behind) = (Vec::<Node>::new(), 0.0);
        for (index, piece) in pieces.iter().enumerate() {
            let start = self.node(piece.curve.at(0.0)).map_err(|cause| self.refusal(piece, 0.0, cause))?;
            let mut last = match nodes.last() {
                // Only the curvature may step.
                Some(joint) => Node { piece: index, second: start.second, ..*joint },
                None => start,
            };
            self.accept(&mut nodes, last)?;
            let mut at = 0.0;
            for end in piece.curve.breaks() {
                while at < end {
                    let to_rest = if at_rest { (behind + at).min(total - behind - at) } else { total };
                    let step = (0.3 * to_rest).clamp(SHORTEST_STEP * total, LONGEST_STEP * total);
                    let to = if at + 1.5 * step >= end { end } else { at + step };
                    (at, last) = self.step(piece, &last, at, to, SHORTEST_STEP * total)?;
                    self.accept(&mut nodes, last)?;
                }
            }
            behind += at;
        }
        Ok(nodes)
    }

    fn accept(&mut self, nodes: &mut Vec<Node>, node: Node) -> Result<()> {
        if self.nodes == 0 {
            self.regular = self.regular.copysign(self.mechanism().kinematics(node.input).jacobian.determinant());
        }
        self.near = node.input;
        self.nodes += 1;
        nodes.push(node);
        match self.nodes {
            ..=MOST_NODES => Ok(()),
            _ => Err(Error::infeasible(format!("the path is too intricate: it needs over {MOST_NODES} knots"))
                .hint("use fewer pieces, or smooth the table of points")),
        }
    }

    /// The next node, at `to` or as far towards it as the inputs stay smooth.
    fn step(&self, piece: &Piece, last: &Node, from: f64, mut to: f64, shortest: f64) -> Result<(f64, Node)> {
        loop {
            let node = self.node(piece.curve.at(to)).map_err(|cause| self.first_refusal(piece, from, to, cause))?;
            if (node.first - last.first).norm() <= LARGEST_TURN * last.first.norm() {
                let distance = last.distance + self.distance(piece, from, to);
                return Ok((to, Node { piece: last.piece, distance, ..node }));
            }
            if to - from < 0.1 * shortest {
                return Err(self
                    .refusal(piece, to, "the path turns back on itself".into())
                    .hint("end the piece there and start another, so that the tool stops"));
            }
            to = from.midpoint(to);
        }
    }

    /// By Gauss's rule of three points.
    fn distance(&self, piece: &Piece, from: f64, to: f64) -> f64 {
        let (middle, half, aside) = (from.midpoint(to), 0.5 * (to - from), 0.6f64.sqrt());
        let pace = |at: f64| piece.curve.at(middle + at * half).first.component_mul(&self.weights).norm();
        half * (5.0 * pace(-aside) + 8.0 * pace(0.0) + 5.0 * pace(aside)) / 9.0
    }

    fn first_refusal(&self, piece: &Piece, mut good: f64, mut bad: f64, mut cause: String) -> Error {
        for _ in 0..24 {
            let middle = good.midpoint(bad);
            match self.node(piece.curve.at(middle)) {
                Ok(_) => good = middle,
                Err(sooner) => (bad, cause) = (middle, sooner),
            }
        }
        self.refusal(piece, bad, cause)
    }

    fn refusal(&self, piece: &Piece, at: f64, cause: String) -> Error {
        Error::infeasible(format!("{}: {cause}", place(self.mechanism(), piece, piece.curve.at(at).point)))
    }

    fn node(&self, place: Place) -> Result<Node, String> {
        let mechanism = self.mechanism();
        let input = mechanism.inverse(place.point, self.near).ok_or("the path leaves the workspace")?;
        if let Some(obstacle) = mechanism.obstacle(input) {
            return Err(format!("the path leaves the workspace: {obstacle}"));
        }
        for (i, name) in mechanism.inputs().iter().map(|input| &input.name).enumerate() {
            let (low, high) = angle_range(self.machine, i);
            if !(low..=high).contains(&input[i]) {
                return Err(format!("the path leaves the workspace: the input `{name}` passes its position limit"));
            }
        }
        let Kinematics { jacobian, hessian, .. } = mechanism.kinematics(input);
        let share = jacobian.determinant() / self.regular;
        let regular = (SINGULAR..=SINGULAR.recip()).contains(&if self.nodes == 0 { share.abs() } else { share });
        let inverse = jacobian.try_inverse().filter(|_| regular).ok_or("the path meets a singular position")?;
        let (tangent, bend) = (place.first.component_mul(&self.weights), place.second.component_mul(&self.weights));
        let pace = tangent.norm_squared();
        let first = inverse * place.first / pace.sqrt();
        let curvature = (place.second - place.first * tangent.dot(&bend) / pace) / pace;
        let second = inverse * (curvature - Axes::from(hessian.map(|hessian| first.dot(&(hessian * first)))));
        Ok(Node { piece: 0, distance: 0.0, output: place.point, input, first, second })
    }
}
