//! The optimal motion as a nonlinear programme in which every term touches a few neighbouring coefficients.
//!
//! More unknowns border that band: the peak torques, and the share by which the drive's limits are overrun. The
//! overrun costs dearly, so it is zero whenever it can be; otherwise it tells how far the task is from feasible.

use super::elastic::{Elastic, WINDOW_RESERVE};
use super::grid::{Grid, Node};
use super::term::{Block, ELASTIC, Local, NodeCurve, NodeTorque, Point, Term, local};
use crate::mechanism::motor_curve::MotorCurve;
use crate::motion::loads::{Loads, Torque};

/// Holds a prescribed value to within a millionth of its scale.
const STIFFNESS: f64 = 1e7;

/// What to minimise, and within what. Torques are the motor's; speed and angles are the input's.
#[derive(Debug, Clone, Copy)]
pub struct Goal {
    /// The least peak that the exact parts allow, if the peak is to be minimised.
    pub peak_above: Option<f64>,
    pub mean_square_weight: f64,
    pub overrun_weight: f64,
    /// With a shaft: what its vibration costs.
    pub smoothness: f64,
    pub torque: f64,
    pub shaft_torque: f64,
    pub torque_slope: f64,
    pub speed: f64,
    pub angles: (f64, f64),
    /// How far the torque at the nodes stays below the motor's curve.
    pub curve_reserve: f64,
}

/// The motor's curve, for an input behind this gear ratio.
#[derive(Clone, Copy)]
pub struct GearedCurve<'a> {
    pub curve: &'a MotorCurve,
    pub gear_ratio: f64,
}

/// The corners of the motor's curve are rounded over this share of its top speed.
const CORNER: f64 = 0.005;

/// Minimise `cost·(the shaft's peak, the motor's peak, overrun) + ½·Σ squares²` while no constraint is above zero.
pub struct Problem<'a, const N: usize> {
    pub grid: &'a Grid,
    pub cost: [f64; 3],
    pub squares: Vec<Term<N>>,
    pub constraints: Vec<Term<N>>,
    /// With a shaft: the motor's torque at each node.
    torques: Vec<Term<N>>,
    /// Typical of the first guess: how far the input moves, and how fast.
    pub angle_scale: f64,
    speed_scale: f64,
    pub torque_scale: f64,
    pub loads: &'a Loads,
    elastic: Option<&'a Elastic>,
    motor: Option<GearedCurve<'a>>,
}

impl<'a, const N: usize> Problem<'a, N> {
    const PEAK: usize = Term::<N>::PEAK;
    const OVERRUN: usize = Term::<N>::OVERRUN;

    /// There is an `elastic` if `N` says so.
    pub fn new(
        grid: &'a Grid,
        loads: &'a Loads,
        motor: Option<GearedCurve<'a>>,
        elastic: Option<&'a Elastic>,
        goal: &Goal,
    ) -> Self {
        let nodes = || grid.nodes.iter().enumerate().filter(|(_, node)| !node.is_padding());
        let states = || nodes().map(|(k, node)| (grid.state(k, &grid.coefficients), node));
        let largest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(1e-12, f64::max);
        let mut problem = Self {
            grid,
            loads,
            motor,
            elastic,
            cost: [Elastic::shaft_weight(goal.peak_above.is_some()), 1.0, goal.overrun_weight],
            squares: Vec::new(),
            torques: Vec::new(),
            constraints: Vec::with_capacity(8 * grid.nodes.len()),
            angle_scale: states().map(|(state, node)| state.speed.abs() * node.interval).sum(),
            speed_scale: largest(&mut states().map(|(state, _)| state.speed)),
            torque_scale: largest(&mut states().map(|(state, node)| loads.torque(state, node.direction))),
        };
        let floor = goal.peak_above.unwrap_or(0.0) / problem.torque_scale;
        problem
            .constraints
            .extend([Term::of_torque(0, [0.0; 2], floor).less(Self::PEAK), Term::at(0).less(Self::OVERRUN)]);
        for (at, node) in nodes() {
            problem.add_torque(at, node, goal);
            problem.add_motion(at, node, goal);
        }
        problem
    }

