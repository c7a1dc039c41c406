//! Numerical tools that know nothing of mechanisms.

pub mod chebyshev;
pub mod decimal;
pub mod filter;
pub mod least_squares;
pub mod marquardt;
pub mod minimax;
mod nearest;
pub mod scalar;
pub mod simplex;
pub mod skyline;
pub mod spline;
pub mod statistics;
pub mod student;
