//! One sensor's readings, from the lines of its port.

use arrayvec::ArrayVec;

use super::parse::{Parsed, parse, without_status};
use super::settings::{Dialect, Settings};
use crate::protocol::arrivals::Arrivals;
use crate::protocol::characters::excerpt;
use crate::protocol::counter::Counter;
use crate::protocol::health::Health;
use crate::protocol::lines::LONGEST_LINE;
use crate::protocol::{Sink, Time};
use crate::signal::device::{DeviceId, Report};
use crate::signal::sample::{Reading, Window};
use crate::text::{ShortString, short};

/// A banner may hold numbers too, so lines count only once so many in a row have had the same form.
pub const LINES_TO_TRUST: u8 = 3;
/// What an HX711 gives at the ends of its range.
const OVERLOAD: [f64; 2] = [8_388_607.0, -8_388_608.0];
/// SCPI gives 9.9E37 for an overload, and 9.91E37 for no number.
const SCPI_OVERLOAD: f64 = 9.89e37;
/// A value of all ones is suspect if it is further than this many counts from the last.
const SUSPECT_STEP: f64 = 1000.0;

/// An HX711 that powers down during a read gives ones for the remaining bits.
fn is_all_ones(raw: f64) -> bool {
    raw == -1.0 || raw.fract() == 0.0 && (4095.0..16_777_216.0).contains(&raw) && (raw as u32 + 1).is_power_of_two()
}

/// Says what an MT-SICS reply without a weight means.
fn sics_complaint(line: &[u8]) -> Option<&'static str> {
    Some(match line.trim_ascii() {
        b"S +" => "is overloaded",
        b"S -" => "is underloaded: is its pan on?",
        b"S I" => "is busy",
        b"ES" | b"EL" => "does not accept the command: check `start`, `poll`, and that its port is set to MT-SICS",
        b"ET" => "got a damaged command: check `baud`, `data_bits` and `parity`",
        _ => return None,
    })
}

pub struct Column {
    sensor: usize,
    pub settings: Settings,
    pub health: Health,
    counter: Option<Counter>,
    arrivals: Arrivals,
    trusted: Option<ArrayVec<u8, LONGEST_LINE>>,
    /// The last `repeats` lines have had this form.
    candidate: ArrayVec<u8, LONGEST_LINE>,
    repeats: u8,
    accepted: Option<f64>,
    /// The last value was dropped as a glitch.
    doubted: bool,
    /// This says why there is no first reading yet.
    pub obstacle: ShortString,
}

impl Column {
    pub fn new(sensor: usize, settings: Settings) -> Self {
        Self {
            sensor,
            health: Health::new(DeviceId::Sensor(sensor)),
            counter: settings.range.map(Counter::new),
            arrivals: Arrivals::new(settings.interval, settings.latency),
            settings,
            trusted: None,
            candidate: ArrayVec::new(),
            repeats: 0,
            accepted: None,
            doubted: false,
            obstacle: ShortString::default(),
        }
    }

    /// Whether the line is meant for this sensor.
    pub fn takes(&self, line: &[u8]) -> bool {
        line.trim_ascii_start().starts_with(self.settings.prefix.as_bytes()) || self.complaint(line).is_some()
    }

    fn complaint(&self, line: &[u8]) -> Option<&'static str> {
        sics_complaint(line).filter(|_| self.settings.dialect == Dialect::Sics)
    }

    /// What cannot be used is an error only after the first reading, since a port opens in the middle of a line.
    pub fn reject(&mut self, cause: ShortString, sink: &mut dyn Sink) {
        if self.health.is_ready() {
            self.health.reject(cause, sink);
        } else {
            self.obstacle = cause;
        }
    }

    fn trusts(&mut self, parsed: &Parsed) -> bool {
        self.repeats = if self.candidate == parsed.form { self.repeats.saturating_add(1) } else { 1 };
        self.candidate = parsed.form.clone();
        // Once data has come, its form stays: `nan` in one column must not move the next into its place.
        if self.trusted.is_none() && self.repeats >= LINES_TO_TRUST && parsed.numbers.len() > self.settings.column {
            self.trusted = Some(parsed.form.clone());
        }
        self.trusted.as_ref() == Some(&parsed.form)
    }

    /// A true step loses only its first reading, since the next one confirms it.
    fn is_glitch(&mut self, raw: f64) -> bool {
        let step = match (self.accepted, self.settings.range) {
            (Some(last), Some(range)) => (range.step(last as i64, raw as i64) as f64).abs(),
            (Some(last), None) => (raw - last).abs(),
            (None, _) => 0.0,
        };
        let is_hx711 = self.settings.dialect == Dialect::Plain && self.settings.range.is_none() && is_all_ones(raw);
        let is_suspect = self.settings.max_step.map_or(is_hx711 && step > SUSPECT_STEP, |most| step > most);
        self.doubted = is_suspect && !self.doubted;
        self.doubted
    }

    fn value(&mut self, line: &[u8]) -> Result<f64, ShortString> {
        if let Some(complaint) = self.complaint(line) {
            return Err(short!("the balance says `{}`, so it {complaint}", excerpt(line)));
        }
        let text = without_status(line, &self.settings.status_words);
        let parsed = parse(text.get(self.settings.prefix.len()..).unwrap_or_default(), self.settings.decimal_comma);
        let words = || line.split(|byte| byte.is_ascii_whitespace() || byte.is_ascii_digit() || b",;".contains(byte));
        if let Some(unit) = self.settings.unit.as_ref().filter(|unit| words().all(|word| word != unit.as_bytes())) {
            return Err(short!("the line `{}` is not in `{unit}`: check `printed_unit` and `scale`", excerpt(line)));
        }
        match self.trusts(&parsed).then(|| parsed.numbers.get(self.settings.column).copied()).flatten() {
            None if self.trusted.is_none() => Err(self.no_reading_in(line)),
            None => Err(short!(
                "a line of another form was dropped: `{}`; see `status_words`, or if the board restarted, its zero may have moved",
                excerpt(line)
            )),
            Some(raw) if raw.abs() >= SCPI_OVERLOAD || OVERLOAD.contains(&raw) => {
                Err(short!("overload: it sends `{}`", excerpt(line)))
            }
            Some(raw) if self.is_glitch(raw) => Err(short!("a jump to {raw} was dropped as a glitch; see `max_step`")),
            Some(raw) => Ok(raw),
        }
    }

    fn no_reading_in(&self, line: &[u8]) -> ShortString {
        short!("no reading in lines such as `{}`: check `column`, `prefix` and `status_words`", excerpt(line))
    }

    /// `asked` is when the poll was sent, if the line is a reply.
    pub fn line(&mut self, now: Time, asked: Option<Time>, line: &[u8], sink: &mut dyn Sink) {
        let line = line.trim_ascii_start();
        if !self.takes(line) {
            if !self.health.is_ready() && self.repeats == 0 {
                self.obstacle = self.no_reading_in(line);
            }
            return;
        }
        let window = match asked.map(|asked| asked.saturating_sub(self.settings.latency)) {
            Some(from) => Window { from: from.as_secs_f64(), to: now.as_secs_f64(), latched: false },
            None => self.arrivals.window(now),
        };
        match self.value(line) {
            Err(cause) => self.reject(cause, sink),
            Ok(raw) => {
                self.accepted = Some(raw);
                self.health.accept(if asked.is_some() { "answering" } else { "streaming" }, sink);
                let raw = self.counter.as_mut().map_or(raw, |counter| counter.update(raw.round() as i64) as f64);
                sink.report(Report::Reading(self.sensor, Reading { window, raw }));
            }
        }
    }
}
