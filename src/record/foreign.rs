//! Someone else's table as a stream of samples: each chosen column becomes a sensor.

use std::f64::consts::{PI, TAU};
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::mechanism::Travel;
use crate::numeric::scalar::wrap_signed;
use crate::rig::Rig;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::sample::{Reading, Sample, Stage, Window};
use crate::table::{Field, Format, Header, Rows};
use crate::units::Dim;

/// The step that stands in where a table has no times.
pub const ASSUMED_STEP: f64 = 1e-3;

/// Columns by name or number, each with an optional `:UNIT`.
#[derive(Debug, Clone, Default)]
pub struct Choice {
    /// One for each input of the mechanism.
    pub inputs: Vec<String>,
    /// The first outputs of the mechanism.
    pub outputs: Vec<String>,
    pub time: Option<String>,
    pub format: Format,
}

#[derive(Debug, Clone)]
pub struct Foreign {
    path: PathBuf,
    format: Format,
    /// For each channel, its column.
    columns: Vec<Column>,
    /// Its index, and the seconds in its unit.
    time: Option<(usize, f64)>,
    timed: bool,
    pub simulated: bool,
}

#[derive(Debug, Clone, Copy)]
struct Column {
    index: usize,
    is_output: bool,
    /// A whole turn in the column's unit, if it may wrap.
    turn: Option<f64>,
    last: Option<f64>,
}

impl Foreign {
    /// Also returns the channels that the columns stand for: the inputs, then the outputs.
    pub fn open(path: &Path, choice: &Choice, rig: &Rig) -> Result<(Self, Vec<Channel>)> {
        let rows = Rows::open(path, &choice.format)?;
        let (header, mechanism) = (rows.header(), &rig.machine.mechanism);
        check_counts(header, choice, mechanism.inputs().len(), mechanism.outputs().len())?;
        let inputs = choice.inputs.iter().zip(mechanism.inputs()).enumerate().map(|(index, (column, input))| {
            (column, Measurand::Input(index), Dim::ANGLE, input.travel == Travel::Endless)
        });
        let outputs = choice.outputs.iter().zip(mechanism.outputs()).enumerate();
        let outputs = outputs.map(|(index, (column, output))| (column, Measurand::Output(index), output.dim, false));
        let (mut columns, mut channels) = (Vec::<Column>::new(), Vec::new());
        for (column, measures, dim, wraps) in inputs.chain(outputs) {
            let field = header.field(column)?;
            if columns.iter().any(|taken| taken.index == field.index) {
                return Err(header.error(format!("the column `{}` is named twice", field.name)));
            }
            let channel = channel(&field, measures, dim, rig, &channels)?;
            columns.push(Column {
                index: field.index,
                is_output: matches!(measures, Measurand::Output(_)),
                turn: wraps.then_some(TAU / channel.scale),
                last: None,
            });
            channels.push(channel);
        }
        let field = choice.time.as_ref().map(|column| header.field(column)).transpose()?.or_else(|| header.time());
        let seconds = match field.as_ref().map(|field| field.factor(Dim::TIME)) {
            Some(Err(error)) if choice.time.is_some() => return Err(error),
            seconds => seconds.and_then(Result::ok),
        };
        // A time without a unit still tells where a row lies between two others.
        let time = field.map(|field| (field.index, seconds.unwrap_or(1.0)));
        let simulated = super::is_simulated_table(path, header);
        let (path, format) = (path.to_owned(), choice.format.clone());
        Ok((Self { path, format, columns, time, timed: seconds.is_some(), simulated }, channels))
    }

    pub fn is_timed(&self) -> bool {
        self.timed
    }

    pub fn samples(&self) -> Result<ForeignSamples> {
        let rows = Rows::open(&self.path, &self.format)?;
        Ok(ForeignSamples { rows, table: self.clone(), clock: Clock::default() })
    }
}

fn check_counts(header: &Header, choice: &Choice, inputs: usize, outputs: usize) -> Result<()> {
    if choice.inputs.len() == inputs && (1..=outputs).contains(&choice.outputs.len()) {
        return Ok(());
    }
    let wanted = match (inputs, outputs) {
        (1, 1) => "name one column with --input and one with --output".to_owned(),
        _ => format!("name {inputs} column(s) with --input and up to {outputs} with --output, repeating the flag"),
    };
    let names: Vec<_> = header.columns.iter().take(20).map(|column| column.name.as_str()).collect();
    Err(header.error(wanted).hint(format!("the columns are: {}", names.join(", "))))
}

