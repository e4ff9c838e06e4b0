//! Hears the signals that ask cub to stop.

use std::time::Duration;

/// How long work gets to stop by itself before the process is ended. Work polls many times a
/// second, so by then it is blocked, as on a pipe that nobody reads.
pub const PATIENCE: Duration = Duration::from_secs(3);

/// What a signal asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Request {
    /// Ctrl-C: stop the work.
    Interrupt,
    /// SIGTERM or SIGHUP: end the process. Nobody may be there to ask twice.
    Terminate,
}

/// From now on, calls `obey` for each signal, on a thread of its own.
///
/// If that cannot be arranged a signal just ends the process, which is no reason to refuse to run.
#[cfg(unix)]
pub fn listen(mut obey: impl FnMut(Request) + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    let Ok(mut signals) = Signals::new::<_, libc::c_int>([]) else { return };
    let handle = signals.handle();
    let listener = std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            obey(if signal == SIGINT { Request::Interrupt } else { Request::Terminate });
        }
    });

    // A signal that is caught with nobody to listen would be lost.
    if listener.is_ok() {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            if !is_ignored(signal) {
                handle.add_signal(signal).ok();
            }
        }
    }
}

#[cfg(not(unix))]
pub fn listen(mut obey: impl FnMut(Request) + Send + 'static) {
    ctrlc::set_handler(move || obey(Request::Interrupt)).ok();
}

/// Whether the parent has shielded this process from `signal`, as `nohup` does.
#[cfg(unix)]
#[expect(unsafe_code, reason = "neither signal-hook nor rustix can read a signal's action safely")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`. Given no new action, the call changes nothing, and
    // only writes the present one to `action`.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
