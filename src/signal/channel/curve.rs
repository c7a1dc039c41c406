//! A sensor's reading as a function of what it measures, and the way back. Nothing here allocates.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::numeric::chebyshev::chebyshev;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Curve {
    /// Coefficients of Chebyshev's polynomials over `span`; powers of the reference would lose digits.
    /// Beyond the span, it goes on straight.
    Polynomial { span: [f64; 2], chebyshev: Vec<f64> },
    /// `offset + gain·x`, plus a cosine and a sine for each order of the angle `2π·x/turn`.
    Harmonic { turn: f64, gain: f64, offset: f64, orders: Vec<[f64; 2]> },
    /// Straight between `nodes` of reference and reading. If `periodic`, the last is the first a turn later.
    Lookup { nodes: Vec<[f64; 2]>, periodic: bool },
}

impl Curve {
    /// The reading at a reference, and its slope.
    pub fn at(&self, reference: f64) -> (f64, f64) {
        match self {
            Self::Polynomial { span: [low, high], chebyshev: coefficients } => {
                let (inside, half) = (reference.clamp(*low, *high), (high - low) / 2.0);
                let terms = coefficients.iter().zip(chebyshev((inside - low.midpoint(*high)) / half));
                let (value, slope) =
                    terms.fold((0.0, 0.0), |sum, (c, term)| (sum.0 + c * term.0, sum.1 + c * term.1 / half));
                (value + slope * (reference - inside), slope)
            }
            Self::Harmonic { turn, gain, offset, orders } => {
                orders.iter().zip(1..).fold((offset + gain * reference, *gain), |(value, slope), ([a, b], order)| {
                    let rate = f64::from(order) * TAU / turn;
                    let (sin, cos) = (rate * reference).sin_cos();
                    (value + a * cos + b * sin, slope + rate * (b * cos - a * sin))
                })
            }
            Self::Lookup { nodes, periodic } => interpolate(nodes, *periodic, 0, reference),
        }
    }

    /// The reference at which the sensor gives this reading. The curve must be [`Self::is_invertible`].
    pub fn reference(&self, reading: f64) -> f64 {
        let (low, high) = match self {
            Self::Lookup { nodes, periodic } => return interpolate(nodes, *periodic, 1, reading).0,
            Self::Polynomial { span: [low, high], .. } => (*low, *high),
            Self::Harmonic { turn, gain, offset, .. } => {
                ((reading - offset) / gain - turn, (reading - offset) / gain + turn)
            }
        };
        let (mut bracket, mut guess) = ((low, high), low.midpoint(high));
        for (end, outwards) in [(low, -1.0), (high, 1.0)] {
            let (value, slope) = self.at(end);
            if outwards * (reading - value) / slope >= 0.0 {
                return end + (reading - value) / slope;
            }
        }
        // Newton's method, with bisection where it would leave the bracket.
        for _ in 0..64 {
            let (value, slope) = self.at(guess);
            let step = (reading - value) / slope;
            if step.is_nan() || step.abs() <= 1e-9 * (high - low) {
                return guess + step;
            }
            bracket = if step > 0.0 { (guess, bracket.1) } else { (bracket.0, guess) };
            guess = Some(guess + step)
                .filter(|next| (bracket.0..bracket.1).contains(next))
                .unwrap_or(bracket.0.midpoint(bracket.1));
        }
        guess
    }

    /// Whether it can be evaluated.
    pub fn is_well_formed(&self) -> bool {
        match self {
            Self::Polynomial { span: [low, high], chebyshev } => {
                low < high && (2..=MOST_TERMS).contains(&chebyshev.len())
            }
            Self::Harmonic { turn, orders, .. } => *turn > 0.0 && orders.len() <= MOST_TERMS,
            Self::Lookup { nodes, .. } => nodes.len() > 1 && nodes.is_sorted_by(|a, b| a[0] < b[0]),
        }
    }

    /// Whether it is well formed, and only rises or only falls.
    pub fn is_invertible(&self) -> bool {
        const PROBES: u32 = 2000;
        let (low, high) = match self {
            _ if !self.is_well_formed() => return false,
            Self::Polynomial { span: [low, high], .. } => (*low, *high),
            Self::Harmonic { turn, .. } => (0.0, *turn),
            Self::Lookup { nodes, .. } => {
                return nodes.is_sorted_by(|a, b| a[1] < b[1]) || nodes.is_sorted_by(|a, b| a[1] > b[1]);
            }
        };
        let slope = |probe: u32| self.at(low + (high - low) * f64::from(probe) / f64::from(PROBES)).1;
        (0..=PROBES).all(|probe| slope(probe).is_normal() && (slope(probe) > 0.0) == (slope(0) > 0.0))
    }
}

/// The most coefficients of a polynomial, and the most orders of a harmonic map.
pub const MOST_TERMS: usize = 64;

/// The other coordinate, and its slope, where coordinate `given` of the nodes has `value`.
fn interpolate(nodes: &[[f64; 2]], periodic: bool, given: usize, value: f64) -> (f64, f64) {
    let (first, last, sought) = (nodes[0], nodes[nodes.len() - 1], 1 - given);
    let period = last[given] - first[given];
    let turns = if periodic { ((value - first[given]) / period).floor() } else { 0.0 };
    let value = value - turns * period;
    let after = nodes.partition_point(|node| (value - node[given]) * period >= 0.0).clamp(1, nodes.len() - 1);
    let (from, to) = (nodes[after - 1], nodes[after]);
    let slope = (to[sought] - from[sought]) / (to[given] - from[given]);
    (from[sought] + slope * (value - from[given]) + turns * (last[sought] - first[sought]), slope)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn the_way_back_finds_the_reference_inside_and_outside_the_span(x in -30.0..30.0f64, sign in prop::sample::select(vec![-1.0, 1.0])) {
            for curve in [
                Curve::Polynomial { span: [-2.0, 9.0], chebyshev: vec![3.0, sign * 10.0, 0.5, 0.7] },
                Curve::Harmonic { turn: 6.0, gain: sign * 2.0, offset: 5.0, orders: vec![[0.5, 0.3], [0.0, 0.4]] },
                Curve::Lookup { nodes: vec![[1.0, 0.0], [2.0, sign * 5.0], [7.0, sign * 6.0]], periodic: true },
                Curve::Lookup { nodes: vec![[1.0, 0.0], [2.0, sign * 5.0], [7.0, sign * 6.0]], periodic: false },
            ] {
                prop_assert!(curve.is_invertible());
                prop_assert!((curve.reference(curve.at(x).0) - x).abs() < 1e-11, "{curve:?}");
            }
        }
    }

    #[test]
    fn a_curve_that_turns_back_has_no_inverse() {
        assert!(!Curve::Polynomial { span: [0.0, 1.0], chebyshev: vec![0.0, 1.0, 0.3] }.is_invertible());
        assert!(!Curve::Lookup { nodes: vec![[0.0, 0.0], [1.0, 1.0], [2.0, 1.0]], periodic: false }.is_invertible());
    }
}
