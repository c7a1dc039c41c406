//! The modes of operation (6060) in which a drive can follow a computed profile.

use arrayvec::ArrayVec;

use super::objects::*;
use crate::protocol::dictionary::Mapped;
use crate::signal::device::Mode;
use crate::text::{ShortString, short};

pub const HOMING_MODE: u8 = 6;

/// Each has its number in 6060.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    ProfileVelocity = 3,
    Interpolated = 7,
    CyclicPosition = 8,
    CyclicVelocity = 9,
    CyclicTorque = 10,
}

impl Operation {
    pub const ALL: [Self; 5] =
        [Self::CyclicPosition, Self::CyclicVelocity, Self::CyclicTorque, Self::Interpolated, Self::ProfileVelocity];

    /// Lists those that can serve the rig's `mode`, the best first.
    pub fn serving(mode: Mode) -> &'static [Self] {
        match mode {
            Mode::Position => &[Self::CyclicPosition, Self::Interpolated, Self::ProfileVelocity],
            Mode::Velocity => &[Self::CyclicVelocity, Self::ProfileVelocity],
            Mode::Torque => &[Self::CyclicTorque],
        }
    }

    /// Lists those to try, by the drive's 6502. The error reads on from the drive's name.
    pub fn candidates(
        mode: Mode,
        stated: Option<Self>,
        supported: Option<u32>,
    ) -> Result<ArrayVec<Self, 3>, ShortString> {
        let asked =
            Self::serving(mode).iter().copied().filter(|operation| stated.is_none_or(|stated| stated == *operation));
        let Some(modes) = supported.filter(|modes| *modes != 0) else { return Ok(asked.collect()) };
        let offered: ArrayVec<_, 3> = asked.filter(|operation| operation.is_among(modes)).collect();
        // The controller's own loop around cyclic velocity is better than ours around profile velocity.
        let has_better =
            stated.is_none() && offered[..] == [Self::ProfileVelocity] && Self::CyclicVelocity.is_among(modes);
        match Self::ALL.into_iter().find(|operation| operation.is_among(modes)) {
            _ if !offered.is_empty() && !has_better => Ok(offered),
            None => Err(short!(
                "has no cyclic mode, no interpolated position and no profile velocity (6502 is {modes:#X}), so it cannot follow a computed profile"
            )),
            Some(other) if stated.is_some() => {
                Err(short!("lacks this `operation_mode` (6502 is {modes:#X}), but has {}", other.name()))
            }
            Some(other) => {
                let other = match other.held() {
                    Mode::Position => "position",
                    Mode::Velocity => "velocity",
                    Mode::Torque => "torque",
                };
                Err(short!("lacks this cyclic mode (6502 is {modes:#X}): try `mode = \"{other}\"`"))
            }
        }
    }

    pub fn is_among(self, supported: u32) -> bool {
        supported >> (self as u8 - 1) & 1 == 1
    }

    pub fn is_cyclic(self) -> bool {
        matches!(self, Self::CyclicPosition | Self::CyclicVelocity | Self::CyclicTorque)
    }

    /// Returns the kind of set point that the drive is sent, and keeps while it hears nothing.
    pub fn held(self) -> Mode {
        match self {
            Self::CyclicPosition | Self::Interpolated => Mode::Position,
            Self::CyclicVelocity | Self::ProfileVelocity => Mode::Velocity,
            Self::CyclicTorque => Mode::Torque,
        }
    }

    pub fn target(self) -> Mapped {
        match self {
            Self::CyclicPosition => Mapped::new(TARGET_POSITION, 32),
            Self::Interpolated => Mapped::new(INTERPOLATION_TARGET, 32),
            Self::CyclicVelocity | Self::ProfileVelocity => Mapped::new(TARGET_VELOCITY, 32),
            Self::CyclicTorque => Mapped::new(TARGET_TORQUE, 16),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::CyclicPosition => "cyclic position",
            Self::CyclicVelocity => "cyclic velocity",
            Self::CyclicTorque => "cyclic torque",
            Self::Interpolated => "interpolated position",
            Self::ProfileVelocity => "profile velocity",
        }
    }
}
