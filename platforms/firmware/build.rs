//! Gives the linker the board's memory map. The copy in the build's own directory stays valid when
//! several checkouts share that directory.

use std::{env, fs};

fn main() {
    let out = env::var("OUT_DIR").unwrap();
    fs::write(format!("{out}/memory.x"), include_str!("memory.x")).unwrap();
    println!("cargo::rustc-link-search={out}");
    println!("cargo::rustc-link-arg=-Tlink.x");
}
