//! A progress bar with the time left, for work that has taken more than a second.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::work::Progress;

const DELAY: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Bar(Mutex<Option<Watched>>);

struct Watched {
    began: Instant,
    steps: u64,
    done: u64,
    drawn: Option<ProgressBar>,
}

impl Bar {
    fn with(&self, change: impl FnOnce(&mut Option<Watched>)) {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner));
    }
}

impl Progress for Bar {
    fn begin(&self, steps: u64) {
        self.with(|watched| {
            *watched = Some(Watched { began: Instant::now(), steps, done: 0, drawn: None })
        });
    }

    fn advance(&self, steps: u64) {
        self.with(|watched| {
            let Some(watched) = watched else { return };
            watched.done += steps;
            let elapsed = watched.began.elapsed();
            if elapsed < DELAY {
                return;
            }
            let style = || {
                ProgressStyle::with_template("{bar:40} {percent:>3}%  {msg}")
                    .expect("the template is valid")
            };
            let bar = watched
                .drawn
                .get_or_insert_with(|| ProgressBar::new(watched.steps).with_style(style()));
            // The steps are of like cost, so the mean so far is the best guide.
            let left = elapsed.as_secs_f64() * watched.steps.saturating_sub(watched.done) as f64
                / watched.done.max(1) as f64;
            bar.set_message(format!(
                "{} left",
                indicatif::HumanDuration(Duration::from_secs_f64(left.clamp(1.0, 1e12)))
            ));
            bar.set_position(watched.done);
        });
    }

    fn end(&self) {
        self.with(|watched| {
            watched
                .take()
                .and_then(|watched| watched.drawn)
                .iter()
                .for_each(ProgressBar::finish_and_clear)
        });
    }
}
