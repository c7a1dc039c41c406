//! The static torque survey: up and down through the angles, by drive or by hand.

use super::command::Command;
use super::context::Context;
use super::hand::{Hand, PLAY};
use super::interface::{Abort, Intent, OnStop, Procedure, Progress, Step};
use super::measurement_point::{MeasurementPoint, State, announcement, not_held, spare_turns};
use crate::analysis::survey::Stop;
use crate::mechanism::Axes;
use crate::rig::Rig;
use crate::signal::sample::{Sample, Stage};

/// How near a hand must come to an angle, unless the steps are finer. The angle that it does reach is recorded.
const NEAR: f64 = 1.5f64.to_radians();
/// The change of torque, in Nm, below which it has settled however quiet the sensor is.
const SETTLED_TORQUE: f64 = 1e-3;
/// The work of a step is summed from at least this many readings of the torque.
const READINGS_IN_A_STEP: f64 = 25.0;
/// The error that a late torque may put into the friction: this share of the model's, and at least this many Nm.
const LAG_SHARE: f64 = 0.005;
const LAG_TORQUE: f64 = 1e-3;
/// The seconds that one angle may take.
const ANGLE_TIMEOUT: f64 = 300.0;
/// The seconds that an enabled drive may take to report its first torque.
const TORQUE_TIMEOUT: f64 = 2.0;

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

    /// Visit 0 only leads to the first angle.
    fn visit(&self, number: usize) -> Visit {
        let top = self.angles.len() - 1;
        let (level, rising) = match number % (2 * top) {
            0 => (0, false),
            up if up <= top => (up, true),
            down => (2 * top - down, false),
        };
        Visit { level, angle: self.angles[level], rising }
    }
}

struct Visit {
    level: usize,
    angle: f64,
    /// The angle is reached from below.
    rising: bool,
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
    stops: Vec<Stop>,
    visit: usize,
    /// When this visit began.
    since: Option<f64>,
    point: Option<MeasurementPoint>,
    hand: Option<Hand>,
    /// The hand's angles since the point began.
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
    pub fn new(rig: Rig, plan: Plan) -> Self {
        Self {
            rig,
            plan,
            stops: Vec::new(),
            visit: 0,
            since: None,
            point: None,
            hand: None,
            held: Vec::new(),
            work: None,
            asking: None,
            torqueless: None,
            turns: 0.0,
        }
    }

    fn target(&self) -> Visit {
        self.plan.visit(self.visit)
    }

    fn value(&self, sample: &Sample, sensor: usize) -> Option<f64> {
        sample.readings[sensor].map(|reading| self.rig.channels[sensor].value(reading.raw))
    }

    /// The torque at the input, whatever measured it.
    fn torque(&self, sample: &Sample) -> Option<f64> {
        match self.plan.torque_sensor {
            Some(sensor) => self.value(sample, sensor),
            None => Some(sample.drives[0]?.torque? * self.rig.machine.axes[0].gear_ratio),
        }
    }

    fn is_near(&self, hand: Hand) -> bool {
        (hand.angle - self.target().angle).abs() <= NEAR.min((self.plan.angles[1] - self.plan.angles[0]) / 3.0)
    }

    /// Measures only while the hand rests near the angle, having come from the right side.
    fn watch_hand(&mut self, angle: f64) {
        let hand = self.hand.map_or(Hand::at(angle), |hand| hand.moved_to(angle));
        self.hand = Some(hand);
        let in_place = self.is_near(hand) && (self.visit == 0 || hand.rising == self.target().rising);
        if !in_place || self.held.first().is_none_or(|first| (angle - first).abs() > PLAY) {
            self.point = in_place.then(|| MeasurementPoint::new(SETTLED_TORQUE, None));
            self.held.clear();
        }
        self.held.extend(in_place.then_some(angle));
    }

    fn begin(&mut self, context: &mut Context) {
        let sample = context.sample;
        if let Some(now) = held_at(sample).filter(|_| self.visit == 0) {
            self.turns = spare_turns(&self.rig.machine, now, self.target().angle);
        }
        let target = Axes::new(self.target().angle + self.turns, 0.0);
        self.since = Some(sample.time);
        match self.plan.angle_sensor {
            None => {
                let interval = |sensor| self.rig.wiring.sample_interval(sensor, self.rig.cycle()).as_secs_f64();
                let interval = self.plan.torque_sensor.map_or(self.rig.control.cycle, interval);
                let least = (READINGS_IN_A_STEP * interval).max(self.slow_enough(target[0]));
                self.point = Some(MeasurementPoint::new(SETTLED_TORQUE, Some(target)).moving_for(least));
            }
            Some(_) if self.plan.simulated => context.post(Command::MoveTo(target)),
            Some(_) => {}
        }
    }

    /// The duration of a step to `angle`. A torque that is read a cycle late makes the work of accelerating and that
    /// of braking differ by J·delay·∫a² dt, which would count as friction. For a quintic, ∫a² dt is 120/7·step²/T³.
    fn slow_enough(&self, angle: f64) -> f64 {
        let (load, step) = (self.rig.machine.load(angle), self.plan.angles[1] - self.plan.angles[0]);
        let allowed = (LAG_SHARE * load.coulomb).max(LAG_TORQUE);
        (120.0 / 7.0 * load.inertia * self.rig.control.cycle * step / allowed).cbrt()
    }

