//! The temporary files and the locks of this process, which a forked child must not take for its own.

use std::collections::BTreeSet;
use std::fs::File;
#[cfg(unix)]
use std::os::fd::{AsRawFd, RawFd};
use std::path::PathBuf;
use std::sync::MutexGuard;

use crate::sync::Mutex;

pub(super) struct Owned {
    pub temporary: BTreeSet<PathBuf>,
    #[cfg(unix)]
    locks: BTreeSet<RawFd>,
}

static OWNED: Mutex<Owned> = Mutex::new(Owned {
    temporary: BTreeSet::new(),
    #[cfg(unix)]
    locks: BTreeSet::new(),
});

/// Whoever makes any file or folder holds it meanwhile.
pub(super) fn lock() -> MutexGuard<'static, Owned> {
    #[cfg(unix)]
    forks::watch();
    OWNED.lock()
}

#[cfg_attr(not(unix), expect(unused_variables))]
impl Owned {
    pub fn note(&mut self, lock: &File) {
        #[cfg(unix)]
        self.locks.insert(lock.as_raw_fd());
    }

    pub fn forget(&mut self, lock: &File) {
        #[cfg(unix)]
        self.locks.remove(&lock.as_raw_fd());
    }
}

#[cfg(unix)]
#[expect(unsafe_code)]
mod forks {
    use std::cell::Cell;
    use std::mem::{forget, take};
    use std::sync::Once;

    use super::*;

    thread_local!(static HELD: Cell<Option<MutexGuard<'static, Owned>>> = const { Cell::new(None) });

    pub fn watch() {
        static ONCE: Once = Once::new();
        ONCE.call_once(|| {
            // SAFETY: the three handlers live as long as the process.
            _ = unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) }
        });
    }

    extern "C" fn before() {
        let _ = HELD.try_with(|held| held.set(Some(OWNED.lock())));
    }

    extern "C" fn in_parent() {
        let _ = HELD.try_with(Cell::take);
    }

    /// A lock lasts as long as any copy of its descriptor. The child's copies become `/dev/null`, so
    /// that their owners may still close them.
    extern "C" fn in_child() {
        let Ok(Some(mut owned)) = HELD.try_with(Cell::take) else { return };
        // SAFETY: these calls are allowed right after a fork, and each descriptor stays open.
        unsafe {
            let null = libc::open(c"/dev/null".as_ptr(), libc::O_RDONLY);
            owned.locks.iter().for_each(|&lock| _ = libc::dup2(null, lock));
            libc::close(null);
        }
        // Nothing may be freed here.
        forget((take(&mut owned.temporary), take(&mut owned.locks)));
    }
}
