//! The exit statuses, as `docs/command-line.md` lists them.

pub const SUCCEEDED: u8 = 0;
pub const FAILED: u8 = 1;

/// As clap gives for wrong usage.
pub const MISUSED: u8 = 2;

/// As a shell reports death by Ctrl-C: 128 and the number of SIGINT.
pub const INTERRUPTED: u8 = 130;
