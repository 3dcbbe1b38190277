//! Shows a run's progress: as a bar on a terminal, or as occasional plain lines in a log.

use super::console::tell;
use super::stop::StopCondition;
use crate::error::format_significant;
use crate::simulation::{Observer, Progress};
use indicatif::{FormattedDuration, ProgressBar, ProgressFinish, ProgressStyle};
use std::time::{Duration, Instant};

const BAR_STEPS: u64 = 1000;
const BAR_INTERVAL: Duration = Duration::from_millis(200);
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// Watches a run from the command line: shows its progress and passes on requests to stop.
pub struct ProgressDisplay {
    bar: ProgressBar,
    stop: StopCondition,
    /// The simulated time at which this process starts.
    start: f64,
    /// The simulated time at which the run ends.
    end: f64,
    started: Instant,
    /// When the display is next updated.
    next_update: Instant,
}

impl ProgressDisplay {
    pub fn new(start: f64, end: f64, stop: StopCondition, is_root: bool) -> Self {
        let style =
            ProgressStyle::with_template("{bar:12} {wide_msg}").expect("the template is valid");
        let bar = if is_root {
            ProgressBar::new(BAR_STEPS)
        } else {
            ProgressBar::hidden()
        };
        let bar = bar.with_style(style).with_finish(ProgressFinish::Abandon);
        let started = Instant::now();
        Self {
            bar,
            stop,
            start,
            end,
            started,
            next_update: started + BAR_INTERVAL,
        }
    }
}

impl Observer for ProgressDisplay {
    fn should_stop(&self, lead_time: Duration) -> bool {
        self.stop.is_met(lead_time)
    }

    fn on_step(&mut self, progress: &Progress) {
        let now = Instant::now();
        if now < self.next_update && progress.time < self.end {
            return;
        }
        let fraction_done = progress.time / self.end;
        let remaining = (now - self.started).as_secs_f64() * (self.end - progress.time)
            / (progress.time - self.start);
        let remaining = FormattedDuration(Duration::from_secs(remaining as u64));
        let mut line = format!(
            "{:3.0}%  {remaining} left  t {}  CFL {:.2}",
            100.0 * fraction_done,
            format_significant(progress.time, 3),
            progress.cfl
        );
        if let Some([drag, lift]) = progress.forces {
            line += &format!(
                "  Cd {}  Cl {}",
                format_significant(drag, 4),
                format_significant(lift, 4)
            );
        }
        if self.bar.is_hidden() {
            self.next_update = now + LOG_INTERVAL;
            tell(line);
        } else {
            self.next_update = now + BAR_INTERVAL;
            self.bar
                .set_position((fraction_done * BAR_STEPS as f64) as u64);
            self.bar.set_message(line);
        }
    }
}
