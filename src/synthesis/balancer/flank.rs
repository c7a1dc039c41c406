//! The working flank of the cam, as the envelope of the band's lines.

use super::faults::{self, Fault};
use super::{STATION_STEP, Station, Task, law};
use crate::mechanism::band::Spring;
use crate::mechanism::linkage::track::length;

const FEWEST_STEPS: usize = 120;

#[derive(Debug, Clone)]
pub struct Flank {
    /// 1 if the band winds on as the input grows, −1 if it winds off.
    pub winding: f64,
    pub stations: Vec<Station>,
    pub faults: Vec<Fault>,
}

impl Flank {
    /// With a station for every point of the contour.
    pub fn fine(task: &Task) -> Self {
        let (first, last) = task.curve.span();
        let steps = (((last - first) / STATION_STEP - 1e-6).ceil() as usize).max(1);
        Self::new(task, steps * FEWEST_STEPS.div_ceil(steps))
    }

    /// Of the two ways in which the band can wind, the one that works, or comes nearer to it.
    pub fn new(task: &Task, steps: usize) -> Self {
        let on = Self::wound(task, steps, 1.0);
        if on.faults.is_empty() {
            return on;
        }
        let off = Self::wound(task, steps, -1.0);
        let hollow = |flank: &Self| flank.stations.iter().filter(|station| station.curvature_radius < 0.0).count();
        if hollow(&off) < hollow(&on) { off } else { on }
    }

    pub fn stations(task: &Task, steps: usize, winding: f64) -> Vec<Station> {
        let law = law::of(task, winding);
        task.travel().steps(steps).map(|input| Station::new(task, &law, winding, input)).collect()
    }

    fn wound(task: &Task, steps: usize, winding: f64) -> Self {
        let stations = Self::stations(task, steps, winding);
        Self { winding, faults: faults::find(task, &stations, winding), stations }
    }

    /// How many stations are at fault, counting each once for every fault.
    pub fn badness(&self) -> usize {
        self.faults.iter().map(|fault| fault.stations).sum()
    }

    pub fn max_force(&self, spring: Spring) -> f64 {
        self.stations.iter().map(|station| spring.force(station.moved)).fold(0.0, f64::max)
    }

    /// The greatest torque that it leaves, over the greatest of the load.
    pub fn share_left(&self, task: &Task, spring: Spring) -> f64 {
        let (mut peak, mut left) = (0.0f64, 0.0f64);
        for pair in self.stations.windows(2) {
            let rate = (pair[1].moved - pair[0].moved) / (pair[1].input - pair[0].input);
            let wanted = task.curve.value(pair[0].input.midpoint(pair[1].input));
            peak = peak.max(wanted.abs());
            left = left.max((spring.force(pair[0].moved.midpoint(pair[1].moved)) * rate - wanted).abs());
        }
        left / peak
    }

    pub fn max_radius(&self) -> f64 {
        self.stations.iter().map(|station| length(station.contact)).fold(0.0, f64::max)
    }

    pub fn min_curvature_radius(&self) -> f64 {
        self.stations.iter().map(|station| station.curvature_radius).fold(f64::INFINITY, f64::min)
    }
}
