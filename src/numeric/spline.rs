//! Cubic splines, through points or smoothed, open or periodic.

use std::f64::consts::TAU;

use super::skyline::Skyline;

const KNOTS_PER_WAVELENGTH: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ends {
    /// Beyond its ends, the curve goes on as a straight line.
    Open,
    /// The last point closes the period. If its y differs from the first, every period advances by that much.
    Periodic,
}

/// Continuous up to its second derivative.
#[derive(Debug, Clone, PartialEq)]
pub struct Spline {
    x: Vec<f64>,
    y: Vec<f64>,
    second: Vec<f64>,
    /// The integral up to each knot.
    areas: Vec<f64>,
    ends: Ends,
}

impl Spline {
    /// `None` unless there are at least two points, all finite, and `x` rises strictly.
    pub fn through(x: &[f64], y: &[f64], ends: Ends) -> Option<Self> {
        if x.len() < 2 || x.len() != y.len() || !x.is_sorted_by(|a, b| a < b) {
            return None;
        }
        let last = x.len() - 1;
        let size = if ends == Ends::Periodic { last } else { last + 1 };
        let (mut matrix, mut right) = (Skyline::new(size), vec![0.0; size]);
        for i in 0..last {
            let (next, step) = ((i + 1) % size, x[i + 1] - x[i]);
            for (row, column, share) in [(i, i, 2.0), (next, next, 2.0), (i, next, 1.0), (next, i, 1.0)] {
                matrix.add(row, column, share * step / 6.0);
            }
            right[i] += (y[i + 1] - y[i]) / step;
            right[next] -= (y[i + 1] - y[i]) / step;
        }
        if ends == Ends::Open {
            let points = || x.iter().copied().zip(y.iter().copied());
            right[0] -= end_slope(points());
            right[last] += end_slope(points().rev());
        }
        let mut second = matrix.solve(right);
        second.resize(last + 1, second[0]);
        Self { x: x.to_vec(), y: y.to_vec(), second, areas: Vec::new(), ends }.finished()
    }

    /// Near the points. Ripple of this `wavelength` is halved; ripple half as long is cut to 1.5 %, and waves twice
    /// as long lose 1.5 %. `x` must not fall. `None` if there are too few points, or one is not finite.
    pub fn smoothed(x: &[f64], y: &[f64], ends: Ends, wavelength: f64) -> Option<Self> {
        if x.len() < 4 || x.len() != y.len() || !x.is_sorted() {
            return None;
        }
        let last = x.len() - 1;
        let span = x[last] - x[0];
        let pieces = ((KNOTS_PER_WAVELENGTH * span / wavelength).ceil() as usize).clamp(8, 4 * x.len());
        let step = span / pieces as f64;
        let (size, advance) = if ends == Ends::Periodic { (pieces, y[last] - y[0]) } else { (pieces + 3, 0.0) };
        let trend = |at: f64| advance * (at - x[0]) / span;

        // Least squares on uniform B-splines, with a penalty on the third derivative.
        let (mut matrix, mut right) = (Skyline::new(size), vec![0.0; size]);
        let mut equation = |first: usize, terms: [f64; 4], value: f64, weight: f64| {
            for (i, a) in terms.iter().enumerate() {
                right[(first + i) % size] += weight * a * value;
                for (j, b) in terms.iter().enumerate() {
                    matrix.add((first + i) % size, (first + j) % size, weight * a * b);
                }
            }
        };
        for i in 0..=last {
            let place = (x[i] - x[0]) / step;
            let piece = (place as usize).min(pieces - 1);
            let width = (x[(i + 1).min(last)] - x[i.saturating_sub(1)]) / 2.0;
            equation(piece, basis(place - piece as f64), y[i] - trend(x[i]), width / step);
        }
        let stiffness = (wavelength / (TAU * step)).powi(6).clamp(1e-6, 1e9);
        (0..pieces).for_each(|piece| equation(piece, [-1.0, 3.0, -3.0, 1.0], 0.0, stiffness));

        let solved = matrix.solve(right);
        let mix = |knot: usize, [a, b, c]: [f64; 3]| {
            a * solved[knot % size] + b * solved[(knot + 1) % size] + c * solved[(knot + 2) % size]
        };
        let knots: Vec<f64> = (0..=pieces).map(|knot| x[0] + step * knot as f64).collect();
        let y = knots.iter().enumerate().map(|(knot, &at)| mix(knot, [1.0, 4.0, 1.0]) / 6.0 + trend(at)).collect();
        let second = (0..=pieces).map(|knot| mix(knot, [1.0, -2.0, 1.0]) / (step * step)).collect();
        Self { x: knots, y, second, areas: Vec::new(), ends }.finished()
    }

    fn finished(mut self) -> Option<Self> {
        self.areas = vec![0.0];
        (1..self.x.len()).for_each(|i| self.areas.push(self.area(i - 1, self.x[i])));
        self.x.iter().chain(&self.y).chain(&self.second).all(|value| value.is_finite()).then_some(self)
    }

