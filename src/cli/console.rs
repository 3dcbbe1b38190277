//! Console output. Results go to stdout; progress, notes, warnings and errors go to stderr.

use crate::error::{Error, Result};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static SILENT: AtomicBool = AtomicBool::new(false);

/// Turns this process's messages on stderr off or on. All ranks but the root are silent.
pub fn set_silent(is_silent: bool) {
    SILENT.store(is_silent, Relaxed);
}

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic if a long run's terminal has closed.
pub fn tell(message: impl Display) {
    if !SILENT.load(Relaxed) {
        // Write the line in one call, so that an MPI launcher cannot interleave other output with it.
        let _ = std::io::stderr().write_all(format!("{message}\n").as_bytes());
    }
}

pub fn note(message: impl Display) {
    tell(format_args!("note: {message}"));
}

pub fn warn(message: impl Display) {
    tell(format_args!("warning: {message}"));
}

/// Writes a result to stdout. A broken pipe, such as `head` causes, is not an error.
pub fn print(result: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = std::io::stdout();
    match stdout
        .write_all(result.as_ref())
        .and_then(|()| stdout.flush())
    {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::writing("stdout".as_ref(), cause))
        }
        _ => Ok(()),
    }
}

pub fn print_json(result: &impl serde::Serialize) -> Result<()> {
    print(format!("{:#}\n", serde_json::json!(result)))
}
