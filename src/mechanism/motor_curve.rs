//! The greatest torque of a motor over its speed.

use crate::error::{Error, Result};

/// The points are stored in place, so that the limits of a drive can be copied in the control cycle.
const MOST_POINTS: usize = 32;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct OperatingPoint {
    pub speed: f64,
    pub torque: f64,
}

/// Straight lines join the points. The curve holds for both directions, and for braking as for driving.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MotorCurve {
    points: [OperatingPoint; MOST_POINTS],
    count: usize,
}

impl MotorCurve {
    pub fn new(mut points: &[OperatingPoint]) -> Result<Self> {
        // A data sheet often closes the curve with a vertical line at the top speed.
        if let [.., before, last] = points
            && last.speed == before.speed
            && last.torque < before.torque
        {
            points = &points[..points.len() - 1];
        }
        if !(2..=MOST_POINTS).contains(&points.len()) {
            return Err(Error::input(format!("expected 2 to {MOST_POINTS} points, found {}", points.len())));
        }
        if let Some(index) = points.windows(2).position(|pair| pair[1].speed <= pair[0].speed) {
            return Err(Error::input(format!("the speeds must rise, and that of point {} does not", index + 2)));
        }
        if let Some(index) = points[..points.len() - 1].iter().position(|point| point.torque <= 0.0) {
            return Err(Error::input(format!("point {} has no torque, which only the last may have", index + 1)));
        }
        let mut curve = Self { points: Default::default(), count: points.len() };
        curve.points[..points.len()].copy_from_slice(points);
        Ok(curve)
    }

    pub fn points(&self) -> &[OperatingPoint] {
        &self.points[..self.count]
    }

    pub fn top_speed(&self) -> f64 {
        self.points[self.count - 1].speed
    }

    pub fn greatest_torque(&self) -> f64 {
        self.points().iter().map(|point| point.torque).fold(0.0, f64::max)
    }

    /// The torque at a speed of either sign. It is level before the first point and after the last.
    pub fn at(&self, speed: f64) -> f64 {
        let (points, speed) = (self.points(), speed.abs());
        let after = points.partition_point(|point| point.speed <= speed).clamp(1, self.count - 1);
        let (low, high) = (points[after - 1], points[after]);
        let share = ((speed - low.speed) / (high.speed - low.speed)).clamp(0.0, 1.0);
        low.torque + share * (high.torque - low.torque)
    }

    /// The torque with its two derivatives by the speed, with each corner rounded over `width` to either side.
    /// The last line goes on beyond the top speed, so that an optimiser is led back from there.
    pub fn rounded(&self, speed: f64, width: f64) -> [f64; 3] {
        let (mut sum, mut slope_before) = ([self.points[0].torque, 0.0, 0.0], 0.0);
        for pair in self.points().windows(2) {
            let slope = (pair[1].torque - pair[0].torque) / (pair[1].speed - pair[0].speed);
            let ramp = match speed - pair[0].speed {
                past if past <= -width => break,
                past if past >= width => [past, 1.0, 0.0],
                past => [0.25 * (past + width).powi(2) / width, 0.5 * (past + width) / width, 0.5 / width],
            };
            sum.iter_mut().zip(ramp).for_each(|(sum, ramp)| *sum += (slope - slope_before) * ramp);
            slope_before = slope;
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(points: &[(f64, f64)]) -> Result<MotorCurve> {
        MotorCurve::new(&points.iter().map(|&(speed, torque)| OperatingPoint { speed, torque }).collect::<Vec<_>>())
    }

    #[test]
    fn lines_join_the_points_and_the_rounded_curve_follows_them() {
        let curve = curve(&[(100.0, 6.0), (200.0, 3.0), (400.0, 1.0), (400.0, 0.0)]).unwrap();
        assert_eq!([0.0, 150.0, -300.0, 400.0].map(|speed| curve.at(speed)), [6.0, 4.5, 2.0, 1.0]);
        for speed in (0..400).map(|k| f64::from(k) + 0.3) {
            let ([value, slope, _], ahead) = (curve.rounded(speed, 2.0), curve.rounded(speed + 1e-6, 2.0)[0]);
            assert!((value - curve.at(speed)).abs() <= 0.015 && ((ahead - value) / 1e-6 - slope).abs() < 1e-6);
        }
    }

    #[test]
    fn a_curve_that_is_none_is_refused() {
        for (points, cause) in [
            (&[(0.0, 1.0)][..], "2 to 32 points"),
            (&[(0.0, 2.0), (9.0, 2.0), (8.0, 1.0)], "point 3"),
            (&[(0.0, 0.0), (9.0, 2.0)], "point 1 has no torque"),
        ] {
            assert!(curve(points).unwrap_err().message().contains(cause));
        }
    }
}
