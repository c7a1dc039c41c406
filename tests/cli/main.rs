//! Tests of the real binary, as one program so that it links once. One module for each topic.

mod actions;
mod analyze;
mod balancer;
mod calibrate;
mod compare;
mod convert;
mod devices;
mod docs;
mod formats;
mod identify;
mod layers;
mod new;
mod peers;
mod pinned;
mod plan;
mod ports;
mod pregear;
mod replay;
mod report;
mod run;
mod screens;
mod served;
mod support;
mod synthesis;
mod two_drives;
mod usage;
