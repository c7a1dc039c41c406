//! Sensors that print lines of numbers unasked, such as an Arduino with a load cell.

use arrayvec::ArrayVec;

use super::counter::{Counter, Range};
use super::health::Health;
use super::lines::{LONGEST_LINE, Lines};
use super::{BusMaster, Sink, Time};
use crate::signal::device::{DeviceId, Report};
use crate::signal::sample::{Reading, Window};
use crate::text::{ShortString, short};
use crate::traffic::Traffic;

pub const MOST_COLUMNS: usize = 16;
/// A banner may hold numbers too, so lines count only once so many in a row have had the same form.
const LINES_TO_TRUST: u8 = 3;
/// What an HX711 gives at the ends of its range.
const OVERLOAD: [f64; 2] = [8_388_607.0, -8_388_608.0];
const LONGEST_BURST: Time = Time::from_secs(1);

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    /// Among the numbers of a line, from 0.
    pub column: usize,
    /// Only lines that start with this count.
    pub prefix: String,
    pub decimal_comma: bool,
    pub range: Option<Range>,
    pub interval: Time,
    /// The longest that a line takes from the measurement to us.
    pub latency: Time,
    /// For the first reading.
    pub timeout: Time,
}

/// The numbers of a line, and what stands between them.
#[derive(Debug, Default, PartialEq)]
pub struct Parsed {
    pub numbers: ArrayVec<f64, MOST_COLUMNS>,
    form: ArrayVec<u8, LONGEST_LINE>,
}

/// The number at the start of `text`, with its length. Scales pad between the sign and the digits.
fn number(text: &[u8], point: u8) -> Option<(f64, usize)> {
    let run = |from: usize, of: fn(&u8) -> bool| from + text.iter().skip(from).take_while(|byte| of(byte)).count();
    let start = if b"+-".contains(&text[0]) { run(1, |byte| *byte == b' ') } else { 0 };
    let mut end = run(start, u8::is_ascii_digit);
    if text.get(end) == Some(&point) && run(end + 1, u8::is_ascii_digit) > end + 1 {
        end = run(end + 1, u8::is_ascii_digit);
    }
    if end > start && matches!(text.get(end), Some(b'e' | b'E')) {
        let digits = end + 1 + usize::from(matches!(text.get(end + 1), Some(b'+' | b'-')));
        end = Some(run(digits, u8::is_ascii_digit)).filter(|last| *last > digits).unwrap_or(end);
    }
    let digits: ArrayVec<u8, LONGEST_LINE> =
        text[start..end].iter().map(|byte| if *byte == point { b'.' } else { *byte }).collect();
    let value: f64 = std::str::from_utf8(&digits).ok()?.parse().ok()?;
    Some((if text[0] == b'-' { -value } else { value }, end))
}

/// Digits that go on from a letter, as in `ch1:`, are part of a label. `line` is at most `LONGEST_LINE` long.
pub fn parse(line: &[u8], decimal_comma: bool) -> Parsed {
    let (mut parsed, mut rest, mut in_word) = (Parsed::default(), line, false);
    while let [first, ..] = *rest {
        let found =
            number(rest, if decimal_comma { b',' } else { b'.' }).filter(|_| !in_word || b"+-".contains(&first));
        match found {
            Some((value, _)) if parsed.numbers.try_push(value).is_ok() => parsed.form.push(b'0'),
            None if !first.is_ascii_whitespace() => parsed.form.push(first),
            _ => {}
        }
        in_word = found.is_none() && (first.is_ascii_alphanumeric() || first == b'_');
        rest = &rest[found.map_or(1, |(_, length)| length)..];
    }
    parsed
}

struct Column {
    sensor: usize,
    settings: Settings,
    health: Health,
    counter: Option<Counter>,
    trusted: Option<ArrayVec<u8, LONGEST_LINE>>,
    /// The last `repeats` lines have had this form.
    candidate: ArrayVec<u8, LONGEST_LINE>,
    repeats: u8,
    last_arrival: Time,
    burst_began: Time,
    /// The last line before the present burst arrived at this time.
    before_burst: Time,
    /// It is kept to tell why there is no reading.
    last_line: ShortString,
}

impl Column {
    fn trusts(&mut self, parsed: &Parsed) -> bool {
        self.repeats = if self.candidate == parsed.form { self.repeats.saturating_add(1) } else { 1 };
        self.candidate = parsed.form.clone();
        // Once data has come, its form stays: `nan` in one column must not move the next into its place.
        if self.trusted.is_none() && self.repeats >= LINES_TO_TRUST && parsed.numbers.len() > self.settings.column {
            self.trusted = Some(parsed.form.clone());
        }
        self.trusted.as_ref() == Some(&parsed.form)
    }

