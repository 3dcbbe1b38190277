//! The conditions that end a run early: a signal, or a limit on the wall time.

use crate::error::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Records whether a signal has arrived, and how much wall time is left.
pub struct StopCondition {
    signalled: Arc<AtomicBool>,
    started: Instant,
    limit: Duration,
}

impl StopCondition {
    /// Installs the signal handlers, and starts the clock for the wall-time `limit`.
    pub fn listen(limit: Option<Duration>) -> Result<Self> {
        let signalled = Arc::default();
        let stopping =
            [SIGINT, SIGTERM, SIGUSR1, SIGXCPU].map(|signal| (signal, Arc::clone(&signalled)));
        // Catching SIGXFSZ turns the limit on file size into an ordinary write error, as for a full disk.
        for (signal, flag) in stopping.into_iter().chain([(SIGXFSZ, Arc::default())]) {
            flag::register(signal, flag)
                .map_err(|cause| Error::Failed(format!("cannot catch signal {signal}: {cause}")))?;
        }
        Ok(Self {
            signalled,
            started: Instant::now(),
            limit: limit.unwrap_or(Duration::MAX),
        })
    }

    /// Whether the run should stop now. `lead_time` is how long one more step and a checkpoint would take.
    pub fn is_met(&self, lead_time: Duration) -> bool {
        self.signalled.load(Relaxed) || self.started.elapsed() + lead_time >= self.limit
    }
}

/// Parses `90s`, `30m`, `12h`, `2d`, plain seconds, or `H:MM:SS` as batch systems write it.
pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let number = |text: &str| {
        text.trim()
            .parse::<f64>()
            .ok()
            .filter(|value| *value >= 0.0)
    };
    let units = [('s', 1.0), ('m', 60.0), ('h', 3600.0), ('d', 86400.0)];
    let seconds = || match text.split(':').collect::<Vec<_>>()[..] {
        [hours, minutes, seconds] => {
            Some(3600.0 * number(hours)? + 60.0 * number(minutes)? + number(seconds)?)
        }
        _ => number(text).or_else(|| {
            units
                .iter()
                .find_map(|(unit, seconds)| Some(seconds * number(text.strip_suffix(*unit)?)?))
        }),
    };
    seconds()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a time such as 90s, 30m, 12h, 2d or 23:30:00")
}

#[cfg(test)]
mod tests {
    use super::parse_duration;

    #[test]
    fn durations_are_read_or_refused() {
        for (text, seconds) in [
            ("45", 45),
            ("90s", 90),
            ("1.5h", 5400),
            ("2d", 172_800),
            ("1:02:03", 3723),
        ] {
            assert_eq!(parse_duration(text).unwrap().as_secs(), seconds);
        }
        for text in ["", "12:30", "-1", "nan", "1e400", "3 weeks", "h"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
