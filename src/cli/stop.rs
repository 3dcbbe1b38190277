//! The conditions that end a run early: a signal, or a limit on the wall time.

use crate::error::{Error, Result};
use crate::parallel::signals;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Records whether a signal has arrived, and how much wall time is left.
#[derive(Clone)]
pub struct StopCondition {
    signalled: Arc<AtomicBool>,
    started: Instant,
    limit: Duration,
}

impl StopCondition {
    /// Installs the signal handlers, and starts the clock for the wall-time `limit`.
    pub fn listen(limit: Option<Duration>) -> Result<Self> {
        let signalled = Arc::default();
        // A run under nohup is meant to outlive its terminal.
        let hangup = (!signals::is_ignored(SIGHUP)).then_some(SIGHUP);
        let stopping = [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU]
            .into_iter()
            .chain(hangup)
            .map(|signal| (signal, Arc::clone(&signalled)));
        // Catching SIGXFSZ turns the limit on file size into an ordinary write error, as for a full disk.
        for (signal, flag) in stopping.chain([(SIGXFSZ, Arc::default())]) {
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

/// Parses `90s`, `30m`, `12h`, `2d`, plain seconds, or Slurm's `M:S`, `H:M:S`, `D-H`, `D-H:M`, `D-H:M:S` and `UNLIMITED`.
pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    const MINUTE: f64 = 60.0;
    const HOUR: f64 = 3600.0;
    const DAY: f64 = 86400.0;
    if ["unlimited", "infinite"].contains(&&*text.trim().to_lowercase()) {
        return Ok(Duration::MAX);
    }
    let number = |text: &str| {
        text.trim()
            .parse::<f64>()
            .ok()
            .filter(|value| value.is_sign_positive())
    };
    // The sum of the fields between colons, each in its unit.
    let fields = |text: &str, units: &[f64]| -> Option<f64> {
        let mut units = units.iter();
        text.split(':')
            .map(|field| Some(number(field)? * units.next()?))
            .sum()
    };
    let with_unit = || {
        [('s', 1.0), ('m', MINUTE), ('h', HOUR), ('d', DAY)]
            .iter()
            .find_map(|(unit, seconds)| Some(seconds * number(text.strip_suffix(*unit)?)?))
    };
    let as_in_slurm = || match text.split_once('-') {
        Some((days, rest)) => Some(DAY * number(days)? + fields(rest, &[HOUR, MINUTE, 1.0])?),
        None => fields(text, &[MINUTE, 1.0]).or_else(|| fields(text, &[HOUR, MINUTE, 1.0])),
    };
    number(text)
        .or_else(with_unit)
        .or_else(as_in_slurm)
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a time such as 90s, 30m, 12h or 2d, or as Slurm does: 30:00, 23:30:00 or 1-12:00:00")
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
            ("30:00", 1800),
            ("1-00:00:00", 86_400),
            ("2-0", 172_800),
            ("0-1:30", 5400),
            ("10e-1", 1),
            ("UNLIMITED", u64::MAX),
        ] {
            assert_eq!(parse_duration(text).unwrap().as_secs(), seconds);
        }
        for text in [
            "", "1:2:3:4", "1--2", "1-", "1-2-3", "-1", "nan", "1e400", "3 weeks", "h",
        ] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