    fn add_torque(&mut self, at: usize, node: &Node, goal: &Goal) {
        let scale = self.torque_scale;
        // With a shaft, the last node of a closed run stands for its first too.
        let share = match self.grid.has_ghost {
            true if at == 0 => 0.0,
            true if node.interval == 0.0 => node.share + self.grid.nodes[0].share,
            _ => node.share,
        };
        let torque = match self.elastic {
            Some(elastic) if share > 0.0 => self.add_shaft(elastic, at, share, goal),
            Some(_) => Term::at(at),
            None => Term::of_torque(at, [1.0, 0.0], 0.0),
        };
        self.torques.extend(self.elastic.map(|_| torque));
        self.squares.push(torque.times((2.0 * goal.mean_square_weight * share).sqrt()));
        // Dry friction steps where the input reverses, and no motion can smooth that.
        let reversal = self.grid.nodes[at + 1].direction - node.direction;
        let step = reversal * self.loads.coulomb(self.grid.state(at, &self.grid.coefficients).position);
        for sign in [1.0, -1.0] {
            if goal.peak_above.is_some() {
                self.constraints.push(torque.times(sign).less(Self::PEAK));
            } else if goal.torque.is_finite() {
                self.constraints.push(torque.times(sign * scale / goal.torque).plus(-1.0).less(Self::OVERRUN));
            }
            if let Some(motor) = self.motor {
                let per = motor.curve.greatest_torque().recip();
                let torque = torque.times(sign * scale * per).plus(goal.curve_reserve * per);
                self.constraints.push(Term { curve: -scale * per, curve_at: at, ..torque }.less(Self::OVERRUN));
            }
            if goal.torque_slope.is_finite() && node.interval > 0.0 {
                let per = sign / (goal.torque_slope * node.interval);
                self.constraints
                    .push(Term::of_torque(at, [-per * scale, per * scale], -1.0 - per * step).less(Self::OVERRUN));
            }
        }
    }

    fn add_motion(&mut self, at: usize, node: &Node, goal: &Goal) {
        let [position, speed, acceleration] = node.weights;
        let is_free = |from: usize| self.grid.unknowns[from..at + 3].iter().any(Option::is_some);
        if node.interval > 0.0 && is_free(at + 1) {
            // A control point of the speed: within bounds there, it is within them between the nodes too.
            let control = std::array::from_fn(|i| node.direction * (speed[i] + 0.5 * node.interval * acceleration[i]));
            self.constraints.push(Term::of_coefficients(at, control, -1.0 / self.speed_scale, 0.0));
            if goal.speed < 10.0 * self.speed_scale {
                let mut speed = Term::of_coefficients(at, control, 1.0 / goal.speed, -1.0);
                if let Some(elastic) = self.elastic {
                    self.add_twist_rate(&mut speed, elastic, node.direction / goal.speed);
                    // The motor may turn against its crank.
                    self.constraints.push(speed.plus(1.0).times(-1.0).plus(-1.0).less(Self::OVERRUN));
                }
                self.constraints.push(speed.less(Self::OVERRUN));
            }
        }
        let (origin, scale) = (self.grid.origin, self.angle_scale);
        let mut keep = |weights: [f64; 3], sign: f64, bound: f64, scale: f64| {
            self.constraints.push(Term::of_coefficients(at, weights, sign / scale, sign * (origin - bound) / scale));
        };
        if let Some((low, high)) = node.window {
            let reserve = if N == ELASTIC { WINDOW_RESERVE * (high - low) } else { 0.0 };
            keep(position, -1.0, low + reserve, high - low);
            keep(position, 1.0, high - reserve, high - low);
        }
        // The spline stays within its coefficients, and the extreme ones are where it turns back.
        let turns = self.grid.nodes[at + 1].direction == -node.direction;
        let bound = if node.direction > 0.0 { goal.angles.1 } else { goal.angles.0 };
        if turns && (bound - origin).abs() < 10.0 * scale && is_free(at + 2) {
            keep([0.0, 0.0, 1.0], node.direction, bound, scale);
        }
        let scales = [scale, self.speed_scale, 10.0 * self.speed_scale * self.speed_scale / scale];
        for (i, given) in node.given.iter().enumerate().filter_map(|(i, given)| Some((i, (*given)?))) {
            let (factor, wanted) = (STIFFNESS.sqrt() / scales[i], given - if i == 0 { origin } else { 0.0 });
            self.squares.push(Term::of_coefficients(at, node.weights[i], factor, -factor * wanted));
        }
    }

