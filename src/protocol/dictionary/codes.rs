//! SDO abort codes and emergency codes, in words.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Abort(pub u32);

impl Abort {
    pub const TOGGLE: Self = Self(0x0503_0000);
    pub const COMMAND: Self = Self(0x0504_0001);
    pub const ACCESS: Self = Self(0x0601_0000);
    pub const READ_ONLY: Self = Self(0x0601_0002);
    pub const NO_OBJECT: Self = Self(0x0602_0000);
    pub const NOT_MAPPABLE: Self = Self(0x0604_0041);
    pub const MAPPING_TOO_LONG: Self = Self(0x0604_0042);
    pub const SIZE: Self = Self(0x0607_0010);
    pub const NO_SUB_INDEX: Self = Self(0x0609_0011);
    pub const VALUE: Self = Self(0x0609_0030);
    pub const TOO_HIGH: Self = Self(0x0609_0031);
    pub const STATE: Self = Self(0x0800_0022);

    pub fn is_about_size(self) -> bool {
        matches!(self.0, 0x0607_0010 | 0x0607_0012 | 0x0607_0013)
    }

    pub fn is_absence(self) -> bool {
        matches!(self, Self::NO_OBJECT | Self::NO_SUB_INDEX)
    }
}

impl fmt::Display for Abort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match *self {
            Self::TOGGLE => "wrong toggle bit",
            Self(0x0504_0000) => "timed out",
            Self::COMMAND => "unknown command",
            Self::ACCESS => "access not supported",
            Self(0x0601_0001) => "write-only",
            Self::READ_ONLY => "read-only",
            Self::NO_OBJECT => "no such object",
            Self::NOT_MAPPABLE => "not mappable",
            Self::MAPPING_TOO_LONG => "mapping too long",
            Self(0x0604_0043) => "conflicts with other settings",
            Self(0x0604_0047) => "internal conflict",
            Self(0x0606_0000) => "hardware fault",
            Self::SIZE => "wrong size",
            Self(0x0607_0012) => "too long",
            Self(0x0607_0013) => "too short",
            Self::NO_SUB_INDEX => "no such sub-index",
            Self::VALUE => "value not accepted",
            Self::TOO_HIGH => "value too high",
            Self(0x0609_0032) => "value too low",
            Self(0x0800_0000) => "general error",
            Self(0x0800_0020) => "cannot store",
            Self(0x0800_0021) => "under local control",
            Self::STATE => "not in this state",
            Self(0x0800_0024) => "no data",
            _ => "see the device's manual",
        };
        write!(f, "{meaning} (abort {:08X})", self.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Emergency(pub u16);

impl Emergency {
    pub const CLEARED: Self = Self(0);
    pub const OVER_CURRENT: Self = Self(0x2310);
    pub const HEARTBEAT_LOST: Self = Self(0x8130);
    pub const PDO_TOO_SHORT: Self = Self(0x8210);
    pub const PDO_LATE: Self = Self(0x8250);
    pub const FOLLOWING_ERROR: Self = Self(0x8611);

    pub fn is_about_communication(self) -> bool {
        matches!(self.0 >> 8, 0x81 | 0x82)
    }
}

impl fmt::Display for Emergency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match self.0 {
            0x1000..=0x1FFF => "generic error",
            0x2310 => "over-current",
            0x2000..=0x2FFF => "current error",
            0x3210 => "over-voltage",
            0x3220 => "under-voltage",
            0x3000..=0x3FFF => "voltage error",
            0x4000..=0x4FFF => "temperature error",
            0x5000..=0x5FFF => "hardware error",
            0x6000..=0x6FFF => "software error",
            0x7300..=0x73FF => "sensor error",
            0x8110 => "CAN overrun",
            0x8120 => "CAN error-passive",
            0x8130 => "watchdog: the controller's heartbeat was lost",
            0x8140 => "back from bus-off",
            0x8210 => "PDO too short",
            0x8220 => "PDO too long",
            0x8240 => "wrong SYNC length",
            0x8250 => "set points timed out: a cycle was late or lost",
            0x8611 => "following error",
            0x8000..=0x8FFF => "monitoring error",
            0x9000..=0x9FFF => "external error",
            _ => "see the device's manual",
        };
        write!(f, "{meaning} (EMCY {:04X})", self.0)
    }
}
