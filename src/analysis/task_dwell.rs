//! The dwell that the task demands, measured in time at the output's sensor, and judged.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::judged::Judged;
use super::{DwellDemand, Setup};
use crate::mechanism::Mechanism;
use crate::numeric::statistics::rms;
use crate::signal::channel::Measurand;
use crate::signal::sample::{Sample, Stage};
use crate::text::figure;
use crate::units::Dim;

/// A dwell that takes more readings than this is not measured.
const MOST_READINGS: usize = 200_000;
/// One that has fewer is measured, but not judged.
const FEWEST_READINGS: f64 = 10.0;
/// An optimal motion runs along the edge of the tolerance. So the band is wider by this share, and by this many
/// standard deviations of the sensor's noise.
const EDGE: f64 = 0.05;
const NOISE: f64 = 4.0;
/// A dwell may fall short by this share, and by the time between two readings.
const SHORT: f64 = 0.02;

/// The last dwell at one dead centre that was run at a steady speed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskDwell {
    pub sensor: String,
    pub at: String,
    pub measured_ms: f64,
    /// The task's, at the speed of the run; that of the plan where a change of the task has made it shorter.
    pub demanded_ms: f64,
    /// The task's, and the same widened for noise. Both are in `unit`.
    pub tolerance: f64,
    pub band: f64,
    pub unit: String,
    /// `None` if the sensor is too slow or too noisy to tell.
    pub holds: Option<bool>,
}

impl fmt::Display for TaskDwell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sensor, at, measured_ms, demanded_ms, unit, .. } = self;
        let [tolerance, band] = [self.tolerance, self.band].map(figure);
        write!(f, "{sensor}: {measured_ms:.1} ms within {band} {unit} of the {at} dead centre")?;
        if band != tolerance {
            f.write_str(", with room for noise")?;
        }
        write!(f, "; the task asks for {demanded_ms:.1} ms within {tolerance} {unit}")?;
        f.write_str(match self.holds {
            Some(true) => ", which is met",
            Some(false) => ", which is not met",
            None => ", and this sensor is too slow or too noisy to judge that",
        })
    }
}

#[derive(Debug, Clone, Copy)]
struct Depth {
    time: f64,
    depth: f64,
}

/// The longest time for which the depth stays within `band`, with straight lines between the points.
fn longest_stay(points: &[Depth], band: f64) -> f64 {
    let (mut longest, mut since) = (0.0f64, None);
    for pair in points.windows(2) {
        let (before, after) = (pair[0], pair[1]);
        let crossing = before.time + (after.time - before.time) * (band - before.depth) / (after.depth - before.depth);
        match (before.depth <= band, after.depth <= band) {
            (false, true) => since = Some(crossing),
            (true, false) => longest = longest.max(since.take().map_or(0.0, |since| crossing - since)),
            _ => {}
        }
    }
    longest
}

/// One pass to the dead centre and back, from near the other end of the stroke.
#[derive(Debug, Clone, Default)]
struct Visit {
    measured: Vec<Depth>,
    planned: Vec<Depth>,
    /// Of the readings that the model puts within the tolerance, in the direction of the depth.
    residuals: Vec<f64>,
    /// The profile's speed, unless it has changed or the motion has not run throughout.
    rate: Option<f64>,
}

#[derive(Debug, Clone)]
struct Watch {
    sensor: usize,
    name: String,
    dim: Dim,
    demand: DwellDemand,
    /// A plan that stays for less than this share of the demand is that of a changed task.
    least_planned: f64,
    visit: Option<Visit>,
    last: Option<TaskDwell>,
}

