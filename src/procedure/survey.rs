//! The static torque survey: up and down through the angles, by drive or by hand.

use std::sync::mpsc::Sender;

use super::command::Command;
use super::measurement_point::{MeasurementPoint, State, announcement, spare_turns};
use super::{Procedure, Progress};
use crate::analysis::survey::Stop;
use crate::mechanism::Axes;
use crate::rig::Rig;
use crate::signal::sample::{Reading, Sample, Stage};

/// A hand that goes back by more than this has turned the friction round; one that stays within it is at rest.
const PLAY: f64 = 0.2f64.to_radians();
/// How near a hand must come to an angle, unless the steps are finer. The angle that it does reach is recorded.
const NEAR: f64 = 1.5f64.to_radians();
/// The change of torque, in Nm, below which it has settled however quiet the sensor is.
const SETTLED_TORQUE: f64 = 1e-3;
/// The work of a step is summed from at least this many readings of the torque.
const READINGS_IN_A_STEP: f64 = 25.0;
/// The seconds that one angle may take.
const PATIENCE: f64 = 300.0;
/// The seconds that an enabled drive may take to report its first torque.
const FIRST_TORQUE: f64 = 2.0;

#[derive(Debug, Clone)]
pub struct Plan {
    /// Rising.
    pub angles: Vec<f64>,
    pub series: usize,
    /// The sensor that reads the torque; without one, the drive does.
    pub torque_sensor: Option<usize>,
    /// The sensor that reads the angle, on a rig that is moved by hand.
    pub angle_sensor: Option<usize>,
    /// Whether the user confirms the drive's first move.
    pub asks: bool,
    pub simulated: bool,
}

impl Plan {
    /// How many stops a whole survey has.
    pub fn stops(&self) -> usize {
        2 * self.series * (self.angles.len() - 1)
    }

    /// The level of a visit, and whether it is reached from below. Visit 0 only leads to the first angle.
    fn visit(&self, number: usize) -> (usize, bool) {
        let top = self.angles.len() - 1;
        match number % (2 * top) {
            0 => (0, false),
            up if up <= top => (up, true),
            down => (2 * top - down, false),
        }
    }
}

/// A stop, or why there will be no more.
pub type ControlEvent = Result<Stop, &'static str>;

/// The input as a hand moves it.
#[derive(Debug, Clone, Copy)]
struct Hand {
    angle: f64,
    /// The furthest that it has come in the way that it last moved.
    furthest: f64,
    rising: bool,
}

impl Hand {
    fn moved_to(self, angle: f64) -> Self {
        let ahead = if self.rising { angle - self.furthest } else { self.furthest - angle };
        let turned = ahead < -PLAY;
        Self {
            angle,
            furthest: if ahead > 0.0 || turned { angle } else { self.furthest },
            rising: self.rising != turned,
        }
    }
}

/// The drive's work since it last stood still, by its own torque or by a load cell's.
///
/// At rest, a servo's torque ends up anywhere within the band of dry friction. Its work from rest to rest has no such
/// doubt, and no part in it is inertial: over the angle, it is the mean of load and friction on the way.
#[derive(Debug, Clone, Copy)]
struct Work {
    from: f64,
    angle: f64,
    torque: f64,
    done: f64,
}

impl Work {
    fn on_to(self, angle: f64, torque: f64) -> Self {
        Self { angle, torque, done: self.done + self.torque.midpoint(torque) * (angle - self.angle), ..self }
    }
}

pub struct TorqueSurvey {
    rig: Rig,
    plan: Plan,
    news: Sender<ControlEvent>,
    visit: usize,
    /// When this visit began.
    since: Option<f64>,
    station: Option<MeasurementPoint>,
    hand: Option<Hand>,
    /// The hand's angles since the station began.
    held: Vec<f64>,
    work: Option<Work>,
    /// While the user is asked: where the drive is held.
    asking: Option<f64>,
    /// Since when the enabled drive has reported no torque.
    torqueless: Option<f64>,
    /// Added to every angle that the drive goes to.
    turns: f64,
}

impl TorqueSurvey {
    pub fn new(rig: Rig, plan: Plan, news: Sender<ControlEvent>) -> Self {
        Self {
            rig,
            plan,
            news,
            visit: 0,
            since: None,
            station: None,
            hand: None,
            held: Vec::new(),
            work: None,
            asking: None,
            torqueless: None,
            turns: 0.0,
        }
    }

    fn target(&self) -> (f64, bool) {
        let (level, rising) = self.plan.visit(self.visit);
        (self.plan.angles[level], rising)
    }

    fn value(&self, sample: &Sample, sensor: usize) -> Option<f64> {
        sample.readings[sensor].map(|reading| self.rig.channels[sensor].value(reading.raw))
    }

