//! The answers to commands.

use super::worded::worded;
use crate::text::ShortString;

/// Joins a reply to its command.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct CommandId(pub u64);

/// Every command gets exactly one `Done` or `Refused`. One that takes time gets `Accepted` before that.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reply {
    Accepted,
    Done,
    Refused(Refusal),
}

impl Reply {
    /// What became of the command, if this is its last reply.
    pub fn outcome(self) -> Option<Result<(), Refusal>> {
        match self {
            Self::Accepted => None,
            Self::Done => Some(Ok(())),
            Self::Refused(refusal) => Some(Err(refusal)),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Refusal {
    pub code: RefusalCode,
    pub text: ShortString,
}

impl Refusal {
    pub fn new(code: RefusalCode, text: ShortString) -> Self {
        Self { code, text }
    }

    pub fn because(code: RefusalCode, text: impl std::fmt::Display) -> Self {
        Self::new(code, ShortString::new(text))
    }
}

worded! {
    RefusalCode {
        /// The command does not apply to this rig, or its values are out of range.
        #[default]
        Invalid = "invalid",
        /// A fault is latched.
        Faulted = "faulted",
        Connecting = "connecting",
        NotEnabled = "not-enabled",
        /// The rig must stand for this command.
        Moving = "moving",
        /// The way leaves the limits, or the mechanism cannot follow it.
        Unreachable = "unreachable",
        /// A device that it needs has given no reading.
        NoReading = "no-reading",
        /// A measurement is in progress, and the command would spoil it.
        Busy = "busy",
        /// It has waited so long that its sender may no longer expect it.
        Expired = "expired",
        /// A file could not be written.
        Storage = "storage",
        /// A stop or a later command has ended it before it was done.
        Cancelled = "cancelled",
        /// The run is ending.
        Ending = "ending",
    }
}
