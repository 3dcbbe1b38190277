//! What ends a run early: a signal, or a limit on its wall time.

use crate::error::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub struct Stop {
    signalled: Arc<AtomicBool>,
    started: Instant,
    limit: Duration,
}

impl Stop {
    pub fn listen(limit: Option<Duration>) -> Result<Self> {
        let signalled = Arc::default();
        let stopping =
            [SIGINT, SIGTERM, SIGUSR1, SIGXCPU].map(|signal| (signal, Arc::clone(&signalled)));
        // Caught, a file's size limit is an error like a full disk.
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

    /// `notice` is how long stopping later would take.
    pub fn is_due(&self, notice: Duration) -> bool {
        self.signalled.load(Relaxed) || self.started.elapsed() + notice >= self.limit
    }
}

/// `90s`, `30m`, `12h` or `2d`, plain seconds, or `H:MM:SS` as batch systems write it.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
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
    use super::duration;

    #[test]
    fn durations_are_read_or_refused() {
        for (text, seconds) in [
            ("45", 45),
            ("90s", 90),
            ("1.5h", 5400),
            ("2d", 172_800),
            ("1:02:03", 3723),
        ] {
            assert_eq!(duration(text).unwrap().as_secs(), seconds);
        }
        for text in ["", "12:30", "-1", "nan", "1e400", "3 weeks", "h"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
