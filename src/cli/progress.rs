//! A progress bar with the time left, for work that has taken more than a second.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fmt, io};

use console::Term;
use indicatif::{
    HumanDuration, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle, TermLike,
};

use crate::work::Progress;

/// Shorter work would only make the bar flicker.
const DELAY: Duration = Duration::from_secs(1);

/// Enough to look smooth.
const DRAWS_PER_SECOND: u8 = 10;

/// A bar of 40 columns, and the text beside it.
const MAX_COLUMNS: u16 = 64;

/// The `^C` that a terminal echoes after the bar, and the cursor after that.
const ECHO_COLUMNS: u16 = 3;

/// Some 30,000 years, which a `Duration` still holds.
const MAX_SECONDS_LEFT: f64 = 1e12;

/// The bar of the computation under way, if there is one.
#[derive(Default)]
pub struct Bar(Mutex<Option<ProgressBar>>);

impl Bar {
    fn current(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Bar {
    fn begin(&self, steps: u64) {
        *self.current() =
            Some(ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::hidden()));
    }

    fn advance(&self, steps: u64) {
        let Some(bar) = &*self.current() else { return };
        if bar.is_hidden() && bar.elapsed() >= DELAY {
            let screen = Box::new(Narrowed(Term::buffered_stderr()));
            bar.set_style(style());
            bar.set_draw_target(ProgressDrawTarget::term_like_with_hz(screen, DRAWS_PER_SECOND));
        }
        bar.inc(steps);
    }

    fn end(&self) {
        if let Some(bar) = self.current().take() {
            bar.finish_and_clear();
        }
    }
}

fn style() -> ProgressStyle {
    ProgressStyle::with_template("{wide_bar} {percent:>3}%  {time_left:16}")
        .expect("the template is well formed")
        .with_key("time_left", write_time_left)
}

/// The steps are of like cost, so their mean so far is a better guide than indicatif's recent rate.
fn write_time_left(state: &ProgressState, out: &mut dyn fmt::Write) {
    let steps_left = state.len().unwrap_or_default().saturating_sub(state.pos());
    let seconds = state.elapsed().as_secs_f64() * steps_left as f64 / state.pos().max(1) as f64;
    let left = Duration::from_secs_f64(seconds.clamp(1.0, MAX_SECONDS_LEFT));
    write!(out, "{} left", HumanDuration(left)).ok();
}

/// A terminal that hides its last columns. indicatif pads a bar to the full width, where a `^C`
/// would wrap and leave the bar behind on the line above.
#[derive(Debug)]
struct Narrowed(Term);

impl TermLike for Narrowed {
    fn width(&self) -> u16 {
        self.0.width().saturating_sub(ECHO_COLUMNS).clamp(1, MAX_COLUMNS)
    }

    fn move_cursor_up(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_up(lines)
    }

    fn move_cursor_down(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_down(lines)
    }

    fn move_cursor_right(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_right(columns)
    }

    fn move_cursor_left(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_left(columns)
    }

    fn write_line(&self, line: &str) -> io::Result<()> {
        self.0.write_line(line)
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        self.0.write_str(text)
    }

    fn clear_line(&self) -> io::Result<()> {
        self.0.clear_line()
    }

    fn flush(&self) -> io::Result<()> {
        self.0.flush()
    }
}
