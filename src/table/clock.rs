//! Times of day and durations, with or without a date, as seconds.

use super::dates::{self, Days};
use super::format::DateOrder;

const DAY: f64 = 86_400.0;

/// Hours ahead of UTC. Only a change of zone within a file matters, as at the start of summer time.
const ZONES: &[(&[&str], f64)] = &[
    (&["", "Z", "UTC", "GMT", "WET"], 0.0),
    (&["CET", "MEZ", "BST", "WEST"], 1.0),
    (&["CEST", "MESZ", "EET"], 2.0),
    (&["EEST"], 3.0),
    (&["IST"], 5.5),
    (&["JST", "KST"], 9.0),
    (&["EDT"], -4.0),
    (&["EST", "CDT"], -5.0),
    (&["CST", "MDT"], -6.0),
    (&["MST", "PDT"], -7.0),
    (&["PST"], -8.0),
];

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stamp {
    days: Option<Days>,
    /// Since midnight, in UTC if the zone is stated.
    seconds: f64,
    /// What follows a third colon. Only the whole column tells what it counts.
    fourth: Option<Field>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Field {
    value: u32,
    digits: usize,
}

/// How to read a clock of four fields.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FourFields {
    /// `hh:mm:ss:fff`, with so many digits unless leading zeros are left out.
    Fraction(usize),
    /// `dd:hh:mm:ss`.
    DaysFirst,
}

pub fn parse(cell: &str) -> Option<Stamp> {
    let cell = cell.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(cell);
    if let Some(size) = cell.strip_prefix('-').filter(|size| !size.starts_with('-')) {
        let stamp = parse(size).filter(|stamp| stamp.days.is_none() && stamp.fourth.is_none())?;
        return Some(Stamp { seconds: -stamp.seconds, ..stamp });
    }
    if let Some(seconds) = duration(cell) {
        return Some(Stamp { seconds, ..Stamp::default() });
    }
    if let Some((days, time)) =
        cell.split_once(['T', 't', '_', ' ']).and_then(|(date, time)| Some((dates::iso(date)?, time)))
        && let Some(stamp) = time_of_day(time.trim_start(), true)
    {
        return Some(Stamp { days: Some(days), ..stamp });
    }
    let date = cell[..cell.find(':')?].trim_end_matches(|c: char| c.is_ascii_digit());
    let time = &cell[date.len()..];
    match (date, whole_days(date)) {
        ("" | "T", _) => time_of_day(time, date == "T"),
        (_, Some(days)) => {
            let stamp = time_of_day(time, false).filter(|_| time.matches(':').count() == 2)?;
            Some(Stamp { seconds: stamp.seconds + days * DAY, ..stamp })
        }
        _ => {
            let days = dates::parse(date.trim_end_matches([' ', 'T', ',', '_', '-']))?;
            Some(Stamp { days: Some(days), ..time_of_day(time, true)? })
        }
    }
}

/// Among stamps, a date alone is its midnight.
pub fn parse_among_stamps(cell: &str) -> Option<Stamp> {
    parse(cell).or_else(|| Some(Stamp { days: Some(dates::parse(cell)?), ..Stamp::default() }))
}

/// What stands ahead of the hours in `1.02:03:04` or `1 days 02:03:04`.
fn whole_days(text: &str) -> Option<f64> {
    let (count, word) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let is_days = word == "." || ["d", "day", "days"].contains(&word.trim_matches([' ', ',']));
    count.parse::<u16>().ok().filter(|_| is_days).map(f64::from)
}

/// ISO 8601's `P1DT2H3M4.5S`. Years and months have no fixed length.
fn duration(cell: &str) -> Option<f64> {
    let (days, time) = cell.strip_prefix('P')?.split_once('T')?;
    let sum = |text: &str, units: &[(char, f64)]| {
        let part = |part: &str| {
            let (number, seconds) = units.iter().find_map(|(mark, size)| Some((part.strip_suffix(*mark)?, size)))?;
            Some(decimal(number)? * seconds)
        };
        text.split_inclusive(char::is_alphabetic).map(part).sum::<Option<f64>>()
    };
    let seconds = sum(days, &[('D', DAY)])? + sum(time, &[('H', 3600.0), ('M', 60.0), ('S', 1.0)])?;
    (!time.is_empty() && seconds < 1e12).then_some(seconds)
}

