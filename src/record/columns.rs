//! The columns of `samples.csv`: a sample to a row and back.

use super::row::{Cells, Row, Written};
use crate::error::Result;
use crate::numeric::decimal::{write_digits, write_exact, write_fixed};
use crate::signal::sample::{DriveSample, Feedforward, Reading, Sample, Sent, Stage, Window};
use crate::signal::table::{ChannelId, ChannelInfo, ChannelTable, DriveSignal, Source};
use crate::signal::values::ChannelValues;
use crate::table::write::heading;

const MICRO: f64 = 1e6;
const DECIMALS: usize = 6;

/// `Columns::write` and `Columns::read` follow the order of these.
const CYCLE: [&str; 8] = ["time [s]", "stage", "period", "phase", "rate", "feedforward", "jitter [us]", "compute [us]"];
const FEEDBACK: [DriveSignal; 4] =
    [DriveSignal::Input, DriveSignal::Planned, DriveSignal::Torque, DriveSignal::PlannedTorque];
const WINDOW: [&str; 3] = ["from [us]", "to [us]", "latched"];

/// What follows the columns of the cycle.
#[derive(Debug, Clone, Copy)]
enum Field {
    /// The columns of `FEEDBACK`, with the factor of each one's unit, and those of `WINDOW`.
    Feedback { drive: usize, factors: [f64; 4] },
    /// The value, the raw reading and the columns of `WINDOW`.
    Reading { sensor: usize, id: ChannelId },
    /// One more column of a drive.
    Signal { drive: usize, signal: DriveSignal, factor: f64 },
}

#[derive(Debug, Clone)]
pub struct Columns {
    table: ChannelTable,
    headings: Vec<String>,
    fields: Vec<Field>,
    /// Their columns come last, and are for people and other programs: a reader computes them anew.
    computed: Vec<ChannelId>,
    /// How many headings and fields every run has. The others were added later, and an older run lacks them.
    required_headings: usize,
    required_fields: usize,
}

impl Columns {
    pub fn of(table: &ChannelTable) -> Self {
        let mut columns = Self {
            table: table.clone(),
            headings: CYCLE.map(String::from).into(),
            fields: Vec::new(),
            computed: Vec::new(),
            required_headings: 0,
            required_fields: 0,
        };
        let mut added_later = Vec::new();
        for channel in table.channels() {
            match channel.source {
                Source::Drive { drive, signal: DriveSignal::Input } => columns.add_feedback(channel, drive),
                // The following error is the difference of two columns.
                Source::Drive { signal, .. } if signal == DriveSignal::FollowingError || FEEDBACK.contains(&signal) => {
                }
                Source::Drive { drive, signal } => added_later.push((channel, drive, signal)),
                Source::Sensor(sensor) => {
                    columns.add_value_heading(channel);
                    columns.add_headings(channel, &["raw"]);
                    columns.add_headings(channel, &WINDOW);
                    columns.fields.push(Field::Reading { sensor, id: channel.id });
                }
                Source::Computed(_) => columns.computed.push(channel.id),
            }
        }
        columns.required_headings = columns.headings.len();
        columns.required_fields = columns.fields.len();
        for (channel, drive, signal) in added_later {
            columns.add_value_heading(channel);
            columns.fields.push(Field::Signal { drive, signal, factor: channel.unit.factor });
        }
        for id in columns.computed.clone() {
            columns.add_value_heading(&table[id]);
        }
        columns
    }

    fn add_feedback(&mut self, input: &ChannelInfo, drive: usize) {
        let factors = FEEDBACK.map(|signal| {
            let channel = self.table.with_source(Source::Drive { drive, signal }).expect("every drive has it").clone();
            self.add_value_heading(&channel);
            channel.unit.factor
        });
        self.add_headings(input, &WINDOW);
        self.fields.push(Field::Feedback { drive, factors });
    }

    fn add_value_heading(&mut self, channel: &ChannelInfo) {
        self.add_headings(channel, &[&heading(channel.signal(), &channel.unit.symbol)]);
    }

