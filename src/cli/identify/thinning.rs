//! Keeps a recording of any length within a limit of memory, in stretches that are spread evenly over all of it.

use crate::cli::output;

/// More than an hour at 1 kHz.
const MOST_SAMPLES: usize = 200 * STRETCH;
const STRETCH: usize = 20_000;

pub struct Thinning<T> {
    kept: Vec<T>,
    /// Whether or not it was kept.
    pub latest: Option<T>,
    seen: usize,
    /// One of so many stretches is kept.
    stride: usize,
}

impl<T> Default for Thinning<T> {
    fn default() -> Self {
        Self { kept: Vec::new(), latest: None, seen: 0, stride: 1 }
    }
}

impl<T: Copy> Thinning<T> {
    pub fn push(&mut self, sample: T) {
        if self.kept.len() == MOST_SAMPLES {
            let mut places = 0..;
            self.kept.retain(|_| places.next().is_some_and(|place: usize| (place / STRETCH).is_multiple_of(2)));
            self.stride *= 2;
        }
        self.kept.extend((self.seen / STRETCH).is_multiple_of(self.stride).then_some(sample));
        self.latest = Some(sample);
        self.seen += 1;
    }

    pub fn finish(self) -> Vec<T> {
        if self.stride > 1 {
            output::warn(format_args!(
                "of {} samples, {} are used, in stretches spread over the whole recording",
                self.seen,
                self.kept.len()
            ));
        }
        self.kept
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_stretches_are_kept_from_start_to_end() {
        let mut thinning = Thinning::default();
        (0..9_000_000u32).for_each(|sample| thinning.push(sample));
        let starts: Vec<_> =
            thinning.kept.chunk_by(|a, b| a + 1 == *b).map(|stretch| (stretch[0], stretch.len())).collect();
        assert_eq!(starts, (0..9_000_000).step_by(4 * STRETCH).map(|start| (start, STRETCH)).collect::<Vec<_>>());
    }
}
