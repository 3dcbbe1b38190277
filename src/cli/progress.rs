//! A progress bar on a terminal, and a plain line now and then in a log.

use super::stop::Stop;
use super::tell;
use crate::simulation::{Progress, Watcher};
use indicatif::{FormattedDuration, ProgressBar, ProgressFinish, ProgressStyle};
use std::time::{Duration, Instant};

const NOTCHES: u64 = 1000;
const BAR_EVERY: Duration = Duration::from_millis(200);
const LINE_EVERY: Duration = Duration::from_secs(10);

pub struct Display {
    bar: ProgressBar,
    stop: Stop,
    /// The simulated times at which this process starts and the run ends.
    start: f64,
    end: f64,
    started: Instant,
    due: Instant,
}

impl Display {
    pub fn new([start, end]: [f64; 2], stop: Stop, is_root: bool) -> Self {
        let style =
            ProgressStyle::with_template("{bar:12} {wide_msg}").expect("the template is valid");
        let bar = if is_root {
            ProgressBar::new(NOTCHES)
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
            due: started + BAR_EVERY,
        }
    }
}

impl Watcher for Display {
    fn wants_to_stop(&self, notice: Duration) -> bool {
        self.stop.is_due(notice)
    }

    fn show(&mut self, progress: &Progress) {
        let now = Instant::now();
        if now < self.due && progress.time < self.end {
            return;
        }
        let done = progress.time / self.end;
        let left = (now - self.started).as_secs_f64() * (self.end - progress.time)
            / (progress.time - self.start);
        let left = FormattedDuration(Duration::from_secs(left as u64));
        let mut line = format!(
            "{:3.0}%  {left} left  t {:.3}  CFL {:.2}",
            100.0 * done,
            progress.time,
            progress.cfl
        );
        if let Some([drag, lift]) = progress.forces {
            line += &format!("  Cd {drag:.4}  Cl {lift:+.4}");
        }
        if self.bar.is_hidden() {
            self.due = now + LINE_EVERY;
            tell(line);
        } else {
            self.due = now + BAR_EVERY;
            self.bar.set_position((done * NOTCHES as f64) as u64);
            self.bar.set_message(line);
        }
    }
}
