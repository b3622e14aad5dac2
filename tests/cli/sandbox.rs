//! A temporary folder in which to run the real binary.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const LINKS: &str = "10 20\n10 30\n20 30\n30 40\n70 80\n";

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A sandbox after one build, such as `set build s n`, from `input`.
    pub fn with(build: &str, input: impl AsRef<[u8]>) -> Self {
        let sandbox = Self::new();
        sandbox.pipe(&format!("{build} -"), input).prints("");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// `arguments` are split at each space, so a last space is an empty argument.
    pub fn command(&self, arguments: &str) -> Command {
        self.command_of(env!("CARGO_BIN_EXE_terse"), arguments)
    }

    pub fn command_of(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.pipe(arguments, "")
    }

    pub fn pipe(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        Run::of(self.command(arguments).spawn().unwrap(), input.as_ref())
    }

    /// Every file and folder, with its bytes.
    pub fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        fn gather(folder: &Path, all: &mut BTreeMap<PathBuf, Vec<u8>>) {
            for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                all.insert(path.clone(), fs::read(&path).unwrap_or_default());
                if path.is_dir() {
                    gather(&path, all);
                }
            }
        }
        let mut all = BTreeMap::new();
        gather(self.0.path(), &mut all);
        all
    }
}

impl Run {
    pub fn of(mut child: Child, input: &[u8]) -> Self {
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // A command that fails may not read its input.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        });
        let stderr = String::from_utf8(output.stderr).unwrap();
        Self { status: output.status.code(), stdout: output.stdout, stderr }
    }

    #[track_caller]
    pub fn ends(&self, status: i32, stdout: impl AsRef<[u8]>) -> &Self {
        let shown = |bytes: &[u8]| bytes.escape_ascii().to_string();
        let (found, expected) = (shown(&self.stdout), shown(stdout.as_ref()));
        assert_eq!((self.status, found), (Some(status), expected), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(&self, stdout: impl AsRef<[u8]>) -> &Self {
        self.ends(0, stdout)
    }

    #[track_caller]
    pub fn is_absent(&self) -> &Self {
        self.ends(1, "")
    }

    #[track_caller]
    pub fn fails(&self, message: &str) -> &Self {
        self.ends(2, "").says(message)
    }

    #[track_caller]
    pub fn says(&self, message: &str) -> &Self {
        assert!(self.stderr.contains(message), "{message:?} is not in {:?}", self.stderr);
        self
    }

    #[track_caller]
    pub fn text(&self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        String::from_utf8(self.stdout.clone()).unwrap()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }
}
