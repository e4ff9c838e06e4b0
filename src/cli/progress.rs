//! A progress bar with the time left, for work that has taken more than a second.

use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::HumanDuration;

use crate::work::Progress;

const DELAY: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);

/// The columns for the text beside the bar, and for the `^C` that a terminal echoes after it.
/// Were that to wrap, the bar would be left behind on the line above.
const MARGIN: usize = 28;

#[derive(Default)]
pub struct Bar(Mutex<Option<Watched>>);

struct Watched {
    began: Instant,
    steps: u64,
    done: u64,
    drawn: Option<Instant>,
}

impl Bar {
    fn with(&self, change: impl FnOnce(&mut Option<Watched>)) {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner));
    }
}

impl Watched {
    fn line(&self) -> String {
        let share = (self.done.max(1) as f64 / self.steps as f64).min(1.0);
        // The steps are of like cost, so the mean so far is the best guide.
        let left = self.began.elapsed().as_secs_f64() * (1.0 / share - 1.0);
        let width = usize::from(console::Term::stderr().size().1).saturating_sub(MARGIN).min(40);
        let filled = (share * width as f64) as usize;
        format!(
            "{}{} {:>3}%  {} left",
            "█".repeat(filled),
            "░".repeat(width - filled),
            (share * 100.0) as u8,
            HumanDuration(Duration::from_secs_f64(left.clamp(1.0, 1e12)))
        )
    }
}

fn replace_line(line: &str) {
    let _ = io::stderr().write_all(format!("\r{line}\x1b[K").as_bytes());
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
            let now = Instant::now();
            if now >= watched.drawn.map_or(watched.began + DELAY, |drawn| drawn + REDRAW) {
                watched.drawn = Some(now);
                replace_line(&watched.line());
            }
        });
    }

    fn end(&self) {
        self.with(|watched| {
            if watched.take().is_some_and(|watched| watched.drawn.is_some()) {
                replace_line("");
            }
        });
    }
}