fn decimal(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok().filter(|_| text.starts_with(|c: char| c.is_ascii_digit()))
}

/// `from_hours` says that the first field is surely the hour, as after a date.
fn time_of_day(text: &str, from_hours: bool) -> Option<Stamp> {
    let text = with_colons(text, from_hours);
    let (time, suffix) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let parts: Vec<&str> = time.splitn(4, ':').collect();
    let ([hours, minutes, seconds], fourth) = match parts[..] {
        [hours, minutes, seconds] => ([hours, minutes, seconds], None),
        [hours, minutes, seconds, fourth] if !seconds.contains(['.', ',']) => ([hours, minutes, seconds], Some(fourth)),
        [hours, minutes] if from_hours => ([hours, minutes, "0"], None),
        [hours] if from_hours => ([hours, "0", "0"], None),
        // Without a fraction, `11:24` could be hours or minutes.
        [minutes, seconds] if seconds.contains(['.', ',']) => (["0", minutes, seconds], None),
        _ => return None,
    };
    if parts[..parts.len() - 1].iter().any(|part| part.contains(['.', ','])) {
        return None;
    }
    let (hours, minutes, seconds) = (decimal(hours)?, decimal(minutes)?, grouped_decimal(seconds)?);
    let hours = match suffix.trim().to_ascii_uppercase().as_str() {
        "AM" => hours % 12.0,
        "PM" => hours % 12.0 + 12.0,
        zone => hours - offset(zone)?,
    };
    if hours >= 1e6 || minutes >= 60.0 || seconds >= 61.0 {
        return None;
    }
    let stamp = Stamp { seconds: 3600.0 * hours + 60.0 * minutes + seconds, ..Stamp::default() };
    match fourth {
        None => Some(stamp),
        // Only seconds have decimals, so the first field counts days.
        Some(last) if last.contains(['.', ',']) && !from_hours => {
            let seconds = days_first(stamp.seconds) + decimal(last).filter(|last| *last < 61.0 && minutes < 24.0)?;
            Some(Stamp { seconds, ..stamp })
        }
        Some(last) => {
            let digits = last.replace(':', "");
            let in_threes = !last.contains(':') || last.split(':').all(|group| group.len() == 3);
            let value = digits.parse().ok().filter(|_| in_threes && digits.len() <= 9)?;
            Some(Stamp { fourth: Some(Field { value, digits: digits.len() }), ..stamp })
        }
    }
}

/// Turns `102030.5` and `10-20-30` after a date into `10:20:30`, and `10:20:30 125` into four fields.
fn with_colons(text: &str, from_hours: bool) -> String {
    let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    let at = |index: usize| text.as_bytes().get(index).copied();
    match digits {
        6 if from_hours => format!("{}:{}:{}", &text[..2], &text[2..4], &text[4..]),
        4 if from_hours && at(4) != Some(b':') => format!("{}:{}", &text[..2], &text[2..]),
        2 if from_hours && at(2) == Some(b'-') && at(5) == Some(b'-') => text.replacen('-', ":", 2),
        2 if at(5) == Some(b':') && at(8) == Some(b' ') && text.get(9..12).is_some_and(is_milliseconds) => {
            text.replacen(' ', ":", 1)
        }
        _ => text.to_owned(),
    }
}

