//! The program from end to end, as its users run it.

mod acceptance;
mod ages;
mod archives;
mod bad_input;
mod blocks;
mod closed_loop;
mod cohorts;
mod coverage;
mod docs;
mod estimators;
mod folders;
mod groundfish;
mod layers;
mod lengths;
mod metrics;
mod papers;
mod projections;
mod properties;
mod repeatability;
mod shards;
mod support;
mod sweeps;
mod tuning;
mod uncertainty;
