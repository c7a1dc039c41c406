//! The measured path of two outputs over the programmed one: contour error and circle test.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::verdict::figure;
use crate::channel::{Channel, Measurand};
use crate::mechanism::{Axes, Mechanism};
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::scalar::wrap_signed;
use crate::sample::{Sample, Window};
use crate::units::Dim;

/// A longer period is thinned.
const MOST_POINTS: usize = 4096;

/// How far the tool left its path in the last period, in `unit`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Contour {
    pub samples: u64,
    pub max: f64,
    pub rms: f64,
    pub unit: String,
    /// If the path is a circle.
    pub circle: Option<CircleTest>,
}

/// The figures of ISO 230-4.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CircleTest {
    /// As programmed.
    pub radius: f64,
    /// G: the width of the ring that holds the measured path, around its least-squares centre.
    pub circular_deviation: f64,
    /// F: the measured radius around the programmed centre, less the programmed radius.
    pub radial_deviation_min: f64,
    pub radial_deviation_max: f64,
    /// From the programmed centre to the least-squares one.
    pub centre_offset: f64,
}

impl Contour {
    /// Each with its name.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let size = |value: f64| format!("{} {}", figure(value), self.unit);
        let circle = self.circle.iter().map(|test| {
            let text = format!(
                "circular deviation {}, radial deviation {} to {}, centre off by {}",
                size(test.circular_deviation),
                figure(test.radial_deviation_min),
                size(test.radial_deviation_max),
                size(test.centre_offset)
            );
            ("circle test", text)
        });
        [("contour error", format!("{} at most, {} RMS", size(self.max), size(self.rms)))]
            .into_iter()
            .chain(circle)
            .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Circle {
    pub centre: Axes,
    pub radius: f64,
}

/// One period, in SI.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PathTrace {
    pub planned: Vec<Axes>,
    pub measured: Vec<Axes>,
    /// For each measured point: its distance from the path, positive to the left. Empty where a length meets an angle.
    pub error: Vec<f64>,
    /// For each of those, the point of the path that is nearest.
    feet: Vec<Axes>,
    pub circle: Option<Circle>,
}

impl PathTrace {
    /// The measured path, with its distance from the programmed one blown up.
    pub fn magnified(&self, factor: f64) -> Vec<Axes> {
        self.feet.iter().zip(&self.measured).map(|(foot, point)| foot.lerp(point, factor)).collect()
    }

    /// A round factor at which the largest error is up to a tenth of the path's size.
    pub fn magnification(&self) -> f64 {
        let size = self.planned.iter().fold(0.0, |most, point| (point - self.planned[0]).norm().max(most));
        let most = (0.1 * size / self.error.iter().fold(0.0, |most, error| error.abs().max(most))).clamp(1.0, 1e4);
        let power = 10_f64.powf(most.log10().floor());
        [5.0, 2.0].into_iter().map(|factor| factor * power).find(|round| *round <= most).unwrap_or(power)
    }

    /// Each error at its share of the period, over which the readings are spread evenly.
    pub fn error_over_period(&self) -> impl Iterator<Item = (f64, f64)> {
        self.error.iter().enumerate().map(|(index, error)| ((index as f64 + 0.5) / self.error.len() as f64, *error))
    }

    fn contour(&self, dim: Dim) -> Option<Contour> {
        let (unit, count) = (dim.shown(), self.error.len());
        let test = |nominal: Circle| {
            let fitted = fit_circle(&self.measured)?;
            let ([least, most], [inner, outer]) = (radii(&self.measured, nominal), radii(&self.measured, fitted));
            Some(CircleTest {
                radius: unit.of(nominal.radius),
                circular_deviation: unit.of(outer - inner),
                radial_deviation_min: unit.of(least),
                radial_deviation_max: unit.of(most),
                centre_offset: unit.of((fitted.centre - nominal.centre).norm()),
            })
        };
        (count > 0).then(|| Contour {
            samples: count as u64,
            max: unit.of(self.error.iter().fold(0.0, |most, error| error.abs().max(most))),
            rms: unit.of((self.error.iter().map(|error| error * error).sum::<f64>() / count as f64).sqrt()),
            unit: unit.symbol.to_owned(),
            circle: self.circle.and_then(test),
        })
    }
}

