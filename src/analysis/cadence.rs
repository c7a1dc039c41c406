//! How many readings of a sensor are missing, judged by the pace at which the others came.
//! A sensor that is merely slower than the input misses none.

use super::histogram::Histogram;

/// A pause has to last this many usual steps before a reading counts as missing.
const LEAST_PAUSE: f64 = 1.75;

/// From one reading to the next.
#[derive(Debug, Clone, Copy, Default)]
struct Pause {
    seconds: f64,
    /// The rows in which the other side of the comparison went on. While the host stalls, there are none.
    rows: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Cadence {
    pauses: Histogram<Pause>,
    /// Ahead of the first reading.
    first: Option<Pause>,
    since: Option<f64>,
    open: Pause,
    readings: u64,
    /// The readings that came in a row of their own.
    alone: u64,
}

impl Cadence {
    /// `reading` is the time of the sensor's reading in this row. `has_partner` says whether what it is compared with has one.
    #[inline]
    pub fn push(&mut self, time: f64, reading: Option<f64>, has_partner: bool) {
        let time = reading.unwrap_or(time);
        self.open.seconds = time - *self.since.get_or_insert(time);
        self.open.rows += f64::from(u8::from(has_partner));
        if reading.is_none() {
            return;
        }
        let pause = std::mem::take(&mut self.open);
        self.since = Some(time);
        self.readings += 1;
        self.alone += u64::from(!has_partner);
        if self.first.is_none() {
            self.first = Some(pause);
        } else {
            let sums = self.pauses.add(pause.seconds);
            sums.seconds += pause.seconds;
            sums.rows += pause.rows;
        }
    }

    fn usual(&self) -> Option<Pause> {
        // Channels that are logged each by itself come less evenly than those that share their rows.
        let (share, slack) = if 2 * self.alone > self.readings { (0.9, 1.5) } else { (0.5, 1.0) };
        let class = self.pauses.quantile(share)?;
        let Pause { seconds, rows } = class.sums.per(class.count as f64 / slack);
        Some(Pause { seconds, rows: rows.max(1.0) })
    }

    pub fn missing(&self) -> u64 {
        let Some(usual) = self.usual() else { return 0 };
        let within = |pause: Pause| (pause.steps(usual) + 1.0 - LEAST_PAUSE).floor().max(0.0) as u64;
        let between =
            self.pauses.classes().iter().map(|class| class.count * within(class.sums.per(class.count as f64)));
        let at_an_end = |pause: Pause| (pause.steps(usual) + 1e-6) as u64;
        between.chain(self.first.into_iter().chain([self.open]).map(at_an_end)).fold(0, u64::saturating_add)
    }

    /// For each reading that came.
    pub fn missing_per_reading(&self) -> f64 {
        self.missing() as f64 / self.readings.max(1) as f64
    }

    /// The seconds since the last reading, and how many usual steps that is.
    pub fn silence(&self) -> Option<(f64, f64)> {
        Some((self.open.seconds, self.open.steps(self.usual()?)))
    }
}

impl Pause {
    fn per(self, count: f64) -> Self {
        Self { seconds: self.seconds / count, rows: self.rows / count }
    }

    fn steps(self, usual: Self) -> f64 {
        (self.seconds / usual.seconds).min(self.rows / usual.rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn missing(has_reading: impl Fn(u32) -> bool) -> u64 {
        let mut cadence = Cadence::default();
        for row in 0..1000 {
            cadence.push(f64::from(row), has_reading(row).then_some(row.into()), true);
        }
        cadence.missing()
    }

    #[test]
    fn a_slower_sensor_misses_nothing_and_each_hole_counts() {
        assert_eq!([1, 2, 7, 100].map(|step| missing(|row| row % step == 0)), [0; 4]);
        assert_eq!(missing(|row| row * 2 % 5 < 2), 0);
        assert_eq!(missing(|row| row % 10 != 3), 100);
        assert_eq!(missing(|row| !(400..600).contains(&row)), 200);
        assert_eq!(missing(|row| row % 10 == 0 && row < 500), 50);
    }
}
