//! The spectra of a drive's set point, torque and speed under a test signal, period by period.

use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;

use crate::analysis::measure::Estimate;
use crate::analysis::measure::response::{Complex64, Line, Response, Window};
use crate::mechanism::Axes;
use crate::numeric::statistics::{median, quantile};
use crate::signal::device::Mode;

/// Periods of a test signal about one angle. Each has other phases, so that what friction and play distort does not
/// repeat: it then lowers the coherence and averages out, and is not taken for a mode.
#[derive(Debug, Clone)]
pub struct Excited {
    pub axis: usize,
    /// The mean angles of all inputs.
    pub inputs: Axes,
    /// The inertia of load drives, which the machine's model lacks.
    pub added_inertia: f64,
    pub mode: Mode,
    pub sample_time: f64,
    /// The cycles from sending a position until the plan has the drive reach it.
    pub lead: u32,
    /// In Hz.
    pub band: [f64; 2],
    pub periods: Vec<Period>,
    /// Further periods under a smaller signal, which show play.
    pub lower: Vec<Period>,
}

/// It has one sample more than the period, since speeds are differences. All is referred to the input.
#[derive(Debug, Clone, Default)]
pub struct Period {
    pub set_point: Vec<f64>,
    pub torque: Vec<f64>,
    pub position: Vec<f64>,
}

/// The complex amplitudes at one frequency, in one period.
#[derive(Debug, Clone, Copy)]
pub(super) struct Amplitudes {
    pub frequency: f64,
    pub set_speed: Complex64,
    pub torque: Complex64,
    pub speed: Complex64,
}

impl Excited {
    pub fn angle(&self) -> f64 {
        self.inputs[self.axis]
    }

    fn segment(&self) -> usize {
        self.periods.first().map_or(0, |period| period.torque.len().saturating_sub(1))
    }

    /// The inputs at even steps along the way that a period rides. Without a ride they are all the same.
    pub(super) fn way(&self) -> impl Iterator<Item = Axes> {
        let span = self.ride() * self.segment() as f64 * self.sample_time;
        let along = Axes::from_fn(|input, _| if input == self.axis { span } else { 0.0 });
        (0..64).map(move |step| self.inputs + along * ((f64::from(step) + 0.5) / 64.0 - 0.5))
    }

    /// The mean speed of the set point.
    pub(super) fn ride(&self) -> f64 {
        let way = |period: &Period| Some(period.set_point.last()? - period.set_point.first()?);
        self.periods.first().and_then(way).map_or(0.0, |way| way / (self.segment() as f64 * self.sample_time))
    }

    /// For each period, the lines of the band.
    pub(super) fn spectra(&self) -> Vec<Vec<Amplitudes>> {
        let (count, step) = (self.segment(), self.sample_time);
        let transform = RealFftPlanner::new().plan_fft_forward(count.max(2));
        let spectrum = |mut samples: Vec<f64>| {
            let mut lines = transform.make_output_vec();
            transform.process(&mut samples, &mut lines).ok().map(|()| lines)
        };
        let steps = |angles: &[f64]| spectrum(angles.windows(2).map(|pair| pair[1] - pair[0]).collect());
        let of_period = |period: &Period| {
            let (set_steps, steps) = (steps(&period.set_point)?, steps(&period.position)?);
            let torques = spectrum(period.torque.get(1..)?.to_vec())?;
            let line = |index: usize| {
                let (frequency, scale) = (index as f64 / (count as f64 * step), 2.0 / count as f64);
                let (s, half_cycle) = (Complex64::new(0.0, TAU * frequency), PI * frequency * step);
                let per_step = scale * s / (1.0 - (-s * step).exp());
                // In torque mode the torque is a staircase, and the drive reports the stair that has just ended.
                let held = Complex64::from_polar(half_cycle.sin() / half_cycle, half_cycle);
                let torque = scale * torques[index] * if self.mode == Mode::Torque { held } else { 1.0.into() };
                Amplitudes { frequency, set_speed: per_step * set_steps[index], torque, speed: per_step * steps[index] }
            };
            let band = self.band[0] * (1.0 - 1e-6)..=self.band[1] * (1.0 + 1e-6);
            Some((1..count / 2).map(line).filter(|line| band.contains(&line.frequency)).collect())
        };
        self.periods.iter().filter_map(of_period).collect()
    }

