//! What becomes of a merge that an update has started, when the command ends.

use std::ffi::OsString;
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::{env, io};

use tersedb::Store;

use crate::messages::note;
use crate::resources::Resources;

/// How many arguments this command was given. Under Python, the process has more before them.
pub static OWN_ARGUMENTS: OnceLock<usize> = OnceLock::new();

/// Waits for a short merge, and hands a long one to a process of its own.
pub fn finish(store: &Store, resources: &Resources) {
    match store.finish_merges() {
        Ok(false) => {}
        Ok(true) => match merge_apart(store, resources) {
            Ok(process) => note(format!(
                "note: process {process} is merging the changes; --no-merge prevents that"
            )),
            Err(cause) => {
                note(format!("warning: cannot start a merge: {cause}; `terse merge` does it"))
            }
        },
        Err(error) => {
            note(format!("warning: the changes are committed, but their merge failed: {error}"))
        }
    }
}

fn merge_apart(store: &Store, resources: &Resources) -> io::Result<u32> {
    let mut launcher = Vec::from_iter(env::args_os());
    launcher.truncate(launcher.len().saturating_sub(OWN_ARGUMENTS.get().copied().unwrap_or(0)));
    let mut command = match &launcher[..] {
        [python, _, ..] => Command::new(python),
        _ => Command::new(env::current_exe()?),
    };
    command.args(launcher.iter().skip(1)).arg("merge").arg(store.path()).args(["--threads", "1"]);
    command.args(
        resources
            .memory
            .iter()
            .flat_map(|bytes| ["--memory".to_owned(), format!("{}K", bytes.div_ceil(1024))]),
    );
    command.args(
        resources
            .temp_dir()
            .iter()
            .flat_map(|&folder| [OsString::from("--temp-dir"), folder.into()]),
    );
    // Neither a Ctrl-C of the caller's nor its wait for our output is to include that process.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .map(|child| child.id())
}
