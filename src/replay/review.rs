//! Feeds a whole recording through the analysis that a live run has.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, OnceLock};

use super::thinned;
use crate::analysis::Monitor;
use crate::analysis::align::{self, Freedom};
use crate::analysis::baseline::Baseline;
use crate::analysis::digest::{Digest, SensorEnvelopes};
use crate::analysis::evidence::Asked;
use crate::analysis::judged::Judged;
use crate::analysis::reference::Reference;
use crate::analysis::series::TimeSeries;
use crate::analysis::summary::{Finding, Summary, Verdict};
use crate::analysis::trend::Trends;
use crate::error::{Error, Place, Result};
use crate::numeric::statistics::extent;
use crate::record::{Recording, Run};
use crate::rig::Rig;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::sample::{Event, EventKind, Sample};

/// Samples go from the reading thread to the analysis in batches of this size, so many of them in flight.
const BATCH: usize = 512;
const IN_FLIGHT: usize = 8;

const MOST_EVENTS: usize = 500;

/// Hears how many bytes of the recording have been read.
pub type Progress<'a> = &'a dyn Fn(u64);

/// A recording with what it is held against.
#[derive(Clone)]
pub struct Review {
    pub recording: Recording,
    pub reference: Reference,
    /// What `fit` has put into the reference.
    fitted: Vec<Finding>,
    baseline_warnings: Vec<String>,
    /// In place of what the run itself demanded.
    pub min_coverage: Option<f64>,
    /// Of a thinned run, once they have been read.
    trends: OnceLock<Result<Trends>>,
}

/// What one pass over a recording leaves.
pub struct Reviewed {
    pub summary: Summary,
    pub monitor: Monitor,
    /// The time of the last sample.
    pub duration: f64,
    pub warnings: Vec<String>,
}

impl Review {
    pub fn new(recording: Recording) -> Self {
        Self {
            recording,
            reference: Reference::default(),
            fitted: Vec::new(),
            baseline_warnings: Vec::new(),
            min_coverage: None,
            trends: OnceLock::new(),
        }
    }

    /// A monitor that has seen nothing yet.
    pub fn monitor(&self) -> Monitor {
        let calibrating = self.recording.run().and_then(|run| run.header.meta.calibrating.clone());
        let monitor = Monitor::new(&self.recording.rig.for_analysis(), self.recording.cycle())
            .against(self.reference.clone())
            .calibrating(calibrating);
        let asked = self.recording.run().map(|run| run.header.meta.asked).unwrap_or_default();
        let monitor = monitor.asking(Asked { min_coverage: self.min_coverage.or(asked.min_coverage), ..asked });
        let monitor = if self.recording.run().is_some() { monitor } else { monitor.of_a_table() };
        if self.recording.is_timed() { monitor } else { monitor.untimed() }
    }

    /// Gives `monitor` the trends of a thinned run, which its samples cannot show.
    pub fn with_stored_trends(&self, monitor: Monitor) -> Result<Monitor> {
        let Some(run) = self.recording.run().filter(|run| run.is_thinned()) else { return Ok(monitor) };
        Ok(monitor.with_trends(self.trends.get_or_init(|| thinned::trends(run, &self.recording.rig)).clone()?))
    }

    /// Fits `free` in a pass of its own, and expects the result from then on.
    pub fn fit(&mut self, free: &[Freedom], progress: Progress) -> Result<()> {
        let monitor = self.pass(progress, |_, _| Ok(()))?.monitor;
        let rig = &self.recording.rig;
        let readings: Vec<_> = (0..rig.channels.len()).map(|sensor| monitor.spread(sensor)).collect();
        self.fitted = align::fit(&*rig.machine.mechanism, &rig.channels, &readings, free, &mut self.reference)?;
        Ok(())
    }

    /// From now on, each reading is expected to repeat what `earlier` showed at its angle.
    pub fn hold_against(&mut self, earlier: &Review, progress: Progress) -> Result<()> {
        let (baseline, warnings) = earlier.as_baseline(&self.recording.rig, progress)?;
        self.reference.baseline = Some(Arc::new(baseline));
        self.recording.simulated_baseline = earlier.recording.is_simulated();
        self.baseline_warnings = warnings;
        if earlier.recording.path.canonicalize().ok() == self.recording.path.canonicalize().ok() {
            self.baseline_warnings
                .push("the recording is its own baseline, so a pass says nothing of the part".to_owned());
        }
        Ok(())
    }

