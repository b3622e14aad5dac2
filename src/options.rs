//! What every builder can be told: the layout, the memory budget and where to spill.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};

use crate::error::{Error, Result, quoted};
use crate::memory::available_memory;

/// How a builder trades size for speed. Every layout gives the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// Near the bound and fast.
    #[default]
    Auto,
    /// Spends bits on speed.
    Fast,
    /// Spends time on size: within half a bit of the bound for each element.
    Compact,
}

impl Layout {
    /// Each layout with its name, at the number that a segment stores for it.
    const ALL: [(Self, &str); 3] =
        [(Self::Auto, "auto"), (Self::Fast, "fast"), (Self::Compact, "compact")];

    pub(crate) fn code(self) -> u64 {
        Self::ALL.iter().take_while(|(layout, _)| *layout != self).count() as u64
    }

    /// A code of a later release stands for the default: a layout does not change how to read.
    pub(crate) fn from_code(code: u64) -> Self {
        Self::ALL
            .into_iter()
            .map(|(layout, _)| layout)
            .find(|l| l.code() == code)
            .unwrap_or_default()
    }
}

/// `auto`, `fast` or `compact`.
impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::ALL[self.code() as usize].1)
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|(_, known)| *known == name);
        found.map(|(layout, _)| layout).ok_or_else(|| {
            Error::invalid(format!("{} is not auto, fast or compact", quoted(name.as_bytes())))
        })
    }
}

/// The settings of one build. Only the layout changes the bytes that are written.
///
/// Builds run on the current [rayon](https://docs.rs/rayon) thread pool.
///
/// ```
/// use tersedb::{BuildOptions, Layout};
/// let options = BuildOptions::new().layout(Layout::Compact).memory(64 << 20);
/// ```
#[derive(Clone, Debug)]
pub struct BuildOptions {
    pub(crate) layout: Layout,
    layout_is_chosen: bool,
    pub(crate) memory: usize,
    pub(crate) temp_dir: PathBuf,
    temp_dir_is_chosen: bool,
    pub(crate) cancel: CancelFlag,
}

/// A flag by which the caller may stop long work.
#[derive(Clone, Debug, Default)]
pub(crate) struct CancelFlag(pub Option<Arc<AtomicBool>>);

impl CancelFlag {
    #[inline]
    pub fn is_set(&self) -> bool {
        self.0.as_ref().is_some_and(|flag| flag.load(Relaxed))
    }

    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.is_set() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// The items that come before the flag is set. Whatever is made of them needs a `check`.
    #[inline]
    pub fn until_set<I: IntoIterator>(&self, items: I) -> impl Iterator<Item = I::Item> {
        items.into_iter().take_while(|_| !self.is_set())
    }
}

impl BuildOptions {
    const LEAST_MEMORY: usize = 64 << 10;

    /// The `auto` layout, a quarter of the available memory, and the system's temporary folder.
    ///
    /// What is available is the least of the machine's free memory, the limits of the process's
    /// cgroup and of those above it, and what `ulimit -d` and `ulimit -v` leave. It is measured
    /// once for the process, and each builder may use its quarter.
    pub fn new() -> Self {
        static BUDGET: LazyLock<usize> =
            LazyLock::new(|| usize::try_from(available_memory() / 4).unwrap_or(usize::MAX / 4));
        Self {
            layout: Layout::Auto,
            layout_is_chosen: false,
            memory: 0,
            temp_dir: std::env::temp_dir(),
            temp_dir_is_chosen: false,
            cancel: CancelFlag::default(),
        }
        .memory(*BUDGET)
    }

    /// Sets the layout. Without this, an update keeps the layout of its dataset.
    #[must_use]
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout, layout_is_chosen: true, ..self }
    }

    /// Sets how many bytes a builder may hold before it spills to disk.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes.max(Self::LEAST_MEMORY), ..self }
    }

    /// Sets the folder to spill to. The files there have no name and vanish with the builder.
    #[must_use]
    pub fn temp_dir(self, folder: impl AsRef<Path>) -> Self {
        Self { temp_dir: folder.as_ref().to_owned(), temp_dir_is_chosen: true, ..self }
    }

    /// Makes the build fail with [`Error::Cancelled`] soon after `flag` is set, unless it ends first.
    #[must_use]
    pub fn cancel_when(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: CancelFlag(Some(flag)), ..self }
    }

    /// Sets the layout, unless one was chosen.
    pub(crate) fn or_layout(self, layout: Layout) -> Self {
        if self.layout_is_chosen { self } else { Self { layout, ..self } }
    }

    /// Leaves each dataset its own layout.
    pub(crate) fn without_layout(self) -> Self {
        Self { layout: Layout::Auto, layout_is_chosen: false, ..self }
    }

    /// Sets the folder to spill to, unless one was chosen.
    pub(crate) fn or_temp_dir(self, folder: &Path) -> Self {
        if self.temp_dir_is_chosen { self } else { self.temp_dir(folder) }
    }

    /// The options for one of `parts` things that hold memory at the same time.
    pub(crate) fn share(&self, parts: usize) -> Self {
        self.clone().memory(self.memory / parts)
    }
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self::new()
    }
}
