//! The object dictionary of CiA 301, which CANopen and CANopen over EtherCAT share. It knows no CAN.

pub mod codes;

use std::fmt;

use arrayvec::ArrayVec;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Object {
    pub index: u16,
    pub sub: u8,
}

pub const DEVICE_TYPE: Object = Object::new(0x1000, 0);
pub const VENDOR: Object = Object::new(0x1018, 1);

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { index, sub } = self;
        if *sub == 0 { write!(f, "{index:04X}") } else { write!(f, "{index:04X}:{sub:02X}") }
    }
}

/// A value for an object of `size` bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Setting {
    pub object: Object,
    pub size: u8,
    pub value: u32,
}

impl Object {
    pub const fn new(index: u16, sub: u8) -> Self {
        Self { index, sub }
    }

    /// Keeps the low `size` bytes of `value`.
    pub fn set(self, size: u8, value: u32) -> Setting {
        Setting { object: self, size, value: value & u32::MAX >> (32 - 8 * u32::from(size)) }
    }
}

/// What an abort means for the start-up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Required,
    /// As `Required`, and no other size is tried.
    Exact,
    Optional,
    /// A device may lack the object, but not refuse the value.
    IfPresent,
    /// A device may refuse the write if it has the value already.
    Ensured,
    /// A refusal ends the remapping, and the mapping is taken as it is.
    Remap,
}

/// Queued reads and writes of one device's objects.
pub trait ObjectAccess {
    fn read(&mut self, object: Object, need: Need);

    fn write(&mut self, setting: Setting, need: Need);

    /// Returns what the last read of `object` gave, without sign extension.
    fn answer(&self, object: Object) -> Option<u32>;

    /// Returns the size that the device has shown the object to have.
    fn size(&self, object: Object) -> Option<u8>;

    /// Whether the device has said that it has no such object.
    fn lacks(&self, object: Object) -> bool;

    /// Whether the last write of `object` was refused.
    fn was_refused(&self, object: Object) -> bool;

    fn is_idle(&self) -> bool;

    /// Writes in the size that the device has shown, or else in the `standard` one.
    fn write_sized(&mut self, object: Object, standard: u8, value: u32, need: Need) {
        let fits = |size: &u8| object.set(*size, value).value == value;
        self.write(object.set(self.size(object).filter(fits).unwrap_or(standard), value), need);
    }
}

/// The type of a numeric object.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberType {
    Unsigned { size: u8 },
    Signed { size: u8 },
    Float,
}

impl NumberType {
    pub fn size(self) -> u8 {
        match self {
            Self::Unsigned { size } | Self::Signed { size } => size,
            Self::Float => 4,
        }
    }

    pub fn decode(self, bits: u32) -> f64 {
        let unused = 32 - 8 * u32::from(self.size());
        match self {
            Self::Unsigned { .. } => (bits << unused >> unused).into(),
            Self::Signed { .. } => ((bits << unused) as i32 >> unused).into(),
            Self::Float => f32::from_bits(bits).into(),
        }
    }
}

/// The direction of process data, as the device sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Receive,
    Transmit,
}

/// An object in the process data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mapped {
    pub object: Object,
    pub bits: u8,
}

pub const MOST_ENTRIES: usize = 8;

pub type Mapping = ArrayVec<Mapped, MOST_ENTRIES>;

/// The objects that are to travel one way, in as many PDOs as that takes.
pub type Wanted = ArrayVec<Mapped, 32>;

impl Mapped {
    pub const fn new(object: Object, bits: u8) -> Self {
        Self { object, bits }
    }

    pub fn from_entry(entry: u32) -> Self {
        Self::new(Object::new((entry >> 16) as u16, (entry >> 8) as u8), entry as u8)
    }

    pub fn entry(self) -> u32 {
        u32::from(self.object.index) << 16 | u32::from(self.object.sub) << 8 | u32::from(self.bits)
    }
}
