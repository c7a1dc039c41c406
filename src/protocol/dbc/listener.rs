//! Reads one signal from the frames on a CAN bus. It sends nothing.

use std::fmt::Write;

use arrayvec::ArrayVec;

use super::signal::{Encoding, Signal};
use crate::protocol::arrivals::Arrivals;
use crate::protocol::characters::Hex;
use crate::protocol::counter::Range;
use crate::protocol::health::Health;
use crate::protocol::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, DeviceId, Report};
use crate::signal::sample::Reading;
use crate::text::{ShortString, short};
use crate::traffic::{CanFrame, Traffic};

#[derive(Debug, Clone)]
pub struct Settings {
    pub signal: Signal,
    /// The value wraps, in the file's unit.
    pub range: Option<Range>,
    pub interval: Time,
    pub latency: Time,
    /// The first reading must come within this time.
    pub timeout: Time,
}

pub struct Listener {
    sensor: usize,
    settings: Settings,
    health: Health,
    arrivals: Arrivals,
    last: Option<f64>,
    started: Option<Time>,
    /// Before the first reading, these ids came in place of ours.
    other_ids: ArrayVec<u32, 6>,
    /// Before the first reading, this says why a frame with our id gave none.
    obstacle: Option<ShortString>,
    has_warned_of_range: bool,
}

impl Listener {
    pub fn new(sensor: usize, settings: Settings) -> Self {
        Self {
            sensor,
            health: Health::new(DeviceId::Sensor(sensor)),
            arrivals: Arrivals::new(settings.interval, settings.latency),
            settings,
            last: None,
            started: None,
            other_ids: ArrayVec::new(),
            obstacle: None,
            has_warned_of_range: false,
        }
    }

    /// Many files state their ranges loosely, so a value outside is dropped only if it is the usual "not available".
    fn value(&mut self, frame: &CanFrame, sink: &mut dyn Sink) -> Result<f64, ShortString> {
        let (signal, data) = (&self.settings.signal, Hex(frame.data()));
        let bits = signal.field.get(frame.data()).ok_or_else(|| {
            short!("the frame {:03X} [{data}] is too short for {}: is `dbc` this device's file?", frame.id, signal.name)
        })?;
        let (value, slack) = (signal.decode(bits), signal.factor.abs() / 2.0);
        let left = signal.valid.as_ref().filter(|valid| value < valid.start() - slack || value > valid.end() + slack);
        if !value.is_finite()
            || left.is_some() && signal.encoding == Encoding::Unsigned && bits == signal.field.all_ones()
        {
            return Err(short!("the frame {:03X} [{data}] says that {} is not available", frame.id, signal.name));
        }
        if let Some(valid) = left.filter(|_| !std::mem::replace(&mut self.has_warned_of_range, true)) {
            let (low, high) = (valid.start(), valid.end());
            self.health.warn(
                short!("{value} is outside the DBC file's range of {low} to {high}: an overload, or another layout?"),
                sink,
            );
        }
        Ok(value)
    }

    fn unwrapped(&mut self, value: f64) -> f64 {
        let Some(Range { lowest, modulus }) = self.settings.range else { return value };
        let modulus = modulus as f64;
        let lowest = self.last.map_or(lowest as f64, |last| last - modulus / 2.0);
        *self.last.insert(value - modulus * ((value - lowest) / modulus).floor())
    }

    fn why_no_reading(&self) -> ShortString {
        let id = self.settings.signal.id;
        if self.other_ids.is_empty() {
            return short!(
                "no frame at all has come: check power, wiring, `bitrate`, and that the device sends unasked"
            );
        }
        let mut cause =
            short!("no frame has the id {id:03X}: check `id`, and that the device sends unasked; the bus carries");
        let _ = self.other_ids.iter().try_for_each(|id| write!(cause, " {id:03X}"));
        cause
    }
}

impl BusMaster for Listener {
    fn cycle(&mut self, now: Time, _cycle: u64, _demands: &[Demand], sink: &mut dyn Sink) {
        if self.health.is_ready() || self.health.is_lost() {
            return;
        }
        if self.started.is_none() {
            self.health.waiting("connecting", short!("no frame {:03X} yet", self.settings.signal.id), sink);
        }
        if now > *self.started.get_or_insert(now) + self.settings.timeout + 2 * self.settings.interval {
            self.health.lose(self.obstacle.unwrap_or_else(|| self.why_no_reading()), sink);
        }
    }

    fn hears_extended(&self) -> bool {
        true
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let Traffic::Frame(frame) = traffic else { return };
        let (signal, is_ready) = (&self.settings.signal, self.health.is_ready());
        if !signal.has_id_of(&frame) {
            if !is_ready && !self.other_ids.contains(&frame.id) {
                let _ = self.other_ids.try_push(frame.id);
            }
            return;
        }
        if !signal.is_selected(frame.data()) {
            if !is_ready && self.obstacle.is_none() {
                let data = Hex(frame.data());
                self.obstacle = Some(short!(
                    "frames such as {:03X} [{data}] come, but their multiplexer never selects {}",
                    frame.id,
                    signal.name
                ));
            }
            return;
        }
        let window = self.arrivals.window(now);
        match self.value(&frame, sink) {
            Ok(value) => {
                self.health.accept("streaming", sink);
                let raw = self.unwrapped(value);
                sink.report(Report::Reading(self.sensor, Reading { window, raw }));
            }
            Err(cause) => {
                self.obstacle = Some(cause);
                self.health.reject(cause, sink);
            }
        }
    }
}
