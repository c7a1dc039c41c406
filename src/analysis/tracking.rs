//! How closely a flying saw's tool stayed with each product, from the sensors on tool, belt and products.

use std::collections::VecDeque;
use std::f64::consts::PI;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Setup;
use super::line::Lines;
use crate::mechanism::Mechanism;
use crate::numeric::scalar::wrap_signed;
use crate::signal::channel::products::Products;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::sample::{Sample, Stage};
use crate::text::figure;

/// Far more than stand between a product sensor and its tool.
const MOST_PRODUCTS: usize = 256;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tracking {
    /// Those that the tool met, and those that passed it while the rig ran.
    pub products: u64,
    pub skipped: u64,
    /// Tool less product along the stream, over all work phases.
    pub samples: u64,
    pub max_mm: f64,
    pub rms_mm: f64,
    pub tolerance_mm: Option<f64>,
    /// From the model at the measured crank angles, if the rig names the tool's link.
    pub tool: Option<ToolPose>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ToolPose {
    /// In the work phases: against the stream, and from the lowest to the highest.
    pub max_tilt_deg: f64,
    pub height_variation_mm: f64,
    /// The highest point of the returns, above the highest of the work phases.
    pub lift_mm: f64,
}

impl Tracking {
    /// Why it fails the run, if it does.
    pub fn objection(&self) -> Option<String> {
        let tolerance = self.tolerance_mm?;
        if self.samples == 0 {
            return Some("the tool has not been measured on any product".into());
        }
        (self.max_mm > tolerance).then(|| {
            format!("the tool was {} mm off its product, and {} mm is allowed", figure(self.max_mm), figure(tolerance))
        })
    }

    /// Each with its name.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = vec![("products", format!("{} met, {} skipped", self.products, self.skipped))];
        if self.samples > 0 {
            facts.push((
                "tracking error",
                format!("{} mm at most, {} mm RMS", figure(self.max_mm), figure(self.rms_mm)),
            ));
        }
        facts.extend(self.tool.as_ref().map(|ToolPose { max_tilt_deg, height_variation_mm, lift_mm }| {
            let text =
                format!("tilt {max_tilt_deg:.4} deg, height within {height_variation_mm:.3} mm, lift {lift_mm:.1} mm");
            ("tool, by the model", text)
        }));
        facts
    }
}

#[derive(Debug, Clone, Copy)]
struct Product {
    /// The belt's position when it passed the sensor.
    latched: f64,
    /// It came while the rig ran.
    due: bool,
    met: bool,
}

#[derive(Debug, Clone)]
pub struct Tracker {
    mechanism: Arc<dyn Mechanism>,
    settings: Products,
    channels: Vec<Channel>,
    /// What is fitted away from each sensor.
    pub lines: Lines,
    belt: usize,
    tool: Option<usize>,
    /// The belt's last two readings, as time and position.
    readings: [Option<(f64, f64)>; 2],
    /// Which sensors have been seen to latch.
    latching: Vec<bool>,
    products: VecDeque<Product>,
    result: Tracking,
    squares: f64,
    /// The tool's largest tilt, its lowest and highest point at work, and its highest at all.
    tilt: f64,
    heights: [f64; 3],
}

impl Tracker {
    pub fn new(rig: &Setup) -> Option<Self> {
        let (belt, settings) = rig.products?;
        Some(Self {
            mechanism: rig.machine.mechanism.clone(),
            settings,
            channels: rig.channels.clone(),
            lines: Default::default(),
            belt,
            tool: rig.channels.iter().position(|channel| channel.measures == Measurand::Output(0)),
            readings: [None; 2],
            latching: vec![false; rig.channels.len()],
            products: VecDeque::new(),
            result: Tracking {
                tolerance_mm: settings.tolerance.map(|tolerance| 1e3 * tolerance),
                ..Tracking::default()
            },
            squares: 0.0,
            tilt: 0.0,
            heights: [f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY],
        })
    }

    /// The time and value of a reading. A late one of a sensor that otherwise latches has no certain time.
    fn reading(&mut self, sample: &Sample, sensor: usize) -> Option<(f64, f64)> {
        let reading = sample.readings[sensor]?;
        let latched = reading.window.latched;
        self.latching[sensor] |= latched;
        let value = self.lines.of(sensor).undo(self.channels[sensor].value(reading.raw));
        (latched == self.latching[sensor]).then(|| (reading.window.instant(), value))
    }

    pub fn push(&mut self, sample: &Sample) {
        let running = sample.stage == Stage::Running;
        if let Some(reading) = self.reading(sample, self.belt) {
            self.readings = [self.readings[1], Some(reading)];
        }
        if let Some(reading) = sample.readings[self.settings.sensor] {
            let latched = self.channels[self.settings.sensor].value(reading.raw);
            if self.products.back().is_none_or(|last| self.settings.is_another(last.latched, latched)) {
                self.products.push_back(Product { latched, due: running && !self.products.is_empty(), met: false });
                self.products.drain(..self.products.len().saturating_sub(MOST_PRODUCTS));
            }
        }
        let tool = self.tool.and_then(|sensor| self.reading(sample, sensor));
        let (true, Some(phase), Some(axis)) = (running, sample.phase, sample.drives[0]) else { return };
        let working = phase * self.settings.period < self.settings.work;
        self.observe_pose(axis.position, working);
        if working {
            self.compare(tool, self.mechanism.transfer(axis.position).value);
        }
    }

    /// `about` is where the crank puts the tool, which is near enough to tell the product.
    fn compare(&mut self, tool: Option<(f64, f64)>, about: f64) -> Option<()> {
        let (Products { sensor_at, speed, .. }, before, (time, belt)) =
            (self.settings, self.readings[0]?, self.readings[1]?);
        let place = |belt: f64, product: &Product| sensor_at + speed.signum() * (belt - product.latched);
        let distances = self.products.iter().map(|product| (place(belt, product) - about).abs());
        let (nearest, _) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        self.result.skipped += self.products.drain(..nearest).filter(|passed| passed.due && !passed.met).count() as u64;
        self.result.products += u64::from(!std::mem::replace(&mut self.products[0].met, true));
        let (at, measured) = tool.filter(|(at, _)| (at - time).abs() <= 2.0 * (time - before.0) && time > before.0)?;
        let error = measured - place(belt + (belt - before.1) * (at - time) / (time - before.0), &self.products[0]);
        self.result.samples += 1;
        self.result.max_mm = self.result.max_mm.max(1e3 * error.abs());
        self.squares += error * error;
        Some(())
    }

    fn observe_pose(&mut self, angle: f64, working: bool) {
        let (Some(points), Some(linkage)) = (self.settings.tool, self.mechanism.as_linkage()) else { return };
        let pose = linkage.layout().pose(angle);
        let [tip, other] = points.map(|point| pose[point].position());
        let [lowest, highest, top] = &mut self.heights;
        *top = top.max(tip.y);
        if working {
            (*lowest, *highest) = (lowest.min(tip.y), highest.max(tip.y));
            self.tilt = self.tilt.max(wrap_signed((other.y - tip.y).atan2(other.x - tip.x), PI).abs());
        }
    }

    pub fn result(&self) -> Tracking {
        let [lowest, highest, top] = self.heights.map(|height| 1e3 * height);
        let tool = lowest.is_finite().then(|| ToolPose {
            max_tilt_deg: self.tilt.to_degrees(),
            height_variation_mm: highest - lowest,
            lift_mm: top - highest,
        });
        let rms_mm = 1e3 * (self.squares / self.result.samples.max(1) as f64).sqrt();
        Tracking { rms_mm, tool, ..self.result.clone() }
    }
}