/// Values over time, thinned by halves to stay within [`MOST_POINTS`].
#[derive(Debug, Clone, Default)]
struct Series<T> {
    points: Vec<(f64, T)>,
    latched: bool,
    seen: usize,
    halvings: u32,
}

impl<T> Series<T> {
    fn push(&mut self, window: Window, value: T) {
        // Among latched values, a late one has an uncertain instant, which would show as an error of the path.
        if window.latched && !std::mem::replace(&mut self.latched, true) {
            self.points.clear();
        } else if self.latched && !window.latched {
            return;
        }
        let time = if window.latched { window.from } else { window.from.midpoint(window.to) };
        if self.seen.trailing_zeros() >= self.halvings && self.points.last().is_none_or(|last| last.0 < time) {
            self.points.push((time, value));
        }
        self.seen += 1;
        if self.points.len() > MOST_POINTS {
            let mut keep = [true, false].into_iter().cycle();
            self.points.retain(|_| keep.next() == Some(true));
            self.halvings += 1;
        }
    }
}

/// Gathers each period of a rig that has a sensor on both outputs.
#[derive(Debug, Clone)]
pub struct Tracer {
    mechanism: Arc<dyn Mechanism>,
    sensors: [(usize, Channel); 2],
    period: Option<u32>,
    whole_periods: u32,
    planned: Series<Axes>,
    readings: [Series<f64>; 2],
    last: Option<(PathTrace, Option<Contour>)>,
}

impl Tracer {
    pub fn new(mechanism: &Arc<dyn Mechanism>, channels: &[Channel]) -> Option<Self> {
        let on = |output| channels.iter().cloned().enumerate().find(|(_, it)| it.measures == Measurand::Output(output));
        let (planned, readings) = Default::default();
        Some(Self {
            mechanism: mechanism.clone(),
            sensors: [on(0)?, on(1)?],
            period: None,
            whole_periods: 0,
            planned,
            readings,
            last: None,
        })
    }

    /// `whole_periods` have ended before this sample.
    pub fn push(&mut self, sample: &Sample, whole_periods: u32) {
        self.count(whole_periods);
        if std::mem::replace(&mut self.period, sample.period) != sample.period {
            (self.planned, self.readings) = Default::default();
        }
        if sample.period.is_none() {
            return;
        }
        if let [Some(first), Some(second)] = sample.axes
            && let Some((a, b)) = first.planned.zip(second.planned)
            && first.window.from == second.window.from
        {
            self.planned.push(
                Window { latched: first.window.latched && second.window.latched, ..first.window },
                Axes::new(a, b),
            );
        }
        for ((index, channel), series) in self.sensors.iter().zip(&mut self.readings) {
            if let Some(reading) = sample.readings[*index] {
                series.push(reading.window, channel.value(reading.raw));
            }
        }
    }

    /// If the count has risen, what has been pushed is a whole period.
    pub fn count(&mut self, whole_periods: u32) {
        if std::mem::replace(&mut self.whole_periods, whole_periods) == whole_periods {
            return;
        }
        self.last = self.trace().map(|trace| {
            let contour = trace.contour(self.sensors[0].1.dim);
            (trace, contour)
        });
    }

    pub fn path(&self) -> Option<PathTrace> {
        Some(self.last.as_ref()?.0.clone())
    }

    pub fn contour(&self) -> Option<Contour> {
        self.last.as_ref()?.1.clone()
    }

