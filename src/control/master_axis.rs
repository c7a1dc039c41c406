//! The measured master that a cam or a flying saw follows, and the products on it.

use super::master_observer::{Jump, MasterObserver};
use super::settings::Master;
use super::setup::Setup;
use crate::motion::quintic::State;
use crate::signal::channel::products::Products;
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode};
use crate::signal::sample::Window;
use crate::text::short;

/// A product may be reported within this span of its passing, in seconds at the planned speed.
const PRODUCT_DELAY: std::ops::RangeInclusive<f64> = -0.03..=0.5;

pub struct MasterAxis {
    sensor: usize,
    /// How far the master moves in one period.
    length: f64,
    observer: MasterObserver,
    products: Option<Products>,
    /// The last reading of the product sensor.
    last_product: Option<f64>,
}

impl MasterAxis {
    /// `None` unless the rig follows a sensor.
    pub fn new(setup: &Setup) -> Option<Self> {
        let Master::Sensor { sensor, bandwidth, length, speed, products } = setup.settings.master? else { return None };
        let interval = setup.sensors[sensor].interval.max(setup.settings.cycle);
        let observer = MasterObserver::new(bandwidth, interval, speed / length);
        Some(Self { sensor, length, observer, products, last_product: None })
    }

    pub fn advance(&mut self, now: f64) {
        self.observer.advance(now);
    }

    pub fn restart(&mut self) {
        self.observer.restart();
    }

    /// The master's motion in periods, once it is known.
    pub fn periods(&self) -> Option<State> {
        self.observer.settled()
    }

    /// Takes a reading of the master's sensor and ignores any other. It fails if the master has jumped.
    pub fn read_position(&mut self, sensor: usize, window: Window, value: f64) -> Result<(), Fault> {
        if sensor != self.sensor {
            return Ok(());
        }
        self.observer.read(window, value / self.length).map_err(|Jump(periods)| {
            let cause = short!("the master jumped by {periods:.3} periods, or stopped dead: check its sensor");
            Fault::of(FaultCode::Master, DeviceId::Sensor(sensor), cause)
        })
    }

    /// If the reading shows a new product: the master's periods when it passed, or why that cannot be right.
    pub fn read_product(&mut self, sensor: usize, latched: f64) -> Option<Result<f64, Fault>> {
        let products = self.products.filter(|products| products.sensor == sensor)?;
        // The first reading is of a product that may have passed long ago.
        let last = *self.last_product.get_or_insert(latched);
        if !products.is_another(last, latched) {
            return None;
        }
        self.last_product = Some(latched);
        let belt = self.periods()?.position * self.length;
        if PRODUCT_DELAY.contains(&((belt - latched) / products.speed.abs())) {
            return Some(Ok(latched / self.length));
        }
        let cause = short!(
            "it latched {:.1} mm while the belt is at {:.1} mm: it must have the master's scale and zero",
            1e3 * latched,
            1e3 * belt
        );
        Some(Err(Fault::of(FaultCode::Master, DeviceId::Sensor(sensor), cause)))
    }
}
