//! Tests of the real binary, as one program so that it links once. One module for each topic.

mod analyze;
mod calibrate;
mod compare;
mod convert;
mod new;
mod plan;
mod identify;
mod ports;
mod replay;
mod report;
mod run;
mod screens;
mod served;
mod support;
mod two_drives;
mod synthesis;
mod usage;
