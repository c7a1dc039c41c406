//! A finished motion of the inputs over one period, as the control cycle evaluates it.

use super::quintic::{Quintic, State};
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;

/// Times closer than this share of the period differ by rounding alone.
pub const INSTANT: f64 = 1e-13;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Knot {
    pub time: f64,
    pub state: State,
}

impl Knot {
    /// This knot, later by `time` and further on by `angle`.
    pub fn moved(self, time: f64, angle: f64) -> Self {
        Self { time: self.time + time, state: State { position: self.state.position + angle, ..self.state } }
    }
}

/// Quintics from knot to knot. Two knots at one time make a step in acceleration.
#[derive(Debug, Clone, PartialEq)]
pub struct Track {
    pieces: Vec<(f64, Quintic)>,
    /// The period is cut into as many even slots as it has pieces. This holds how many pieces start before each.
    before_slot: Vec<usize>,
    slots_per_second: f64,
    duration: f64,
    advance: f64,
}

impl Track {
    /// `knots` span one period, which may start at any time.
    pub fn through(knots: &[Knot]) -> Self {
        let (first, last) = (knots[0], knots[knots.len() - 1]);

        let instant = INSTANT * (last.time - first.time);
        let pieces: Vec<_> = knots
            .windows(2)
            .filter(|pair| pair[1].time - pair[0].time > instant)
            .map(|pair| (pair[0].time, Quintic::between(pair[0].state, pair[1].state, pair[1].time - pair[0].time)))
            .collect();
        assert!(!pieces.is_empty(), "a track needs two knots at different times");
        let (duration, advance) = (last.time - first.time, last.state.position - first.state.position);
        let slots_per_second = pieces.len() as f64 / duration;
        let track = Self { pieces, before_slot: Vec::new(), slots_per_second, duration, advance };
        let before = |slot| track.pieces.partition_point(|(start, _)| track.slot(*start) < slot);
        Self { before_slot: (0..=track.pieces.len()).map(before).collect(), ..track }
    }

    fn slot(&self, time: f64) -> usize {
        (((time - self.pieces[0].0) * self.slots_per_second) as u32 as usize).min(self.pieces.len() - 1)
    }

    /// The state at any time: each period repeats the last, moved on by its advance.
    pub fn at(&self, time: f64) -> State {
        let periods = ((time - self.pieces[0].0) / self.duration).floor();
        let within = time - periods * self.duration;
        let slot = self.slot(within);
        let (from, to) = (self.before_slot[slot], self.before_slot[slot + 1]);
        let index = (from + self.pieces[from..to].partition_point(|(start, _)| *start <= within)).saturating_sub(1);
        let (start, piece) = &self.pieces[index];
        let state = piece.at(within - start);
        State { position: state.position + periods * self.advance, ..state }
    }
}

/// A periodic motion: its end meets its start in speed, and in position up to whole turns.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    tracks: Vec<Track>,
}

impl Profile {
    /// One track for each input, all of one duration.
    pub fn new(tracks: Vec<Track>) -> Self {
        Self { tracks }
    }

    /// The motion of one input through `knots`.
    pub fn through(knots: &[Knot]) -> Self {
        Self::new(vec![Track::through(knots)])
    }

    pub fn period(&self) -> f64 {
        self.tracks[0].duration
    }

    /// How far each input moves on in one period.
    pub fn advance(&self) -> Axes {
        Axes::from_fn(|i, _| self.tracks.get(i).map_or(0.0, |track| track.advance))
    }

    /// The times from zero to the period, in order, between which the motion is smooth.
    pub fn breaks(&self) -> Vec<f64> {
        let period = self.period();
        let starts = self.tracks.iter().flat_map(|track| &track.pieces).map(|(start, _)| start.rem_euclid(period));
        let mut breaks: Vec<_> = starts.chain([0.0, period]).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < INSTANT * period);
        breaks
    }

    pub fn state(&self, axis: usize, time: f64) -> State {
        self.tracks[axis].at(time)
    }

    /// The first input at any time.
    pub fn knot(&self, time: f64) -> Knot {
        Knot { time, state: self.state(0, time) }
    }

    /// The motion at any time, not wrapped. Does not allocate.
    pub fn at(&self, time: f64) -> Motion {
        let mut motion = Motion::default();
        for (i, track) in self.tracks.iter().enumerate() {
            let state = track.at(time);
            motion.position[i] = state.position;
            motion.speed[i] = state.speed;
            motion.acceleration[i] = state.acceleration;
        }
        motion
    }
}
