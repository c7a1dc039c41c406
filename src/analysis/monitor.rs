//! The analysis of a run, one sample at a time and in constant memory.

mod endurance;

use std::cell::RefCell;
use std::sync::Arc;

use super::Setup;
use super::balance::{self, Balance, Hold};
use super::cadence::{Cadence, ONE_LOST_REPLY};
use super::channels::ChannelMonitor;
use super::contour::Tracer;
use super::coverage::Coverage;
use super::diagnose::{Diagnosis, Found};
use super::drive_baseline::{self, DriveChanges, PeriodMeans};
use super::dwells::Dwells;
use super::evidence::{Asked, Evidence, Scope};
use super::health::LoopHealth;
use super::history::History;
use super::judge::Judge;
use super::judged::Judged;
use super::periods::{Period, Periods, Sweeps};
use super::reference::Reference;
use super::sensor_record::{SensorRecord, Setting};
use super::summary::{SensorSummary, Summary};
use super::task_dwell::DwellTimer;
use super::traces::Traces;
use super::tracking::Tracker;
use crate::mechanism::Axes;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::fault::FaultCode;
use crate::signal::sample::{Event, EventKind, Sample, Stage, Window};

/// While a run goes on, its causes are worked out again after this many seconds of it.
const DIAGNOSIS_AGE: f64 = 0.5;

#[derive(Clone)]
pub struct Monitor {
    rig: Arc<Setup>,
    cycle: f64,
    time: f64,
    diagnosis: Diagnosis,
    /// The causes, and the time at which they were found.
    found: RefCell<Option<(f64, Vec<Found>)>>,
    judge: Judge,
    sensors: Vec<SensorRecord>,
    /// Of the input itself.
    coverage: Coverage,
    input_cadence: Cadence,
    /// The drives have been on the profile.
    has_phase: bool,
    asked: Asked,
    is_table: bool,
    has_ended: bool,
    channels: ChannelMonitor,
    history: History,
    endurance: Option<Box<endurance::Endurance>>,
    /// Only while there is a baseline, or this run is to become one.
    period_means: Option<PeriodMeans>,
    periods: Periods,
    /// On a rig without a drive.
    sweeps: Option<Sweeps>,
    health: LoopHealth,
    fault: Option<Event>,
    /// The first stop that a drive did not confirm.
    unconfirmed_stop: Option<Event>,
    stage: Stage,
    /// A drive has had power, or a rig without one has measured.
    has_begun: bool,
    /// Faults up to this time were cleared before that, and are no part of the run.
    cleared_at: f64,
    has_run: bool,
    counts_from: f64,
    timed: bool,
    traced: bool,
    calibrating: Option<String>,
    /// On a rig that measures two outputs.
    tracer: Option<Tracer>,
    /// On a rig that follows products.
    tracker: Option<Tracker>,
    dwell_timer: DwellTimer,
    /// Of a balanced mechanism, with the index of its torque sensor.
    balance: Option<(usize, balance::Sweeps)>,
}

impl Monitor {
    /// `cycle` is the control cycle in seconds.
    pub fn new(rig: &Setup, cycle: f64) -> Self {
        let (machine, channels, driven) = (&rig.machine, &rig.channels, rig.driven);
        let torque_sensor = channels.iter().position(|channel| channel.measures == Measurand::Torque(0));
        let shared = Arc::new(rig.clone());
        Self {
            diagnosis: Diagnosis::new(shared.clone()),
            rig: shared,
            cycle,
            judge: Judge::new(rig),
            time: 0.0,
            found: RefCell::default(),
            sensors: vec![SensorRecord::new(&*machine.mechanism); channels.len()],
            coverage: Coverage::new(machine.mechanism.inputs()),
            input_cadence: Cadence::default(),
            has_phase: false,
            asked: Asked::default(),
            is_table: false,
            has_ended: false,
            channels: ChannelMonitor::new(rig.table.clone()),
            history: History::default(),
            endurance: endurance::Endurance::if_asked(rig),
            period_means: None,
            periods: Periods::new(if driven { machine.axis_count() } else { 0 }),
            sweeps: (!driven).then(|| Sweeps::new(machine.mechanism.inputs()[0].travel)),
            health: LoopHealth::new(cycle),
            fault: None,
            unconfirmed_stop: None,
            stage: Stage::default(),
            has_begun: false,
            cleared_at: f64::NEG_INFINITY,
            has_run: false,
            counts_from: f64::NEG_INFINITY,
            timed: true,
            traced: true,
            calibrating: None,
            dwell_timer: DwellTimer::new(rig),
            tracker: Tracker::new(rig),
            tracer: Tracer::new(&machine.mechanism, channels),
            balance: torque_sensor.filter(|_| machine.mechanism.is_balanced()).map(|index| (index, Default::default())),
        }
    }

