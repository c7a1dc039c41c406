//! The analysis of a run, one sample at a time and in constant memory.

use super::health::LoopHealth;
use super::judge::Judge;
use super::periods::{Period, Periods, Sweeps};
use super::recent::Recent;
use super::residuals::Residuals;
use super::summary::{SensorSummary, Summary};
use super::traces::{Judged, Traces};
use crate::channel::{Channel, Measurand};
use crate::mechanism::Axes;
use crate::mechanism::machine::Machine;
use crate::rig::Rig;
use crate::sample::{Event, EventKind, Sample, Stage};

#[derive(Debug, Clone, Default)]
struct Sensor {
    residuals: Residuals,
    recent: Recent,
}

#[derive(Debug, Clone)]
pub struct Monitor {
    machine: Machine,
    channels: Vec<Channel>,
    cycle: f64,
    judge: Judge,
    sensors: Vec<Sensor>,
    periods: Periods,
    /// On a rig without a drive.
    sweeps: Option<Sweeps>,
    health: LoopHealth,
    fault: Option<Event>,
    has_run: bool,
}

impl Monitor {
    /// `cycle` is the control cycle in seconds.
    pub fn new(rig: &Rig, cycle: f64) -> Self {
        Self::of(&rig.machine, &rig.channels, !rig.drives.is_empty(), cycle)
    }

    /// The input comes from the samples' axes if `driven`, and otherwise from the sensors that measure it.
    pub fn of(machine: &Machine, channels: &[Channel], driven: bool, cycle: f64) -> Self {
        Self {
            machine: machine.clone(),
            channels: channels.to_vec(),
            cycle,
            judge: Judge::new(machine, channels, driven),
            sensors: vec![Sensor::default(); channels.len()],
            periods: Periods::new(if driven { machine.axis_count() } else { 0 }),
            sweeps: (!driven).then(|| Sweeps::new(machine.mechanism.inputs()[0].travel)),
            health: LoopHealth::new(cycle),
            fault: None,
            has_run: false,
        }
    }

    pub fn push(&mut self, sample: &Sample) {
        self.health.push(sample);
        self.periods.push(sample);
        self.has_run |= matches!(sample.stage, Stage::Ramping | Stage::Running);
        if sample.stage == Stage::Homing {
            // Until it is homed, the drive does not know where the crank is. What a run has found stays.
            self.judge.restart();
            if !self.has_run {
                self.sensors.fill_with(Sensor::default);
            }
            return;
        }
        self.judge.push(sample);
        self.take_judged();
        if let Some(sweeps) = &mut self.sweeps
            && let Some(input) = self.judge.input()
        {
            sweeps.push(input[0]);
        }
    }

    /// The first fault decides the verdict.
    pub fn event(&mut self, event: &Event) {
        if event.kind == EventKind::Fault {
            self.fault.get_or_insert(*event);
        }
    }

    /// Ends the run: judges the readings that still wait for the input's next samples.
    pub fn finish(&mut self) -> Summary {
        self.judge.finish();
        self.take_judged();
        self.periods.finish(self.cycle);
        self.summary()
    }

    fn take_judged(&mut self) {
        for (index, judged) in self.judge.judged() {
            let sensor = &mut self.sensors[*index];
            sensor.residuals.push(judged);
            sensor.recent.push(judged);
        }
    }

    /// What the last `push` or `finish` judged, with the index of each sensor.
    pub fn judged(&self) -> &[(usize, Judged)] {
        self.judge.judged()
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

    pub fn summary(&self) -> Summary {
        let last = self.periods.last();
        let mut summary = Summary {
            periods: self.periods(),
            peak_following_error_deg: last.and_then(|last| last.peak_following_error).map(f64::to_degrees),
            peak_torque_nm: last.and_then(|last| last.peak_torque),
            sensors: self
                .judge
                .sensors()
                .map(|index| (self.channels[index].name.clone(), self.sensor(index)))
                .collect(),
            timing: self.health.timing(),
            ..Summary::default()
        };
        summary.decide(self.fault.as_ref());
        summary
    }

    fn sensor(&self, index: usize) -> SensorSummary {
        let figures = self.sensors[index].residuals.summary(&self.channels[index], self.machine.axis_count());
        SensorSummary { skipped: self.judge.skipped(index), ..figures }
    }

    pub fn traces(&self) -> Traces {
        let trace = |(sensor, channel): (&Sensor, &Channel)| {
            let output = match channel.measures {
                Measurand::Output(index) if self.machine.axis_count() == 1 => Some(index),
                _ => None,
            };
            sensor.recent.trace(&*self.machine.mechanism, output)
        };
        Traces {
            sensors: self.sensors.iter().zip(&self.channels).map(trace).collect(),
            axes: self.periods.recent(),
            earlier_mode: self
                .periods
                .earlier_mode()
                .and_then(|period| Some((period.feedforward?, period.axes.clone()))),
        }
    }
}
