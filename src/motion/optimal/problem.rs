//! The optimal motion as a nonlinear programme in which every term touches four neighbouring coefficients.
//!
//! Two more unknowns border that band: the peak torque, and the share by which the drive's limits are overrun. The
//! overrun costs dearly, so it is zero whenever it can be; otherwise it tells how far the task is from feasible.

use super::grid::{Grid, Node};
use crate::mechanism::motor_curve::MotorCurve;
use crate::motion::loads::{Loads, Torque};

/// Four coefficients, the peak and the overrun.
pub type Local = [f64; 6];
pub type Block = [Local; 6];
pub const PEAK: usize = 4;
pub const OVERRUN: usize = 5;

/// Holds a prescribed value to within a millionth of its scale.
const STIFFNESS: f64 = 1e7;

/// What to minimise, and within what. Torques are the motor's; speed and angles are the input's.
#[derive(Debug, Clone, Copy)]
pub struct Goal {
    /// The least peak that the exact parts allow, if the peak is to be minimised.
    pub peak_above: Option<f64>,
    pub mean_square_weight: f64,
    pub overrun_weight: f64,
    pub torque: f64,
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

/// `linear·unknowns + torque·(the torques at node `at` and the next) + curve·(the motor's curve at that node) + constant`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    pub at: usize,
    pub linear: Local,
    pub torque: [f64; 2],
    pub curve: f64,
    constant: f64,
}

/// The torque at a node in units of the scale, with its gradient by the node's coefficients.
#[derive(Debug, Clone, Copy, Default)]
pub struct NodeTorque {
    value: f64,
    gradient: [f64; 3],
    second: [f64; 4],
    /// The gear's loss adds the outer product of this to the second derivatives, times the direction of motion.
    kink: [f64; 3],
}

/// The motor's curve at a node, with its gradient by the node's coefficients and its curvature by the speed.
#[derive(Debug, Clone, Copy)]
struct NodeCurve {
    value: f64,
    gradient: [f64; 3],
    curvature: f64,
}

/// The coefficients, then the peak and the overrun; and the torque at each node.
pub struct Point {
    pub values: Vec<f64>,
    torques: Vec<NodeTorque>,
    /// The motor's curve at each node in units of the scale, if there is one.
    curve: Vec<NodeCurve>,
}

impl Point {
    pub fn overrun(&self) -> f64 {
        self.values[self.values.len() - 1]
    }
}

/// The part of `values`, which are laid out as those of a [`Point`], that a term at node `at` depends on.
#[inline]
pub fn local(values: &[f64], at: usize) -> Local {
    let (near, border) = (&values[at..at + 4], &values[values.len() - 2..]);
    [near[0], near[1], near[2], near[3], border[0], border[1]]
}

#[inline]
pub fn dot(a: &Local, b: &Local) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]
}

impl Term {
    #[inline]
    pub fn value(&self, point: &Point) -> f64 {
        let torques = &point.torques[self.at..self.at + 2];
        let linear = dot(&self.linear, &local(&point.values, self.at));
        let sum = linear + self.torque[0] * torques[0].value + self.torque[1] * torques[1].value + self.constant;
        if self.curve == 0.0 { sum } else { sum + self.curve * point.curve[self.at].value }
    }

    #[inline]
    pub fn gradient(&self, point: &Point) -> Local {
        let ([a, b], l) = (self.torque, &self.linear);
        let (here, next) = (&point.torques[self.at].gradient, &point.torques[self.at + 1].gradient);
        let mut gradient = [
            l[0] + a * here[0],
            l[1] + a * here[1] + b * next[0],
            l[2] + a * here[2] + b * next[1],
            l[3] + b * next[2],
            l[4],
            l[5],
        ];
        if self.curve != 0.0 {
            gradient.iter_mut().zip(point.curve[self.at].gradient).for_each(|(sum, slope)| *sum += self.curve * slope);
        }
        gradient
    }

    fn of_coefficients(at: usize, weights: [f64; 3], factor: f64, constant: f64) -> Self {
        let [a, b, c] = weights.map(|weight| weight * factor);
        Self { at, linear: [a, b, c, 0.0, 0.0, 0.0], constant, ..Self::default() }
    }

    fn of_torque(at: usize, torque: [f64; 2], constant: f64) -> Self {
        Self { at, torque, constant, ..Self::default() }
    }

    fn less(mut self, border: usize) -> Self {
        self.linear[border] = -1.0;
        self
    }
}

