//! One signal of a CAN message that a DBC file describes.

use std::sync::Arc;

use super::claims::Claim;
use super::keys::{duration, interval, range, timeout};
use super::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::config::section::Section;
use crate::error::Result;
use crate::protocol::dbc::{self, Listener, Settings, Signal};
use crate::protocol::{Review, Time};
use crate::twin::devices::EmulatedBus;
use crate::twin::devices::dbc::Sender;

/// A 29-bit id takes about as long as this many more bytes.
const EXTENDED_ID_BYTES: usize = 3;

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    let (file, name) = (section.require("dbc")?.file()?, section.require("signal")?);
    let mut signal = dbc::find(&file.path.display().to_string(), &file.bytes, name.text()?)
        .map_err(|error| name.locate(error.nested()))?;
    let highest_id = if signal.extended { 0x1FFF_FFFF } else { 0x7FF };
    signal.id = section.or("id", signal.id, |entry| entry.integer(0..=highest_id))?;
    // The frames of a multiplexed message take turns, so its cycle time is not that of the signal.
    let interval = match signal.cycle_time.filter(|_| signal.selectors.is_empty()) {
        Some(cycle_time) => section.or("rate", cycle_time, interval)?,
        None => interval(
            &section
                .require("rate")
                .map_err(|error| error.hint("the DBC file does not say how often this signal is sent"))?,
        )?,
    };
    Ok(Arc::new(Settings {
        signal,
        range: range(section, false)?,
        interval,
        latency: section.or("latency", Time::from_millis(2), |entry| duration(entry, 10.0))?,
        timeout: timeout(section, Time::from_secs(2))?,
    }))
}

fn same_message(one: &Signal, other: &Signal) -> bool {
    (one.id, one.extended) == (other.id, other.extended)
}

/// Whether the frames that carry this signal are counted and sent for another sensor.
fn rides_along(sensor: &Settings, context: &Context) -> bool {
    context.all::<Settings>().any(|(index, other)| {
        let (own, theirs) = (&sensor.signal.selectors, &other.signal.selectors);
        let is_ahead = if own == theirs {
            (other.interval, index) < (sensor.interval, context.index)
        } else {
            own.is_empty() && other.interval <= sensor.interval
        };
        same_message(&sensor.signal, &other.signal) && is_ahead
    })
}

impl SensorKind for Settings {
    fn capabilities(&self) -> SensorCapabilities {
        SensorCapabilities {
            interval: Some(self.interval),
            modulus: self.range.map(|range| range.modulus),
            poll_timeout: Time::ZERO,
        }
    }
}

impl DeviceKind for Settings {
    fn describe(&self) -> String {
        format!("DBC signal {}, id {:03X}", self.signal.name, self.signal.id)
    }

    fn claim(&self) -> Claim {
        Claim::CanMessage { id: self.signal.id, extended: self.signal.extended }
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        let bytes = self.signal.frame_bytes + if self.signal.extended { EXTENDED_ID_BYTES } else { 0 };
        let frame = Transfer::Frame { to_host: true, bytes, interval: self.interval };
        if rides_along(self, context) { Vec::new() } else { vec![frame] }
    }

    fn review(&self, _context: &Context) -> Result<Review> {
        let Signal { unit, factor, .. } = &self.signal;
        let note = format!("comes in `{unit}` with the file's factor of {factor} applied, so `scale` is one `{unit}`");
        Ok(Review { notes: if unit.is_empty() { Vec::new() } else { vec![note] }, ..Review::default() })
    }

    fn driver(&self, context: &Context) -> Driver {
        Driver::Independent(Box::new(Listener::new(context.index, self.clone())))
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        let readers = context.all::<Self>().filter(|(_, other)| same_message(&self.signal, &other.signal));
        let readers = readers.map(|(index, other)| (index, other.clone())).collect();
        (!rides_along(self, context)).then(|| Box::new(Sender::new(self.clone(), readers)) as _)
    }
}
