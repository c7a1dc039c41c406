//! When a flying saw works: the profile's time as a function of the master's, so that each work phase meets a product.
//!
//! In a work phase the two run at one rate. A return that has less time than planned is a quintic. One that has more
//! slows down, if need be to rest in its middle, and sets off again in time for the next product.

use super::path_time::smooth_ramp;
use crate::motion::quintic::{Quintic, State};
use crate::text::{ShortString, short};

/// The most products between the sensor and the tool.
pub const MOST_WAITING: usize = 12;

/// How the period is divided, and what the limits allow. All in the profile's time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stream {
    /// The work phase, which starts at time zero, and the return.
    pub work: f64,
    pub back: f64,
    pub shortest_back: f64,
    /// From the product sensor to the start of the work phase.
    pub approach: f64,
    /// Set points are made this far ahead, so the plan is fixed up to there.
    pub notice: f64,
}

impl Stream {
    /// Where the tool waits: in the middle of the return.
    pub fn park(&self) -> f64 {
        self.work + 0.5 * self.back
    }

    /// The time covered, `since` the end of a work phase, if the next starts `gap` after that end.
    pub fn returning(&self, since: f64, gap: f64) -> State {
        let back = self.back;
        if since <= 0.0 {
            return State::new(since, 1.0, 0.0);
        } else if since >= gap {
            return State::new(back + since - gap, 1.0, 0.0);
        } else if gap < back {
            return Quintic::between(State::new(0.0, 1.0, 0.0), State::new(back, 1.0, 0.0), gap).at(since);
        }
        let (slowing, leaving) = (smooth_ramp((since / back).min(1.0)), smooth_ramp((since - gap) / back + 1.0));
        State::new(
            since.min(back) + back * (leaving.position - slowing.position),
            1.0 - slowing.speed + leaving.speed,
            (leaving.acceleration - slowing.acceleration) / back,
        )
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    stream: Stream,
    /// The master's time at the end of the last work phase.
    master_left: f64,
    /// The profile's time then.
    profile_left: f64,
    /// The master's times at which the accepted products reach the tool; infinite beyond the last.
    arrivals: [f64; MOST_WAITING],
    /// How many more products it is to take.
    wanted: u32,
}

impl Schedule {
    /// Parked, with the master at `now`.
    pub fn new(stream: Stream, now: f64, wanted: Option<u32>) -> Self {
        Self {
            stream,
            master_left: now - 2.0 * stream.back,
            profile_left: stream.work,
            arrivals: [f64::INFINITY; MOST_WAITING],
            wanted: wanted.unwrap_or(u32::MAX),
        }
    }

    /// The profile's time and its derivatives by the master's.
    pub fn at(&self, master: f64) -> State {
        let covered = self.stream.returning(master - self.master_left, self.arrivals[0] - self.master_left);
        State { position: self.profile_left + covered.position, ..covered }
    }

    /// Turns to the next product in the middle of each work phase, where both plans agree.
    pub fn advance(&mut self, master: f64) {
        let Stream { work, back, .. } = self.stream;
        if master >= self.arrivals[0] + 0.5 * work {
            self.master_left = self.arrivals[0] + work;
            self.profile_left = self.profile_left + back + work;
            self.arrivals.rotate_left(1);
            self.arrivals[MOST_WAITING - 1] = f64::INFINITY;
        }
    }

    /// Takes on the product that passed the sensor at the master's time `seen`, or says why it is skipped.
    pub fn offer(&mut self, seen: f64, now: f64) -> Result<(), ShortString> {
        let Stream { work, back, shortest_back, approach, notice } = self.stream;
        if self.wanted == 0 {
            return Ok(());
        }
        let waiting = self.arrivals.partition_point(|arrival| arrival.is_finite());
        let free_from = waiting.checked_sub(1).map_or(self.master_left, |last| self.arrivals[last] + work);
        let (arrival, percent) = (seen + approach, |gap: f64| 100.0 * (gap + work) / (back + work));
        let gap = arrival - free_from;
        if gap < shortest_back {
            let (found, least) = (percent(gap), percent(shortest_back));
            return Err(short!(
                "skipped a product at {found:.1} % of the planned spacing; the limits allow {least:.1} %"
            ));
        }
        if arrival - gap.min(back) < now + notice {
            return Err(short!("skipped a product that was reported too late to reach"));
        }
        *self.arrivals.get_mut(waiting).ok_or(short!("skipped a product: {MOST_WAITING} are already waiting"))? =
            arrival;
        self.wanted -= 1;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const STREAM: Stream = Stream { work: 0.3, back: 0.5, shortest_back: 0.3, approach: 1.2, notice: 0.03 };

    proptest! {
        #![proptest_config(crate::testing::seeded(24))]
        #[test]
        fn every_accepted_product_is_met_and_the_time_is_smooth(spacings in prop::collection::vec(0.1..2.0, 8)) {
            let seen: Vec<f64> = spacings.iter().scan(0.0, |sum, spacing| Some(*sum + spacing).inspect(|at| *sum = *at)).collect();
            let (mut schedule, mut accepted, step) = (Schedule::new(STREAM, 0.0, None), Vec::<f64>::new(), 1e-3);
            let mut last = schedule.at(0.0);
            for now in (1..19_000).map(|count| f64::from(count) * step) {
                for &at in seen.iter().filter(|at| (now - step..now).contains(at)) {
                    let reachable = accepted.last().is_none_or(|before| at + 1.2 - before >= 0.6);
                    prop_assert_eq!(schedule.offer(at, now).is_ok(), reachable);
                    accepted.extend(reachable.then_some(at + 1.2));
                }
                schedule.advance(now);
                let state = schedule.at(now);
                prop_assert!(state.speed >= 0.0);
                prop_assert!(((state.position - last.position) / step - state.speed.midpoint(last.speed)).abs() < 1e-4);
                prop_assert!(((state.speed - last.speed) / step - state.acceleration.midpoint(last.acceleration)).abs() < 0.1);
                if let Some(index) = accepted.iter().position(|arrival| (0.0..0.3).contains(&(now - arrival))) {
                    prop_assert!((state.position - 0.8 * (index + 1) as f64 - (now - accepted[index])).abs() < 1e-12);
                }
                last = state;
            }
            prop_assert!(last.speed == 0.0 && (last.position - STREAM.park() - 0.8 * accepted.len() as f64).abs() < 1e-12);
        }
    }

    #[test]
    fn a_product_that_is_reported_late_moves_nothing() {
        let mut schedule = Schedule::new(STREAM, 0.0, None);
        assert!(schedule.offer(1.0, 1.69).is_err());
        assert_eq!(schedule.at(2.0), State::at_rest(STREAM.park()));
    }
}
