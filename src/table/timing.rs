//! Time as exports give it: a start and a step among the settings, or a column for each time base.

use super::body::Body;
use super::cells::Content;
use super::columns::Column;
use super::format::{Decimal, Format};
use super::layout::{Kind, Layout};
use super::line::{Line, key};
use super::number::{self, Notation};
use super::{ticks, unit_words};
use crate::error::Result;
use crate::units::Dim;

/// Settings by their names in lower case, without spaces and signs. These instruments state theirs in seconds.
const STEPS_IN_SECONDS: &[&str] = &["deltax", "increment", "xincrement", "sampleinterval", "hresolution"];
/// These count only with a unit.
const STEPS: &[&str] =
    &["dt", "deltat", "sampletime", "sampleperiod", "samplinginterval", "samplingperiod", "timestep"];
const RATES: &[&str] = &["samplerate", "samplingrate", "samplingfrequency", "abtastrate", "messrate"];
const STARTS: &[&str] = &["x0", "start", "xorigin", "hoffset"];
const AXIS_UNITS: &[&str] = &["hunit", "xunit", "xunits", "horizontalunit", "horizontalunits", "timeunit"];

/// `is_keyed` says that the first cell in the row of names is a key such as `Name`.
pub fn apply(layout: &mut Layout, body: &Body, is_keyed: bool, format: &Format) -> Result<()> {
    let settings = settings(layout, body);
    name_keyed_times(layout, body);
    if is_keyed {
        name_first_column(layout, body);
    }
    find_unit_of_time(layout, body, &settings);
    if format.sample_time.is_none() {
        use_stated_step(layout, body, &settings)?;
    }
    ticks::apply(layout, body);
    layout.time_bases = time_bases(layout, body);
    if !layout.time_bases.is_empty() {
        layout.usual_width = 0;
    }
    layout.header.evident_time = evident_time(layout, body);
    Ok(())
}

/// A name with the values beside or below it.
struct Setting<'a> {
    key: String,
    unit: &'a str,
    values: Vec<&'a str>,
}

impl<'a> Setting<'a> {
    fn new(name: &'a str, values: &[&'a str]) -> Self {
        let (name, unit) = unit_words::split_heading(name.trim_end_matches([':', '=', ' ']));
        let key = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
        let unit = values.get(1).filter(|cell| unit_words::is_unit(cell)).map_or(unit, |cell| cell);
        Self {
            key,
            unit,
            values: values.iter().copied().take_while(|cell| Content::of(cell) == Content::Number).collect(),
        }
    }

    /// In SI; `None` unless every channel has the same.
    fn value(&self, dim: Dim, needs_unit: bool) -> Option<f64> {
        let first = self.values.first().filter(|first| self.values.iter().all(|other| other == *first))?;
        let (number, unit) = number::split_unit(first);
        let factor = match if unit.is_empty() { self.unit } else { unit } {
            "" => (!needs_unit).then_some(1.0)?,
            unit => unit_words::parse(unit).ok().filter(|unit| unit.dim == dim)?.factor,
        };
        // `1,000 Hz` could be either of two rates.
        let is_open = matches!(number::readings(number), [Some(one), Some(other)] if one != other);
        Some(Notation { decimal: Decimal::Either, grouped: false }.parse(number).filter(|_| !is_open)? * factor)
    }
}

/// Collects the settings above and beside the data, and marks the columns that hold nothing else.
fn settings<'a>(layout: &mut Layout, body: &Body<'a>) -> Vec<Setting<'a>> {
    let mut settings = Vec::new();
    for (at, line) in body.preamble().iter().enumerate() {
        settings.push(Setting::new(line.cell(0), line.cells.get(1..).unwrap_or_default()));
        settings.extend(
            line.text
                .split_once([':', '='])
                .map(|(name, value)| Setting::new(name.trim(), &[value.trim_matches([' ', '\t', ',', ';'])])),
        );
        if Some(line.number) == layout.header_line {
            let below = &body.lines[at + 1];
            for column in (0..layout.width)
                .filter(|column| at + 1 < body.start && is_blank(body, *column) && below.content(*column).is_value())
            {
                settings.push(Setting::new(line.cell(column), &[below.cell(column)]));
                layout.header.columns[column].is_aside = true;
            }
        }
    }
    let rows: Vec<&Line> = body.rows().collect();
    let beside = (0..layout.width)
        .take_while(|column| rows[rows.len() / 2..].iter().all(|row| row.cell(*column).is_empty()))
        .count();
    if layout.header_line.is_none() && beside >= 2 && layout.header.columns[0].is_text {
        settings.extend(rows.iter().map(|row| Setting::new(row.cell(0), &[row.cell(1)])));
        for column in 0..beside {
            layout.kinds[column] = Kind::Text;
            layout.header.columns[column] =
                Column { is_text: true, is_aside: true, ..layout.header.columns[column].clone() };
        }
        name_from_settings(layout, &rows, beside);
    }
    settings
}

