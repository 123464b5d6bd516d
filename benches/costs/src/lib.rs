//! What the benchmark programs share. It has no dependencies, so that the check of code size is
//! quick to build.

pub mod callgrind;
pub mod table;
pub mod tools;