    /// The sample with the torque at the input as its first reading, whatever measured it.
    fn with_torque(&self, sample: &Sample) -> Sample {
        let torque = match self.plan.torque_sensor {
            Some(sensor) => self.value(sample, sensor),
            None => sample.axes[0].and_then(|axis| Some(axis.torque? * self.rig.machine.axes[0].gear_ratio)),
        };
        let mut sample = *sample;
        sample.readings[0] = torque.map(|raw| Reading { raw, ..Reading::default() });
        sample
    }

    fn is_near(&self, hand: Hand) -> bool {
        (hand.angle - self.target().0).abs() <= NEAR.min((self.plan.angles[1] - self.plan.angles[0]) / 3.0)
    }

    /// Measures only while the hand rests near the angle, having come from the right side.
    fn watch_hand(&mut self, angle: f64) {
        let hand = self.hand.map_or(Hand { angle, furthest: angle, rising: false }, |hand| hand.moved_to(angle));
        self.hand = Some(hand);
        let in_place = self.is_near(hand) && (self.visit == 0 || hand.rising == self.target().1);
        if !in_place || self.held.first().is_none_or(|first| (angle - first).abs() > PLAY) {
            self.station = in_place.then(|| MeasurementPoint::new(&self.rig, 0, SETTLED_TORQUE, None));
            self.held.clear();
        }
        self.held.extend(in_place.then_some(angle));
    }

    fn begin(&mut self, sample: &Sample, commands: &mut Vec<Command>) {
        if let Some(now) = held_at(sample).filter(|_| self.visit == 0) {
            self.turns = spare_turns(&self.rig, now, self.target().0);
        }
        let target = Axes::new(self.target().0 + self.turns, 0.0);
        self.since = Some(sample.time);
        match self.plan.angle_sensor {
            None => {
                let interval = |sensor| self.rig.wiring.sample_interval(sensor, self.rig.cycle()).as_secs_f64();
                let least = READINGS_IN_A_STEP * self.plan.torque_sensor.map_or(self.rig.control.cycle, interval);
                self.station =
                    Some(MeasurementPoint::new(&self.rig, 0, SETTLED_TORQUE, Some(target)).moving_for(least));
            }
            Some(_) => commands.extend(self.plan.simulated.then_some(Command::MoveTo(target))),
        }
    }

    fn take(&mut self, holding: f64, driven_to: f64, commands: &mut Vec<Command>) {
        let held = std::mem::take(&mut self.held);
        let input = if held.is_empty() { driven_to } else { held.iter().sum::<f64>() / held.len() as f64 };
        let worked =
            self.work.take().map(|work| (work.from.midpoint(work.angle), work.done / (work.angle - work.from)));
        let (input, holding) = worked.unwrap_or((input, holding));
        let input = input - self.turns;
        if self.visit > 0 {
            let (level, rising) = self.plan.visit(self.visit);
            commands.push(Command::Mark(format!("{holding:.4} Nm hold the input at {:.2} deg", input.to_degrees())));
            // Whoever waits for the stops outlives the session.
            let _ = self.news.send(Ok(Stop { level, input, holding, rising }));
        }
        (self.visit, self.since, self.station) = (self.visit + 1, None, None);
    }

    /// Whether the sample holds what a move needs from the drive.
    fn is_heard(&mut self, sample: &Sample) -> Result<bool, &'static str> {
        let Some(drive) = sample.axes[0] else { return Ok(false) };
        let lacks_torque = self.plan.torque_sensor.is_none() && drive.torque.is_none();
        self.torqueless = lacks_torque.then(|| self.torqueless.unwrap_or(sample.time));
        match self.torqueless {
            Some(since) if sample.time - since > FIRST_TORQUE => {
                Err("the drive reports no torque, and no load cell is read")
            }
            _ => Ok(!lacks_torque),
        }
    }

    fn step(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> Result<(), &'static str> {
        let ready = sample.stage == if self.plan.angle_sensor.is_some() { Stage::Running } else { Stage::Holding };
        if ready && self.since.is_none() && self.plan.angle_sensor.is_none() && !self.is_heard(sample)? {
            return Ok(());
        }
        if self.since.is_none() {
            self.asking = (ready && self.plan.asks).then(|| held_at(sample).unwrap_or_default());
            match ready {
                true if !self.plan.asks => self.begin(sample, commands),
                false if self.visit > 0 => return Err("the rig was stopped"),
                _ => return Ok(()),
            }
        }
        if self.since.is_some_and(|since| sample.time - since > PATIENCE) {
            return Err("an angle was not reached and read within five minutes");
        }
        if let Some(angle) = self.plan.angle_sensor.and_then(|sensor| self.value(sample, sensor)) {
            self.watch_hand(angle);
        }
        let sample = self.with_torque(sample);
        if let (None, Some(axis), Some(Reading { raw: torque, .. })) =
            (self.plan.angle_sensor, sample.axes[0], sample.readings[0])
        {
            let begun = Work { from: axis.position, angle: axis.position, torque, done: 0.0 };
            self.work = Some(self.work.unwrap_or(begun).on_to(axis.position, torque));
        }
        match self.station.as_mut().map(|station| station.observe(&sample, commands)) {
            Some(State::Settled(mean) | State::Restless(mean)) => self.take(mean.raw, mean.input[0], commands),
            Some(State::Abandoned(cause)) => return Err(cause),
            _ => {}
        }
        Ok(())
    }
}

