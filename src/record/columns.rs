//! The columns of `samples.csv`: a sample to a row and back.

use super::decimal::{write_exact, write_fixed};
use super::row::{Known, Row};
use crate::channel::Channel;
use crate::error::{Error, Result};
use crate::rig::Rig;
use crate::sample::{AxisSample, Feedforward, MAX_AXES, MAX_SENSORS, Reading, Sample, Stage, Window};
use crate::table::write::heading;
use crate::units::DEGREE;

const MICRO: f64 = 1e6;

/// `Columns::write` and `LastRow::read` follow the order of these.
const CYCLE: [&str; 8] = ["time [s]", "stage", "period", "phase", "rate", "feedforward", "jitter [us]", "compute [us]"];
const DRIVE: [&str; 4] = ["input [deg]", "planned [deg]", "torque [Nm]", "planned_torque [Nm]"];
const SENSOR: [&str; 2] = ["value", "raw"];
const WINDOW: [&str; 3] = ["from [us]", "to [us]", "latched"];

#[derive(Debug, Clone)]
pub struct Columns {
    headings: Vec<String>,
    drives: usize,
    /// Each with the SI value of the unit in which it is shown.
    channels: Vec<(Channel, f64)>,
    /// The row being read, as [`Row`] needs it.
    padded: Vec<u8>,
    last_row: LastRow,
}

impl Columns {
    pub fn of(rig: &Rig) -> Self {
        let mut headings = Vec::from(CYCLE.map(String::from));
        for name in &rig.drives {
            headings.extend(DRIVE.iter().chain(&WINDOW).map(|part| format!("drive.{name}.{part}")));
        }
        for Channel { name, dim, .. } in &rig.channels {
            let own = [&heading(SENSOR[0], dim.shown().symbol), SENSOR[1]];
            headings.extend(own.iter().chain(&WINDOW).map(|part| format!("sensor.{name}.{part}")));
        }
        Self {
            headings: headings.iter().map(|heading| heading.replace(char::is_control, " ")).collect(),
            drives: rig.drives.len(),
            channels: rig.channels.iter().map(|channel| (channel.clone(), channel.dim.shown().factor)).collect(),
            padded: Vec::new(),
            last_row: LastRow::default(),
        }
    }

    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// Appends the cells of one row, without a line end.
    pub fn write(&self, sample: &Sample, text: &mut Vec<u8>) {
        let mut row = NewRow { text, now: microseconds(sample.time) };
        write_fixed(row.text, row.now / MICRO, 6);
        row.word(sample.stage.word());
        row.number(sample.period.map(f64::from), 0);
        row.number(sample.phase, 6);
        row.number(Some(sample.rate), 5);
        row.word(sample.feedforward.word());
        row.number(Some(sample.jitter * MICRO), 1);
        row.number(Some(sample.compute * MICRO), 1);
        for axis in &sample.axes[..self.drives] {
            let axis = axis.as_ref().filter(|axis| axis.position.is_finite());
            row.number(axis.map(|axis| axis.position / DEGREE), 6);
            row.number(axis.and_then(|axis| Some(axis.planned? / DEGREE)), 6);
            row.number(axis.and_then(|axis| axis.torque), 6);
            row.number(axis.and_then(|axis| axis.planned_torque), 6);
            row.window(axis.map(|axis| &axis.window));
        }
        for (reading, (channel, unit)) in sample.readings.iter().zip(&self.channels) {
            let reading = reading.as_ref().filter(|reading| reading.raw.is_finite());
            row.number(reading.map(|reading| channel.value(reading.raw) / unit), 6);
            row.text.push(b',');
            write_exact(row.text, reading.map_or(f64::NAN, |reading| reading.raw));
            row.window(reading.map(|reading| &reading.window));
        }
    }

    /// Overwrites all of `sample` that the rig has. Cells past the known columns are left for a later version.
    pub fn read(&mut self, text: &[u8], sample: &mut Sample) -> Result<()> {
        let mut row = Row::new(text, &mut self.padded);
        match self.last_row.read(&mut row, sample, self.drives, self.channels.len()) {
            Some(()) => Ok(()),
            None => Err(refusal(&self.headings, text, row.left())),
        }
    }
}

