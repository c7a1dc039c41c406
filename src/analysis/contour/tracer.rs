//! Gathers the planned and the measured path of each period from the samples.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::geometry::{fit_circle, is_whole_circle, nearest};
use super::{Contour, PathTrace};
use crate::analysis::line::Lines;
use crate::mechanism::{Axes, Mechanism};
use crate::numeric::scalar::wrap_signed;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::sample::{Sample, Window};
use crate::units::Dim;

/// A longer period is thinned.
const MOST_POINTS: usize = 4096;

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
        let time = window.instant();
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
    /// What is fitted away from each sensor.
    pub lines: Lines,
    period: Option<u32>,
    whole_periods: u32,
    /// The lowest phase of this period so far, and its time.
    beginning: Option<(f64, f64)>,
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
            lines: Default::default(),
            period: None,
            whole_periods: 0,
            beginning: None,
            planned,
            readings,
            last: None,
        })
    }

    /// `whole_periods` have ended before this sample.
    pub fn push(&mut self, sample: &Sample, whole_periods: u32) {
        self.count(whole_periods);
        if std::mem::replace(&mut self.period, sample.period) != sample.period {
            (self.planned, self.readings, self.beginning) = Default::default();
        }
        if sample.period.is_none() {
            return;
        }
        if let Some(phase) = sample.phase.filter(|phase| self.beginning.is_none_or(|(lowest, _)| *phase < lowest)) {
            self.beginning = Some((phase, sample.time));
        }
        if let (Some(first), Some(second)) = (sample.drives[0], sample.drives[1])
            && let Some((a, b)) = first.planned.zip(second.planned)
            && first.window.from == second.window.from
        {
            self.planned.push(
                Window { latched: first.window.latched && second.window.latched, ..first.window },
                Axes::new(a, b),
            );
        }
        for ((index, channel), series) in self.sensors.iter().zip(&mut self.readings) {
            if let Some(reading) = sample.readings[*index].filter(|reading| reading.raw.is_finite()) {
                series.push(reading.window, self.lines.of(*index).undo(channel.value(reading.raw)));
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
            trace.first += usize::from(self.beginning.is_some_and(|(_, begins)| time < begins));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::sample::{DriveSample, Reading};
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
                sample.drives[i] = Some(DriveSample { window, planned: Some(input[i]), ..DriveSample::default() });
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