impl Watch {
    fn result(&self, visit: &Visit) -> Option<TaskDwell> {
        let (DwellDemand { at, duration, tolerance, .. }, rate) = (self.demand, visit.rate?);
        let span = visit.measured.last()?.time - visit.measured.first()?.time;
        let interval = span / (visit.measured.len() - 1).max(1) as f64;
        // The output rests at its own dead centre, wherever the sensor's zero or a wrong length has put that.
        let offset = visit.residuals.iter().sum::<f64>() / visit.residuals.len().max(1) as f64;
        let noise = NOISE * rms(visit.residuals.windows(2).map(|pair| pair[1] - pair[0])) / 2f64.sqrt();
        let band = (1.0 + EDGE) * tolerance + noise;
        let measured = longest_stay(&visit.measured, band + offset);
        let planned = longest_stay(&visit.planned, (1.0 + EDGE / 2.0) * tolerance);
        let demanded = if planned < self.least_planned * duration / rate { planned } else { duration / rate };
        let can_tell = demanded >= FEWEST_READINGS * interval && interval > 0.0 && noise < tolerance;
        let unit = self.dim.shown();
        (demanded > 0.0).then(|| TaskDwell {
            sensor: self.name.clone(),
            at: at.to_owned(),
            measured_ms: 1e3 * measured,
            demanded_ms: 1e3 * demanded,
            tolerance: unit.of(tolerance),
            band: unit.of(band),
            unit: unit.symbol.to_owned(),
            holds: can_tell.then_some(measured >= (1.0 - SHORT) * demanded - interval),
        })
    }
}

#[derive(Debug, Clone)]
pub struct DwellTimer {
    mechanism: Arc<dyn Mechanism>,
    watches: Vec<Watch>,
    /// The profile's speed, while it runs.
    rate: Option<f64>,
}

impl DwellTimer {
    pub fn new(rig: &Setup) -> Self {
        let sensors = rig.channels.iter().enumerate().filter(|(_, channel)| channel.measures == Measurand::Output(0));
        // The planned angle is the motor's, which leads the crank by the twist and so leaves the band earlier.
        let least_planned = if rig.machine.axes[0].shaft.is_some() { 0.85 } else { 1.0 };
        let watches = sensors.flat_map(|(sensor, channel)| {
            let (name, dim) = (&channel.name, channel.dim);
            let watch = move |&demand| Watch {
                sensor,
                name: name.clone(),
                dim,
                demand,
                least_planned,
                visit: None,
                last: None,
            };
            rig.task_dwells.iter().map(watch)
        });
        Self { mechanism: rig.machine.mechanism.clone(), watches: watches.collect(), rate: None }
    }

    pub fn push(&mut self, sample: &Sample) {
        self.rate = Some(sample.rate).filter(|rate| sample.stage == Stage::Running && *rate > 0.0);
        for Watch { demand, visit, .. } in &mut self.watches {
            let Some(visit) = visit else { continue };
            let is_steady = |rate: &f64| self.rate.is_some_and(|now| (now / rate - 1.0).abs() < 1e-3);
            visit.rate = visit.rate.filter(is_steady).filter(|_| visit.planned.len() < MOST_READINGS);
            if let (Some(_), Some(planned)) = (visit.rate, sample.drives[0].and_then(|drive| drive.planned)) {
                let depth = demand.depth(self.mechanism.transfer(planned).value);
                visit.planned.push(Depth { time: sample.time, depth });
            }
        }
    }

    /// Samples are missing, so the present visit is not measured.
    pub fn interrupt(&mut self) {
        self.watches.iter_mut().for_each(|watch| watch.visit = Some(Visit::default()));
    }

    pub fn take(&mut self, sensor: usize, judged: &Judged) {
        for watch in self.watches.iter_mut().filter(|watch| watch.sensor == sensor) {
            let demand = watch.demand;
            let [depth, predicted] = [judged.measured, judged.predicted].map(|output| demand.depth(output));
            if predicted > 0.75 * demand.depth(demand.opposite) {
                watch.last = watch.visit.take().and_then(|visit| watch.result(&visit)).or(watch.last.take());
                continue;
            }
            let visit = watch.visit.get_or_insert_with(|| Visit { rate: self.rate, ..Visit::default() });
            if visit.rate.is_some() && visit.measured.len() < MOST_READINGS {
                visit.measured.push(Depth { time: judged.time, depth });
                visit.residuals.extend((predicted <= demand.tolerance).then_some(depth - predicted));
            }
        }
    }

    pub fn results(&self) -> Vec<TaskDwell> {
        self.watches.iter().filter_map(|watch| watch.last.clone()).collect()
    }
}
