//! One term of the programme, and the point at which it is evaluated.
//!
//! A term depends on `N` unknowns. For a rigid machine these are four neighbouring coefficients, the peak torque and
//! the overrun. With a shaft there are five coefficients, and the shaft's peak comes before the other two.

pub const RIGID: usize = 6;
pub const ELASTIC: usize = 8;

pub type Local<const N: usize> = [f64; N];
pub type Block<const N: usize> = [Local<N>; N];

/// `linear·unknowns + torque·(the rigid torques from node `at` on) + curve·(the motor's curve at a node) + constant`.
#[derive(Debug, Clone, Copy)]
pub struct Term<const N: usize> {
    pub at: usize,
    pub linear: Local<N>,
    pub torque: [f64; 3],
    pub curve: f64,
    /// The node of `curve`: `at`, or the next.
    pub curve_at: usize,
    pub constant: f64,
}

/// The torque at a node in units of the scale, with its gradient by the node's coefficients.
#[derive(Debug, Clone, Copy, Default)]
pub struct NodeTorque {
    pub value: f64,
    pub gradient: [f64; 3],
    pub second: [f64; 4],
    /// The gear's loss adds the outer product of this to the second derivatives, times the direction of motion.
    pub kink: [f64; 3],
}

/// The motor's curve at a node, with its gradient by the node's coefficients and its curvature by the speed.
#[derive(Debug, Clone, Copy)]
pub struct NodeCurve {
    pub value: f64,
    pub gradient: [f64; 3],
    pub curvature: f64,
}

/// The coefficients, then the peaks and the overrun; and the torque at each node.
pub struct Point {
    pub values: Vec<f64>,
    pub torques: Vec<NodeTorque>,
    /// The motor's curve at each node in units of the scale, if there is one.
    pub curve: Vec<NodeCurve>,
}

impl Point {
    pub fn overrun(&self) -> f64 {
        self.values[self.values.len() - 1]
    }
}

/// The part of `values`, which are laid out as those of a [`Point`], that a term at node `at` depends on.
#[inline]
pub fn local<T: Copy, const N: usize>(values: &[T], at: usize) -> [T; N] {
    let count = Term::<N>::COEFFICIENTS;
    let mut local = [values[at]; N];
    local[..count].copy_from_slice(&values[at..at + count]);
    local[count..].copy_from_slice(&values[values.len() - (N - count)..]);
    local
}

#[inline]
pub fn dot<const N: usize>(a: &Local<N>, b: &Local<N>) -> f64 {
    let rigid = a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5];
    if N == RIGID { rigid } else { rigid + a[N - 2] * b[N - 2] + a[N - 1] * b[N - 1] }
}

impl<const N: usize> Term<N> {
    pub const COEFFICIENTS: usize = if N == RIGID { 4 } else { 5 };
    pub const SHAFT: usize = N - 3;
    pub const PEAK: usize = N - 2;
    pub const OVERRUN: usize = N - 1;

    /// Zero.
    pub fn at(at: usize) -> Self {
        Self { at, linear: [0.0; N], torque: [0.0; 3], curve: 0.0, curve_at: at, constant: 0.0 }
    }

    pub fn of_coefficients(at: usize, weights: [f64; 3], factor: f64, constant: f64) -> Self {
        let mut term = Self::at(at).plus(constant);
        term.linear[..3].copy_from_slice(&weights.map(|weight| weight * factor));
        term
    }

    pub fn of_torque(at: usize, [here, next]: [f64; 2], constant: f64) -> Self {
        Self { torque: [here, next, 0.0], constant, ..Self::at(at) }
    }

    pub fn times(self, factor: f64) -> Self {
        let (linear, torque) = (self.linear.map(|it| it * factor), self.torque.map(|it| it * factor));
        Self { linear, torque, curve: self.curve * factor, constant: self.constant * factor, ..self }
    }

    pub fn plus(self, constant: f64) -> Self {
        Self { constant: self.constant + constant, ..self }
    }

    pub fn less(mut self, border: usize) -> Self {
        self.linear[border] = -1.0;
        self
    }

    #[inline]
    pub fn value(&self, point: &Point) -> f64 {
        let torques = &point.torques[self.at..self.at + Self::COEFFICIENTS - 2];
        let linear = dot(&self.linear, &local(&point.values, self.at));
        let mut sum = linear + self.torque[0] * torques[0].value + self.torque[1] * torques[1].value + self.constant;
        if N == ELASTIC {
            sum += self.torque[2] * torques[2].value;
        }
        if self.curve == 0.0 { sum } else { sum + self.curve * point.curve[self.curve_at].value }
    }

    #[inline]
    pub fn gradient(&self, point: &Point) -> Local<N> {
        let mut gradient = self.linear;
        let mut add = |from: usize, weight: f64, slopes: &[f64; 3]| {
            gradient[from] += weight * slopes[0];
            gradient[from + 1] += weight * slopes[1];
            gradient[from + 2] += weight * slopes[2];
        };
        add(0, self.torque[0], &point.torques[self.at].gradient);
        add(1, self.torque[1], &point.torques[self.at + 1].gradient);
        if N == ELASTIC {
            add(2, self.torque[2], &point.torques[self.at + 2].gradient);
        }
        if self.curve != 0.0 {
            add(self.curve_at - self.at, self.curve, &point.curve[self.curve_at].gradient);
        }
        gradient
    }
}
