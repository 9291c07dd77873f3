//! The program from end to end, as its users run it.

mod acceptance;
mod bad_input;
mod closed_loop;
mod docs;
mod folders;
mod layers;
mod metrics;
mod properties;
mod repeatability;
mod support;
