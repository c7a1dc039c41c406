//! The run folder and the analysis, fed alike, so that a replay gives exactly the live figures.

use std::path::{Path, PathBuf};

use super::options::{Options, Outcome, Recording};
use crate::analysis::Monitor;
use crate::analysis::evidence::Asked;
use crate::analysis::reference::Reference;
use crate::analysis::summary::Verdict;
use crate::analysis::trend::result::Thinned;
use crate::error::{Error, Result};
use crate::record::capture::CaptureWriter;
use crate::record::{Meta, RunWriter};
use crate::rig::Rig;
use crate::runtime::io::Captured;
use crate::signal::fault::FaultCode;
use crate::signal::sample::{Event, EventKind, Sample};

/// The seconds of samples that a killed process may lose, besides those still in the queue.
const FLUSH: f64 = 0.1;

pub struct Recorder {
    pub monitor: Monitor,
    writer: Option<RunWriter>,
    capture: Option<CaptureWriter>,
    meta: Meta,
    reference: Reference,
    unplotted: bool,
    flushed: f64,
    broken: bool,
    /// The first failure, until it has been acted on.
    failure: Option<Error>,
}

impl Recorder {
    pub fn open(rig: &Rig, options: &Options) -> Result<Self> {
        let devices = rig
            .devices()
            .map(|device| format!("{}: {}", rig.wiring.name_of(device), rig.wiring.describe(device)))
            .collect();
        let calibrated = options.procedure.as_ref().and_then(|procedure| procedure.intent().reference_sensor);
        let meta = Meta {
            simulated: options.simulation.is_some() || rig.wiring.buses.iter().any(super::twin_server::serves),
            asked: options.asked,
            keep_every: options.keep_every.filter(|_| calibrated.is_none()),
            particulars: options.particulars.clone(),
            cycle_s: rig.control.cycle,
            devices,
            baseline: options.reference.baseline.as_ref().map(|baseline| baseline.name.clone()),
            overdue_calibrations: rig.overdue_calibrations(),
            calibrating: calibrated.map(|sensor| rig.channels[sensor].name.clone()),
        };
        let writer = match &options.recording {
            Recording::Off => None,
            Recording::Dated => Some(RunWriter::create(None, rig, meta.clone())?),
            Recording::In(folder) => Some(RunWriter::create(Some(folder), rig, meta.clone())?),
        };
        let captured = writer.as_ref().filter(|_| options.capture);
        let capture =
            captured.map(|run| CaptureWriter::create(run.folder(), &rig.wiring, meta.simulated)).transpose()?;
        Ok(Self {
            monitor: monitor(rig, &meta, &options.reference, options.unplotted),
            unplotted: options.unplotted,
            reference: options.reference.clone(),
            writer,
            capture,
            meta,
            flushed: 0.0,
            broken: false,
            failure: None,
        })
    }

    fn write<T>(&mut self, write: impl FnOnce(&mut RunWriter) -> Result<T>) -> Option<T> {
        let written = write(self.writer.as_mut()?);
        if let (Err(error), false) = (&written, self.broken) {
            self.broken = true;
            self.failure = Some(error.clone());
        }
        written.ok()
    }

    /// Puts into `kept` the sample as it was recorded.
    pub fn push(&mut self, sample: &Sample, kept: &mut Sample) {
        match self.writer.as_mut().filter(|_| !self.broken) {
            Some(writer) => writer.begin_row(sample, kept),
            None => kept.clone_from(sample),
        }
        self.monitor.push(kept);
        if let Some(writer) = self.writer.as_mut().filter(|_| !self.broken)
            && let Err(error) = writer.end_row(&self.monitor.channels().values, self.monitor.present_period())
        {
            self.broken = true;
            self.failure = Some(error);
        }
        if self.meta.keep_every.is_some() {
            self.write_period();
        }
        if sample.time - self.flushed >= FLUSH {
            self.flushed = sample.time;
            self.write(RunWriter::flush);
            self.write_capture(CaptureWriter::flush);
        }
    }