    fn trace(&self) -> Option<PathTrace> {
        let output = |&(time, input): &(f64, Axes)| (time, self.mechanism.kinematics(input).output);
        let plan: Vec<_> = self.planned.points.iter().map(output).collect();
        // Sensors that are read at different times are paired through their deviations, which change slowly.
        let [first, second] = [0, 1].map(|i| -> Vec<(f64, Axes)> {
            let deviation = |&(time, value): &(f64, f64)| {
                let off = value - interpolate(&plan, time, 4)?[i];
                let wraps = self.sensors[i].1.dim == Dim::ANGLE && off.abs() > PI;
                off.is_finite().then(|| (time, Axes::ith(i, if wraps { wrap_signed(off, TAU) } else { off })))
            };
            self.readings[i].points.iter().filter_map(deviation).collect()
        });
        let (slower, faster) = if first.len() <= second.len() { (first, second) } else { (second, first) };
        let mut path = plan.clone();
        path.dedup_by(|later, earlier| (later.1 - earlier.1).norm() < 1e-8);
        let mut trace = PathTrace { planned: path.iter().map(|(_, point)| *point).collect(), ..PathTrace::default() };
        let alike = self.sensors[0].1.dim == self.sensors[1].1.dim && path.len() >= 8;
        for (time, deviation) in slower {
            let Some(other) = interpolate(&faster, time, 2) else { continue };
            let point = interpolate(&plan, time, 4)? + deviation + other;
            trace.measured.push(point);
            if alike {
                let (foot, error) =
                    nearest(&trace.planned, path.partition_point(|(at, _)| *at <= time).max(1) - 1, point);
                trace.feet.push(foot);
                trace.error.push(error);
            }
        }
        trace.circle = fit_circle(&trace.planned).filter(|circle| alike && is_whole_circle(&trace.planned, *circle));
        Some(trace)
    }
}

/// The polynomial through the `count` points around `time`. `None` outside the points.
fn interpolate(points: &[(f64, Axes)], time: f64, count: usize) -> Option<Axes> {
    let start = points.partition_point(|(at, _)| *at < time).saturating_sub(count / 2);
    let near = &points[start.min(points.len().checked_sub(count)?)..][..count];
    let weight = |at: f64| near.iter().filter(|it| it.0 != at).map(|it| (time - it.0) / (at - it.0)).product::<f64>();
    (near[0].0..=near[count - 1].0).contains(&time).then(|| near.iter().map(|(at, value)| value * weight(*at)).sum())
}

/// The foot of `point` on the closed `path` and its distance to the left, searched from the segment `from` outwards.
fn nearest(path: &[Axes], from: usize, point: Axes) -> (Axes, f64) {
    let count = path.len();
    let corner = |index: usize| path[index % count];
    let project = |segment: usize| {
        let chord = corner(segment + 1) - corner(segment);
        let share =
            ((point - corner(segment)).dot(&chord) / chord.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (segment, share, (corner(segment) + share * chord - point).norm())
    };
    let reach = 2.0 * project(from).2;
    let side =
        |step: usize| (0..count / 2).map(move |k| project(from + count + k * step)).take_while(move |it| it.2 <= reach);
    let (segment, share, _) =
        side(1).chain(side(count - 1)).min_by(|a, b| a.2.total_cmp(&b.2)).unwrap_or(project(from));
    let [before, start, end, after] = [count - 1, 0, 1, 2].map(|step| corner(segment + step));
    // The path bulges beyond the chord. The gentler of the two bends keeps a corner from counting as a curve.
    let bends = [curvature(before, start, end), curvature(start, end, after)];
    let bend = if bends[0] * bends[1] > 0.0 { bends[0].abs().min(bends[1].abs()).copysign(bends[0]) } else { 0.0 };
    let (chord, left) = (end - start, Axes::new(start.y - end.y, end.x - start.x));
    let foot = start + share * chord - left * 0.5 * bend * chord.norm() * share * (1.0 - share);
    (foot, (point - foot).norm().copysign(left.dot(&(point - foot))))
}

fn curvature(a: Axes, b: Axes, c: Axes) -> f64 {
    2.0 * (b - a).perp(&(c - b)) / ((b - a).norm() * (c - b).norm() * (c - a).norm())
}

/// Kåsa's algebraic fit.
fn fit_circle(points: &[Axes]) -> Option<Circle> {
    let (origin, mut squares) = (*points.first()?, LeastSquares::new(3));
    for point in points.iter().map(|point| point - origin) {
        squares.add(&[2.0 * point.x, 2.0 * point.y, 1.0], point.norm_squared());
    }
    let fit = squares.solve().filter(|fit| fit.rank == 3)?;
    let centre = Axes::new(fit.coefficients[0], fit.coefficients[1]);
    Some(Circle { centre: origin + centre, radius: (fit.coefficients[2] + centre.norm_squared()).sqrt() })
}

/// How far the points lie outside the circle: the least and the most.
fn radii(points: &[Axes], circle: Circle) -> [f64; 2] {
    let outside = points.iter().map(|point| (point - circle.centre).norm() - circle.radius);
    outside.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], off| [least.min(off), most.max(off)])
}

