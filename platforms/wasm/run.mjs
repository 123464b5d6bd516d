// node run.mjs MODULE CONTROL
//
// Runs the module, and checks that no path through it reads the clock or sleeps. On this target
// `Instant::now` and `thread::sleep` are panics, and the linker keeps their messages only if
// something calls them. The control is the same module with such calls.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

const PANICS = { read_clock: "time not implemented on this platform", sleep: "can't sleep" };

const [module, control] = process.argv.slice(2).map((path) => readFileSync(path));
const exportsOf = async (bytes) => (await WebAssembly.instantiate(bytes)).instance.exports;

const messages = (await exportsOf(module)).run();
assert.ok(messages > 0);
console.log(`${messages} messages of ping-pong, and every async call`);

for (const [name, panic] of Object.entries(PANICS)) {
  assert.throws((await exportsOf(control))[name], WebAssembly.RuntimeError);
  assert.ok(control.includes(panic), `std no longer says "${panic}"`);
  assert.ok(!module.includes(panic), `an async call can reach "${panic}"`);
}
console.log("neither Instant::now nor thread::sleep is linked");