    fn add_headings(&mut self, channel: &ChannelInfo, parts: &[&str]) {
        let kind = match channel.source {
            Source::Drive { .. } => "drive",
            Source::Sensor(_) => "sensor",
            Source::Computed(_) => "channel",
        };
        let device = channel.device().replace(char::is_control, " ");
        self.headings.extend(parts.iter().map(|part| format!("{kind}.{device}.{part}")));
    }

    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// How those headings begin. The unit of a sensor's value is left open, as the reader does not use that column.
    pub fn required_headings(&self) -> Vec<&str> {
        let required = self.headings[..self.required_headings].iter();
        required
            .map(|heading| heading.rfind(".value [").map_or(&heading[..], |at| &heading[..at + ".value [".len()]))
            .collect()
    }

    /// Leaves out the later columns that a file with these headings does not have.
    pub fn keep_those_in(&mut self, found: &[String]) {
        let pairs = self.headings.iter().zip(found).skip(self.required_headings);
        let added = pairs.take_while(|(own, found)| own == found).count();
        self.headings.truncate(self.required_headings + added);
        self.fields.truncate(self.required_fields + added);
    }

    /// Begins `row` anew, and puts into `kept` the sample as a reader will read it back.
    pub fn write(&self, sample: &Sample, row: &mut NewRow, kept: &mut Sample) {
        row.begin(sample.time);
        row.word(Stage::WORDS, sample.stage);
        row.number(sample.period.map(f64::from), 0);
        row.number(sample.phase, 6);
        row.number(Some(sample.rate), 5);
        row.word(Feedforward::WORDS, sample.feedforward);
        row.number(Some(sample.jitter * MICRO), 1);
        row.number(Some(sample.compute * MICRO), 1);
        let shown =
            |drive, signal, factor: f64| Some(self.table.value(Source::Drive { drive, signal }, sample)? / factor);
        for field in &self.fields {
            match *field {
                Field::Feedback { drive, factors } => {
                    for (signal, factor) in FEEDBACK.into_iter().zip(factors) {
                        row.number(shown(drive, signal, factor), DECIMALS);
                    }
                    row.window(sample.drives[drive].as_ref().map(|drive| &drive.window));
                }
                Field::Reading { sensor, id } => {
                    let reading = sample.readings[sensor].as_ref().filter(|reading| reading.raw.is_finite());
                    let value = self.table.value(Source::Sensor(sensor), sample);
                    row.number(value.map(|value| self.table[id].unit.of(value)), DECIMALS);
                    row.exact(reading.map_or(f64::NAN, |reading| reading.raw));
                    row.window(reading.map(|reading| &reading.window));
                }
                Field::Signal { drive, signal, factor } => {
                    row.number(shown(drive, signal, factor), DECIMALS);
                }
            }
        }
        self.read_cells(&mut Written(row.numbers.iter()), kept).expect("the row has all its cells");
    }

    /// Appends the cells that follow those of [`Self::write`].
    pub fn write_computed(&self, values: &ChannelValues, text: &mut Vec<u8>) {
        for id in &self.computed {
            text.push(b',');
            if let Some(value) = values.new_value(*id).map(|value| self.table[*id].unit.of(value)) {
                write_digits(text, value);
            }
        }
    }

    /// Overwrites `sample`. Cells past the known columns are left for a later version.
    pub fn read(&self, text: &[u8], sample: &mut Sample) -> Result<()> {
        let mut row = Row::new(text);
        self.read_cells(&mut row, sample).ok_or_else(|| row.refusal(&self.headings))
    }

