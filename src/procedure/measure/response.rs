//! The frequency response from the motor's torque to its speed.
//!
//! The test signal is a small motion of the set point with the model's torque as feed-forward. So it works in every
//! drive mode, and the position loop keeps the axis in its window throughout.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::bode;
use super::burst::{Burst, Record, Role};
use super::experiment::{Experiment, Level};
use super::label;
use super::site::{Loads, Site};
use crate::analysis::measure::Taken;
use crate::analysis::measure::drive_train::{Excited, LOWER_LEVEL, LOWER_PERIODS, Period};
use crate::control::source::TestMotion;
use crate::control::source::excitation::{self, Excitation};
pub use crate::control::source::waveform::Signal;
use crate::control::source::waveform::{Band, Waveform};
use crate::motion::quintic::State;
use crate::numeric::statistics::largest;
use crate::procedure::Abort;
use crate::procedure::measurement_point::spare_turns;
use crate::procedure::plots::Chart;
use crate::rig::Rig;
use crate::signal::device::Mode;
use crate::text::figure;

/// By default the band ends at this share of the cycle's rate, and at 400 Hz at most.
const HIGHEST_SHARE: f64 = 0.4;
const HIGHEST: f64 = 400.0;
/// The signal may take these shares of the window, of the speed limit and of the following-error limit.
const WINDOW_SHARE: f64 = 0.3;
const SPEED_SHARE: f64 = 0.25;
const FOLLOWING_SHARE: f64 = 0.4;
/// On a ride its speed stays below this share of the steady one, so that friction keeps its sign.
const RIDE_SHARE: f64 = 0.8;
/// The signal fades in for this many seconds, and the rig then settles for so many more.
const FADE: f64 = 0.25;
const SETTLING: f64 = 0.5;
/// In torque mode, the damping of our loop comes late and feeds a resonance that the model does not know. So it is that of
/// this gain for each cycle in a second, and less with a load that outweighs the rotor.
const CAUTIOUS_GAIN: f64 = 0.02;
/// The loop's stiffness does far less harm, so its gain stays this many times as high.
const STIFFER: f64 = 3.0;
/// All readings of one angle are kept in memory.
const MOST_CYCLES: f64 = 1e6;

#[derive(Debug, Clone)]
pub struct Settings {
    pub signal: Signal,
    /// In Hz.
    pub lowest: f64,
    pub highest: Option<f64>,
    /// The share of the spare torque that the signal may use.
    pub level: f64,
    /// The input stays this near to its angle, or to its steady ride.
    pub window: f64,
    pub ride: f64,
    pub periods: u32,
    /// Without any, it measures where the rig stands.
    pub angles: Vec<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        let (signal, window) = (Signal::default(), 10f64.to_radians());
        Self { signal, lowest: 1.0, highest: None, level: 0.2, window, ride: 0.0, periods: 8, angles: Vec::new() }
    }
}

#[derive(Default)]
pub struct Response {
    settings: Settings,
    angles: Vec<f64>,
    point: Option<Point>,
    done: Vec<Excited>,
}

/// The measurement at one angle.
struct Point {
    excited: Excited,
    loads: Loads,
    /// One for each period.
    waveforms: Vec<Arc<Waveform>>,
    /// The largest of all waveforms, at a gain of 1.
    peaks: State,
    level: Level,
    /// Where the signal is strongest, in Hz. It is moved once, to the mode that the probes show.
    corner: f64,
    is_focused: bool,
    /// All periods have been measured and show a mode, so a few more follow under a smaller signal.
    is_lowered: bool,
}

impl Point {
    fn is_done(&self) -> bool {
        match self.is_lowered {
            true => self.excited.lower.len() == LOWER_PERIODS,
            false => self.excited.periods.len() == self.waveforms.len(),
        }
    }
}

impl Response {
    pub fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// A period holds two waves of the lowest frequency, and lasts 2 s at least.
    fn cycles_per_period(&self, site: &Site) -> usize {
        (2.0 / self.settings.lowest.min(1.0) / site.cycle).round() as usize
    }