/// An oscilloscope that writes its settings beside the data names the two axes there.
fn name_from_settings(layout: &mut Layout, rows: &[&Line], first: usize) {
    let stated =
        |key: &str| rows.iter().find(|row| row.cell(0).eq_ignore_ascii_case(key)).map(|row| row.cell(1).to_owned());
    if let Some([across, up]) = layout.header.columns.get_mut(first..first + 2) {
        if let Some(unit) = stated("horizontal units").filter(|unit| unit == "s") {
            (across.name, across.unit) = ("time".to_owned(), unit);
        }
        up.name = stated("source").unwrap_or(up.name.clone());
        up.unit = stated("vertical units").unwrap_or_default();
    }
}

fn is_blank(body: &Body, column: usize) -> bool {
    body.rows().all(|row| row.cell(column).is_empty())
}

/// TwinCAT Scope writes the key `Name` above each time column, and the name above the values next to it.
fn name_keyed_times(layout: &mut Layout, body: &Body) {
    let in_milliseconds = body.preamble().iter().any(|line| line.cell(0) == "SampleTime[ms]");
    let is_number = |column: usize| body.rows().next().is_some_and(|row| row.content(column) == Content::Number);
    let keyed: Vec<_> = (0..layout.width)
        .filter(|column| layout.header.columns[*column].heading == "Name" && is_number(*column))
        .collect();
    if keyed.first() != Some(&0) || !(in_milliseconds || keyed.len() > 1) {
        return;
    }
    for (count, index) in keyed.into_iter().enumerate() {
        // Absolute stamps count tenths of a microsecond since 1601.
        let is_relative = body.rows().next().is_some_and(|row| row.cell(index).len() < 17);
        let column = &mut layout.header.columns[index];
        column.name = if count == 0 { "time".to_owned() } else { format!("time {}", count + 1) };
        column.unit = if in_milliseconds && is_relative { "ms" } else { "" }.to_owned();
    }
}

/// Below the keys of a block of properties stands the time, or nothing.
fn name_first_column(layout: &mut Layout, body: &Body) {
    let rises = rising(layout, body, 0).is_some();
    let column = &mut layout.header.columns[0];
    column.is_aside |= is_blank(body, 0);
    if let Some(unit) = axis_unit(body).filter(|_| rises && column.unit.is_empty()) {
        unit.clone_into(&mut column.unit);
    }
    if rises && !column.is_time() {
        column.name = if column.unit.is_empty() || column.has_unit_of_time() { "time" } else { "x" }.to_owned();
    }
}

fn axis_unit<'a>(body: &Body<'a>) -> Option<&'a str> {
    body.preamble().iter().find(|line| AXIS_UNITS.contains(&key(line).as_str())).map(|line| line.cell(1))
}

/// A time in the first column that states no unit has the one in which it takes the step that the settings state.
fn find_unit_of_time(layout: &mut Layout, body: &Body, settings: &[Setting]) {
    let Some(stated) = stated_step(settings).filter(|_| layout.width > 0) else { return };
    let Some(times) = rising(layout, body, 0) else { return };
    let step = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    let fits = |(_, seconds): &(&str, f64)| (step * seconds / stated - 1.0).abs() < 0.01;
    let column = &mut layout.header.columns[0];
    if let Some((unit, _)) = [("s", 1.0), ("ms", 1e-3), ("us", 1e-6)].into_iter().find(fits)
        && column.is_time()
        && column.unit.is_empty()
    {
        (column.unit, column.is_unit_assumed) = (unit.to_owned(), true);
    }
}

/// The first column in a unit of time whose values run on, such as `X [ms]`, if it is named so or is the only one.
fn evident_time(layout: &Layout, body: &Body) -> Option<usize> {
    let columns = &layout.header.columns;
    let runs_on = |index: &usize| {
        let times = times(layout, body, *index);
        columns[*index].has_unit_of_time() && times.is_sorted() && times.first() < times.last()
    };
    let found: Vec<_> = (0..layout.width).filter(runs_on).collect();
    found.iter().copied().find(|index| columns[*index].is_named_time() || found.len() == 1)
}

fn stated(settings: &[Setting], keys: &[&str], dim: Dim, needs_unit: bool) -> Option<f64> {
    let mut named = settings.iter().filter(|setting| keys.contains(&setting.key.as_str()));
    named.find_map(|setting| setting.value(dim, needs_unit))
}

fn stated_step(settings: &[Setting]) -> Option<f64> {
    stated(settings, STEPS_IN_SECONDS, Dim::TIME, false)
        .or_else(|| stated(settings, STEPS, Dim::TIME, true))
        .or_else(|| stated(settings, RATES, Dim::FREQUENCY, true).map(f64::recip))
        .filter(|step| step.is_normal() && *step > 0.0)
}