    pub fn against(mut self, reference: Reference) -> Self {
        self.tracker.iter_mut().for_each(|tracker| tracker.lines = reference.lines.clone());
        self.tracer.iter_mut().for_each(|tracer| tracer.lines = reference.lines.clone());
        let has_baseline = reference.baseline.is_some();
        self.judge.reference = reference;
        if has_baseline { self.averaging_periods() } else { self }
    }

    /// It also keeps what a baseline needs of the drives.
    pub fn averaging_periods(self) -> Self {
        let drives = if self.rig.driven { self.rig.machine.axis_count() } else { 0 };
        Self { period_means: Some(PeriodMeans::new(drives, self.cycle)), ..self }
    }

    pub fn period_means(&self) -> Option<&PeriodMeans> {
        self.period_means.as_ref()
    }

    fn drive_changes(&self) -> DriveChanges {
        let earlier = self.judge.reference.baseline.as_ref().and_then(|baseline| baseline.drives.as_ref());
        let both = self.period_means.as_ref().zip(earlier);
        both.map(|(now, earlier)| drive_baseline::compare(now, earlier, &self.rig)).unwrap_or_default()
    }

    /// Whether a reading, a channel or a whole period has failed the run already.
    pub fn has_failed(&self) -> bool {
        self.channels.has_failed()
            || self.trends().is_some_and(|trends| trends.has_failed)
            || (self.has_run && self.sensors.iter().any(|sensor| sensor.residuals.has_failed()))
            || (self.periods.has_just_turned() && drive_baseline::failure(&self.drive_changes()).is_some())
    }

    pub fn asking(self, asked: Asked) -> Self {
        Self { asked, ..self }
    }

    /// For the rows of somebody's table.
    pub fn of_a_table(self) -> Self {
        Self { is_table: true, ..self }
    }

    /// For samples whose times give only their order.
    pub fn untimed(self) -> Self {
        Self { timed: false, ..self }
    }

    /// For figures alone: it keeps nothing to plot, which is quicker.
    pub fn untraced(self) -> Self {
        Self { traced: false, periods: self.periods.untraced(), ..self }
    }

    /// Weights or gauge blocks are applied to this `sensor`, if any. The mechanism is then not under test, so nothing is compared.
    pub fn calibrating(mut self, sensor: Option<String>) -> Self {
        if sensor.is_some() {
            self.judge.dismiss_sensors();
            self.tracer = None;
            self.tracker = None;
            self.balance = None;
            self.endurance = None;
        }
        Self { calibrating: sensor, ..self }
    }

    pub fn push(&mut self, sample: &Sample) {
        self.time = sample.time;
        if sample.follows_gap {
            self.resume(sample.time);
        }
        self.health.push(sample);
        self.periods.push(sample);
        self.dwell_timer.push(sample);
        self.channels.push(sample);
        self.period_means.iter_mut().for_each(|means| means.push(sample));
        if self.traced {
            self.history.push(sample.time, &self.channels.values);
        }
        self.tracker.iter_mut().for_each(|tracker| tracker.push(sample));
        self.tracer.iter_mut().for_each(|tracer| tracer.push(sample, self.periods.count()));
        if sample.stage != self.stage {
            self.enter(sample.stage);
        }
        if sample.stage == Stage::Homing {
            // Until it is homed, the drive does not know where the crank is. What a run has found stays.
            self.judge.restart();
            if !self.has_run {
                self.sensors.fill(SensorRecord::new(&*self.rig.machine.mechanism));
                self.judge.forget_skipped();
                self.counts_from = sample.time;
            }
            return;
        }
        self.judge.push(sample);
        self.take_judged();
        self.count_readings(sample);
        if let Some(input) = self.judge.input() {
            self.coverage.add_input(input);
            self.sweeps.iter_mut().for_each(|sweeps| sweeps.push(input[0]));
        }
        if self.endurance.is_some() {
            self.follow_trends(sample);
        }
    }

    fn count_readings(&mut self, sample: &Sample) {
        if matches!(sample.stage, Stage::Connecting | Stage::Fault) {
            return;
        }
        let (has_input, phase) = (self.judge.has_input(sample), sample.period.and(sample.phase));
        let mut has_any = false;
        for index in self.judge.sensors() {
            let (sensor, reading) = (&mut self.sensors[index], sample.readings[index].as_ref());
            sensor.cadence.push(sample.time, reading.map(|reading| reading.window), has_input);
            phase.filter(|_| reading.is_some()).inspect(|phase| sensor.coverage.add_phase(*phase));
            has_any |= reading.is_some();
        }
        // Without a drive, the input is a sensor too and may lose its readings.
        if !self.rig.driven {
            self.input_cadence.push(
                sample.time,
                has_input.then_some(Window { from: sample.time, to: sample.time, latched: false }),
                has_any,
            );
        }
        phase.inspect(|phase| self.coverage.add_phase(*phase));
        self.has_phase |= sample.phase.is_some();
    }

