//! The states of the rig's drives as a whole.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    Connecting,
    /// Connecting again, while the drives clear their faults.
    Resetting,
    /// Connected, with no power. A rig without drives measures in this state.
    Disabled,
    /// A fault is latched and the stop is over. Only a reset leaves this state.
    Faulted,
    Enabling,
    /// The drives have power, and the set points stand still.
    Holding,
    Moving,
    /// One drive runs its own homing while the others hold.
    Homing {
        drive: usize,
    },
    /// The set points slow down to rest. Then the drives hold, or are switched off.
    RampStop {
        switch_off: bool,
    },
    /// The drives brake by themselves, and are then switched off.
    QuickStop,
}

impl State {
    pub fn is_connecting(self) -> bool {
        matches!(self, Self::Connecting | Self::Resetting)
    }

    pub fn is_powered(self) -> bool {
        !matches!(self, Self::Connecting | Self::Resetting | Self::Disabled | Self::Faulted)
    }

    pub fn follows_set_points(self) -> bool {
        matches!(self, Self::Holding | Self::Moving | Self::RampStop { .. })
    }
}
