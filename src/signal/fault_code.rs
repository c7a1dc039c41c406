//! Why a run had to stop, as a code for programs beside the text for people.

use super::worded::worded;

worded! {
    FaultCode {
        /// A device did not come up, or a drive kept its fault through a reset.
        #[default]
        NotConnected = "not-connected",
        /// A device's last sample is too old.
        DeviceLost = "device-lost",
        /// A port has failed, or a bus takes no more frames.
        Bus = "bus",
        /// A drive has reported a fault, or has left its enabled state unasked.
        Drive = "drive",
        /// A sensor has reported a fault.
        Sensor = "sensor",
        SensorFrozen = "sensor-frozen",
        SensorReversed = "sensor-reversed",
        /// A count may have wrapped unseen.
        CountLost = "count-lost",
        Interlock = "interlock",
        FollowingError = "following-error",
        PositionLimit = "position-limit",
        SpeedLimit = "speed-limit",
        TorqueLimit = "torque-limit",
        ThermalLimit = "thermal-limit",
        /// A channel has passed its `stop` limit.
        ChannelLimit = "channel-limit",
        /// A channel with a `stop` limit has no value.
        ChannelSilent = "channel-silent",
        EnableTimeout = "enable-timeout",
        HomingTimeout = "homing-timeout",
        /// An axis still turned when it was to be enabled.
        Turning = "turning",
        /// A set point would have jumped, or was not a number.
        SetPoint = "set-point",
        /// The profile cannot be reached from where the axes stand.
        Unreachable = "unreachable",
        /// A set-point source did not come to rest in the time that it stated.
        StopTimeout = "stop-timeout",
        /// A master axis jumped, or moved as the rig cannot follow.
        Master = "master",
        /// A drive's zero was changed while it had power.
        ZeroChanged = "zero-changed",
        /// The control loop did not run for too long, or a limit was passed just after it had stalled.
        Stall = "stall",
        /// A limit was passed just after a gap in a drive's feedback.
        FramesLost = "frames-lost",
        /// The position loop that mechrig closes has swung up.
        Oscillation = "oscillation",
        /// A drive was seen neither at rest nor without power.
        StopUnconfirmed = "stop-unconfirmed",
        /// The recording has failed, or cannot keep up.
        Recording = "recording",
        /// A run that was to reach an end was ended from outside.
        Interrupted = "interrupted",
        /// A run on the twin completes no period.
        NoProgress = "no-progress",
        /// A panic.
        Internal = "internal",
    }
}
