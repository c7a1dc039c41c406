//! The simulated bench: a plant behind emulated devices that speak the wire protocols.
//! It knows nothing of the controller's state.

pub mod devices;