    fn write_period(&mut self) {
        if let Some(row) = self.monitor.take_period().filter(|_| !self.broken) {
            self.write(|writer| writer.period(&row));
        }
    }

    /// A thinned run keeps the samples before and after this event. It does so by itself for all but notes.
    pub fn keep_around(&mut self, event: &Event) {
        self.write(|writer| writer.keep_around(event));
    }

    /// Events are tried even after a failure: the one that names it may still fit.
    pub fn event(&mut self, event: &Event) -> Event {
        let kept = self.write(|writer| writer.event(event)).unwrap_or(*event);
        if kept.kind != EventKind::Note {
            self.keep_around(&kept);
        }
        self.monitor.event(&kept);
        kept
    }

    pub fn capture(&mut self, captured: &Captured) {
        self.write_capture(|capture| capture.write(captured.bus, captured.time, &captured.step));
    }

    /// A capture with a hole cannot be replayed, so a failure ends it.
    fn write_capture(&mut self, write: impl FnOnce(&mut CaptureWriter) -> Result<()>) {
        if let Some(Err(error)) = self.capture.as_mut().map(write) {
            self.capture = None;
            self.failure.get_or_insert(error);
        }
    }

    pub fn take_failure(&mut self) -> Option<Error> {
        self.failure.take()
    }

    pub fn is_simulated(&self) -> bool {
        self.meta.simulated
    }

    pub fn is_broken(&self) -> bool {
        self.broken
    }

    pub fn folder(&self) -> Option<PathBuf> {
        self.writer.as_ref().map(RunWriter::folder).map(Path::to_owned)
    }

    /// Ends this run folder and starts a dated one.
    pub fn begin_anew(&mut self, rig: &Rig) -> Result<()> {
        // The periods that were asked for are spread over both folders.
        self.meta.asked = Asked { min_coverage: self.meta.asked.min_coverage, ..Asked::default() };
        let writer = self.writer.as_ref().map(|_| RunWriter::create(None, rig, self.meta.clone())).transpose()?;
        let next = Self {
            monitor: monitor(rig, &self.meta, &self.reference, self.unplotted),
            unplotted: self.unplotted,
            reference: self.reference.clone(),
            writer,
            // It replays only from its start, so it stays in the first folder.
            capture: self.capture.take(),
            meta: self.meta.clone(),
            flushed: 0.0,
            broken: false,
            failure: None,
        };
        std::mem::replace(self, next).finish();
        Ok(())
    }

    pub fn finish(mut self) -> Outcome {
        self.write_capture(CaptureWriter::flush);
        let (folder, mut summary) = (self.folder(), self.monitor.finish());
        self.write_period();
        let thinned = self.write(RunWriter::end_thinning).flatten();
        summary.thinned =
            thinned.map(|thinned| Thinned { least_tolerance: self.monitor.least_tolerances(), ..thinned });
        let unwritten = self.writer.and_then(|writer| writer.finish(&summary).err());
        let unwritten = unwritten.or(self.capture.and_then(|capture| capture.seal().err()));
        let unwritten = self.failure.or(unwritten);
        if let Some(error) = unwritten.as_ref().filter(|_| summary.verdict != Verdict::Fault) {
            summary.evidence.fault = Some(format!("the recording failed: {error}"));
            summary.fault_code = Some(FaultCode::Recording);
            summary.decide();
        }
        Outcome { summary, folder, simulated: self.meta.simulated, zeros: Vec::new(), task: Vec::new(), unwritten }
    }
}

fn monitor(rig: &Rig, meta: &Meta, reference: &Reference, unplotted: bool) -> Monitor {
    let monitor = Monitor::new(&rig.for_analysis(), meta.cycle_s);
    let monitor = if meta.keep_every.is_some() { monitor.for_thinning() } else { monitor };
    let monitor = if unplotted { monitor.untraced() } else { monitor };
    monitor.against(reference.clone()).calibrating(meta.calibrating.clone()).asking(meta.asked)
}