/// The columns that seldom change.
#[derive(Debug, Clone, Default)]
struct LastRow {
    stage: Option<Known<(Stage, Option<u32>)>>,
    mode: Option<Known<(f64, Feedforward)>>,
    timing: Option<Known<(f64, f64)>>,
    drive_windows: [Option<Known<Window>>; MAX_AXES],
    sensor_windows: [Option<Known<Window>>; MAX_SENSORS],
}

impl LastRow {
    #[inline(always)]
    fn read(&mut self, row: &mut Row, sample: &mut Sample, drives: usize, sensors: usize) -> Option<()> {
        sample.time = row.required()?;
        let now = microseconds(sample.time);
        (sample.stage, sample.period) = row.remembered(&mut self.stage, |row| {
            Some((row.word(Stage::WORDS)?, row.number()?.map(|period| period as u32)))
        })?;
        sample.phase = row.number()?;
        (sample.rate, sample.feedforward) =
            row.remembered(&mut self.mode, |row| Some((row.or_zero()?, row.word(Feedforward::WORDS)?)))?;
        (sample.jitter, sample.compute) =
            row.remembered(&mut self.timing, |row| Some((row.or_zero()? / MICRO, row.or_zero()? / MICRO)))?;
        for (axis, last) in sample.axes[..drives].iter_mut().zip(&mut self.drive_windows) {
            let (position, planned) = (row.number()?, row.number()?.map(|planned| planned * DEGREE));
            let (torque, planned_torque, window) = (row.number()?, row.number()?, window(row, last, now)?);
            *axis =
                position.map(|angle| AxisSample { window, position: angle * DEGREE, planned, torque, planned_torque });
        }
        for (reading, last) in sample.readings[..sensors].iter_mut().zip(&mut self.sensor_windows) {
            // The value is there for people and other programs.
            row.skip()?;
            let (raw, window) = (row.number()?, window(row, last, now)?);
            *reading = raw.map(|raw| Reading { window, raw });
        }
        Some(())
    }
}

/// The cells count microseconds from `now`, and so does `last`.
#[inline(always)]
fn window(row: &mut Row, last: &mut Option<Known<Window>>, now: f64) -> Option<Window> {
    let Window { from, to, latched } = row.remembered(last, |row| {
        Some(Window { from: row.or_zero()?, to: row.or_zero()?, latched: row.or_zero()? == 1.0 })
    })?;
    Some(Window { from: (now + from) / MICRO, to: (now + to) / MICRO, latched })
}

/// `left` bytes of `text` remain from the cell that is at fault.
#[cold]
fn refusal(headings: &[String], text: &[u8], left: Option<usize>) -> Error {
    let (taken, rest) = text.split_at(text.len() - left.unwrap_or(0));
    let before = taken.iter().filter(|byte| **byte == b',').count();
    match left.and(rest.split(|byte| *byte == b',').next()) {
        Some(cell) => {
            let cell: String = String::from_utf8_lossy(cell).chars().take(40).collect();
            Error::input(format!("the column `{}` cannot hold `{cell}`", headings[before]))
        }
        None => Error::input(format!("the row ends before the column `{}`", headings[before + 1])),
    }
}

/// Whole microseconds, so that one instant is the same number in every row.
fn microseconds(time: f64) -> f64 {
    (time * MICRO + 0.5f64.copysign(time)) as i64 as f64
}

/// Each cell starts with the comma that ends the last.
struct NewRow<'a> {
    text: &'a mut Vec<u8>,
    now: f64,
}

impl NewRow<'_> {
    fn word(&mut self, word: &str) {
        self.text.push(b',');
        self.text.extend_from_slice(word.as_bytes());
    }

    fn number(&mut self, value: Option<f64>, decimals: usize) {
        self.text.push(b',');
        if let Some(value) = value {
            write_fixed(self.text, value, decimals);
        }
    }

    fn window(&mut self, window: Option<&Window>) {
        self.number(window.map(|window| microseconds(window.from) - self.now), 0);
        self.number(window.map(|window| microseconds(window.to) - self.now), 0);
        self.number(window.map(|window| window.latched.into()), 0);
    }
}
