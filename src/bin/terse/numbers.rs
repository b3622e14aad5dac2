//! `terse set`, `terse multiset` and `terse sums`.

use std::ffi::OsString;

use clap::{Args, Subcommand};
use tersedb::input::Input;
use tersedb::{Combination, Datasets, MultisetBuilder, PrefixSumsBuilder, SetBuilder, SetUpdate};

use crate::algebra::Operands;
use crate::build::{Build, MoreChanges, Update};
use crate::input_flags::with;
use crate::messages::{Result, Status, example};
use crate::queries::answer_numbers;
use crate::source::Named;

#[derive(Subcommand)]
pub enum SetCommand {
    /// Build a set from integers, one a line, in any order
    #[command(after_help = example("set build web.terse primes numbers.txt --universe 100"))]
    Build(BuildBelow),
    /// Remove and add members, one a line
    #[command(after_help = example("set update web.terse primes --add numbers.txt"))]
    Update(Box<Update>),
    /// Print the index of X, if it is a member
    #[command(after_help = example("set rank web.terse primes 7"))]
    Rank(OneNumber),
    /// Print the I-th smallest member, from 0
    #[command(mut_arg("x", as_index), after_help = example("set select web.terse primes 0"))]
    Select(OneNumber),
    /// Print the members of any of the sets, in order
    #[command(after_help = example("set union web.terse primes odd"))]
    Union(Operands),
    /// Print the members of all of the sets, in order
    #[command(after_help = example("set intersect web.terse primes odd --into odd-primes"))]
    Intersect(Operands),
    /// Print the members of the first set that no other has, in order
    #[command(after_help = example("set subtract web.terse primes odd"))]
    Subtract(Operands),
}

#[derive(Subcommand)]
pub enum MultisetCommand {
    /// Build a multiset from integers, one a line, in any order
    #[command(after_help = example("multiset build web.terse ages numbers.txt"))]
    Build(BuildBelow),
    /// Print the number of elements below X, if X occurs
    #[command(after_help = example("multiset rank web.terse ages 7"))]
    Rank(OneNumber),
    /// Print the I-th smallest element, from 0
    #[command(mut_arg("x", as_index), after_help = example("multiset select web.terse ages 0"))]
    Select(OneNumber),
    /// Print how many times X occurs
    #[command(after_help = example("multiset count web.terse ages 7"))]
    Count(OneNumber),
}

#[derive(Subcommand)]
pub enum SumsCommand {
    /// Build prefix sums from integers, one a line, in their order
    #[command(after_help = example("sums build web.terse lengths numbers.txt"))]
    Build(Box<Build>),
    /// Print the sum of the first I values
    #[command(mut_arg("x", as_index), after_help = example("sums sum web.terse lengths 2"))]
    Sum(OneNumber),
    /// Print the I with sum(I) <= X < sum(I + 1)
    #[command(after_help = example("sums search web.terse lengths 4"))]
    Search(OneNumber),
}

#[derive(Args)]
pub struct BuildBelow {
    /// The number that every value is below [default: one more than the largest]
    #[arg(long, value_name = "M", value_parser = universe)]
    universe: Option<u128>,
    #[command(flatten)]
    build: Box<Build>,
}

impl BuildBelow {
    /// A universe of 2^64 rules nothing out.
    fn limit(&self) -> Option<u64> {
        self.universe?.try_into().ok()
    }
}

fn universe(text: &str) -> Result<u128, &'static str> {
    text.parse().ok().filter(|&universe| universe <= 1 << 64).ok_or("give a number from 0 to 2^64")
}

/// The query of a command that takes one number.
#[derive(Args)]
pub struct OneNumber {
    #[command(flatten)]
    dataset: Named,
    /// A number. Without it, each line of standard input is a query
    #[arg(allow_negative_numbers = true)]
    x: Option<OsString>,
}

fn as_index(x: clap::Arg) -> clap::Arg {
    x.value_name("I")
}

impl OneNumber {
    pub fn ask<T>(
        self,
        as_kind: fn(&Datasets, &str) -> tersedb::Result<T>,
        answer: impl Fn(&T, u64) -> Option<u64>,
    ) -> Result<Status> {
        let opened = self.dataset.open(as_kind)?;
        answer_numbers(&self.dataset, [self.x], |[x]| answer(&opened, x))
    }
}

impl SetCommand {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Build(below) => {
                let builder = with(SetBuilder::new(), below.limit(), SetBuilder::with_universe);
                below.build.run(|options| builder.with_options(options), Input::read_set)
            }
            Self::Update(update) => update.run(
                MoreChanges::NONE,
                |datasets, options| {
                    Ok(SetUpdate::new(&datasets.set(&update.job.name)?).with_options(options))
                },
                Input::read_set_removals,
                Input::read_set_additions,
            ),
            Self::Rank(query) => query.ask(Datasets::set, |set, x| set.rank(x)),
            Self::Select(query) => query.ask(Datasets::set, |set, i| set.select(i)),
            Self::Union(operands) => operands.run(|sets| Combination::union(sets)),
            Self::Intersect(operands) => operands.run(|sets| Combination::intersection(sets)),
            Self::Subtract(operands) => {
                operands.run(|sets| Combination::difference(&sets[0], &sets[1..]))
            }
        }
    }
}

impl MultisetCommand {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Build(below) => {
                let builder =
                    with(MultisetBuilder::new(), below.limit(), MultisetBuilder::with_universe);
                below.build.run(|options| builder.with_options(options), Input::read_multiset)
            }
            Self::Rank(query) => query.ask(Datasets::multiset, |values, x| values.rank(x)),
            Self::Select(query) => query.ask(Datasets::multiset, |values, i| values.select(i)),
            Self::Count(query) => query.ask(Datasets::multiset, |values, x| Some(values.count(x))),
        }
    }
}

impl SumsCommand {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Build(build) => build.run(
                |options| PrefixSumsBuilder::new().with_options(options),
                Input::read_prefix_sums,
            ),
            Self::Sum(query) => query.ask(Datasets::prefix_sums, |sums, i| sums.sum(i)),
            Self::Search(query) => query.ask(Datasets::prefix_sums, |sums, x| sums.search(x)),
        }
    }
}