/// Minimise `cost·(peak, overrun) + ½·Σ squares²` while no constraint is above zero.
pub struct Problem<'a> {
    pub grid: &'a Grid,
    pub cost: [f64; 2],
    pub squares: Vec<Term>,
    pub constraints: Vec<Term>,
    /// Typical of the first guess: how far the input moves, and how fast.
    pub angle_scale: f64,
    speed_scale: f64,
    torque_scale: f64,
    loads: &'a Loads,
    motor: Option<GearedCurve<'a>>,
}

impl<'a> Problem<'a> {
    pub fn new(grid: &'a Grid, loads: &'a Loads, motor: Option<GearedCurve<'a>>, goal: &Goal) -> Self {
        let nodes = || grid.nodes.iter().enumerate().filter(|(_, node)| !node.is_padding());
        let states = || nodes().map(|(k, node)| (grid.state(k, &grid.coefficients), node));
        let largest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(1e-12, f64::max);
        let mut problem = Self {
            grid,
            loads,
            motor,
            cost: [1.0, goal.overrun_weight],
            squares: Vec::new(),
            constraints: Vec::with_capacity(8 * grid.nodes.len()),
            angle_scale: states().map(|(state, node)| state.speed.abs() * node.interval).sum(),
            speed_scale: largest(&mut states().map(|(state, _)| state.speed)),
            torque_scale: largest(&mut states().map(|(state, node)| loads.torque(state, node.direction))),
        };
        let floor = goal.peak_above.unwrap_or(0.0) / problem.torque_scale;
        problem.constraints.extend([Term::of_torque(0, [0.0; 2], floor).less(PEAK), Term::default().less(OVERRUN)]);
        for (at, node) in nodes() {
            problem.add_torque(at, node, goal);
            problem.add_motion(at, node, goal);
        }
        problem
    }

    fn add_torque(&mut self, at: usize, node: &Node, goal: &Goal) {
        let scale = self.torque_scale;
        self.squares.push(Term::of_torque(at, [(2.0 * goal.mean_square_weight * node.share).sqrt(), 0.0], 0.0));
        // Dry friction steps where the input reverses, and no motion can smooth that.
        let reversal = self.grid.nodes[at + 1].direction - node.direction;
        let step = reversal * self.loads.coulomb(self.grid.state(at, &self.grid.coefficients).position);
        for sign in [1.0, -1.0] {
            if goal.peak_above.is_some() {
                self.constraints.push(Term::of_torque(at, [sign, 0.0], 0.0).less(PEAK));
            } else if goal.torque.is_finite() {
                self.constraints.push(Term::of_torque(at, [sign * scale / goal.torque, 0.0], -1.0).less(OVERRUN));
            }
            if let Some(motor) = self.motor {
                let per = motor.curve.greatest_torque().recip();
                let torque = Term::of_torque(at, [sign * scale * per, 0.0], goal.curve_reserve * per);
                self.constraints.push(Term { curve: -scale * per, ..torque }.less(OVERRUN));
            }
            if goal.torque_slope.is_finite() && node.interval > 0.0 {
                let per = sign / (goal.torque_slope * node.interval);
                self.constraints
                    .push(Term::of_torque(at, [-per * scale, per * scale], -1.0 - per * step).less(OVERRUN));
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
                self.constraints.push(Term::of_coefficients(at, control, 1.0 / goal.speed, -1.0).less(OVERRUN));
            }
        }
        let (origin, scale) = (self.grid.origin, self.angle_scale);
        let mut keep = |weights: [f64; 3], sign: f64, bound: f64, scale: f64| {
            self.constraints.push(Term::of_coefficients(at, weights, sign / scale, sign * (origin - bound) / scale));
        };
        if let Some((low, high)) = node.window {
            keep(position, -1.0, low, high - low);
            keep(position, 1.0, high, high - low);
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
            if node.is_padding() {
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

    pub fn objective(&self, point: &Point) -> f64 {
        let border = local(&point.values, 0);
        let squares: f64 = self.squares.iter().map(|term| term.value(point).powi(2)).sum();
        self.cost[0] * border[PEAK] + self.cost[1] * border[OVERRUN] + 0.5 * squares
    }

    /// Adds the second derivatives of the torque and of the motor's curve at a node, each times its weight.
    pub fn add_curvature(&self, block: &mut Block, point: &Point, at: usize, [weight, curve_weight]: [f64; 2]) {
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
    pub fn metric(&self, at: usize) -> Block {
        let Node { weights: [p, v, _], share, .. } = &self.grid.nodes[at];
        let mut block = Block::default();
        for i in 0..3 {
            for j in 0..3 {
                block[i][j] =
                    share * (100.0 * p[i] * p[j] / self.angle_scale.powi(2) + v[i] * v[j] / self.speed_scale.powi(2));
            }
        }
        block
    }
}
