//! Tests of the real binary, as one program so that it links once. One module for each topic.

mod analyze;
mod compare;
mod calibrate;
mod convert;
mod ports;
mod replay;
mod run;
mod served;
mod plan;
mod support;
mod usage;
