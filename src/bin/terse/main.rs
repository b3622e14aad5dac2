// The `terse` command. The Python package includes this file, so it can have no inner attributes.
//
// Each group of commands has a file: `graph`, `map`, `numbers`, `algebra`, `tree`, `inspect`, `upkeep` and `remote`.
// Those that read open their `source`, take `queries` from arguments or standard input, and print
// `answers`. Those that write turn `input_flags` into a `build`, which commits to a `destination`
// and ends with the `facts` of its dataset, unless `signals` stop it. Long ones take `resources`.
// All that goes to standard error is in `messages` and `progress`.

mod algebra;
mod answers;
mod build;
mod cypher;
mod destination;
mod export;
mod facts;
mod flags;
mod graph;
mod grid;
mod input_flags;
mod inspect;
mod map;
mod merges;
mod messages;
mod numbers;
mod progress;
mod queries;
mod remote;
mod resources;
mod signals;
mod source;
mod tree;
mod upkeep;
mod view;

use std::backtrace::Backtrace;
use std::ffi::OsString;
use std::io::{self, Write};
use std::panic;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use parking_lot::Mutex;

use crate::messages::{Result, Status, example, note};

const OVERVIEW: &str = "\
Example:
  terse graph build web.terse links links.tsv
  terse graph neighbors web.terse links 1

Answers go to standard output, and notes to standard error.
Exit status: 0 found or true, 1 absent or false, 2 error.";

/// A store for graphs, tries and integer sets that answers queries from their compressed form
#[derive(Parser)]
#[command(name = "terse", bin_name = "terse", version, max_term_width = 100, after_help = OVERVIEW)]
struct Terse {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Build, update, query and analyse a graph
    #[command(subcommand, after_help = example("graph neighbors web.terse links 1"))]
    Graph(Box<graph::Command>),
    /// Build, update and query an ordered map or set of byte strings
    #[command(subcommand, after_help = example("map prefix web.terse words te"))]
    Map(map::Command),
    /// Build, update, query and combine sets of integers
    #[command(subcommand, after_help = example("set rank web.terse primes 7"))]
    Set(numbers::SetCommand),
    /// Build and query a multiset of integers
    #[command(subcommand, after_help = example("multiset count web.terse ages 7"))]
    Multiset(numbers::MultisetCommand),
    /// Build and query the prefix sums of a list of integers
    #[command(subcommand, after_help = example("sums sum web.terse lengths 2"))]
    Sums(numbers::SumsCommand),
    /// Build and query a tree with integer labels
    #[command(subcommand, after_help = example("tree degree web.terse routes 0"))]
    Tree(tree::Command),
    /// Ask a graph in the read-only part of openCypher
    #[command(after_help = example("query web.terse links 'MATCH (a {id: 1})-->()-->(c) RETURN c.id'"))]
    Query(Box<cypher::Command>),
    #[command(flatten)]
    Inspect(inspect::Command),
    #[command(flatten)]
    Upkeep(upkeep::Command),
    #[command(flatten)]
    Remote(remote::Command),
    /// Print the script that makes a shell complete these commands
    #[command(after_help = example("completions bash > terse.bash"))]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    terse(std::env::args_os().collect()).into()
}

/// Runs the command and gives its status. The Python package calls this too.
///
/// The library turns a decoder's panic on a damaged file into an error, so only one that gets here is shown.
pub fn terse(arguments: Vec<OsString>) -> u8 {
    static LAST_PANIC: Mutex<String> = Mutex::new(String::new());
    merges::OWN_ARGUMENTS.get_or_init(|| arguments.len().saturating_sub(1));
    panic::set_hook(Box::new(|info| {
        *LAST_PANIC.lock() = format!("{info}\n{}", Backtrace::capture())
    }));
    panic::catch_unwind(|| parse_and_run(arguments)).unwrap_or_else(|_| {
        format!("error: a bug in terse {}", LAST_PANIC.lock()).lines().for_each(note);
        101
    })
}

fn parse_and_run(arguments: Vec<OsString>) -> u8 {
    let outcome = match Terse::try_parse_from(arguments) {
        Ok(terse) => run(terse.command),
        Err(help) if !help.use_stderr() => help.exit(),
        // Clap's own printing would pass on the control characters of an argument.
        Err(misuse) => {
            misuse.to_string().lines().for_each(note);
            return 2;
        }
    };
    // An error that the tidying after a signal caused is not to be reported.
    drop(signals::hold());
    match outcome {
        Ok(status) => status as u8,
        Err(failure) => failure.report().map_or(0, |()| 2),
    }
}

fn run(command: Command) -> Result<Status> {
    match command {
        Command::Graph(command) => command.run(),
        Command::Query(command) => command.run(),
        Command::Map(command) => command.run(),
        Command::Set(command) => command.run(),
        Command::Multiset(command) => command.run(),
        Command::Sums(command) => command.run(),
        Command::Tree(command) => command.run(),
        Command::Inspect(command) => command.run().map(|()| Status::Success),
        Command::Upkeep(command) => command.run().map(|()| Status::Success),
        Command::Remote(command) => command.run().map(|()| Status::Success),
        Command::Completions { shell } => {
            // The generator panics if a write fails.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Terse::command(), "terse", &mut script);
            io::stdout().write_all(&script)?;
            Ok(Status::Success)
        }
    }
}