    pub fn point(&self, values: Vec<f64>) -> Point {
        let per_scale = self.torque_scale.recip();
        let torque = |(k, node): (usize, &Node)| {
            if node.is_padding() && !node.is_ghost {
                return NodeTorque::default();
            }
            let Torque { value, first, second, kink } =
                self.loads.derivatives(self.grid.state(k, &values), node.direction);
            let [p, v, a] = &node.weights;
            let gradient = [0, 1, 2].map(|i| per_scale * (first[0] * p[i] + first[1] * v[i] + first[2] * a[i]));
            NodeTorque { value: value * per_scale, gradient, second: second.map(|entry| entry * per_scale), kink }
        };
        let curve = self.motor.map_or(Vec::new(), |motor| self.curve_at_nodes(motor, &values));
        Point { torques: self.grid.nodes.iter().enumerate().map(torque).collect(), curve, values }
    }

    fn curve_at_nodes(&self, GearedCurve { curve, gear_ratio }: GearedCurve, values: &[f64]) -> Vec<NodeCurve> {
        let at_node = |(k, node): (usize, &Node)| {
            let ratio = gear_ratio * node.direction;
            let speed = if node.is_padding() { 0.0 } else { ratio * self.grid.state(k, values).speed };
            let [value, slope, curvature] =
                curve.rounded(speed, CORNER * curve.top_speed()).map(|it| it / self.torque_scale);
            let gradient = node.weights[1].map(|weight| slope * ratio * weight);
            NodeCurve { value, gradient, curvature: curvature * ratio * ratio }
        };
        self.grid.nodes.iter().enumerate().map(at_node).collect()
    }

    /// With a shaft: the motor's largest torque at the nodes.
    pub fn peak(&self, point: &Point) -> f64 {
        self.torque_scale * self.torques.iter().map(|torque| torque.value(point).abs()).fold(0.0, f64::max)
    }

    pub fn objective(&self, point: &Point) -> f64 {
        let border: Local<N> = local(&point.values, 0);
        let squares: f64 = self.squares.iter().map(|term| term.value(point).powi(2)).sum();
        let shaft = if N == ELASTIC { self.cost[0] * border[Term::<N>::SHAFT] } else { 0.0 };
        shaft + self.cost[1] * border[Self::PEAK] + self.cost[2] * border[Self::OVERRUN] + 0.5 * squares
    }

    /// Adds the second derivatives of the torque and of the motor's curve at a node, each times its weight.
    pub fn add_curvature(&self, block: &mut Block<N>, point: &Point, at: usize, [weight, curve_weight]: [f64; 2]) {
        let [p, v, a] = &self.grid.nodes[at].weights;
        let [pp, pv, pa, vv] = point.torques[at].second.map(|entry| entry * weight);
        let mixed = [0, 1, 2].map(|i| 0.5 * pp * p[i] + pv * v[i] + pa * a[i]);
        for i in 0..3 {
            for j in 0..3 {
                block[i][j] += p[i] * mixed[j] + mixed[i] * p[j] + vv * v[i] * v[j];
            }
        }
        // Only the convex side of a rounded corner counts. The other is so sharp that it would damp the whole step.
        let mut add_corner = |along: [f64; 3], weight: f64| {
            (0..9).filter(|_| weight > 0.0).for_each(|k| block[k / 3][k % 3] += weight * along[k / 3] * along[k % 3]);
        };
        if let Some(curve) = point.curve.get(at) {
            add_corner(*v, curve_weight * curve.curvature);
        }
        let kink = point.torques[at].kink;
        if kink != [0.0; 3] {
            let along = [0, 1, 2].map(|i| kink[0] * p[i] + kink[1] * v[i] + kink[2] * a[i]);
            add_corner(along, weight * self.grid.nodes[at].direction / self.torque_scale);
        }
    }

    /// The size of a change of the motion at a node, by which steps are damped where the problem is not convex.
    pub fn metric(&self, at: usize) -> Block<N> {
        let Node { weights: [p, v, _], share, .. } = &self.grid.nodes[at];
        let mut block = [[0.0; N]; N];
        for i in 0..3 {
            for j in 0..3 {
                block[i][j] =
                    share * (100.0 * p[i] * p[j] / self.angle_scale.powi(2) + v[i] * v[j] / self.speed_scale.powi(2));
            }
        }
        block
    }
}
