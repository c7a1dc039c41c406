//! Numerical tools that know nothing of mechanisms.

pub mod scalar;
