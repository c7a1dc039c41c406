//! One column of a sensor that prints lines of numbers.

use std::sync::Arc;

use super::claims::Claim;
use super::keys::{duration, interval, range, timeout};
use super::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::config::section::{Entry, Section};
use crate::error::Result;
use crate::protocol::Time;
use crate::protocol::ascii::{MOST_COLUMNS, Settings, Stream};
use crate::twin::devices::EmulatedBus;
use crate::twin::devices::ascii::Board;

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    Ok(Arc::new(Settings {
        column: section.or("column", 1, |entry| entry.integer(1..=MOST_COLUMNS))? - 1,
        prefix: section.or("prefix", "", Entry::text)?.trim_start().to_owned(),
        decimal_comma: section.or("decimal_comma", false, Entry::flag)?,
        range: range(section, false)?,
        interval: section.or("rate", Time::from_millis(100), interval)?,
        latency: section.or("latency", Time::from_millis(20), |entry| duration(entry, 10.0))?,
        timeout: timeout(section, Time::from_secs(5))?,
    }))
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
        format!("lines of text, column {}", self.column + 1)
    }

    fn claim(&self) -> Claim {
        Claim::Stream { protocol: "ascii" }
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        // A number takes about eight characters.
        vec![Transfer::Line { busy: context.link.character_time(8), exchanges: 0, interval: self.interval }]
    }

    fn driver(&self, context: &Context) -> Driver {
        context
            .group()
            .map_or(Driver::Shared, |columns| Driver::Independent(Box::new(Stream::new(columns.into_iter()))))
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        Some(Box::new(Board::new(context.group()?)))
    }
}
