//! Reads a text as a graph, and shows the result in one line.

use std::error::Error as _;
use std::io::Cursor;

use tersedb::export::Export;
use tersedb::input::{Input, Source};
use tersedb::{Error, Graph, GraphBuilder};

pub fn source(name: &str, bytes: impl AsRef<[u8]>) -> Source {
    Source::reader(name, Cursor::new(bytes.as_ref().to_vec()))
}

pub fn named(name: &str, bytes: impl AsRef<[u8]>) -> Input {
    Input::new([source(name, bytes)])
}

pub fn text(bytes: impl AsRef<[u8]>) -> Input {
    named("file", bytes)
}

/// A folder of these files.
pub fn folder(files: &[(&str, impl AsRef<[u8]>)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    for (name, bytes) in files {
        let path = folder.path().join(name);
        let parent = path.parent().expect("the file is in the folder");
        std::fs::create_dir_all(parent)
            .and_then(|()| std::fs::write(&path, bytes))
            .expect("the file is written");
    }
    folder
}

/// The TSV export, with `>` or for an undirected graph `-` between fields, and spaces between rows.
pub fn shown(graph: &Graph) -> String {
    let mut text = Vec::new();
    Export::default().graph(graph, &mut text).expect("a vector takes any text");
    let joint = if graph.is_directed() { ">" } else { "-" };
    String::from_utf8_lossy(&text).trim_end().replace('\t', joint).replace('\n', " ")
}

pub struct Read {
    pub graph: Graph,
    pub notes: String,
}

#[track_caller]
pub fn read(input: Input) -> Read {
    let mut builder = GraphBuilder::directed();
    let notes = input.read_graph(&mut builder).expect("the input reads").notes.join("\n");
    Read { graph: builder.build().expect("the graph builds"), notes }
}

#[track_caller]
pub fn gives(input: Input, edges: &str) -> Read {
    let read = read(input);
    assert_eq!(shown(&read.graph), edges, "{}", read.notes);
    read
}

#[track_caller]
pub fn stops(input: Input, words: &str) {
    let outcome = input.read_graph(&mut GraphBuilder::directed());
    let message = outcome.expect_err("the input is refused").to_string();
    assert!(message.contains(words), "{message}");
}

/// The decoder's own error behind a refusal, which must also be the refusal's source.
#[track_caller]
pub fn cause<T: std::error::Error + 'static>(input: Input) -> String {
    let error = input.read_graph(&mut GraphBuilder::directed()).expect_err("the input is refused");
    let Error::BadInput { cause: Some(cause), .. } = &error else { panic!("{error:?}") };
    assert!(cause.is::<T>(), "{cause:?}");
    assert_eq!(error.source().map(ToString::to_string), Some(cause.to_string()));
    cause.to_string()
}

impl Read {
    #[track_caller]
    pub fn noting(self, words: &str) -> Self {
        assert!(self.notes.contains(words), "{}", self.notes);
        self
    }

    #[track_caller]
    pub fn not_noting(self, words: &str) -> Self {
        assert!(!self.notes.contains(words), "{}", self.notes);
        self
    }

    #[track_caller]
    pub fn with_nodes(self, count: u64) -> Self {
        assert_eq!(self.graph.node_count(), count);
        self
    }
}