    fn period(&self, site: &Site) -> f64 {
        self.cycles_per_period(site) as f64 * site.cycle
    }

    fn band(&self, site: &Site) -> [f64; 2] {
        [self.settings.lowest, self.settings.highest.unwrap_or(HIGHEST.min(HIGHEST_SHARE / site.cycle))]
    }

    /// How far the input may go to either side of its angle. A ride passes that angle halfway.
    fn reach(&self, site: &Site) -> f64 {
        self.settings.window + self.settings.ride.abs() * (self.period(site) / 2.0 + FADE + SETTLING)
    }

    fn check(&self, site: &Site) -> Result<(), String> {
        let ([lowest, highest], nyquist) = (self.band(site), 0.5 / site.cycle);
        if highest > 0.98 * nyquist {
            Err(format!(
                "a cycle of {} ms shows only what lies below {} Hz",
                figure(1e3 * site.cycle),
                figure(0.98 * nyquist)
            ))
        } else if highest < 2.0 * lowest || (highest - lowest) * self.period(site) < 8.0 {
            Err(format!("the band from {} to {} Hz is too narrow", figure(lowest), figure(highest)))
        } else if self.cycles_per_period(site) as f64 * f64::from(self.settings.periods) > MOST_CYCLES {
            Err(format!("it would take more than {MOST_CYCLES} cycles; ask for fewer periods or a higher band"))
        } else if self.settings.ride.abs() > SPEED_SHARE * site.top_speed() {
            Err(format!("the ride may be {:.0} % of the speed limit at most", 100.0 * SPEED_SHARE))
        } else {
            Ok(())
        }
    }

    /// The input's speed may reach this, less the ride.
    fn most_speed(&self, site: &Site) -> f64 {
        if self.settings.ride == 0.0 { SPEED_SHARE * site.top_speed() } else { RIDE_SHARE * self.settings.ride.abs() }
    }

    /// Half the swing of the torque may reach this. A random signal's RMS is about a third of its peak.
    fn most_torque(&self, site: &Site, loads: Loads) -> f64 {
        (self.settings.level * loads.spare).min(site.drive().limits.rms_torque * site.drive().gear_ratio)
    }

    /// `focus` is the frequency at which the signal is to be strongest.
    fn begin(&self, site: &Site, angle: f64, focus: Option<f64>) -> Result<Point, Abort> {
        let Settings { signal, window, periods, .. } = self.settings;
        let loads = site.loads(angle - self.reach(site), angle + self.reach(site))?;
        let (travel, speed) = (WINDOW_SHARE * window, self.most_speed(site));
        let acceleration = self.most_torque(site, loads) / loads.inertia;
        // With this corner, the signal meets its bound on the torque about as soon as that on the travel.
        let usual = 0.7 * (acceleration / travel).sqrt() / TAU;
        let [lowest, highest] = self.band(site);
        let corner = focus.unwrap_or(usual.min(highest / 4.0));
        let waveform = |variant| {
            Waveform::new(signal, Band { lowest, corner, highest }, self.cycles_per_period(site), site.cycle, variant)
        };
        let waveforms: Vec<_> = (0..periods.into()).map(waveform).map(Arc::new).collect();
        let peaks = waveforms.iter().map(|waveform| waveform.peaks()).fold(State::default(), |a, b| {
            State::new(a.position.max(b.position), a.speed.max(b.speed), a.acceleration.max(b.acceleration))
        });
        let mut level =
            Level::new(acceleration / peaks.acceleration, (travel / peaks.position).min(speed / peaks.speed));
        // The probes before a focus have shown that the rig bears a small signal.
        level.gain *= if focus.is_some() { 2.0 } else { 1.0 };
        Ok(Point {
            excited: site.unmeasured(angle, self.band(site)),
            loads,
            waveforms,
            peaks,
            level,
            corner,
            is_focused: focus.is_some(),
            is_lowered: false,
        })
    }

