//! Numbers that carry their first and second derivatives by two inputs.

use std::ops::{Add, Mul, Neg, Sub};

use nalgebra::Matrix2;

use super::shape::Point;
use super::{Axes, Kinematics};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Dual {
    pub value: f64,
    pub first: [f64; 2],
    /// By the first input twice, by both, and by the second twice.
    pub second: [f64; 3],
}

impl Dual {
    pub fn constant(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    pub fn inputs(input: Axes) -> [Self; 2] {
        [Self { first: [1.0, 0.0], ..Self::constant(input[0]) }, Self { first: [0.0, 1.0], ..Self::constant(input[1]) }]
    }

    /// A function of this number, given its value, slope and curvature here.
    #[inline]
    fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        Self { value, ..self * slope }.bent(self.first, curvature)
    }

    /// Adds `curvature` times the outer square of `rate` to the second derivatives.
    #[inline]
    pub fn bent(mut self, rate: [f64; 2], curvature: f64) -> Self {
        self.second[0] += curvature * rate[0] * rate[0];
        self.second[1] += curvature * rate[0] * rate[1];
        self.second[2] += curvature * rate[1] * rate[1];
        self
    }

    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.chain(root, 0.5 / root, -0.25 / (root * self.value))
    }

    pub fn asin(self) -> Self {
        let slope = (1.0 - self.value * self.value).sqrt().recip();
        self.chain(self.value.asin(), slope, self.value * slope.powi(3))
    }

    /// The unit vector at this angle.
    pub fn direction(self) -> DualPoint {
        let (sin, cos) = self.value.sin_cos();
        DualPoint { x: self.chain(cos, -sin, -cos), y: self.chain(sin, cos, -sin) }
    }

    /// The largest of the derivatives, without sign.
    pub fn steepest(&self) -> f64 {
        let ([a, b], [c, d, e]) = (self.first, self.second);
        a.abs().max(b.abs()).max(c.abs()).max(d.abs()).max(e.abs())
    }

    fn hessian(&self) -> Matrix2<f64> {
        Matrix2::new(self.second[0], self.second[1], self.second[1], self.second[2])
    }

    /// The derivative by time.
    pub fn speed(&self, speed: Axes) -> f64 {
        Axes::from(self.first).dot(&speed)
    }

    /// The second derivative by time.
    pub fn acceleration(&self, speed: Axes, acceleration: Axes) -> f64 {
        self.speed(acceleration) + speed.dot(&(self.hessian() * speed))
    }
}

impl Add for Dual {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (a, b) = (self, other);
        Self {
            value: a.value + b.value,
            first: [a.first[0] + b.first[0], a.first[1] + b.first[1]],
            second: [a.second[0] + b.second[0], a.second[1] + b.second[1], a.second[2] + b.second[2]],
        }
    }
}

impl Add<f64> for Dual {
    type Output = Self;

    #[inline]
    fn add(self, other: f64) -> Self {
        Self { value: self.value + other, ..self }
    }
}

impl Neg for Dual {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Dual {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<f64> for Dual {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            first: [self.first[0] * factor, self.first[1] * factor],
            second: [self.second[0] * factor, self.second[1] * factor, self.second[2] * factor],
        }
    }
}

impl Mul for Dual {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.first, other.first);
        let mut product = self * other.value + other * self.value;
        product.value = self.value * other.value;
        product.second[0] += 2.0 * a[0] * b[0];
        product.second[1] += a[0] * b[1] + a[1] * b[0];
        product.second[2] += 2.0 * a[1] * b[1];
        product
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct DualPoint {
    pub x: Dual,
    pub y: Dual,
}

impl DualPoint {
    #[inline]
    pub fn value(&self) -> Point {
        Point::new(self.x.value, self.y.value)
    }

    /// `vector`, turned by the angle of this unit vector.
    #[inline]
    pub fn turn(&self, vector: Point) -> Self {
        Self { x: self.x * vector.x - self.y * vector.y, y: self.y * vector.x + self.x * vector.y }
    }

    #[inline]
    pub fn along(&self, direction: Point) -> Dual {
        self.x * direction.x + self.y * direction.y
    }

    #[inline]
    pub fn scaled(&self, factor: Dual) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

impl From<Point> for DualPoint {
    fn from(point: Point) -> Self {
        Self { x: Dual::constant(point.x), y: Dual::constant(point.y) }
    }
}

impl Add for DualPoint {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for DualPoint {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl From<[Dual; 2]> for Kinematics {
    fn from([a, b]: [Dual; 2]) -> Self {
        Self {
            output: Axes::new(a.value, b.value),
            jacobian: Matrix2::new(a.first[0], a.first[1], b.first[0], b.first[1]),
            hessian: [a.hessian(), b.hessian()],
        }
    }
}