/// The table holds values, not raw readings: of the rig's own sensor, only the tolerance applies.
fn channel(field: &Field, measures: Measurand, dim: Dim, rig: &Rig, taken: &[Channel]) -> Result<Channel> {
    let own = rig.channels.iter().find(|channel| channel.measures == measures);
    let name = match field.name.is_empty() || taken.iter().any(|channel| channel.name == field.name) {
        true => format!("column {}", field.index + 1),
        false => field.name.clone(),
    };
    // Manufacturing tolerances make a band by themselves.
    let banded = matches!(measures, Measurand::Output(_)) && !rig.tolerances.is_empty();
    let (scale, tolerance) = (field.factor(dim)?, own.and_then(|channel| channel.tolerance).or(banded.then_some(0.0)));
    Ok(Channel { name, measures, dim, scale, offset: 0.0, tolerance, max_age: None, lever: None, calibration: None })
}

pub struct ForeignSamples {
    rows: Rows,
    table: Foreign,
    clock: Clock,
}

impl ForeignSamples {
    /// Overwrites `sample` with the next one; `false` at the end.
    pub fn read(&mut self, sample: &mut Sample) -> Result<bool> {
        let Some(row) = self.rows.read()? else { return Ok(false) };
        let time = self.clock.tick(self.table.time.map(|(index, seconds)| row.values[index] * seconds));
        sample.begin(&Sample { time, stage: Stage::Running, rate: 1.0, ..Sample::default() });
        let window = Window { from: time, to: time, latched: true };
        for (sensor, column) in self.table.columns.iter_mut().enumerate() {
            let reading = &mut sample.readings[sensor];
            let value = row.values[column.index];
            *reading = value.is_finite().then(|| Reading { window, raw: column.unwrapped(value) });
            // A reading that is no number counts among those that could not be compared.
            if column.is_output && row.overloaded[column.index] {
                *reading = Some(Reading { window, raw: f64::NAN });
            }
        }
        Ok(true)
    }

    pub fn bytes_read(&self) -> u64 {
        self.rows.progress().0
    }

    pub fn spoilt_per_row(&self) -> f64 {
        self.rows.tally().spoilt as f64 / self.rows.tally().rows.max(1) as f64
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.rows.warnings();
        if self.clock.repaired > 0 {
            warnings.push(format!(
                "{}: the time does not advance in {} row(s); they are taken in the order of the file",
                self.rows.header().origin,
                self.clock.repaired
            ));
        }
        warnings
    }
}

impl Column {
    fn unwrapped(&mut self, value: f64) -> f64 {
        let value = match self.turn.zip(self.last) {
            Some((turn, last)) if (value - last).abs() * TAU > PI * turn => last + wrap_signed(value - last, turn),
            _ => value,
        };
        *self.last.insert(value)
    }
}

/// Times that start at zero and always advance.
#[derive(Debug, Default)]
struct Clock {
    /// The last time handed out, and the latest that the file has stated.
    now: Option<f64>,
    stated: Option<f64>,
    /// What turns the file's time into ours.
    shift: f64,
    step: Option<f64>,
    repaired: u64,
}

impl Clock {
    fn tick(&mut self, stated: Option<f64>) -> f64 {
        let next = self.now.map_or(0.0, |now| now + self.step.unwrap_or(ASSUMED_STEP));
        let time = match (stated.filter(|time| time.is_finite()), self.stated, self.now) {
            (Some(time), Some(last), Some(now)) if time + self.shift > now => {
                self.step = Some(time - last).filter(|step| *step > 0.0).or(self.step);
                time + self.shift
            }
            // A coarse stamp that repeats: the rows follow each other closely, and the clock keeps its place.
            (Some(time), Some(last), Some(now)) if time >= last => {
                self.repaired += 1;
                now + 0.01 * self.step.unwrap_or(ASSUMED_STEP)
            }
            (Some(time), last, _) => {
                self.repaired += u64::from(last.is_some());
                self.shift = next - time;
                next
            }
            (None, ..) => {
                self.repaired += u64::from(stated.is_some());
                next
            }
        };
        self.stated = stated.filter(|time| time.is_finite()).or(self.stated);
        *self.now.insert(self.now.map_or(time, |now| time.max(now.next_up())))
    }
}
