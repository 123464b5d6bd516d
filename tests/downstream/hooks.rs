//! A program that must not compile.

pub use fairchan::ModelStep;

fn main() {}
