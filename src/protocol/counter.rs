//! Counts that wrap, made endless.

/// The values that a count takes on the wire: `lowest` and the `modulus - 1` above it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Range {
    pub lowest: i64,
    pub modulus: i64,
}

impl Range {
    pub const I32: Self = Self::new(1 << 32, true);

    /// From zero up, or around zero if `signed`.
    pub const fn new(modulus: i64, signed: bool) -> Self {
        Self { lowest: if signed { -(modulus / 2) } else { 0 }, modulus }
    }

    pub fn wrap(self, count: i64) -> i64 {
        count.wrapping_sub(self.lowest).rem_euclid(self.modulus) + self.lowest
    }

    /// The shortest way from one count to another.
    pub fn step(self, from: i64, to: i64) -> i64 {
        Self::new(self.modulus, true).wrap(to.wrapping_sub(from))
    }
}

/// Takes the first count as absolute, and adds the shortest step to each later one.
#[derive(Debug, Clone, Copy)]
pub struct Counter {
    pub range: Range,
    total: Option<i64>,
    step: i64,
}

impl Counter {
    pub fn new(range: Range) -> Self {
        Self { range, total: None, step: 0 }
    }

    pub fn update(&mut self, count: i64) -> i64 {
        let before = self.total.unwrap_or(self.range.wrap(count));
        self.step = self.range.step(before, count);
        *self.total.insert(before.wrapping_add(self.step))
    }

    /// Whether the last step was more than noise, so that the next count cannot well be the same.
    pub fn is_moving(&self) -> bool {
        self.step.abs() > 8
    }
}
