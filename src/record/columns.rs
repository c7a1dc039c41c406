//! The columns of `samples.csv`: a sample to a row and back.

use std::f64::consts::PI;

use super::decimal::{self, write_exact, write_fixed};
use crate::channel::Channel;
use crate::error::{Error, Result};
use crate::rig::Rig;
use crate::sample::{AxisSample, Feedforward, Sample, Stage, Window};
use crate::table::write::heading;

const MICRO: f64 = 1e6;
const DEGREE: f64 = PI / 180.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Column {
    Time,
    Stage,
    Period,
    Phase,
    Rate,
    Feedforward,
    Jitter,
    Compute,
    Drive(usize, DriveColumn),
    Sensor(usize, SensorColumn),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum DriveColumn {
    Input,
    Planned,
    Torque,
    PlannedTorque,
    Window(WindowColumn),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum SensorColumn {
    /// For people and other programs, in the unit with this SI value. We read `Raw`.
    Value(f64),
    Raw,
    Window(WindowColumn),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum WindowColumn {
    From,
    To,
    Latched,
}

const WINDOW: [(WindowColumn, &str); 3] =
    [(WindowColumn::From, "from [us]"), (WindowColumn::To, "to [us]"), (WindowColumn::Latched, "latched")];

#[derive(Debug, Clone)]
pub struct Columns {
    columns: Vec<Column>,
    headings: Vec<String>,
    channels: Vec<Channel>,
}

impl Columns {
    pub fn of(rig: &Rig) -> Self {
        let mut all = Vec::from(
            [
                (Column::Time, "time [s]"),
                (Column::Stage, "stage"),
                (Column::Period, "period"),
                (Column::Phase, "phase"),
                (Column::Rate, "rate"),
                (Column::Feedforward, "feedforward"),
                (Column::Jitter, "jitter [us]"),
                (Column::Compute, "compute [us]"),
            ]
            .map(|(column, heading)| (column, heading.to_owned())),
        );
        for (index, name) in rig.drives.iter().enumerate() {
            let own = [
                (DriveColumn::Input, "input [deg]"),
                (DriveColumn::Planned, "planned [deg]"),
                (DriveColumn::Torque, "torque [Nm]"),
                (DriveColumn::PlannedTorque, "planned_torque [Nm]"),
            ];
            let parts = own.into_iter().chain(WINDOW.map(|(part, heading)| (DriveColumn::Window(part), heading)));
            all.extend(parts.map(|(part, heading)| (Column::Drive(index, part), format!("drive.{name}.{heading}"))));
        }
        for (index, Channel { name, dim, .. }) in rig.channels.iter().enumerate() {
            let value = heading("value", dim.shown().symbol);
            let own = [(SensorColumn::Value(dim.shown().factor), value.as_str()), (SensorColumn::Raw, "raw")];
            let parts = own.into_iter().chain(WINDOW.map(|(part, heading)| (SensorColumn::Window(part), heading)));
            all.extend(parts.map(|(part, heading)| (Column::Sensor(index, part), format!("sensor.{name}.{heading}"))));
        }
        let (columns, headings) =
            all.into_iter().map(|(column, heading)| (column, heading.replace(char::is_control, " "))).unzip();
        Self { columns, headings, channels: rig.channels.clone() }
    }

    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// Appends the cells of one row, without a line end.
    pub fn write(&self, sample: &Sample, row: &mut Vec<u8>) {
        let now = microseconds(sample.time);
        for column in &self.columns {
            match *column {
                Column::Time => write_fixed(row, now / MICRO, 6),
                Column::Stage => row.extend_from_slice(sample.stage.word().as_bytes()),
                Column::Period => write_fixed(row, sample.period.map_or(f64::NAN, f64::from), 0),
                Column::Phase => write_fixed(row, sample.phase.unwrap_or(f64::NAN), 6),
                Column::Rate => write_fixed(row, sample.rate, 5),
                Column::Feedforward => row.extend_from_slice(sample.feedforward.word().as_bytes()),
                Column::Jitter => write_fixed(row, sample.jitter * MICRO, 1),
                Column::Compute => write_fixed(row, sample.compute * MICRO, 1),
                Column::Drive(index, part) => {
                    if let Some(axis) = sample.axes[index].as_ref().filter(|axis| axis.position.is_finite()) {
                        write_drive(row, axis, part, now);
                    }
                }
                Column::Sensor(index, part) => {
                    if let Some(reading) = sample.readings[index].as_ref().filter(|reading| reading.raw.is_finite()) {
                        match part {
                            SensorColumn::Value(unit) => {
                                write_fixed(row, self.channels[index].value(reading.raw) / unit, 6);
                            }
                            SensorColumn::Raw => write_exact(row, reading.raw),
                            SensorColumn::Window(part) => write_window(row, &reading.window, part, now),
                        }
                    }
                }
            }
            row.push(b',');
        }
        row.pop();
    }

    /// Reads one row. Cells past the known columns are left for a later version.
    pub fn read(&self, mut row: &[u8], sample: &mut Sample) -> Result<()> {
        *sample = Sample::default();
        let mut now = 0.0;
        for (position, column) in self.columns.iter().enumerate() {
            if position > 0 {
                row = row.get(1..).ok_or_else(|| self.missing(position))?;
            }
            row = read_cell(row, *column, sample, &mut now).ok_or_else(|| self.unreadable(position, row))?;
        }
        Ok(())
    }

    #[cold]
    fn missing(&self, position: usize) -> Error {
        Error::input(format!("the row ends before the column `{}`", self.headings[position]))
    }

    #[cold]
    fn unreadable(&self, position: usize, row: &[u8]) -> Error {
        let cell: String = String::from_utf8_lossy(decimal::split_cell(row).0).chars().take(40).collect();
        Error::input(format!("the column `{}` cannot hold `{cell}` here", self.headings[position]))
    }
}

/// Whole microseconds, so that one instant is the same number in every row.
#[inline]
fn microseconds(time: f64) -> f64 {
    (time * MICRO + 0.5f64.copysign(time)) as i64 as f64
}

fn write_drive(row: &mut Vec<u8>, axis: &AxisSample, part: DriveColumn, now: f64) {
    match part {
        DriveColumn::Input => write_fixed(row, axis.position / DEGREE, 6),
        DriveColumn::Planned => write_fixed(row, axis.planned.unwrap_or(f64::NAN) / DEGREE, 6),
        DriveColumn::Torque => write_fixed(row, axis.torque.unwrap_or(f64::NAN), 6),
        DriveColumn::PlannedTorque => write_fixed(row, axis.planned_torque.unwrap_or(f64::NAN), 6),
        DriveColumn::Window(part) => write_window(row, &axis.window, part, now),
    }
}

fn write_window(row: &mut Vec<u8>, window: &Window, part: WindowColumn, now: f64) {
    match part {
        WindowColumn::From => write_fixed(row, microseconds(window.from) - now, 0),
        WindowColumn::To => write_fixed(row, microseconds(window.to) - now, 0),
        WindowColumn::Latched => row.push(if window.latched { b'1' } else { b'0' }),
    }
}

/// Stores the first cell of `row` and returns what follows it.
#[inline]
fn read_cell<'a>(row: &'a [u8], column: Column, sample: &mut Sample, now: &mut f64) -> Option<&'a [u8]> {
    match column {
        Column::Stage => return read_word(row, Stage::WORDS, &mut sample.stage),
        Column::Feedforward => return read_word(row, Feedforward::WORDS, &mut sample.feedforward),
        Column::Sensor(_, SensorColumn::Value(_)) => return Some(decimal::split_cell(row).1),
        Column::Time => {}
        _ if row.first().is_none_or(|byte| *byte == b',') => return Some(row),
        _ => {}
    }
    let (number, rest) = decimal::parse(row)?;
    match column {
        Column::Time => (sample.time, *now) = (number, microseconds(number)),
        Column::Period => sample.period = Some(number as u32),
        Column::Phase => sample.phase = Some(number),
        Column::Rate => sample.rate = number,
        Column::Jitter => sample.jitter = number / MICRO,
        Column::Compute => sample.compute = number / MICRO,
        Column::Drive(index, DriveColumn::Input) => {
            sample.axes[index] =
                Some(AxisSample { position: number * DEGREE, window: instant(sample.time), ..Default::default() });
        }
        Column::Drive(index, DriveColumn::Planned) => sample.axes[index].as_mut()?.planned = Some(number * DEGREE),
        Column::Drive(index, DriveColumn::Torque) => sample.axes[index].as_mut()?.torque = Some(number),
        Column::Drive(index, DriveColumn::PlannedTorque) => sample.axes[index].as_mut()?.planned_torque = Some(number),
        Column::Drive(index, DriveColumn::Window(part)) => {
            read_window(&mut sample.axes[index].as_mut()?.window, part, number, *now);
        }
        Column::Sensor(index, SensorColumn::Raw) => {
            sample.readings[index] = Some(crate::sample::Reading { raw: number, window: instant(sample.time) });
        }
        Column::Sensor(index, SensorColumn::Window(part)) => {
            read_window(&mut sample.readings[index].as_mut()?.window, part, number, *now);
        }
        Column::Stage | Column::Feedforward | Column::Sensor(_, SensorColumn::Value(_)) => {}
    }
    Some(rest)
}

fn instant(time: f64) -> Window {
    Window { from: time, to: time, latched: false }
}

#[inline]
fn read_word<'a, T: Copy>(row: &'a [u8], words: &[(&str, T)], target: &mut T) -> Option<&'a [u8]> {
    let (cell, rest) = decimal::split_cell(row);
    *target = words.iter().find(|(word, _)| word.as_bytes() == cell)?.1;
    Some(rest)
}

#[inline]
fn read_window(window: &mut Window, part: WindowColumn, number: f64, now: f64) {
    match part {
        WindowColumn::From => window.from = (now + number) / MICRO,
        WindowColumn::To => window.to = (now + number) / MICRO,
        WindowColumn::Latched => window.latched = number != 0.0,
    }
}
