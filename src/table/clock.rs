//! Times of day, with or without a date, as seconds.

use jiff::civil;

use super::format::DateOrder;

const DAY: f64 = 86_400.0;
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    /// The day's number if the day stands first, and if the month does. The two differ only for a date with slashes.
    days: Option<[Option<i64>; 2]>,
    /// Since midnight, in UTC if the zone is stated.
    seconds: f64,
}

pub fn parse(cell: &str) -> Option<Stamp> {
    let cell = cell.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(cell);
    let colon = cell.find(':')?;
    let date = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let days = match date {
        "" => None,
        _ => Some(days(date.trim_end_matches([' ', 'T', ',', '_', '-']))?),
    };
    Some(Stamp { days, seconds: seconds(&cell[date.len()..], days.is_some())? })
}

fn seconds(text: &str, dated: bool) -> Option<f64> {
    let (time, suffix) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let parts: Vec<f64> = time.split(':').map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let [hours, minutes, seconds] = match parts[..] {
        [hours, minutes, seconds] => [hours, minutes, seconds],
        [hours, minutes] if dated => [hours, minutes, 0.0],
        // Without a fraction, `11:24` could be hours or minutes.
        [minutes, seconds] if time.contains(['.', ',']) => [0.0, minutes, seconds],
        _ => return None,
    };
    let hours = match suffix.trim().to_ascii_uppercase().as_str() {
        "" | "Z" | "UTC" => hours,
        "AM" => hours % 12.0,
        "PM" => hours % 12.0 + 12.0,
        zone => {
            let offset: i32 = zone.replace(':', "").parse().ok().filter(|_| zone.starts_with(['+', '-']))?;
            hours
                - if zone.len() <= 3 {
                    f64::from(offset)
                } else {
                    f64::from(offset / 100) + f64::from(offset % 100) / 60.0
                }
        }
    };
    (hours < 1e6 && minutes < 60.0 && seconds < 61.0).then_some(3600.0 * hours + 60.0 * minutes + seconds)
}

fn days(date: &str) -> Option<[Option<i64>; 2]> {
    let parts: Vec<&str> = date.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let [first, second, third] = parts[..] else { return None };
    let named =
        |part: &str| MONTHS.iter().position(|month| part.to_lowercase().starts_with(month)).map(|at| at as i8 + 1);
    let day = |year: &str, month: &str, day: &str| {
        let year = year.parse::<i16>().ok()? + if year.len() == 2 { 2000 } else { 0 };
        let date = civil::Date::new(year, named(month).or(month.parse().ok())?, day.parse().ok()?).ok()?;
        Some(date.duration_since(civil::date(1970, 1, 1)).as_hours() / 24)
    };
    let both = match () {
        _ if first.len() == 4 && named(first).is_none() => [day(first, second, third); 2],
        _ if named(first).is_some() => [day(third, first, second); 2],
        _ if named(second).is_some() || date.contains('.') => [day(third, second, first); 2],
        _ => [day(third, second, first), day(third, first, second)],
    };
    (both != [None, None]).then_some(both)
}

/// The order that the dates show by having a number above twelve.
pub fn evident_order(mut stamps: impl Iterator<Item = Stamp>) -> Option<DateOrder> {
    stamps.find_map(|stamp| match stamp.days? {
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
    previous: f64,
    midnights: f64,
}

impl Stopwatch {
    pub fn new(first: Stamp, order: Option<DateOrder>) -> Self {
        Self { first, order, previous: first.seconds, midnights: 0.0 }
    }

    /// `None` if the answer depends on the order of day and month, and that is not known.
    pub fn elapsed(&mut self, stamp: Stamp) -> Option<f64> {
        if let (Some(first), Some(now)) = (self.first.days, stamp.days) {
            let passed = match ([0, 1].map(|order| Some(now[order]? - first[order]?)), self.order) {
                ([passed, _], Some(DateOrder::DayFirst)) | ([_, passed], Some(DateOrder::MonthFirst)) => passed?,
                ([Some(one), Some(other)], None) => (one == other).then_some(one)?,
                ([one, other], None) => one.or(other)?,
            };
            self.midnights = passed as f64;
        } else if stamp.seconds < self.previous - DAY / 2.0 {
            self.midnights += 1.0;
        }
        self.previous = stamp.seconds;
        Some(((self.midnights * DAY + (stamp.seconds - self.first.seconds)) * 1e9).round() / 1e9)
    }
}