    fn enter(&mut self, stage: Stage) {
        if std::mem::replace(&mut self.stage, stage) == Stage::Fault && !self.has_begun {
            self.cleared_at = self.time;
            self.fault.take_if(|fault| fault.time < self.cleared_at);
        }
        self.has_begun |= !matches!(stage, Stage::Connecting | Stage::Disabled | Stage::Fault);
        self.has_run |= matches!(stage, Stage::Ramping | Stage::Running);
    }

    /// The first fault decides the verdict.
    pub fn event(&mut self, event: &Event) {
        if event.kind == EventKind::Fault && event.time >= self.cleared_at {
            self.fault.get_or_insert(*event);
        }
        if event.code == Some(FaultCode::StopUnconfirmed) {
            self.unconfirmed_stop.get_or_insert(*event);
        }
    }

    /// Ends the run: judges the readings that still wait for the input's next samples.
    pub fn finish(&mut self) -> Summary {
        self.judge.finish();
        self.take_judged();
        self.periods.finish(self.cycle);
        self.close_period(self.time + self.cycle);
        self.found.take();
        self.has_ended = true;
        self.tracer.iter_mut().for_each(|tracer| tracer.count(self.periods.count()));
        let mut summary = self.summary();
        for (index, channel) in self.rig.channels.iter().enumerate() {
            if let (Measurand::Output(0), Some(band), Some(sensor)) =
                (channel.measures, self.rig.dwell_band, summary.sensors.get_mut(&channel.name))
            {
                sensor.dwell = Dwells::of(&*self.rig.machine.mechanism, self.spread(index), band);
            }
        }
        summary
    }

    fn take_judged(&mut self) {
        for (index, judged) in self.judge.judged() {
            let sensor = &mut self.sensors[*index];
            sensor.residuals.push(judged, self.rig.channels[*index].tolerance);
            if self.traced {
                sensor.recent.push(judged, self.rig.machine.mechanism.inputs()[0].travel);
            }
            sensor.spread.push(judged, || self.judge.sensitivities(judged.time));
            self.dwell_timer.take(*index, judged);
            sensor.coverage.add_input(judged.input);
            if let Some((_, sweeps)) = self.balance.as_mut().filter(|(sensor, _)| sensor == index) {
                sweeps.add(judged.input[0], judged.measured);
            }
        }
    }

    /// What the last `push` or `finish` judged, with the index of each sensor.
    pub fn judged(&self) -> &[(usize, Judged)] {
        self.judge.judged()
    }

    /// The time of the last sample of a first homing. What was judged up to then has been forgotten.
    pub fn counts_from(&self) -> f64 {
        self.counts_from
    }

    /// A bounded number of a sensor's readings from all over the run, oldest first.
    pub fn spread(&self, sensor: usize) -> &[Judged] {
        self.sensors[sensor].spread.readings()
    }

    pub fn channels(&self) -> &ChannelMonitor {
        &self.channels
    }

    /// The newest measured inputs, not wrapped.
    pub fn input(&self) -> Option<Axes> {
        self.judge.input()
    }

    /// Whole periods after the ramp; sweeps, on a rig without a drive.
    pub fn periods(&self) -> u32 {
        self.sweeps.as_ref().map_or(self.periods.count(), Sweeps::count)
    }

    pub fn last_period(&self) -> Option<&Period> {
        self.periods.last()
    }

    /// Of a balanced mechanism, over the whole run.
    pub fn holds(&self) -> Vec<Hold> {
        self.balance.as_ref().map(|(_, sweeps)| sweeps.holds()).unwrap_or_default()
    }

