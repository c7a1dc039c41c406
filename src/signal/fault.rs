//! A cause for a stop, and how the drives are stopped for it.

use super::device::DeviceId;
pub use super::fault_code::FaultCode;
use crate::text::ShortString;

/// How the drives are stopped after a fault.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reaction {
    /// The drives are sound, so they follow set points to rest.
    Ramp,
    /// Each drive brakes by itself.
    QuickStop,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fault {
    pub code: FaultCode,
    pub device: Option<DeviceId>,
    pub cause: ShortString,
    pub reaction: Reaction,
}

impl Fault {
    /// A fault of a drive or a bus needs a quick stop. After a sensor's, the drives can still follow a ramp.
    pub fn of(code: FaultCode, device: DeviceId, cause: ShortString) -> Self {
        let reaction = if matches!(device, DeviceId::Sensor(_)) { Reaction::Ramp } else { Reaction::QuickStop };
        Self { code, device: Some(device), cause, reaction }
    }

    pub fn general(code: FaultCode, cause: ShortString, reaction: Reaction) -> Self {
        Self { code, device: None, cause, reaction }
    }
}

impl FaultCode {
    pub fn of_word(word: &str) -> Option<Self> {
        Self::WORDS.iter().find(|(known, _)| *known == word).map(|(_, code)| *code)
    }
}