    /// The first and the last x.
    pub fn span(&self) -> (f64, f64) {
        (self.x[0], self.x[self.x.len() - 1])
    }

    /// The value and its first two derivatives.
    pub fn at(&self, x: f64) -> [f64; 3] {
        let (start, end) = self.span();
        if self.ends == Ends::Periodic {
            let laps = ((x - start) / (end - start)).floor();
            let [value, first, second] = self.inside(x - laps * (end - start));
            return [value + laps * (self.y[self.y.len() - 1] - self.y[0]), first, second];
        }
        let nearest = x.clamp(start, end);
        let [value, first, second] = self.inside(nearest);
        [value + first * (x - nearest), first, if (x - nearest).abs() <= 1e-9 * (end - start) { second } else { 0.0 }]
    }

    pub fn value(&self, x: f64) -> f64 {
        self.at(x)[0]
    }

    /// From the first knot to `x`, which lies within the span.
    pub fn integral(&self, x: f64) -> f64 {
        self.area(self.piece(x), x)
    }

    /// Simpson's rule is exact for a cubic.
    fn area(&self, piece: usize, to: f64) -> f64 {
        let from = self.x[piece];
        self.areas[piece]
            + (to - from) / 6.0 * (self.y[piece] + 4.0 * self.inside(from.midpoint(to))[0] + self.inside(to)[0])
    }

    fn piece(&self, x: f64) -> usize {
        self.x.partition_point(|knot| *knot <= x).clamp(1, self.x.len() - 1) - 1
    }

    fn inside(&self, x: f64) -> [f64; 3] {
        let i = self.piece(x);
        let (step, t) = (self.x[i + 1] - self.x[i], x - self.x[i]);
        let (second, third) = (self.second[i], (self.second[i + 1] - self.second[i]) / step);
        let first = (self.y[i + 1] - self.y[i]) / step - step * (second / 2.0 + step * third / 6.0);
        [
            self.y[i] + t * (first + t * (second / 2.0 + t * third / 6.0)),
            first + t * (second + t * third / 2.0),
            second + t * third,
        ]
    }
}

/// The slope at the first point of the polynomial through the first five.
fn end_slope(points: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (x, mut differences): (Vec<f64>, Vec<f64>) = points.take(5).unzip();
    let (mut slope, mut product) = (0.0, 1.0);
    for order in 1..x.len() {
        for i in 0..x.len() - order {
            differences[i] = (differences[i + 1] - differences[i]) / (x[i + order] - x[i]);
        }
        slope += differences[0] * product;
        product *= x[0] - x[order];
    }
    slope
}

/// The four uniform B-splines that cover a piece, at the share `t` of it.
fn basis(t: f64) -> [f64; 4] {
    let inner = |t: f64| 4.0 - 6.0 * t * t + 3.0 * t.powi(3);
    [(1.0 - t).powi(3), inner(t), inner(1.0 - t), t.powi(3)].map(|value| value / 6.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    fn sampled(count: usize, f: impl Fn(f64) -> f64) -> (Vec<f64>, Vec<f64>) {
        (0..=count).map(|i| TAU * i as f64 / count as f64).map(|x| (x, f(x))).unzip()
    }

    #[test]
    fn an_open_spline_reproduces_a_cubic_and_goes_on_straight() {
        let x = [-1.0, -0.3, 0.1, 1.0, 1.2, 2.0];
        let spline = Spline::through(&x, &x.map(|x| x * x * x - x), Ends::Open).unwrap();
        assert_abs_diff_eq!(spline.at(0.5)[..], [-0.375, -0.25, 3.0], epsilon = 1e-12);
        assert_abs_diff_eq!(spline.at(3.0)[..], [17.0, 11.0, 0.0], epsilon = 1e-12);
        assert_eq!(Spline::through(&[0.0, 0.0, 1.0], &[0.0; 3], Ends::Open), None);
    }

    #[test]
    fn a_periodic_spline_keeps_its_advance() {
        let (x, y) = sampled(200, |x| x + x.sin());
        for spline in [Spline::through(&x, &y, Ends::Periodic), Spline::smoothed(&x, &y, Ends::Periodic, 0.3)] {
            for at in [-7.0, 0.0, 1.0, 20.0f64] {
                let exact = [at + at.sin(), 1.0 + at.cos(), -at.sin()];
                assert_abs_diff_eq!(spline.as_ref().unwrap().at(at)[..], exact, epsilon = 3e-4);
            }
        }
    }

    #[test]
    fn smoothing_has_the_stated_gains() {
        for (harmonic, gain, within) in [(4.0, 0.985, 0.005), (8.0, 0.5, 0.02), (16.0, 0.015, 0.005)] {
            let (x, y) = sampled(1000, |x| f64::cos(harmonic * x));
            for ends in [Ends::Periodic, Ends::Open] {
                let spline = Spline::smoothed(&x, &y, ends, TAU / 8.0).unwrap();
                assert_abs_diff_eq!(spline.value(TAU / 2.0), gain, epsilon = within);
            }
        }
    }
}
