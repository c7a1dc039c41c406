//! Dates as the number of their day.

use jiff::civil;

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The day's number if the day stands first, and if the month does. The two differ only for a date with slashes.
pub type Days = [Option<i64>; 2];

fn number(year: i16, month: i8, day: i8) -> Option<i64> {
    Some(civil::Date::new(year, month, day).ok()?.duration_since(civil::date(1970, 1, 1)).as_hours() / 24)
}

/// The calendar, ordinal and week dates of ISO 8601, with or without hyphens.
pub fn iso(date: &str) -> Option<Days> {
    let (year, rest) = date.split_at_checked(4).filter(|_| date.starts_with(['1', '2']) && date.len() <= 10)?;
    let (year, compact) = (year.parse().ok()?, rest.replace('-', ""));
    let digits = compact.strip_prefix('W').unwrap_or(&compact);
    let value: i64 = digits.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
    let day = match (compact.starts_with('W'), digits.len(), rest.matches('-').count()) {
        (false, 4, _) => number(year, (value / 100) as i8, (value % 100) as i8)?,
        (false, 3, 0 | 1) if (1..=366).contains(&value) => number(year, 1, 1)? + value - 1,
        (true, 3, _) if (1..=53).contains(&(value / 10)) && (1..=7).contains(&(value % 10)) => {
            // The first week holds the fourth of January, and day zero was a Thursday.
            let fourth = number(year, 1, 4)?;
            fourth - (fourth + 3).rem_euclid(7) + 7 * (value / 10 - 1) + value % 10 - 1
        }
        _ => return None,
    };
    Some([Some(day); 2])
}

/// Three parts in any usual order, perhaps after the day of the week.
pub fn parse(date: &str) -> Option<Days> {
    let parts: Vec<&str> = date.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let [first, second, third] = match parts[..] {
        [first, second, third] => [first, second, third],
        [weekday, first, second, third] if weekday.chars().all(char::is_alphabetic) => [first, second, third],
        _ => return None,
    };
    let named =
        |part: &str| MONTHS.iter().position(|month| part.to_lowercase().starts_with(month)).map(|at| at as i8 + 1);
    let day = |year: &str, month: &str, day: &str| {
        let year = year.parse::<i16>().ok()? + if year.len() == 2 { 2000 } else { 0 };
        number(year, named(month).or(month.parse().ok())?, day.parse().ok()?)
    };
    let both = match () {
        _ if first.len() == 4 && named(first).is_none() => [day(first, second, third); 2],
        _ if named(first).is_some() => [day(third, first, second); 2],
        _ if named(second).is_some() || date.contains('.') => [day(third, second, first); 2],
        _ => [day(third, second, first), day(third, first, second)],
    };
    (both != [None, None]).then_some(both)
}
