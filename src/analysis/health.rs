//! How punctual the control loop was, in constant memory.

use super::summary::Timing;
use crate::signal::sample::Sample;

#[derive(Debug, Clone)]
pub struct LoopHealth {
    cycle: f64,
    late: u64,
    jitter: Histogram,
    compute: Histogram,
}

impl LoopHealth {
    pub fn new(cycle: f64) -> Self {
        Self { cycle, late: 0, jitter: Histogram::default(), compute: Histogram::default() }
    }

    #[inline]
    pub fn push(&mut self, sample: &Sample) {
        self.late += u64::from(sample.jitter > 0.5 * self.cycle);
        self.jitter.push(sample.jitter);
        self.compute.push(sample.compute);
    }

    pub fn timing(&self) -> Timing {
        Timing {
            cycles: self.jitter.total(),
            late: self.late,
            jitter_p50_us: self.jitter.percentile_us(0.5),
            jitter_p99_us: self.jitter.percentile_us(0.99),
            jitter_max_us: self.jitter.percentile_us(1.0),
            compute_p99_us: self.compute.percentile_us(0.99),
            compute_max_us: self.compute.percentile_us(1.0),
        }
    }
}

/// Durations in tenths of a microsecond, each kept to this many leading bits: better than 1 %.
const BITS: u32 = 8;

#[derive(Debug, Clone, Default)]
struct Histogram {
    counts: Vec<u64>,
    largest: u64,
}

impl Histogram {
    #[inline]
    fn push(&mut self, seconds: f64) {
        let tenths = u64::from((seconds * 1e7 + 0.5) as u32);
        let shift = (tenths >> BITS).checked_ilog2().map_or(0, |highest| highest + 1);
        let bin = ((shift as usize) << BITS) + (tenths >> shift) as usize;
        if bin >= self.counts.len() {
            self.counts.resize(bin + 1, 0);
        }
        self.counts[bin] += 1;
        self.largest = self.largest.max(tenths);
    }

    fn total(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The upper edge of its bin, so it never flatters.
    fn percentile_us(&self, share: f64) -> f64 {
        let (wanted, mut seen) = ((share * self.total() as f64).ceil() as u64, 0);
        let reached = self.counts.iter().position(|count| {
            seen += count;
            seen >= wanted
        });
        let edge = |bin: usize| ((bin as u64 % (1 << BITS) + 1) << (bin >> BITS)) - 1;
        reached.map_or(0, edge).min(self.largest) as f64 / 10.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_match_those_of_the_sorted_values() {
        let mut health = LoopHealth::new(1e-3);
        for microseconds in 1..=1000 {
            let jitter = f64::from(microseconds) / 1e6;
            health.push(&Sample { jitter, compute: jitter / 100.0, ..Sample::default() });
        }
        let timing = health.timing();
        assert_eq!((timing.cycles, timing.late, timing.jitter_max_us, timing.compute_p99_us), (1000, 500, 1000.0, 9.9));
        assert!((990.0..998.0).contains(&timing.jitter_p99_us), "{timing:?}");
    }
}