    /// The largest share that a burst has taken of what the signal is allowed.
    fn usage(&self, site: &Site, point: &Point, record: &Record) -> f64 {
        let (peaks, travel) = (record.peaks, point.level.gain * point.peaks.position);
        // In torque mode the loop is soft, and must be left room to drift.
        let share = if site.mode == Mode::Torque { 0.35 } else { 0.8 };
        let room = (share * self.settings.window - travel).max(0.25 * self.settings.window);
        let most_error = room.min(FOLLOWING_SHARE * site.drive().limits.following_error);
        (peaks.torque() / self.most_torque(site, point.loads))
            .max(peaks.speed / (2.0 * SPEED_SHARE * site.top_speed()))
            .max(peaks.following_error / most_error)
    }

    fn burst(&self, site: &Site, point: &Point) -> Burst {
        let Settings { ride, window, periods, signal, .. } = &self.settings;
        let (done, share) = if point.is_lowered {
            (point.excited.lower.len(), LOWER_LEVEL)
        } else {
            (point.excited.periods.len(), 1.0)
        };
        let (gain, cycles) = (share * point.level.gain, self.cycles_per_period(site));
        let mut motion = excitation::Settings {
            origin: site.origin,
            axis: site.axis,
            speed: *ride,
            waveform: Some(point.waveforms[done % point.waveforms.len()].clone()),
            gain,
            ramp: FADE,
            settling: if point.level.is_found { SETTLING } else { 0.0 },
            period: (cycles + 1) as f64 * site.cycle,
            stop: point.loads.ramp(ride.abs() + gain * point.peaks.speed),
        };
        motion.origin = site.at(point.excited.angle() - motion.run_up() - ride * motion.period / 2.0);
        let [angle, travel] = [point.excited.angle(), gain * point.peaks.position].map(f64::to_degrees);
        let what = format!("{signal:?} of ±{} deg at {angle:.2} deg", figure(travel)).to_lowercase();
        let (role, label) = match (point.level.is_found, done) {
            _ if point.is_lowered => (Role::Further, format!("{} {} of {LOWER_PERIODS}", label::LOWER, done + 1)),
            (false, _) => (Role::Probe, what),
            (true, 0) => (Role::First, label::first(&what, &point.excited, cycles)),
            (true, _) => (Role::Further, format!("period {} of {periods}", done + 1)),
        };
        let most_error = window - gain * point.peaks.position;
        Burst { motion: TestMotion::new(Excitation::new(motion)), periods: 1, label, role, most_error }
    }

    /// Takes the record of a burst at this point, and returns the point to go on with.
    fn take(&self, site: &Site, mut point: Point, record: &Record) -> Result<Point, Abort> {
        if record.breach.is_some() {
            // The periods so far stand, and only the check for play is left out.
            point.excited.lower.clear();
            if std::mem::take(&mut point.is_lowered) {
                return Ok(point);
            }
            point.level.adjust(1.0, record.breach)?;
            return Ok(point);
        }
        let period = Period {
            set_point: record.column("position", |row| row.planned)?,
            torque: record.column("torque", |row| row.torque)?,
            position: record.column("position", |row| row.position)?,
        };
        if point.is_lowered {
            point.excited.lower.push(period);
            return Ok(point);
        }
        if point.level.is_found {
            point.excited.periods.push(period);
            point.is_lowered = point.is_done() && point.excited.lowest_mode(&site.machine).is_some();
            return Ok(point);
        }
        point.level.adjust(self.usage(site, &point, record), None)?;
        // Friction hides a mode unless the load swings well at it.
        let probe = Excited { periods: vec![period], ..point.excited.clone() };
        let mode =
            probe.lowest_mode(&site.machine).map(|mode| if site.mode == Mode::Torque { mode / 1.5 } else { mode });
        match mode.filter(|mode| !point.is_focused && (mode / point.corner).ln().abs() > 0.25) {
            Some(mode) => self.begin(site, point.excited.angle(), Some(mode)),
            None => Ok(point),
        }
    }
}

impl Experiment for Response {
    /// One for each angle.
    type Data = Vec<Excited>;