    /// This recording as the baseline for a run of `rig`, and what the user should know of it.
    pub fn as_baseline(&self, rig: &Rig, progress: Progress) -> Result<(Baseline, Vec<String>)> {
        let own_index = |name: &str| rig.channels.iter().position(|channel| channel.name == name);
        let own: Vec<_> = self.recording.rig.channels.iter().map(|channel| own_index(&channel.name)).collect();
        let mut baseline = Baseline::new(&*rig.machine.mechanism);
        let reviewed = self.feed(self.monitor().averaging_periods(), progress, |sample, monitor| {
            if starts_afresh(sample, monitor) {
                baseline = Baseline::new(&*rig.machine.mechanism);
            }
            for (sensor, judged) in monitor.judged() {
                own[*sensor].inspect(|sensor| baseline.add(*sensor, judged));
            }
            Ok(())
        })?;
        if let Some(objection) = reviewed.summary.integrity.objection() {
            let error = Error::input(format!("this is no baseline: {objection}")).at(Place::file(&self.recording.path));
            return Err(error.hint("restore the folder, or record a new baseline"));
        }
        let has = |name: &str| reviewed.summary.sensors.get(name).is_some_and(|sensor| sensor.samples > 0);
        let needed = Monitor::new(&rig.for_analysis(), self.recording.cycle()).summary().sensors;
        if let Some((name, _)) = needed.iter().find(|(name, sensor)| sensor.tolerance.is_some() && !has(name)) {
            let cause = format!("the baseline has no reading of `{name}`");
            return Err(Error::input(cause).at(Place::file(&self.recording.path)));
        }
        let mut sensors = self.recording.rig.channels.iter().enumerate();
        let is_judged = |name: &str| needed.get(name).and_then(|sensor| sensor.tolerance).is_some();
        if let Some((_, dead)) =
            sensors.find(|(at, it)| is_judged(&it.name) && stands_still(reviewed.monitor.spread(*at), it))
        {
            let error =
                Error::input(format!("in this baseline `{}` hardly changes while the mechanism moves", dead.name));
            return Err(error.at(Place::file(&self.recording.path)).hint("record the baseline with a working sensor"));
        }
        baseline.name = self.recording.path.display().to_string();
        baseline.drives = reviewed.monitor.period_means().cloned();
        baseline.last_period = reviewed.monitor.last_period().map(|period| period.axes.clone()).unwrap_or_default();
        Ok((baseline, reviewed.warnings))
    }

    /// `observe` sees the monitor after each sample, and once more without one at the end.
    pub fn pass(
        &self,
        progress: Progress,
        observe: impl FnMut(Option<&Sample>, &Monitor) -> Result<()>,
    ) -> Result<Reviewed> {
        self.feed(self.monitor().untraced(), progress, observe)
    }