    /// A line was measured after the one before it. Lines that come in a burst were held back, for as long as
    /// the silence before them.
    fn window(&mut self, now: Time) -> Window {
        let before = std::mem::replace(&mut self.last_arrival, now);
        if now >= before + self.settings.interval / 2 || now > self.burst_began + LONGEST_BURST {
            self.burst_began = now;
            self.before_burst = before;
        }
        let from = self.before_burst.saturating_sub(self.settings.latency);
        Window { from: from.as_secs_f64(), to: now.as_secs_f64(), latched: false }
    }

    fn line(&mut self, now: Time, line: &[u8], sink: &mut dyn Sink) {
        if !self.health.is_ready() {
            self.last_line = ShortString::new(line[..line.len().min(40)].escape_ascii());
        }
        let Some(line) = line.trim_ascii_start().strip_prefix(self.settings.prefix.as_bytes()) else { return };
        let (parsed, window) = (parse(line, self.settings.decimal_comma), self.window(now));
        let value = self.trusts(&parsed).then(|| parsed.numbers.get(self.settings.column).copied()).flatten();
        match value {
            None if self.trusted.is_none() => {}
            None => self.health.error(
                format_args!(
                    "a line of another form was dropped; if the board restarted, its zero may have moved: `{}`",
                    line.escape_ascii()
                ),
                sink,
            ),
            Some(raw) if !raw.is_finite() || OVERLOAD.contains(&raw) => self.health.error("overload", sink),
            Some(raw) => {
                if !self.health.is_ready() {
                    self.health.ready(short!("streaming"), ShortString::default(), sink);
                }
                let raw = self.counter.as_mut().map_or(raw, |counter| counter.update(raw.round() as i64) as f64);
                sink.report(Report::Reading(self.sensor, Reading { window, raw }));
            }
        }
    }

    fn give_up(&mut self, sink: &mut dyn Sink) {
        let cause = match self.last_line {
            line if line.is_empty() => short!("no line of text has come: check the port, and that the sketch prints"),
            line => short!("no reading in lines such as `{line}`: check `baud`, `column` and `prefix`"),
        };
        self.health.fail(cause, sink);
    }
}

/// All sensors of one port.
pub struct Stream {
    lines: Lines,
    columns: Vec<Column>,
    /// When to give up on the sensors that have no reading yet.
    deadline: Option<Time>,
    started: bool,
}

impl Stream {
    pub fn new(sensors: impl Iterator<Item = (usize, Settings)>) -> Self {
        let column = |(sensor, settings): (usize, Settings)| Column {
            sensor,
            health: Health::new(DeviceId::Sensor(sensor)),
            counter: settings.range.map(Counter::new),
            settings,
            trusted: None,
            candidate: Default::default(),
            last_arrival: Time::ZERO,
            repeats: 0,
            burst_began: Time::ZERO,
            before_burst: Time::ZERO,
            last_line: ShortString::default(),
        };
        Self {
            lines: Lines::default(),
            columns: sensors.map(column).collect(),
            deadline: Some(Time::ZERO),
            started: false,
        }
    }
}

impl BusMaster for Stream {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let Traffic::Bytes(bytes) = traffic else { return };
        self.lines.feed(bytes, b"\r\n", |line, _| {
            for column in &mut self.columns {
                match line {
                    Ok(line) if line.trim_ascii().is_empty() => {}
                    Ok(line) => column.line(now, line, sink),
                    Err(_) => column.health.error(format_args!("a line of more than {LONGEST_LINE} bytes"), sink),
                }
            }
        });
    }

    fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    fn wake(&mut self, now: Time, sink: &mut dyn Sink) {
        if self.deadline.take_if(|deadline| *deadline <= now).is_none() {
            return;
        }
        let first = !std::mem::replace(&mut self.started, true);
        for column in self.columns.iter_mut().filter(|column| !column.health.is_ready()) {
            if first {
                column.health.waiting("connecting", short!("no reading yet"), sink);
                let settling = 2 * u32::from(LINES_TO_TRUST) * column.settings.interval;
                self.deadline = self.deadline.max(Some(now + column.settings.timeout + settling));
            } else {
                column.give_up(sink);
            }
        }
    }
}