fn is_whole_circle(points: &[Axes], circle: Circle) -> bool {
    let [least, most] = radii(points, circle);
    let swept: f64 = points.windows(2).map(|pair| (pair[0] - circle.centre).perp(&(pair[1] - circle.centre))).sum();
    most - least < 1e-4 * circle.radius && swept.abs() > 0.8 * TAU * circle.radius.powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::{AxisSample, Reading};
    use crate::testing::rig;

    /// One period of 100 samples of the H-bot. The sensor on y reads every `every`th cycle.
    fn traced(planned: impl Fn(f64) -> Axes, measured: impl Fn(f64) -> Axes, every: usize) -> Contour {
        let rig = rig("h-bot", &[]);
        let mut tracer = Tracer::new(&rig.machine.mechanism, &rig.channels).unwrap();
        for step in 0..100 {
            let time = step as f64 / 100.0;
            let window = Window { from: time, to: time, latched: true };
            let input = rig.machine.mechanism.inverse(planned(time), Axes::zeros()).unwrap();
            let mut sample = Sample { period: Some(1), ..Sample::default() };
            for i in 0..2 {
                sample.axes[i] = Some(AxisSample { window, planned: Some(input[i]), ..AxisSample::default() });
                let raw = rig.channels[i].nominal_raw(measured(time)[i]);
                sample.readings[i] = (i == 0 || step % every == 0).then_some(Reading { window, raw });
            }
            tracer.push(&sample, 0);
        }
        tracer.count(1);
        tracer.contour().unwrap()
    }

    fn circle(time: f64) -> Axes {
        0.04 * Axes::new((TAU * time).cos(), (TAU * time).sin())
    }

    #[test]
    fn a_lag_along_the_path_is_no_contour_error() {
        for every in [1, 3] {
            let contour = traced(circle, |time| circle(time - 0.0234), every);
            assert!(contour.max < 1e-4 && contour.circle.is_some(), "{contour:?}");
        }
    }

    #[test]
    fn an_ellipse_off_centre_gives_the_figures_of_the_circle_test() {
        let oval = |time| circle(time).component_mul(&Axes::new(1.002, 1.0)) + Axes::new(2e-5, 0.0);
        let contour = traced(circle, oval, 1);
        let test = contour.circle.unwrap();
        let found = [contour.max, test.radius, test.circular_deviation, test.radial_deviation_max, test.centre_offset];
        approx::assert_abs_diff_eq!(found[..], [0.1, 40.0, 0.08, 0.1, 0.02][..], epsilon = 2e-4);
    }

    #[test]
    fn a_square_has_a_contour_error_and_no_circle_test() {
        let square = |time: f64| circle(time) * 0.04 / circle(time).abs().sum();
        let contour = traced(square, |time| square(time) * 1.01, 1);
        assert!((contour.max - 0.4).abs() < 1e-6 && contour.circle.is_none(), "{contour:?}");
        assert!((contour.rms - 0.4 / 2f64.sqrt()).abs() < 0.01);
    }
}
