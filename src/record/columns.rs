//! The columns of `samples.csv`: a sample to a row and back.

use super::decimal::{write_exact, write_fixed};
use super::row::Row;
use crate::error::Result;
use crate::rig::Rig;
use crate::signal::channel::Channel;
use crate::signal::sample::{AxisSample, Feedforward, Reading, Sample, Stage, Window};
use crate::table::write::heading;
use crate::units::DEGREE;

const MICRO: f64 = 1e6;

/// `Columns::write` and `Columns::read` follow the order of these.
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
    pub fn read(&self, text: &[u8], sample: &mut Sample) -> Result<()> {
        let mut row = Row::new(text);
        self.read_cells(&mut row, sample).ok_or_else(|| row.refusal(&self.headings))
    }

    fn read_cells(&self, row: &mut Row, sample: &mut Sample) -> Option<()> {
        sample.time = row.required()?;
        sample.stage = row.word(Stage::WORDS)?;
        sample.period = row.number()?.map(|period| period as u32);
        sample.phase = row.number()?;
        sample.rate = row.or_zero()?;
        sample.feedforward = row.word(Feedforward::WORDS)?;
        sample.jitter = row.or_zero()? / MICRO;
        sample.compute = row.or_zero()? / MICRO;
        let now = microseconds(sample.time);
        for axis in &mut sample.axes[..self.drives] {
            let (position, planned) = (row.number()?, row.number()?.map(|planned| planned * DEGREE));
            let (torque, planned_torque, window) = (row.number()?, row.number()?, window(row, now)?);
            *axis =
                position.map(|angle| AxisSample { window, position: angle * DEGREE, planned, torque, planned_torque });
        }
        for reading in &mut sample.readings[..self.channels.len()] {
            // The value is there for people and other programs.
            row.cell()?;
            let (raw, window) = (row.number()?, window(row, now)?);
            *reading = raw.map(|raw| Reading { window, raw });
        }
        Some(())
    }
}

/// The cells count microseconds from `now`.
fn window(row: &mut Row, now: f64) -> Option<Window> {
    let (from, to) = (row.or_zero()?, row.or_zero()?);
    Some(Window { from: (now + from) / MICRO, to: (now + to) / MICRO, latched: row.or_zero()? == 1.0 })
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
