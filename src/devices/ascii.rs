//! One column of a sensor that prints lines of numbers, with ready settings for balances and meters.

use std::sync::Arc;

use super::claims::Claim;
use super::keys::{duration, interval, range, timeout};
use super::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::config::section::{Entry, Section};
use crate::error::{Error, Result};
use crate::protocol::ascii::{Dialect, LONGEST_COMMAND, MOST_COLUMNS, Settings, Stream};
use crate::protocol::characters::Coding;
use crate::protocol::{Link, Review, Time};
use crate::twin::devices::EmulatedBus;
use crate::twin::devices::ascii::Board;

const MOST_WORDS: usize = 32;
const LINE_ENDS: &[(&str, &str)] = &[("crlf", "\r\n"), ("lf", "\n"), ("cr", "\r")];

fn plain() -> Settings {
    Settings {
        dialect: Dialect::Plain,
        column: 0,
        prefix: String::new(),
        decimal_comma: false,
        status_words: Vec::new(),
        unit: None,
        max_step: None,
        range: None,
        interval: Time::from_millis(100),
        latency: Time::from_millis(20),
        timeout: Time::from_secs(5),
        start: Vec::new(),
        poll: None,
        reply_timeout: Time::from_secs(1),
        line_end: "\r\n",
    }
}

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    read_over(plain(), section)
}

/// `SIR` makes the balance send its weight again and again, stable or not.
pub fn read_sics(section: &Section) -> Result<Arc<dyn SensorKind>> {
    let start = if section.get("poll").is_some() { Vec::new() } else { vec!["SIR".into()] };
    let (prefix, unit, interval) = ("S ".into(), Some("g".into()), Time::from_millis(200));
    read_over(Settings { dialect: Dialect::Sics, start, prefix, unit, interval, ..plain() }, section)
}

pub fn read_scpi(section: &Section) -> Result<Arc<dyn SensorKind>> {
    let (poll, interval) = (Some("READ?".into()), Time::from_millis(500));
    read_over(Settings { dialect: Dialect::Scpi, poll, interval, line_end: "\n", ..plain() }, section)
}

fn word(entry: &Entry) -> Result<String> {
    let fits = |text: &&str| (1..=LONGEST_COMMAND).contains(&text.len()) && !text.contains(['\r', '\n']);
    Some(entry.text()?).filter(fits).map(str::to_owned).ok_or_else(|| {
        entry.error(format!("expected 1 to {LONGEST_COMMAND} characters without a line end, which `line_end` adds"))
    })
}

/// Reads one text, or a list of them.
fn words(entry: &Entry) -> Result<Vec<String>> {
    match entry.list() {
        Ok(list) if list.len() > MOST_WORDS => Err(entry.error(format!("expected at most {MOST_WORDS} items"))),
        Ok(list) => list.iter().map(word).collect(),
        Err(_) => Ok(vec![word(entry)?]),
    }
}

fn step(entry: &Entry) -> Result<f64> {
    Some(entry.number()?).filter(|step| *step > 0.0).ok_or_else(|| entry.error("must be greater than zero"))
}

fn read_over(preset: Settings, section: &Section) -> Result<Arc<dyn SensorKind>> {
    Ok(Arc::new(Settings {
        dialect: preset.dialect,
        column: section.or("column", 1, |entry| entry.integer(1..=MOST_COLUMNS))? - 1,
        prefix: section.or("prefix", preset.prefix, |entry| Ok(entry.text()?.trim_start().to_owned()))?,
        decimal_comma: section.or("decimal_comma", false, Entry::flag)?,
        status_words: section.or("status_words", preset.status_words, words)?,
        unit: section.optional("printed_unit", word)?.or(preset.unit),
        max_step: section.optional("max_step", step)?,
        range: range(section, false)?,
        interval: section.or("rate", preset.interval, interval)?,
        latency: section.or("latency", preset.latency, |entry| duration(entry, 10.0))?,
        timeout: timeout(section, preset.timeout)?,
        start: section.or("start", preset.start, words)?,
        poll: section.optional("poll", word)?.or(preset.poll),
        reply_timeout: section.or("reply_timeout", preset.reply_timeout, |entry| duration(entry, 60.0))?,
        line_end: section.or("line_end", preset.line_end, |entry| entry.choice(LINE_ENDS))?,
    }))
}

fn coding(link: &Link) -> Coding {
    Coding { seven_bits: link.serial_line().filter(|line| line.data_bits == 7).map(|line| line.parity) }
}

impl SensorKind for Settings {
    fn capabilities(&self) -> SensorCapabilities {
        SensorCapabilities {
            interval: Some(self.interval),
            modulus: self.range.map(|range| range.modulus),
            poll_timeout: if self.poll.is_some() { self.reply_timeout } else { Time::ZERO },
        }
    }
}

impl DeviceKind for Settings {
    fn describe(&self) -> String {
        let asked = self.poll.as_ref().map_or(String::new(), |poll| format!(" in reply to `{poll}`"));
        match self.dialect {
            Dialect::Plain => format!("lines of text{asked}, column {}", self.column + 1),
            Dialect::Sics => format!("MT-SICS balance{asked}"),
            Dialect::Scpi => format!("SCPI meter{asked}, column {}", self.column + 1),
        }
    }

    fn claim(&self) -> Claim {
        Claim::Stream { protocol: "ascii" }
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        // A number takes about eight characters, but more from a balance or a meter.
        let reply = if self.dialect == Dialect::Plain { 8 } else { 17 };
        let busy = context.link.character_time(reply + self.poll.as_ref().map_or(0, |poll| poll.len() + 2));
        vec![Transfer::Line { busy, exchanges: self.poll.is_some().into(), interval: self.interval }]
    }

    fn review(&self, context: &Context) -> Result<Review> {
        let sends = |sensor: &Self| sensor.poll.is_some() || !sensor.start.is_empty();
        for (_, other) in context.all::<Self>().filter(|(index, _)| *index < context.index) {
            if other.poll.is_some() != self.poll.is_some() {
                return Err(Error::input("either all sensors of a port have a `poll`, or none has")
                    .hint("a reply could not be told from a line that comes unasked"));
            } else if sends(self) && sends(other) && other.line_end != self.line_end {
                return Err(Error::input("the sensors of one port must have the same `line_end`"));
            }
        }
        Ok(Review::default())
    }

    fn driver(&self, context: &Context) -> Driver {
        let stream = |columns| Driver::Independent(Box::new(Stream::new(columns, coding(context.link))));
        context.group().map_or(Driver::Shared, stream)
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        Some(Box::new(Board::new(context.group()?, coding(context.link))))
    }
}
