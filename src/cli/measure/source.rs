//! Two signals over time, from a table or a run folder.

use std::path::PathBuf;

use super::on_bench::{self, OnBench};
use super::outputs::Data;
use super::pairing::{Pair, Pairing};
use super::run_signals::{RunSignal, RunSignals, Usual};
use super::table_samples;
use crate::cli::files::refuse_table_flags;
use crate::cli::flags::quantity;
use crate::cli::{Globals, output};
use crate::error::{Error, Place, Result};
use crate::record::Run;
use crate::report::measure::{Axis, Label};
use crate::table::{Field, Format, Rows};
use crate::units::{Dim, Unit};

/// 480 MB. Only `response` reads a recording of any length.
const MOST_SAMPLES: usize = 20_000_000;

/// Flatten this last into the arguments.
#[derive(clap::Args)]
pub struct Source {
    /// A rig to measure on, a run folder, or a table together with its columns
    #[arg(value_name = "SOURCE")]
    pub path: PathBuf,
    /// In a table: the column of the time, where it is not evident
    #[arg(long, value_name = "COL")]
    time: Option<String>,
    /// Leave out what was recorded before this time
    #[arg(long = "from-time", value_name = "TIME", allow_hyphen_values = true, value_parser = quantity(Dim::TIME))]
    from: Option<f64>,
    /// Leave out what was recorded after this time
    #[arg(long = "to-time", value_name = "TIME", allow_hyphen_values = true, value_parser = quantity(Dim::TIME))]
    to: Option<f64>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    on_bench: on_bench::Flags,
}

/// A signal that a measurement needs.
pub struct Wanted<'a> {
    pub flag: &'static str,
    pub choice: &'a Option<String>,
    pub usual: Usual,
}

pub struct Signals {
    /// The values come in these units.
    pub labels: [Label; 2],
    pub simulated: bool,
    /// Of a run's first drive, once the signals have been read.
    pub mean_angle: f64,
    pub kind: Kind,
    path: PathBuf,
    span: [Option<f64>; 2],
}

pub enum Kind {
    Table { rows: Box<Rows>, fields: [Field; 2], time: Option<Field> },
    Run { run: Box<RunSignals>, signals: [RunSignal; 2] },
}

/// A whole recording in memory.
#[derive(Default)]
pub struct Columns {
    pub time: Vec<f64>,
    pub values: [Vec<f64>; 2],
}

impl Source {
    /// The bench, if the source is a rig. The caller says whether its own flags for recordings or for rigs are given.
    pub fn on_bench<'a>(
        &'a self,
        for_recordings: bool,
        for_rigs: bool,
        globals: &'a Globals,
    ) -> Result<Option<OnBench<'a>>> {
        let is_built_in = !self.path.exists()
            && self.path.extension().is_none()
            && self.path.to_str().and_then(crate::rig::built_in::path).is_some();
        let is_rig = is_built_in || self.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
        let for_rigs = for_rigs || self.on_bench.are_given();
        let refused = |cause: &str| Err(Error::input(cause).at(Place::file(&self.path)));
        match is_rig {
            false if !for_rigs => Ok(None),
            false if self.path.exists() => refused("this is no rig file: leave out the flags for the bench"),
            _ if for_recordings || self.spans() || self.time.is_some() || self.format.is_given() => {
                refused("a rig is measured on the bench: leave out the flags for recordings")
            }
            _ => self.on_bench.on(globals.rig(&self.path)?, globals).map(Some),
        }
    }

    pub fn spans(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    /// Without `needs_time`, a table's rows only have to be in order.
    pub fn open(&self, wanted: [Wanted; 2], needs_time: bool, globals: &Globals) -> Result<Signals> {
        let (path, span) = (self.path.clone(), [self.from, self.to]);
        if self.from.zip(self.to).is_some_and(|(from, to)| from >= to) {
            return Err(Error::input("--from-time must lie before --to-time"));
        }
        let [first, second] = &wanted;
        if self.path.is_dir() {
            refuse_table_flags(self.time.is_some() || self.format.is_given())?;
            let mut run = Run::open(&self.path)?;
            run.choose_stretch(span)?.into_iter().for_each(output::warn);
            let (rig, simulated) = (run.rig.with(globals.overrides())?, run.header.meta.simulated);
            let run = Box::new(RunSignals::new(run, rig));
            let find = |wanted: &Wanted| run.find(wanted.choice.as_deref(), wanted.flag, wanted.usual);
            let signals = [find(first)?, find(second)?];
            let labels = signals.each_ref().map(|signal| Label::new(&signal.name, signal.dim.shown().symbol));
            return Ok(Signals {
                labels,
                simulated,
                mean_angle: f64::NAN,
                kind: Kind::Run { run, signals },
                path,
                span,
            });
        }
        let rows = Box::new(Rows::open(&self.path, &self.format)?);
        let header = rows.header();
        let field = |wanted: &Wanted| match wanted.choice {
            Some(choice) => header.field(choice),
            None => Err(header
                .error(format!("a table needs {} COL and {} COL", first.flag, second.flag))
                .hint("`mechrig convert` lists its columns")),
        };
        let fields = [field(first)?, field(second)?];
        let needs_time = needs_time || self.time.is_some() || span != [None; 2];
        let time = needs_time.then(|| header.required_time(self.time.as_deref())).transpose()?;
        let labels = fields.each_ref().map(|field| Label::new(&field.name, &field.unit));
        let simulated = crate::record::is_simulated_table(&self.path, header);
        Ok(Signals { labels, simulated, mean_angle: f64::NAN, kind: Kind::Table { rows, fields, time }, path, span })
    }
}