    fn feed(
        &self,
        monitor: Monitor,
        progress: Progress,
        mut observe: impl FnMut(Option<&Sample>, &Monitor) -> Result<()>,
    ) -> Result<Reviewed> {
        let (mut monitor, mut duration) = (self.with_stored_trends(monitor)?, 0.0);
        let (mut warnings, spoilt_per_row) = std::thread::scope(|scope| {
            let ((hand_over, filled), (hand_back, spent)) = (sync_channel(IN_FLIGHT), sync_channel(IN_FLIGHT + 2));
            let reading = scope.spawn(move || read_batches(&self.recording, &hand_over, &spent));
            for (batch, bytes) in filled {
                for sample in &batch {
                    monitor.push(sample);
                    observe(Some(sample), &monitor)?;
                    duration = sample.time;
                }
                progress(bytes);
                // The reader may have finished.
                let _ = hand_back.try_send(batch);
            }
            reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        for event in self.recording.events()? {
            monitor.event(&event?);
        }
        let summary = self.conclude(&mut monitor, spoilt_per_row);
        observe(None, &monitor)?;
        warnings.extend(summary.integrity.objection().map(|it| format!("{}: {it}", self.recording.path.display())));
        let overdue = self.recording.run().into_iter().flat_map(|run| &run.header.meta.overdue_calibrations);
        warnings.extend(overdue.map(ToString::to_string));
        warnings.extend(self.recording.run().and_then(|run| thinned::warning(run, &summary)));
        warnings.extend_from_slice(&self.baseline_warnings);
        let then = self.recording.run().and_then(|run| run.header.meta.baseline.as_ref());
        if let Some(then) = then.filter(|_| summary.baseline.is_none()) {
            let path = self.recording.path.display();
            warnings.push(format!(
                "{path}: the run was judged against {then}; without --baseline it is judged against the model"
            ));
        }
        if summary.cut_off {
            let path = self.recording.path.display();
            warnings.push(format!("{path}: the recording was cut off after {duration:.3} s"));
        }
        Ok(Reviewed { summary, monitor, duration, warnings })
    }

    /// The result, once `monitor` has seen every sample and event.
    /// `spoilt_per_row` is what the reader says of the rows that it could not read.
    pub fn conclude(&self, monitor: &mut Monitor, spoilt_per_row: f64) -> Summary {
        let mut summary = monitor.finish();
        summary.fitted.clone_from(&self.fitted);
        // The fault's own event may be among what the folder has lost.
        let stored = self.recording.run().and_then(|run| run.result.as_ref());
        if let Some(stored) = stored.filter(|stored| stored.verdict == Verdict::Fault) {
            summary.evidence.fault = Some(stored.reason.clone());
            summary.fault_code = stored.fault_code.or(summary.fault_code);
        }
        summary.integrity = self.recording.integrity().unwrap_or_default();
        summary.cut_off = self.recording.run().is_some_and(|run| run.cut_off(summary.timing.cycles));
        for sensor in summary.sensors.values_mut() {
            sensor.missing += (spoilt_per_row * sensor.samples as f64).round() as u64;
        }
        if let Some(run) = self.recording.run().filter(|run| run.is_thinned()) {
            let periods = monitor.trends().map_or(0, |trends| trends.periods);
            summary = thinned::whole_run(run, &self.recording.rig, summary, periods);
        }
        summary.decide();
        summary
    }

    /// It is for files that are kept, so it checks the run by its hashes.
    pub fn digest(&self, progress: Progress) -> Result<Digest> {
        self.recording.run().map(Run::verify);
        let fresh = || self.recording.rig.channels.iter().map(SensorEnvelopes::new).collect::<Vec<_>>();
        let table = self.recording.rig.channel_table();
        let mut channels = vec![TimeSeries::default(); table.channels().len()];
        let (mut envelopes, mut start) = (fresh(), None);
        let Reviewed { summary, monitor, duration, warnings } =
            self.feed(self.monitor(), progress, |sample, monitor| {
                start = start.or(sample.map(|sample| sample.time));
                if starts_afresh(sample, monitor) {
                    envelopes = fresh();
                }
                monitor.judged().iter().for_each(|(sensor, judged)| envelopes[*sensor].add(judged));
                let Some(sample) = sample else { return Ok(()) };
                for (channel, series) in table.channels().iter().zip(&mut channels) {
                    monitor.channels().values.new_value(channel.id).inspect(|value| series.push(sample.time, *value));
                }
                Ok(())
            })?;
        let (events, events_left_out) = self.chief_events()?;
        Ok(Digest {
            summary,
            duration: duration - start.unwrap_or(0.0),
            sensors: envelopes.iter().map(SensorEnvelopes::digest).collect(),
            channels,
            last_period: monitor.last_period().cloned(),
            holds: monitor.holds(),
            traces: monitor.traces(),
            events,
            events_left_out,
            warnings,
        })
    }

    fn chief_events(&self) -> Result<(Vec<Event>, u64)> {
        let (mut kept, mut left_out) = (Vec::new(), 0);
        let is_chief = |event: &Event| matches!(event.kind, EventKind::Fault | EventKind::Mark);
        for event in self.recording.events()? {
            kept.push(event?);
            if kept.len() > MOST_EVENTS {
                kept.remove(kept.iter().rposition(|event| !is_chief(event)).unwrap_or(MOST_EVENTS));
                left_out += 1;
            }
        }
        Ok((kept, left_out))
    }
}

/// Whether the readings change by less than a tenth of a predicted change that is well above the tolerance.
fn stands_still(readings: &[Judged], channel: &Channel) -> bool {
    let span = |value: fn(&Judged) -> f64| {
        let [low, high] = extent(readings.iter().map(value));
        high - low
    };
    let predicted = span(|it| it.predicted + it.turned);
    matches!(channel.measures, Measurand::Output(_) | Measurand::Input(_))
        && predicted > 2.0 * channel.tolerance.unwrap_or(0.0)
        && span(|it| it.measured + it.turned) < 0.1 * predicted
}

/// Whether the monitor has just forgotten what it judged before a first homing, as those who gather its readings must.
fn starts_afresh(sample: Option<&Sample>, monitor: &Monitor) -> bool {
    sample.is_some_and(|sample| sample.time == monitor.counts_from())
}

/// Returns the reader's warnings and its spoilt rows. It stops early when nobody listens any more.
fn read_batches(
    recording: &Recording,
    hand_over: &SyncSender<(Vec<Sample>, u64)>,
    spent: &Receiver<Vec<Sample>>,
) -> Result<(Vec<String>, f64)> {
    let mut reader = recording.reader()?;
    loop {
        let mut batch = spent.try_recv().unwrap_or_default();
        batch.resize_with(BATCH, Sample::default);
        let mut filled = 0;
        while filled < BATCH && reader.read(&mut batch[filled])? {
            filled += 1;
        }
        batch.truncate(filled);
        let is_last = batch.len() < BATCH;
        if hand_over.send((batch, reader.bytes_read())).is_err() || is_last {
            return Ok((reader.warnings(), reader.spoilt_per_row()));
        }
    }
}
