//! The power state machine's words.

pub mod control {
    pub const DISABLE_VOLTAGE: u16 = 0x00;
    pub const QUICK_STOP: u16 = 0x02;
    pub const SHUTDOWN: u16 = 0x06;
    pub const SWITCH_ON: u16 = 0x07;
    pub const ENABLE_OPERATION: u16 = 0x0F;
    pub const START_HOMING: u16 = 0x10;
    /// The same bit starts interpolated position mode.
    pub const INTERPOLATE: u16 = 0x10;
    /// It acts on its rising edge.
    pub const FAULT_RESET: u16 = 0x80;
}

pub mod status {
    pub const VOLTAGE: u16 = 1 << 4;
    pub const WARNING: u16 = 1 << 7;
    pub const REMOTE: u16 = 1 << 9;
    pub const TARGET_REACHED: u16 = 1 << 10;
    pub const INTERNAL_LIMIT: u16 = 1 << 11;
    /// The drive follows its set points, or in homing mode has found home.
    pub const FOLLOWING: u16 = 1 << 12;
    /// It tells of a following error, or of a homing error.
    pub const MODE_ERROR: u16 = 1 << 13;
}

/// Each with its bits in the status word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Power {
    NotReady = 0x00,
    SwitchOnDisabled = 0x40,
    ReadyToSwitchOn = 0x21,
    SwitchedOn = 0x23,
    OperationEnabled = 0x27,
    QuickStopActive = 0x07,
    FaultReaction = 0x0F,
    Fault = 0x08,
}

impl Power {
    pub fn of(status: u16) -> Self {
        match (status & 0x4F, status & 0x6F) {
            (0x40, _) => Self::SwitchOnDisabled,
            (0x0F, _) => Self::FaultReaction,
            (0x08, _) => Self::Fault,
            (_, 0x21) => Self::ReadyToSwitchOn,
            (_, 0x23) => Self::SwitchedOn,
            (_, 0x27) => Self::OperationEnabled,
            (_, 0x07) => Self::QuickStopActive,
            _ => Self::NotReady,
        }
    }

    pub fn is_fault(self) -> bool {
        matches!(self, Self::Fault | Self::FaultReaction)
    }

    pub fn has_torque(self) -> bool {
        matches!(self, Self::OperationEnabled | Self::QuickStopActive | Self::FaultReaction)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::NotReady => "not ready",
            Self::SwitchOnDisabled => "switch-on disabled",
            Self::ReadyToSwitchOn => "ready to switch on",
            Self::SwitchedOn => "switched on",
            Self::OperationEnabled => "operation enabled",
            Self::QuickStopActive => "quick stop active",
            Self::FaultReaction => "fault reaction",
            Self::Fault => "fault",
        }
    }
}

/// A status word, which displays decoded.
#[derive(Debug, Clone, Copy)]
pub struct StatusWord(pub u16);

impl StatusWord {
    /// Why a drive with this word may not take the next step towards being enabled.
    pub fn obstacle(self) -> &'static str {
        match Power::of(self.0) {
            Power::Fault | Power::FaultReaction => "the fault must be reset",
            Power::QuickStopActive => "the quick stop must be reset",
            Power::NotReady => "the drive is still initialising",
            Power::OperationEnabled => "the drive does not confirm its mode (6061)",
            _ if self.0 & status::REMOTE == 0 => "the drive is under local control (status bit 9)",
            _ if self.0 & status::VOLTAGE == 0 => "no motor voltage (status bit 4): check the supply and STO",
            Power::SwitchOnDisabled => "it does not take `shutdown` (06): check STO and the enable input",
            Power::ReadyToSwitchOn => "it does not take `switch on` (07): check the motor supply and STO",
            Power::SwitchedOn => "it does not take `enable operation` (0F): check STO, brake and commutation",
        }
    }
}

impl std::fmt::Display for StatusWord {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({:04X})", Power::of(self.0).name(), self.0)?;
        let flags = [
            (status::WARNING, "warning"),
            (status::INTERNAL_LIMIT, "limit active"),
            (status::MODE_ERROR, "following or homing error"),
        ];
        flags.iter().filter(|(bit, _)| self.0 & bit != 0).try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}
