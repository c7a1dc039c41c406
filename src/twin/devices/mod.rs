//! Emulated devices, as strict as real ones.

use crate::protocol::{DeviceId, Time, Traffic};

/// What an emulated drive tells its motor's cascade controller. SI, at the motor shaft.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Servo {
    /// No torque.
    #[default]
    Off,
    /// Move the set point evenly to `target` during `over` seconds, then hold it.
    Position {
        target: f64,
        over: f64,
        torque: f64,
    },
    Velocity {
        speed: f64,
        torque: f64,
    },
    Torque(f64),
    /// Brake to rest, and stay there.
    Brake,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Motor {
    pub position: f64,
    pub speed: f64,
    pub torque: f64,
}

/// The physical side of the devices, at the time of the call that it is passed to.
pub trait Physics {
    fn motor(&self, axis: usize) -> Motor;

    fn steer(&mut self, axis: usize, servo: Servo);

    /// A sensor's raw value with its errors and noise, neither rounded nor wrapped.
    fn read(&mut self, sensor: usize) -> f64;
}

/// Something that happens inside a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Upset {
    /// It restarts and loses its settings.
    Reboot,
    /// A drive trips, as on over-current.
    Trip,
    /// It stops or resumes answering, while its own watchdog still runs.
    Silent(bool),
}

/// The far side of one bus, with all devices on it, and the adapter if the bus has one.
pub trait EmulatedBus: Send {
    fn receive(
        &mut self,
        now: Time,
        traffic: Traffic<'_>,
        physics: &mut dyn Physics,
        send: &mut dyn FnMut(Traffic<'_>),
    );

    /// When `wake` is next due.
    fn deadline(&self) -> Option<Time>;

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, send: &mut dyn FnMut(Traffic<'_>));

    /// Has no effect if the device is on another bus.
    fn upset(
        &mut self,
        now: Time,
        device: DeviceId,
        upset: Upset,
        physics: &mut dyn Physics,
        send: &mut dyn FnMut(Traffic<'_>),
    );
}