impl Signals {
    pub fn data(&self) -> Data {
        let run = if let Kind::Run { run, .. } = &self.kind { Some(run.run.clone()) } else { None };
        Data { path: self.path.clone(), run, simulated: self.simulated }
    }

    /// The unit of a signal, or why it has none that is known.
    pub fn unit(&self, signal: usize) -> Result<Unit> {
        match &self.kind {
            Kind::Table { fields, .. } => fields[signal].parsed_unit(),
            Kind::Run { signals, .. } => {
                Ok(Unit { factor: signals[signal].dim.shown().factor, dim: signals[signal].dim })
            }
        }
    }

    /// What turns a signal's values into SI.
    pub fn factor(&self, signal: usize, dim: Dim) -> Result<f64> {
        match &self.kind {
            Kind::Table { fields, .. } => fields[signal].factor(dim),
            Kind::Run { signals, .. } if signals[signal].dim == dim => Ok(dim.shown().factor),
            Kind::Run { signals, .. } => {
                let RunSignal { name, dim: found, .. } = &signals[signal];
                Err(Error::input(format!("expected {dim}, but `{name}` is {found}")).at(Place::file(&self.path)))
            }
        }
    }

    /// A motion and its effort in SI. `motions` are the first signal's dimensions along a line and about an axis.
    pub fn motion_and_effort(&mut self, motions: [Dim; 2]) -> Result<(Axis, [Vec<f64>; 2])> {
        let (axis, dims) = match self.unit(0).is_ok_and(|unit| unit.dim == motions[0]) {
            true => (Axis::Linear, [motions[0], Dim::FORCE]),
            false => (Axis::Rotary, [motions[1], Dim::TORQUE]),
        };
        let factors = [self.factor(0, dims[0])?, self.factor(1, dims[1])?];
        let mut values = self.columns()?.values;
        values
            .iter_mut()
            .zip(factors)
            .for_each(|(values, factor)| values.iter_mut().for_each(|value| *value *= factor));
        Ok((axis, values))
    }

    pub fn title(&self) -> String {
        format!("{} over {}", self.labels[1].name, self.labels[0].name)
    }

    pub fn columns(&mut self) -> Result<Columns> {
        let (mut columns, place) = (Columns::default(), Place::file(&self.path));
        self.read(|Pair { time, values }| {
            columns.time.push(time);
            columns.values.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
            match columns.time.len() > MOST_SAMPLES {
                true => Err(Error::input(format!("more than the limit of {MOST_SAMPLES} samples"))
                    .at(place.clone())
                    .hint("choose a stretch with --from-time and --to-time")),
                false => Ok(()),
            }
        })?;
        Ok(columns)
    }

    /// Hands over each sample of the second signal, with the first one at that instant.
    pub fn read(&mut self, mut take: impl FnMut(Pair) -> Result<()>) -> Result<()> {
        let span = self.span[0].unwrap_or(f64::NEG_INFINITY)..=self.span[1].unwrap_or(f64::INFINITY);
        let (mut pairing, mut count) = (Pairing::default(), 0u64);
        let mut within = |pair: Pair| match span.contains(&pair.time) {
            true => take(pair).map(|()| count += 1),
            false => Ok(()),
        };
        match &mut self.kind {
            Kind::Table { rows, fields, time } => {
                table_samples::read(rows, fields, time.as_ref(), |samples| pairing.push(samples, &mut within))?
            }
            Kind::Run { run, signals } => {
                let factors = signals.each_ref().map(|signal| signal.dim.shown().factor);
                let shown = |pair: Pair| Pair { values: [0, 1].map(|at| pair.values[at] / factors[at]), ..pair };
                self.mean_angle = run.read(signals, self.span != [None; 2], |samples| {
                    pairing.push(samples, |pair| within(shown(pair)))
                })?;
            }
        }
        if count > 0 {
            return Ok(());
        }
        let [first, second] = self.labels.each_ref().map(|label| &label.name);
        let stretch = if self.span == [None; 2] { "" } else { " between --from-time and --to-time" };
        Err(Error::input(format!("there is no sample of both `{first}` and `{second}`{stretch}"))
            .at(Place::file(&self.path)))
    }
}
