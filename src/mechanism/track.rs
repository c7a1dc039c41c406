//! The motion of a point and of a frame, to second order in the input.

use std::ops::{Add, Sub};

use crate::mechanism::Transfer;
use crate::mechanism::shape::Point;

/// A vector of the plane as a complex number, so that a product turns it.
pub type Plane = nalgebra::Complex<f64>;

#[inline]
pub fn dot(a: Plane, b: Plane) -> f64 {
    a.re * b.re + a.im * b.im
}

#[inline]
pub fn cross(a: Plane, b: Plane) -> f64 {
    a.re * b.im - a.im * b.re
}

#[inline]
pub fn length(vector: Plane) -> f64 {
    dot(vector, vector).sqrt()
}

/// The angle from +x, within ±180°.
#[inline]
pub fn direction(vector: Plane) -> f64 {
    vector.im.atan2(vector.re)
}

/// The unit vector at `angle`.
#[inline]
pub fn unit(angle: f64) -> Plane {
    let (sin, cos) = if angle == 0.0 { (0.0, 1.0) } else { angle.sin_cos() };
    Plane::new(cos, sin)
}

#[inline]
pub fn plane(point: Point) -> Plane {
    let [[x, y]] = point.data.0;
    Plane::new(x, y)
}

#[inline]
pub fn point(vector: Plane) -> Point {
    Point::new(vector.re, vector.im)
}

/// A point with its first and second derivative by the input. Aligned, so that each moves in one instruction.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(16))]
pub struct Track {
    pub at: Plane,
    pub first: Plane,
    pub second: Plane,
}

impl Track {
    #[inline]
    pub fn still(at: Plane) -> Self {
        Self { at, ..Self::default() }
    }

    /// A vector of constant length that turns at `rate`, which changes by `gain`.
    #[inline]
    pub fn turning(arm: Plane, rate: f64, gain: f64) -> Self {
        Self { at: arm, first: Plane::new(-arm.im * rate, arm.re * rate), second: arm * Plane::new(-rate * rate, gain) }
    }

    pub fn position(&self) -> Point {
        point(self.at)
    }

    #[inline]
    pub fn times(self, factor: Plane) -> Self {
        Self { at: self.at * factor, first: self.first * factor, second: self.second * factor }
    }

    /// The first and second derivative of this vector's direction.
    #[inline]
    pub fn rotation(&self) -> (f64, f64) {
        let per_square = 1.0 / dot(self.at, self.at);
        let rate = cross(self.at, self.first) * per_square;
        (rate, (cross(self.at, self.second) - 2.0 * rate * dot(self.at, self.first)) * per_square)
    }

    /// The unit vector along this one.
    #[inline]
    pub fn direction(&self) -> Self {
        let (rate, gain) = self.rotation();
        Self::turning(self.at / dot(self.at, self.at).sqrt(), rate, gain)
    }

    #[inline]
    pub fn length(&self) -> Transfer {
        let value = dot(self.at, self.at).sqrt();
        let first = dot(self.at, self.first) / value;
        let second = (dot(self.first, self.first) + dot(self.at, self.second) - first * first) / value;
        Transfer { value, first, second }
    }

    /// The component along a fixed unit vector.
    #[inline]
    pub fn along(&self, axis: Plane) -> Transfer {
        Transfer { value: dot(self.at, axis), first: dot(self.first, axis), second: dot(self.second, axis) }
    }

    /// This vector as seen from a frame whose x axis is the unit vector `axis`.
    #[inline]
    pub fn seen_from(self, axis: Self) -> Self {
        self.product(Self { at: axis.at.conj(), first: axis.first.conj(), second: axis.second.conj() })
    }

    #[inline]
    pub fn product(self, other: Self) -> Self {
        Self {
            at: self.at * other.at,
            first: self.first * other.at + self.at * other.first,
            second: self.second * other.at + self.first * other.first * 2.0 + self.at * other.second,
        }
    }
}

impl Add for Track {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { at: self.at + other.at, first: self.first + other.first, second: self.second + other.second }
    }
}

impl Sub for Track {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { at: self.at - other.at, first: self.first - other.first, second: self.second - other.second }
    }
}
