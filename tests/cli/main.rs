//! Tests of the real binary, as one program so that it links once. One module for each topic.

mod analyze;
mod compare;
mod calibrate;
mod convert;
mod replay;
mod support;
mod usage;