fn use_stated_step(layout: &mut Layout, body: &Body, settings: &[Setting]) -> Result<()> {
    let other_axis = body.preamble().iter().any(|line| line.cell(0) == "X_Dimension" && line.cell(1) != "Time");
    if other_axis {
        return Ok(());
    }
    // LabVIEW and PlotJuggler do not say that they count seconds.
    for column in
        layout.header.columns.iter_mut().filter(|column| ["X_Value", "__time"].contains(&column.heading.as_str()))
    {
        (column.name, column.unit) = (column.heading.replace("X_Value", "time"), "s".to_owned());
    }
    let Some(step) = stated_step(settings) else { return Ok(()) };
    let start = stated(settings, STARTS, Dim::TIME, false).unwrap_or(0.0);
    // Beside settings, the first column of data is the time, named or not.
    let has_time =
        layout.header.columns.iter().any(|column| column.is_time() || column.name.eq_ignore_ascii_case("time"))
            || layout.header.columns.first().is_some_and(|first| first.is_aside && first.is_text);
    match layout.header.columns.first_mut() {
        Some(first) if first.unit == "Sequence" || (first.heading == "X_Value" && is_blank(body, 0)) => {
            (first.name, first.unit) = ("time".to_owned(), "s".to_owned());
            layout.kinds[0] = Kind::Steps { start, step };
        }
        _ if has_time => {}
        _ => {
            add_steps(layout, start, step)?;
            layout.notes.push(format!("a `time` column is added, with the step of {step:?} s that the settings state"));
        }
    }
    Ok(())
}

/// The column goes last, so that the others keep their numbers. An empty `time` column is filled instead.
pub fn add_steps(layout: &mut Layout, start: f64, step: f64) -> Result<()> {
    let time = Column { name: "time".to_owned(), unit: "s".to_owned(), ..Column::default() };
    match layout.header.columns.iter().position(|column| column.name.eq_ignore_ascii_case("time")) {
        Some(index) if matches!(layout.kinds[index], Kind::Open(_)) => {
            (layout.header.columns[index], layout.kinds[index]) = (time, Kind::Steps { start, step });
        }
        Some(_) => return Err(layout.header.error("the file has a `time` column").hint("leave out --sample-time")),
        None => {
            layout.header.columns.push(time);
            layout.kinds.push(Kind::Steps { start, step });
        }
    }
    Ok(())
}

/// Time columns that stand ahead of their channels and run at different rates, or bear the same name.
fn time_bases(layout: &Layout, body: &Body) -> Vec<usize> {
    let columns = &layout.header.columns;
    let bases: Vec<(usize, Vec<f64>)> = (0..layout.width.saturating_sub(1))
        .filter(|index| columns[*index].is_time() && !columns[index + 1].is_time())
        .filter_map(|index| Some((index, rising(layout, body, index)?)))
        .collect();
    let [(0, first), others @ ..] = &bases[..] else { return Vec::new() };
    let step = |times: &[f64]| (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    let stem = |index: usize| columns[index].name.trim_end_matches(|c: char| !c.is_alphabetic());
    let is_own_base = |(index, times): &(usize, Vec<f64>)| {
        let comparable = columns[*index].unit.is_empty() == columns[0].unit.is_empty()
            && (!columns[0].unit.is_empty() || stem(*index) == stem(0));
        let overlaps = times[0] < first[first.len() - 1] && first[0] < times[times.len() - 1];
        comparable
            && overlaps
            && ((step(times) / step(first) - 1.0).abs() > 0.05 || (stem(*index) == stem(0) && times != first))
    };
    if others.iter().any(is_own_base) { bases.iter().map(|(index, _)| *index).collect() } else { Vec::new() }
}

/// The first values of a column in seconds, if they rise from row to row.
fn rising(layout: &Layout, body: &Body, index: usize) -> Option<Vec<f64>> {
    Some(times(layout, body, index)).filter(|times| times.len() > 1 && times.is_sorted_by(|a, b| a < b))
}

fn times(layout: &Layout, body: &Body, index: usize) -> Vec<f64> {
    let cells = body.rows().map(|row| row.cell(index));
    let times: Vec<f64> = match layout.kinds[index].clone() {
        Kind::Number(notation) | Kind::Open(notation) => cells.filter_map(|cell| notation.parse(cell)).collect(),
        Kind::Clock(mut stopwatch) => cells.filter_map(|cell| stopwatch.elapsed(super::clock::parse(cell)?)).collect(),
        Kind::Ticks { first } => cells.filter_map(|cell| ticks::seconds(cell, first)).collect(),
        Kind::Text | Kind::Steps { .. } => Vec::new(),
    };
    let factor = layout.header.columns[index].seconds();
    times.iter().map(|time| time * factor).collect()
}
