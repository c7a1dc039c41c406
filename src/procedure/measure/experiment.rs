//! What one kind of measurement must say for itself. `Measurement` does the rest.

use super::burst::{Burst, Record};
use super::site::Site;
use crate::analysis::measure::Taken;
use crate::procedure::Abort;
use crate::procedure::plots::Chart;
use crate::rig::Rig;

pub trait Experiment: Send {
    /// What it yields for the estimators, in SI and referred to the input.
    type Data: Send;

    /// Whether a load drive may apply its torque meanwhile. It would pass for friction or stiffness in most results.
    const BEARS_LOAD: bool = false;

    /// Changes how the rig is controlled, before a session that is made for this measurement begins.
    fn adapt(&self, _rig: &mut Rig, _axis: usize) {}

    /// Plans the motion from where the rig stands, and says in one sentence how it will move. This may be called again.
    fn plan(&mut self, site: &Site) -> Result<String, Abort>;

    /// The next burst, after the record of the last one. None ends the measurement.
    fn next(&mut self, site: &Site, last: Option<&Record>) -> Result<Option<Burst>, Abort>;

    /// What has been measured. `running` is the record so far of a burst that is no probe.
    fn data(&self, site: &Site, running: Option<&Record>) -> Result<Self::Data, Abort>;

    fn charts(data: &Self::Data, site: &Site) -> Vec<Chart>;

    /// The result in a few sentences, for the screen and the log.
    fn facts(data: &Self::Data, site: &Site) -> crate::error::Result<Vec<String>>;

    /// A copy of the data that a screen can report on.
    fn taken(&self, data: &Self::Data, site: &Site) -> Taken;

    /// The angle to which the input returns in the end.
    fn rest_angle(&self) -> Option<f64> {
        None
    }

    /// The sensor whose readings its records need.
    fn sensor(&self) -> Option<usize> {
        None
    }

    /// Whether the load must be clamped. On the twin that is done for it.
    fn needs_clamp(&self) -> bool {
        false
    }
}

/// A burst at a set level, such as a steady speed, cannot be made smaller and tried again.
pub fn unbroken(record: &Record) -> Result<&Record, Abort> {
    match record.breach {
        Some(limit) => Err(Abort::Failed(format!("it was stopped near the limit of the {limit}"))),
        None => Ok(record),
    }
}

/// Raises a test signal in steps, from a tenth of what the model allows to what the rig itself is seen to allow.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub gain: f64,
    /// The plan alone would pass a bound above this.
    most: f64,
    bursts: u32,
    pub is_found: bool,
}

impl Level {
    const FIRST: f64 = 0.1;
    const GROWTH: f64 = 3.0;
    const MOST_BURSTS: u32 = 10;

    /// By the model, a gain of `expected` uses up what is allowed.
    pub fn new(expected: f64, most: f64) -> Self {
        Self { gain: Self::FIRST * expected.min(most), most, bursts: 0, is_found: false }
    }

    /// The last burst has used this share of what is allowed, or has ended at a guard.
    pub fn adjust(&mut self, usage: f64, breach: Option<&str>) -> Result<(), Abort> {
        self.bursts += 1;
        if let Some(limit) = breach {
            if self.bursts == 1 || self.bursts >= Self::MOST_BURSTS {
                return Err(Abort::Failed(format!(
                    "even a small signal came near the limit of the {limit}; check that the drive holds the axis calmly"
                )));
            }
            self.most = self.gain / 2.0;
        }
        let wanted = self.most.min(self.gain / usage);
        self.is_found = wanted <= Self::GROWTH * self.gain || self.bursts >= Self::MOST_BURSTS;
        self.gain = wanted.min(Self::GROWTH * self.gain);
        Ok(())
    }
}
