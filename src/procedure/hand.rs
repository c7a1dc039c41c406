//! An input that is moved by hand, and the way that it last went.

/// A hand that goes back by more than this has turned the friction round; one that stays within it is at rest.
pub const PLAY: f64 = 0.2f64.to_radians();

#[derive(Debug, Clone, Copy)]
pub struct Hand {
    pub angle: f64,
    /// The furthest that it has come in the way that it last moved.
    furthest: f64,
    pub rising: bool,
}

impl Hand {
    pub fn at(angle: f64) -> Self {
        Self { angle, furthest: angle, rising: false }
    }

    pub fn moved_to(self, angle: f64) -> Self {
        let ahead = if self.rising { angle - self.furthest } else { self.furthest - angle };
        let turned = ahead < -PLAY;
        Self {
            angle,
            furthest: if ahead > 0.0 || turned { angle } else { self.furthest },
            rising: self.rising != turned,
        }
    }
}