    #[inline(always)]
    fn read_cells(&self, row: &mut impl Cells, sample: &mut Sample) -> Option<()> {
        sample.begin(&Sample {
            time: row.required()?,
            stage: row.word(Stage::WORDS)?,
            period: row.number()?.map(|period| period as u32),
            phase: row.number()?,
            rate: row.or_zero()?,
            feedforward: row.word(Feedforward::WORDS)?,
            jitter: row.or_zero()? / MICRO,
            compute: row.or_zero()? / MICRO,
            ..Sample::default()
        });
        let now = microseconds(sample.time);
        for field in &self.fields {
            match *field {
                Field::Feedback { drive, factors } => {
                    let (position, planned) = (row.in_si(factors[0])?, row.in_si(factors[1])?);
                    let (torque, planned_torque) = (row.in_si(factors[2])?, row.in_si(factors[3])?);
                    let window = window(row, now)?;
                    // Without its input the drive has no feedback, and the other parts of that are dropped.
                    sample.drives[drive] = position.map(|position| DriveSample {
                        window,
                        position,
                        planned,
                        torque,
                        planned_torque,
                        speed: None,
                    });
                }
                Field::Reading { sensor, .. } => {
                    // The value is there for people and other programs.
                    row.skip()?;
                    let (raw, window) = (row.number()?, window(row, now)?);
                    sample.readings[sensor] = raw.map(|raw| Reading { window, raw });
                }
                Field::Signal { drive, signal, factor } => {
                    if let Some(value) = row.in_si(factor)? {
                        store(sample, drive, signal, value);
                    }
                }
            }
        }
        Some(())
    }
}

#[inline(always)]
fn store(sample: &mut Sample, drive: usize, signal: DriveSignal, value: f64) {
    match signal {
        DriveSignal::Speed => sample.drives[drive].iter_mut().for_each(|feedback| feedback.speed = Some(value)),
        DriveSignal::SentPosition => sample.sent[drive].get_or_insert_with(Sent::default).position = Some(value),
        DriveSignal::SentSpeed => sample.sent[drive].get_or_insert_with(Sent::default).speed = Some(value),
        DriveSignal::SentTorque => sample.sent[drive].get_or_insert_with(Sent::default).torque = value,
        // These are in the columns of `FEEDBACK`, or follow from them.
        DriveSignal::Input
        | DriveSignal::Position
        | DriveSignal::Planned
        | DriveSignal::FollowingError
        | DriveSignal::Torque
        | DriveSignal::PlannedTorque => {}
    }
}

/// The cells count microseconds from `now`.
#[inline(always)]
fn window(row: &mut impl Cells, now: f64) -> Option<Window> {
    let (from, to) = (row.or_zero()?, row.or_zero()?);
    Some(Window { from: (now + from) / MICRO, to: (now + to) / MICRO, latched: row.or_zero()? == 1.0 })
}

/// Whole microseconds, so that one instant is the same number in every row.
fn microseconds(time: f64) -> f64 {
    (time * MICRO + 0.5f64.copysign(time)) as i64 as f64
}

/// A row as it is being written. Each cell starts with the comma that ends the last.
#[derive(Default)]
pub struct NewRow {
    pub text: Vec<u8>,
    /// See [`Written`].
    numbers: Vec<f64>,
    now: f64,
}

impl NewRow {
    fn begin(&mut self, time: f64) {
        self.text.clear();
        self.numbers.clear();
        self.now = microseconds(time);
        self.numbers.push(write_fixed(&mut self.text, self.now / MICRO, 6));
    }

    fn word<T: PartialEq>(&mut self, words: &[(&str, T)], meaning: T) {
        let place = words.iter().position(|(_, own)| *own == meaning).expect("each meaning has a word");
        self.text.push(b',');
        self.text.extend_from_slice(words[place].0.as_bytes());
        self.numbers.push(place as f64);
    }

    #[inline(always)]
    fn number(&mut self, value: Option<f64>, decimals: usize) {
        self.text.push(b',');
        self.numbers.push(if let Some(value) = value {
            write_fixed(&mut self.text, value, decimals)
        } else {
            f64::NAN
        });
    }

    fn exact(&mut self, value: f64) {
        self.text.push(b',');
        self.numbers.push(write_exact(&mut self.text, value));
    }

    fn window(&mut self, window: Option<&Window>) {
        self.number(window.map(|window| microseconds(window.from) - self.now), 0);
        self.number(window.map(|window| microseconds(window.to) - self.now), 0);
        self.number(window.map(|window| window.latched.into()), 0);
    }
}