    fn take(&mut self, holding: f64, driven_to: f64, context: &mut Context) {
        let held = std::mem::take(&mut self.held);
        let input = if held.is_empty() { driven_to } else { held.iter().sum::<f64>() / held.len() as f64 };
        let worked =
            self.work.take().map(|work| (work.from.midpoint(work.angle), work.done / (work.angle - work.from)));
        let (input, holding) = worked.unwrap_or((input, holding));
        let input = input - self.turns;
        if self.visit > 0 {
            let Visit { level, rising, .. } = self.target();
            context.post(Command::Mark(format!("{holding:.4} Nm hold the input at {:.2} deg", input.to_degrees())));
            self.stops.push(Stop { level, input, holding, rising });
        }
        self.visit += 1;
        self.since = None;
        self.point = None;
    }

    /// Whether the sample holds what a move needs from the drive.
    fn is_heard(&mut self, sample: &Sample) -> Result<bool, Abort> {
        let Some(drive) = sample.drives[0] else { return Ok(false) };
        let lacks_torque = self.plan.torque_sensor.is_none() && drive.torque.is_none();
        self.torqueless = lacks_torque.then(|| self.torqueless.unwrap_or(sample.time));
        match self.torqueless {
            Some(since) if sample.time - since > TORQUE_TIMEOUT => {
                Err(Abort::Failed("the drive reports no torque, and no load cell is read".to_owned()))
            }
            _ => Ok(!lacks_torque),
        }
    }

    fn step(&mut self, context: &mut Context) -> Result<(), Abort> {
        let sample = context.sample;
        let ready = sample.stage == if self.plan.angle_sensor.is_some() { Stage::Running } else { Stage::Holding };
        if ready && self.since.is_none() && self.plan.angle_sensor.is_none() && !self.is_heard(sample)? {
            return Ok(());
        }
        if self.since.is_none() {
            self.asking = (ready && self.plan.asks).then(|| held_at(sample).unwrap_or_default());
            match ready {
                true if !self.plan.asks => self.begin(context),
                false if self.visit > 0 => return Err(not_held()),
                _ => return Ok(()),
            }
        }
        if self.since.is_some_and(|since| sample.time - since > ANGLE_TIMEOUT) {
            return Err(Abort::Failed("an angle was not reached and read within five minutes".to_owned()));
        }
        if let Some(angle) = self.plan.angle_sensor.and_then(|sensor| self.value(sample, sensor)) {
            self.watch_hand(angle);
        }
        let torque = self.torque(sample);
        if let (None, Some(axis), Some(torque)) = (self.plan.angle_sensor, sample.drives[0], torque) {
            let begun = Work { from: axis.position, angle: axis.position, torque, done: 0.0 };
            self.work = Some(self.work.unwrap_or(begun).on_to(axis.position, torque));
        }
        let state = self.point.as_mut().map(|point| point.observe(context, torque)).transpose()?;
        if let Some(State::Settled(mean) | State::Unsettled(mean)) = state {
            self.take(mean.raw, mean.input[0], context);
        }
        Ok(())
    }
}

/// The planned angle is used, since the last count of the measured one could choose another way round than was announced.
fn held_at(sample: &Sample) -> Option<f64> {
    sample.drives[0].map(|drive| drive.planned.unwrap_or(drive.position))
}

impl Procedure for TorqueSurvey {
    type Output = Vec<Stop>;

    fn observe(&mut self, context: &mut Context) -> Step<Vec<Stop>> {
        self.step(context)?;
        Ok(match self.asking {
            _ if self.visit > self.plan.stops() => Progress::Done(std::mem::take(&mut self.stops)),
            Some(_) => Progress::Waiting,
            None => Progress::Busy,
        })
    }

    fn intent(&self) -> Intent {
        Intent { keeps_zeros: true, ..Intent::default() }
    }

    fn prompt(&self) -> Option<String> {
        let Visit { angle, rising, .. } = self.target();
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

    fn on_stop(&mut self) -> OnStop {
        if self.plan.angle_sensor.is_none() && !self.plan.asks { OnStop::Abort } else { OnStop::Continue }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::procedure::Mailbox;
    use crate::signal::sample::Reading;

    #[test]
    fn a_hand_that_overshoots_is_asked_to_come_again() {
        let rig = crate::testing::rig("cabinet-door", &[]);
        let angles = [140.0f64, 145.0, 150.0].map(f64::to_radians).to_vec();
        let plan =
            Plan { angles, series: 1, torque_sensor: Some(2), angle_sensor: Some(0), asks: false, simulated: false };
        let (mut guide, mut time, mut mailbox) = (TorqueSurvey::new(rig.clone(), plan), 0.0, Mailbox::default());
        let mut hold = |degrees: f64, samples: u32| {
            for _ in 0..samples {
                time += 0.01;
                let mut sample = Sample { time, stage: Stage::Running, ..Sample::default() };
                for (sensor, value) in [(0, degrees.to_radians()), (2, -2.0)] {
                    sample.readings[sensor] =
                        Some(Reading { raw: rig.channels[sensor].nominal_raw(value), ..Reading::default() });
                }
                guide.observe(&mut Context { sample: &sample, rig: &rig, periods: 0, mailbox: &mut mailbox }).unwrap();
            }
            guide.prompt().unwrap()
        };
        assert!(hold(140.0, 100).contains("move slowly up to 145.0"));
        hold(147.0, 5);
        assert!(hold(145.0, 200).contains("too far"));
        hold(143.0, 5);
        assert!(hold(144.5, 100).contains("move slowly up to 150.0"));
        let [stop] = guide.stops[..] else { panic!("{:?}", guide.stops) };
        assert!(stop.rising && (stop.input.to_degrees() - 144.5).abs() + (stop.holding + 2.0).abs() < 1e-9, "{stop:?}");
        assert!(!mailbox.outgoing.iter().any(|sent| sent.command.moves()));
    }
}
