//! The columns of `samples.csv`: a sample to a row and back.

use super::decimal::{self, AHEAD, write_exact, write_fixed};
use crate::channel::Channel;
use crate::error::{Error, Result};
use crate::rig::Rig;
use crate::sample::{AxisSample, Feedforward, Reading, Sample, Stage, Window};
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
    /// The row being read, as [`Row`] needs it.
    padded: Vec<u8>,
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
        self.padded.clear();
        self.padded.extend_from_slice(text);
        self.padded.push(b',');
        self.padded.extend_from_slice(&[b'\n'; AHEAD]);
        let mut row = Row { rest: &self.padded, now: 0.0 };
        self.read_cells(&mut row, sample).ok_or_else(|| self.refusal(text, self.padded.len() - row.rest.len()))
    }

    #[inline(always)]
    fn read_cells(&self, row: &mut Row, sample: &mut Sample) -> Option<()> {
        sample.time = row.required()?;
        row.now = microseconds(sample.time);
        sample.stage = row.word(Stage::WORDS)?;
        sample.period = row.number()?.map(|period| period as u32);
        sample.phase = row.number()?;
        sample.rate = row.number()?.unwrap_or(0.0);
        sample.feedforward = row.word(Feedforward::WORDS)?;
        sample.jitter = row.number()?.unwrap_or(0.0) / MICRO;
        sample.compute = row.number()?.unwrap_or(0.0) / MICRO;
        for axis in &mut sample.axes[..self.drives] {
            let (position, planned) = (row.number()?, row.number()?.map(|planned| planned * DEGREE));
            let (torque, planned_torque, window) = (row.number()?, row.number()?, row.window()?);
            *axis =
                position.map(|angle| AxisSample { window, position: angle * DEGREE, planned, torque, planned_torque });
        }
        for reading in &mut sample.readings[..self.channels.len()] {
            // The value is there for people and other programs.
            row.skip()?;
            let (raw, window) = (row.number()?, row.window()?);
            *reading = raw.map(|raw| Reading { window, raw });
        }
        Some(())
    }

    #[cold]
    fn refusal(&self, text: &[u8], at: usize) -> Error {
        let before = text.iter().take(at).filter(|byte| **byte == b',').count();
        match text.get(at..).and_then(|rest| rest.split(|byte| *byte == b',').next()) {
            Some(cell) => {
                let cell: String = String::from_utf8_lossy(cell).chars().take(40).collect();
                Error::input(format!("the column `{}` cannot hold `{cell}`", self.headings[before]))
            }
            None => Error::input(format!("the row ends before the column `{}`", self.headings[before + 1])),
        }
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

/// Each method takes a cell and its comma, or returns `None` and stays at that cell. They are inlined
/// so that the processor learns the usual length of each column's numbers by itself.
struct Row<'a> {
    /// With a comma after the last cell too, and [`AHEAD`] line ends after that.
    rest: &'a [u8],
    now: f64,
}

impl Row<'_> {
    #[inline(always)]
    fn skip(&mut self) -> Option<()> {
        self.rest = self.rest.get(decimal::cell_length(self.rest)? + 1..)?;
        Some(())
    }

    #[inline(always)]
    fn word<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        let text: &[u8; AHEAD] = self.rest.first_chunk()?;
        let (word, meaning) =
            words.iter().find(|(word, _)| text.starts_with(word.as_bytes()) && text[word.len()] == b',')?;
        self.rest = self.rest.get(word.len() + 1..)?;
        Some(*meaning)
    }

    #[inline(always)]
    fn required(&mut self) -> Option<f64> {
        let (number, length) = match decimal::parse_plain(self.rest.first_chunk()?) {
            Some(plain) => plain,
            None => decimal::parse_any(self.rest)?,
        };
        self.rest = self.rest.get(length + 1..)?;
        Some(number)
    }

    /// The inner `None` is an empty cell.
    #[inline(always)]
    fn number(&mut self) -> Option<Option<f64>> {
        if let [b',', rest @ ..] = self.rest {
            self.rest = rest;
            return Some(None);
        }
        self.required().map(Some)
    }

    #[inline(always)]
    fn window(&mut self) -> Option<Window> {
        let (from, to, latched) = (self.number()?, self.number()?, self.number()?);
        let instant = |since: Option<f64>| (self.now + since.unwrap_or(0.0)) / MICRO;
        Some(Window { from: instant(from), to: instant(to), latched: latched == Some(1.0) })
    }
}