    pub fn summary(&self) -> Summary {
        let (last, whole) = (self.periods.last().map(|last| last.peaks).unwrap_or_default(), self.periods.peaks());
        let holds = self.holds();
        self.diagnose();
        let in_mm = |angle: Option<f64>| Some(1e3 * self.rig.machine.mechanism.lead()? * angle?);
        let mut summary = Summary {
            fault_code: self.fault.and_then(|fault| fault.code),
            coverage_of: self.scope(),
            evidence: self.evidence(&holds),
            periods: self.periods(),
            peak_following_error_deg: last.following_error.map(f64::to_degrees),
            peak_following_error_mm: in_mm(last.following_error),
            run_peak_following_error_mm: in_mm(whole.following_error),
            peak_torque_nm: last.torque,
            run_peak_following_error_deg: whole.following_error.map(f64::to_degrees),
            run_peak_torque_nm: whole.torque,
            speed_percent: last.rate.map(|rate| 100.0 * rate),
            run_speed_percent: whole.rate.map(|rate| 100.0 * rate),
            sensors: self
                .judge
                .sensors()
                .map(|index| (self.rig.channels[index].name.clone(), self.sensor(index)))
                .collect(),
            channels: self.channels.summary(),
            trends: self.trends().map(|trends| trends.summary()).unwrap_or_default(),
            drives: self.drive_changes(),
            baseline: self.judge.reference.baseline.as_ref().map(|baseline| baseline.name.clone()),
            timing: self.health.timing(),
            calibrating: self.calibrating.clone(),
            tracking: self.tracker.as_ref().map(Tracker::result),
            contour: self.tracer.as_ref().and_then(Tracer::contour),
            balance: Balance::of(&holds),
            dwells: self.dwell_timer.results(),
            planned_peak_torque_nm: last.planned_torque,
            torque_remark: last.torque_remark(&self.rig.machine),
            ..Summary::default()
        };
        let least = |only_judged: bool| {
            let sensors = summary.sensors.values().filter(|sensor| !only_judged || sensor.tolerance.is_some());
            sensors.map(|sensor| sensor.coverage).reduce(f64::min)
        };
        summary.coverage = least(true).or(least(false)).unwrap_or_else(|| self.coverage.share(self.scope()));
        self.add_findings(&mut summary);
        summary.unconfirmed_stop = self.unconfirmed_stop.map(|event| event.source.to_string());
        summary.decide();
        summary
    }

    fn scope(&self) -> Scope {
        if self.has_phase && self.has_run { Scope::Motion } else { Scope::Travel }
    }

    fn evidence(&self, holds: &[Hold]) -> Evidence {
        let lacks_tolerance = |(sensor, _): &(usize, _)| self.rig.channels[*sensor].tolerance.is_none();
        Evidence {
            fault: self.fault.map(|fault| fault.cause()),
            asked: self.asked,
            has_ended: self.has_ended,
            seconds: self.time,
            cycle: self.cycle,
            is_table: self.is_table,
            is_idle: self.rig.driven && !self.has_run,
            only_listened: self.rig.driven && !self.has_begun,
            awaits_balance: self.balance.as_ref().is_some_and(lacks_tolerance)
                && !balance::covers(holds, self.rig.machine.mechanism.inputs()[0].travel),
        }
    }

    fn diagnose(&self) {
        let mut kept = self.found.borrow_mut();
        kept.take_if(|(time, _)| self.time - *time >= DIAGNOSIS_AGE);
        kept.get_or_insert_with(|| {
            self.judge.sensors().for_each(|index| self.sensors[index].look_for_repeats(&self.rig.channels[index]));
            let spreads: Vec<_> = self.sensors.iter().map(|sensor| &sensor.spread).collect();
            (self.time, self.diagnosis.explain(&spreads, self.timed))
        });
    }

    fn add_findings(&self, summary: &mut Summary) {
        for Found { finding, sensors } in self.found.borrow().iter().flat_map(|(_, found)| found) {
            summary.findings.push(finding.clone());
            for sensor in sensors {
                let own = summary.sensors.entry(self.rig.channels[*sensor].name.clone());
                own.and_modify(|own| own.findings.push(finding.clone()));
            }
        }
    }

    fn sensor(&self, index: usize) -> SensorSummary {
        let (mechanism, is_ended_run) = (&*self.rig.machine.mechanism, self.has_ended && !self.is_table);
        let one_loss = if self.is_table { 0.0 } else { ONE_LOST_REPLY };
        let setting = Setting { mechanism, timed: self.timed, scope: self.scope(), is_ended_run, one_loss };
        let figures = self.sensors[index].summary(&self.rig.channels[index], setting);
        let without_input = (self.input_cadence.missing_per_reading(one_loss) * figures.samples as f64).round() as u64;
        SensorSummary { skipped: self.judge.skipped(index), missing: figures.missing.max(without_input), ..figures }
    }

    pub fn traces(&self) -> Traces {
        let trace = |(sensor, channel): (&SensorRecord, &Channel)| {
            let output = match channel.measures {
                Measurand::Output(index) if self.rig.machine.axis_count() == 1 => Some(index),
                _ => None,
            };
            sensor.recent.trace(&*self.rig.machine.mechanism, output)
        };
        Traces {
            sensors: self.sensors.iter().zip(&self.rig.channels).map(trace).collect(),
            axes: self.periods.recent(),
            history: self.history.clone(),
            trends: self.trends().map(|trends| trends.courses()).unwrap_or_default(),
            travelled: self.coverage.travelled(),
            baseline: self
                .judge
                .reference
                .baseline
                .as_ref()
                .map(|baseline| baseline.last_period.clone())
                .unwrap_or_default(),
            path: self.tracer.as_ref().and_then(Tracer::path),
            earlier_mode: self
                .periods
                .earlier_mode()
                .and_then(|period| Some((period.feedforward?, period.axes.clone()))),
        }
    }
}
