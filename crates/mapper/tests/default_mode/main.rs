//! The default mode as a whole, on made-up genomes: reads go in, and records are checked.

mod accuracy;
mod harness;
mod hostile;
mod pairs;
mod repeats;
mod samples;
mod single;
