//! Tidies up when a signal stops the command, and then dies of that signal.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use parking_lot::{Mutex, MutexGuard};

/// What to do instead of [`tersedb::abandon_writes`] alone.
pub type Undo = Option<Box<dyn Fn() + Send>>;

static UNDO: Mutex<Undo> = Mutex::new(None);

/// Keeps a signal waiting. If one has come, this never returns.
pub fn hold() -> MutexGuard<'static, Undo> {
    UNDO.lock()
}

/// Starts to watch for SIGINT, SIGTERM and SIGHUP. If it cannot, they end the command as a crash
/// would, which a store survives too.
#[cfg(unix)]
pub fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    const STACK: usize = 128 << 10;
    let Ok(mut signals) = Signals::new([0; 0]) else { return };
    let handle = signals.handle();
    let watcher = std::thread::Builder::new().stack_size(STACK).spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        let undo = hold();
        undo.as_ref().map_or_else(tersedb::abandon_writes, |undo| undo());
        let _ = emulate_default_handler(signal);
    });
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        if watcher.is_ok() && !is_ignored(signal) {
            let _ = handle.add_signal(signal);
        }
    }
}

#[cfg(not(unix))]
pub fn watch() {}

/// From now on Ctrl-C only sets this flag.
pub fn set_on_interrupt(flag: &Arc<AtomicBool>) {
    cfg_select! {
        unix => drop(signal_hook::flag::register(signal_hook::consts::SIGINT, flag.clone())),
        _ => _ = flag,
    }
}

/// `nohup`, and a shell that starts a job in the background, ask for a signal to be ignored.
#[cfg(unix)]
#[expect(unsafe_code)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