    fn adapt(&self, rig: &mut Rig, axis: usize) {
        let (motor, drive) = (&rig.machine.axes[axis], &mut rig.control.drives[axis]);
        if rig.wiring.mode(axis) != Mode::Torque || drive.has_given_gain || motor.shaft.is_some() {
            return;
        }
        let outweighs =
            Some(largest(rig.machine.load_inertias(axis)) / motor.reflected_inertia()).filter(|it| it.is_finite());
        let cautious = CAUTIOUS_GAIN / outweighs.unwrap_or(1.0).max(1.0) / rig.control.cycle;
        drive.position_gain = drive.position_gain.min(STIFFER * cautious);
        drive.loop_damping = (cautious / drive.position_gain).min(1.0);
    }

    fn plan(&mut self, site: &Site) -> Result<String, Abort> {
        self.check(site).map_err(Abort::Failed)?;
        let reach = self.reach(site);
        self.angles = match self.settings.angles.is_empty() {
            true => vec![site.place(site.angle(), reach, reach)?],
            false => self
                .settings
                .angles
                .iter()
                .map(|angle| angle + spare_turns(&site.machine, site.angle(), self.settings.angles[0]))
                .collect(),
        };
        for angle in &self.angles {
            if site.place(*angle, reach, reach)? != *angle {
                let [angle, reach] = [*angle, reach].map(f64::to_degrees);
                return Err(Abort::Failed(format!(
                    "{angle:.1} ± {reach:.1} deg does not lie within the input's range"
                )));
            }
            site.check_holding(*angle)?;
            let stop = site.loads(angle - reach, angle + reach)?.ramp(self.settings.ride);
            if stop > FADE {
                return Err(Abort::Failed("the ride is too fast for the torque that is left".to_owned()));
            }
        }
        let places: Vec<_> = self.angles.iter().map(|angle| format!("{:.1}", angle.to_degrees())).collect();
        Ok(format!(
            "the drive will shake the input, within {:.1} deg of {} deg, for about {:.0} s{}",
            reach.to_degrees(),
            places.join(", "),
            (f64::from(self.settings.periods + 4) + LOWER_PERIODS as f64) * (self.period(site) + 1.1),
            if places.len() > 1 { " each" } else { "" },
        ))
    }

    fn next(&mut self, site: &Site, last: Option<&Record>) -> Result<Option<Burst>, Abort> {
        if let (Some(point), Some(record)) = (self.point.take(), last) {
            match self.take(site, point, record)? {
                point if point.is_done() => self.done.push(point.excited),
                point => self.point = Some(point),
            }
        }
        if let (None, Some(angle)) = (&self.point, self.angles.get(self.done.len())) {
            self.point = Some(self.begin(site, *angle, None)?);
        }
        Ok(self.point.as_ref().map(|point| self.burst(site, point)))
    }

    fn data(&self, site: &Site, running: Option<&Record>) -> Result<Vec<Excited>, Abort> {
        // A period counts only once it is whole.
        running.map_or(Ok(()), |_| Err(Abort::Ended))?;
        let next = self.angles.get(self.done.len()).map(|angle| site.unmeasured(*angle, self.band(site)));
        Ok(self.done.iter().cloned().chain(self.point.as_ref().map(|point| point.excited.clone()).or(next)).collect())
    }

    fn charts(angles: &Vec<Excited>, site: &Site) -> Vec<Chart> {
        angles.last().map(|excited| bode::charts(excited, site)).unwrap_or_default()
    }

    fn taken(&self, angles: &Vec<Excited>, _site: &Site) -> Taken {
        Taken::Response(angles.clone())
    }

    fn facts(angles: &Vec<Excited>, site: &Site) -> crate::error::Result<Vec<String>> {
        angles.last().map_or(Ok(Vec::new()), |excited| bode::facts(excited, site))
    }

    fn rest_angle(&self) -> Option<f64> {
        self.angles.last().copied().filter(|_| self.settings.ride == 0.0)
    }
}
