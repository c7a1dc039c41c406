//! Requirements to a mechanism. Knows no device.