    /// From the motor's torque to its speed.
    ///
    /// In a closed loop the torque answers the disturbances, which biases H1. The set point does not, so both spectra
    /// are taken against it: the joint input-output estimate.
    pub fn response(&self) -> Response {
        let spectra = self.spectra();
        let line = |at: usize| {
            let sum =
                |term: fn(&Amplitudes) -> Complex64| spectra.iter().map(|period| term(&period[at])).sum::<Complex64>();
            let torque_power = sum(|line| line.torque.norm_sqr().into()).re;
            let coherence = sum(|line| line.torque.conj() * line.speed).norm_sqr()
                / (torque_power * sum(|line| line.speed.norm_sqr().into()).re);
            Line {
                frequency: spectra[0][at].frequency,
                value: sum(|line| line.set_speed.conj() * line.speed) / sum(|line| line.set_speed.conj() * line.torque),
                coherence: if spectra.len() > 1 { coherence.min(1.0) } else { f64::NAN },
                input_amplitude: (torque_power / spectra.len() as f64).sqrt(),
            }
        };
        let lines = (0..spectra.first().map_or(0, Vec::len)).map(line);
        Response {
            lines: lines.filter(|line| line.value.is_finite() && line.value.norm_sqr() > 0.0).collect(),
            sample_time: self.sample_time,
            segment: self.segment(),
            window: Window::Rectangular,
            averages: spectra.len(),
            notes: Vec::new(),
        }
    }

    /// From sending a position or a speed until the motor follows it, by the phase of the lines below `highest` Hz.
    pub(super) fn delay(&self, highest: f64) -> Option<Estimate> {
        let (spectra, lead) = (self.spectra(), f64::from(self.lead));
        let lag = |at: usize| {
            let following: Complex64 =
                spectra.iter().map(|period| period[at].set_speed.conj() * period[at].speed).sum();
            -following.arg() / (TAU * spectra[0][at].frequency)
        };
        let lines =
            spectra.first()?.iter().enumerate().filter(|(_, line)| (highest / 4.0..=highest).contains(&line.frequency));
        let lags: Vec<_> = lines.map(|(at, _)| lag(at)).collect();
        let spread = (quantile(lags.iter().copied(), 0.84) - quantile(lags.iter().copied(), 0.16)) / 2.0;
        (lags.len() >= 3)
            .then(|| Estimate { value: lead * self.sample_time + median(lags.iter().copied()), sd: spread })
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Octave {
    /// In Hz.
    pub band: [f64; 2],
    /// The median coherence of the torque with the set point, less what chance gives.
    pub explained: f64,
}

/// Where the torque does not follow the set point, a mode cannot show. The octaves count down from the highest line.
pub(super) fn explained_by_octave(spectra: &[Vec<Amplitudes>]) -> Vec<Octave> {
    const FEWEST_LINES: usize = 6;
    let [first, _, ..] = spectra else { return Vec::new() };
    let explained = |at: usize| {
        let lines = || spectra.iter().map(|period| &period[at]);
        let cross: Complex64 = lines().map(|line| line.set_speed.conj() * line.torque).sum();
        let power = |of: fn(&Amplitudes) -> Complex64| lines().map(|line| of(line).norm_sqr()).sum::<f64>();
        let (coherence, chance) =
            (cross.norm_sqr() / (power(|line| line.set_speed) * power(|line| line.torque)), 1.0 / spectra.len() as f64);
        ((coherence - chance) / (1.0 - chance)).max(0.0)
    };
    let tops = std::iter::successors(first.last().map(|line| line.frequency), |top| Some(top / 2.0));
    let octaves = tops.map_while(|top| {
        let [from, to] = [top / 2.0, top].map(|edge| first.partition_point(|line| line.frequency <= edge));
        (to - from >= FEWEST_LINES)
            .then(|| Octave { band: [top / 2.0, top], explained: median((from..to).map(explained)) })
    });
    octaves.collect()
}
