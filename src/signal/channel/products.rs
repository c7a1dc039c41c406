//! The stream that a flying saw follows, as the controller and the analysis both know it.

/// Products that ride on the master, and that a synchronous task is to meet one by one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Products {
    pub sensor: usize,
    /// The output at which the tool would stand over that sensor.
    pub sensor_at: f64,
    /// As planned: the output's speed in the work phase, the period, and the duration of that phase.
    pub speed: f64,
    pub period: f64,
    pub work: f64,
    /// The share by which the master may be faster than planned.
    pub overspeed: f64,
    /// Of the tool against the product.
    pub tolerance: Option<f64>,
    /// Two points on the tool's link, the working point first.
    pub tool: Option<[usize; 2]>,
}

impl Products {
    /// Whether a reading of the product sensor tells of a new product, and is not the last one with noise.
    pub fn is_another(&self, last: f64, latched: f64) -> bool {
        (latched - last).abs() > 0.01 * self.speed.abs() * self.work
    }
}
