//! What a sensor's numbers mean, whichever protocol brings them.

use crate::units::Dim;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measurand {
    Input(usize),
    Output(usize),
    /// The torque applied to an input from outside, as by a load cell on a lever.
    Torque(usize),
    /// Motion is allowed while it reads above one half.
    Interlock,
    /// The signal that an electronic cam follows.
    Master,
    /// Recorded and shown, but not predicted.
    Other,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Channel {
    pub name: String,
    pub measures: Measurand,
    pub dim: Dim,
    /// SI per raw unit; never zero.
    pub scale: f64,
    /// The SI value at a raw reading of zero.
    pub offset: f64,
    /// The largest accepted |measured − predicted|. Without one, the sensor is not judged.
    pub tolerance: Option<f64>,
    /// Seconds without a reading after which the sensor counts as lost, if the rig sets it.
    pub max_age: Option<f64>,
}

impl Channel {
    /// The SI value of a raw reading.
    pub fn value(&self, raw: f64) -> f64 {
        raw * self.scale + self.offset
    }

    /// What an ideal sensor reads at this SI value.
    pub fn nominal_raw(&self, value: f64) -> f64 {
        (value - self.offset) / self.scale
    }
}
