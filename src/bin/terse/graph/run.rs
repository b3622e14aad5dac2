//! What the algorithms' commands share: their flags, their starts and their progress.

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::sync::Once;

use clap::Args;
use parking_lot::Mutex;
use tersedb::{Analysis, NodeId, Progress, Stage, quoted};

use super::query::{GraphCommands, Scope};
use crate::answers::Answers;
use crate::destination::check_writable;
use crate::input_flags::with;
use crate::messages::{Result, Status, fail, note};
use crate::progress::progress;
use crate::resources::Resources;

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub scope: Scope,
    #[command(flatten)]
    pub resources: Resources,
}

impl Run {
    pub fn ask(&self, answer: impl FnOnce(GraphCommands) -> Result<Status>) -> Result<Status> {
        self.resources.start()?;
        self.scope.ask(answer)
    }

    /// Runs an algorithm under a progress bar.
    pub fn analyse<R>(
        &self,
        asked: GraphCommands,
        algorithm: impl FnOnce(&Analysis) -> tersedb::Result<R>,
    ) -> Result<R> {
        let (bar, advice, shown) =
            (progress("{msg} {wide_bar} {percent}%, {elapsed}"), Once::new(), Mutex::new(None));
        let listener = |Progress { stage, done, total, .. }| {
            if stage == Stage::Reversing {
                let text = "note: building the incoming edges first; a graph built with --reverse saves that";
                advice.call_once(|| bar.suspend(|| note(text)));
            }
            if shown.lock().replace(stage) != Some(stage) {
                bar.set_length(total);
                bar.set_message(match stage {
                    Stage::Reversing => "reversing".to_owned(),
                    Stage::Round(number) => format!("round {number}"),
                    _ => "preparing".to_owned(),
                });
            }
            bar.set_position(done);
            ControlFlow::Continue(())
        };
        // The system's folder may be memory, so it serves only a segment or a store that is read-only.
        let store = Some(self.scope.dataset.source.path.as_path());
        let folder = self
            .resources
            .temp_dir()
            .or_else(|| store.filter(|store| check_writable(store).is_ok()));
        let analysis = with(asked.edges.analysis(), self.resources.memory, Analysis::memory);
        let result = algorithm(&with(analysis, folder, Analysis::temp_dir).on_progress(listener));
        bar.finish_and_clear();
        Ok(result?)
    }
}

impl GraphCommands<'_> {
    pub fn start(self, text: &[u8]) -> Result<NodeId> {
        self.node(text).map_or_else(|| fail(format!("the graph has no node {}", quoted(text))), Ok)
    }

    pub fn starts(self, given: &[OsString]) -> Result<Vec<NodeId>> {
        given.iter().map(|node| self.start(node.as_encoded_bytes())).collect()
    }

    /// Prints one list, which is the whole answer.
    pub fn print<T>(
        self,
        items: impl IntoIterator<Item = T>,
        write: impl FnMut(&mut Answers, T),
    ) -> Result<Status> {
        let mut out = Answers::new(self.scope.dataset.source.json, false);
        out.list(Some(items), write)?;
        out.flush()
    }
}
