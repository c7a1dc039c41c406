//! Tests of the real binary, as one program so that it links once. One module for each topic.

mod analyze;
mod convert;
mod support;
mod usage;