/// Not the measured angle, whose last count could decide on another way round than the one that was announced.
fn held_at(sample: &Sample) -> Option<f64> {
    sample.axes[0].map(|drive| drive.planned.unwrap_or(drive.position))
}

impl Procedure for TorqueSurvey {
    fn observe(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> Progress {
        if self.visit <= self.plan.stops()
            && let Err(cause) = self.step(sample, commands)
        {
            let _ = self.news.send(Err(cause));
            self.visit = usize::MAX;
        }
        match self.asking.is_some() {
            _ if self.visit > self.plan.stops() => Progress::Done,
            true => Progress::Waiting,
            false => Progress::Busy,
        }
    }

    fn prompt(&self) -> Option<String> {
        let (angle, rising) = Some(self).filter(|_| self.visit <= self.plan.stops())?.target();
        let (at, count) = (angle.to_degrees(), format!("point {} of {}", self.visit, self.plan.stops()));
        let (way, back) = if rising { ("up", "down") } else { ("down", "up") };
        let wrong_way = self.hand.is_some_and(|hand| self.is_near(hand) && hand.rising != rising);
        Some(match self.plan.angle_sensor {
            None if self.asking.is_some() => {
                let last = format!("{:.1} deg", self.plan.angles.last()?.to_degrees());
                announcement(&self.rig, self.asking?, angle, &format!("{at:.1}"), &last)
            }
            None if self.visit == 0 && self.since.is_none() => "for the survey, the drive must be enabled".to_owned(),
            None if self.visit == 0 => format!("going to {at:.1} deg"),
            None => format!("{count}: measuring at {at:.1} deg"),
            Some(_) if self.visit == 0 => format!("move the input to {at:.1} deg, and hold it still"),
            Some(_) if wrong_way => {
                format!("{count}: too far; go {back} a little, and come {way} to {at:.1} deg again")
            }
            Some(_) => format!("{count}: move slowly {way} to {at:.1} deg, and hold it still"),
        })
    }

    fn confirm(&mut self) {
        self.plan.asks &= self.asking.is_none();
    }

    fn has_leave_to_move(&self) -> bool {
        self.plan.angle_sensor.is_none() && !self.plan.asks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hand_that_overshoots_is_asked_to_come_again() {
        let rig = crate::testing::rig("cabinet-door", &[]);
        let angles = [140.0f64, 145.0, 150.0].map(f64::to_radians).to_vec();
        let plan =
            Plan { angles, series: 1, torque_sensor: Some(2), angle_sensor: Some(0), asks: false, simulated: false };
        let (news, stops) = std::sync::mpsc::channel();
        let (mut guide, mut time, mut commands) = (TorqueSurvey::new(rig.clone(), plan, news), 0.0, Vec::new());
        let mut hold = |degrees: f64, samples: u32| {
            for _ in 0..samples {
                time += 0.01;
                let mut sample = Sample { time, stage: Stage::Running, ..Sample::default() };
                for (sensor, value) in [(0, degrees.to_radians()), (2, -2.0)] {
                    sample.readings[sensor] =
                        Some(Reading { raw: rig.channels[sensor].nominal_raw(value), ..Reading::default() });
                }
                guide.observe(&sample, &mut commands);
            }
            guide.prompt().unwrap()
        };
        assert!(hold(140.0, 100).contains("move slowly up to 145.0"));
        hold(147.0, 5);
        assert!(hold(145.0, 200).contains("too far") && stops.try_recv().is_err());
        hold(143.0, 5);
        assert!(hold(144.5, 100).contains("move slowly up to 150.0"));
        let stop = stops.try_recv().unwrap().unwrap();
        assert!(stop.rising && (stop.input.to_degrees() - 144.5).abs() + (stop.holding + 2.0).abs() < 1e-9, "{stop:?}");
        assert!(!commands.iter().any(|command| matches!(command, Command::MoveTo(_) | Command::StepTo { .. })));
    }
}