fn is_milliseconds(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Also `30.123.456`, where a second point sets off the microseconds.
fn grouped_decimal(text: &str) -> Option<f64> {
    match text.split_once(['.', ',']) {
        Some((whole, fraction)) if fraction.contains('.') && fraction.split('.').all(|group| group.len() == 3) => {
            decimal(&format!("{whole}.{}", fraction.replace('.', "")))
        }
        _ => decimal(text),
    }
}

/// Of a zone in upper case, such as `Z`, `+01:00`, `UTC+1` or `+0100[EUROPE/BERLIN]`, in hours.
fn offset(zone: &str) -> Option<f64> {
    let zone = zone.split('[').next()?.replace('−', "-");
    let Some(sign) = zone.find(['+', '-']) else {
        return ZONES.iter().find(|(names, _)| names.contains(&zone.as_str())).map(|(_, hours)| *hours);
    };
    let digits = zone[sign + 1..].split(' ').next()?.replace(':', "");
    let number = f64::from(digits.parse::<u16>().ok().filter(|_| ["", "UTC", "GMT"].contains(&zone[..sign].trim()))?);
    let hours = if digits.len() <= 2 { number } else { (number / 100.0).floor() + number % 100.0 / 60.0 };
    (hours <= 14.0).then_some(if zone[sign..].starts_with('-') { -hours } else { hours })
}

/// The seconds in three fields that were read as hours, minutes and seconds, but count days, hours and minutes.
fn days_first(misread: f64) -> f64 {
    (misread / 3600.0).floor() * DAY + misread % 3600.0 * 60.0
}

/// `None` if a short fourth field could count seconds, hundredths or video frames.
pub fn four_fields(stamps: &[Stamp]) -> Option<FourFields> {
    let fields = || stamps.iter().filter_map(|stamp| stamp.fourth);
    let Some(widest) = fields().map(|field| field.digits).max() else { return Some(FourFields::Fraction(0)) };
    let is_padded = fields().all(|field| field.digits == widest);
    let could_be_days = stamps.iter().all(|stamp| stamp.days.is_none() && stamp.seconds % 3600.0 < 24.0 * 60.0);
    match widest {
        3.. => Some(FourFields::Fraction(widest)),
        _ if fields().any(|field| field.value >= 60) => is_padded.then_some(FourFields::Fraction(widest)),
        _ if could_be_days && fields().any(|field| field.value > 30 && field.value != 50) => {
            Some(FourFields::DaysFirst)
        }
        _ => None,
    }
}

/// The order that the dates show by having a number above twelve.
pub fn evident_order(stamps: &[Stamp]) -> Option<DateOrder> {
    stamps.iter().find_map(|stamp| match stamp.days? {
        [Some(_), None] => Some(DateOrder::DayFirst),
        [None, Some(_)] => Some(DateOrder::MonthFirst),
        _ => None,
    })
}

/// Turns the stamps of one column into seconds since the file's first.
#[derive(Debug, Clone)]
pub struct Stopwatch {
    first: Stamp,
    order: Option<DateOrder>,
    fields: FourFields,
    previous: f64,
    midnights: f64,
}

impl Stamp {
    fn seconds(self, fields: FourFields) -> f64 {
        match (self.fourth, fields) {
            (None, _) => self.seconds,
            (Some(Field { value, digits }), FourFields::Fraction(widest)) => {
                self.seconds + f64::from(value) / 10f64.powi(digits.max(widest) as i32)
            }
            (Some(Field { value, .. }), FourFields::DaysFirst) => days_first(self.seconds) + f64::from(value),
        }
    }
}

impl Stopwatch {
    pub fn new(first: Stamp, order: Option<DateOrder>, fields: FourFields) -> Self {
        Self { first, order, fields, previous: first.seconds(fields), midnights: 0.0 }
    }

    /// `None` if the answer depends on the order of day and month, and that is not known.
    pub fn elapsed(&mut self, stamp: Stamp) -> Option<f64> {
        let seconds = stamp.seconds(self.fields);
        if let (Some(first), Some(now)) = (self.first.days, stamp.days) {
            let passed = match ([0, 1].map(|order| Some(now[order]? - first[order]?)), self.order) {
                ([passed, _], Some(DateOrder::DayFirst)) | ([_, passed], Some(DateOrder::MonthFirst)) => passed?,
                ([Some(one), Some(other)], None) => (one == other).then_some(one)?,
                ([one, other], None) => one.or(other)?,
            };
            self.midnights = passed as f64;
        } else if seconds < self.previous - DAY / 2.0 {
            self.midnights += 1.0;
        }
        self.previous = seconds;
        Some(((self.midnights * DAY + (seconds - self.first.seconds(self.fields))) * 1e9).round() / 1e9)
    }
}
