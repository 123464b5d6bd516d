//! A program with no channel, whose size is taken from that of the others.

fn main() {}
