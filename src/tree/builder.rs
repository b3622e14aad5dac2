//! Takes a tree as paths or as (parent, label) pairs.

use std::fmt;

use super::{MOST_ARITY, Tree, level_order, view};
use crate::dict::SetEncoder;
use crate::error::{Error, FirstError, Result};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};
use crate::spill::{EntrySorter, Sorter};

/// The paths are read while their nodes are sorted, so two sorters share the budget.
const PATH_SORTERS: usize = 2;

/// Builds a [`Tree`], either from paths or from (parent, label) pairs. It starts as a lone root.
///
/// ```
/// let mut builder = tersedb::TreeBuilder::new().with_arity(26);
/// let first = builder.add_child(0, 19)?;
/// builder.add_child(first, 14)?;
/// assert!(builder.build()?.find(&[19, 14]).is_some());
/// # Ok::<(), tersedb::Error>(())
/// ```
pub struct TreeBuilder {
    input: TreeInput,
    /// The paths or pairs so far.
    given: u64,
    arity: Option<u64>,
    largest_label: u32,
    options: BuildOptions,
    failure: FirstError,
}

enum TreeInput {
    Nothing,
    Paths { sorter: EntrySorter, key: Vec<u8> },
    Pairs(Sorter<[u64; 3]>),
}

impl TreeBuilder {
    /// A builder with only the root and the default options.
    pub fn new() -> Self {
        let (input, options) = (TreeInput::Nothing, BuildOptions::new());
        Self {
            input,
            given: 0,
            arity: None,
            largest_label: 0,
            options,
            failure: FirstError::default(),
        }
    }

    /// Sets the layout, the memory budget and where to spill.
    ///
    /// What has been spilled already stays in its file.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        match &mut self.input {
            TreeInput::Nothing => {}
            TreeInput::Paths { sorter, .. } => sorter.set_options(&options.share(PATH_SORTERS)),
            TreeInput::Pairs(sorter) => sorter.set_options(&options),
        }
        Self { options, ..self }
    }

    /// Admits only labels below `arity`, which must be from 1 to 2<sup>32</sup>. By default it is
    /// one more than the largest label. The nodes times the arity may not pass 2<sup>64</sup>.
    #[must_use]
    pub fn with_arity(self, arity: u64) -> Self {
        Self { arity: Some(arity), ..self }
    }

    /// Adds the nodes along a path of labels from the root. Paths may come in any order.
    pub fn add_path(&mut self, path: &[u32]) -> Result<()> {
        let largest = self.admit(path.iter().copied().max().unwrap_or(0))?;
        if let TreeInput::Nothing = self.input {
            let sorter = EntrySorter::new(&self.options.share(PATH_SORTERS));
            self.input = TreeInput::Paths { sorter, key: Vec::new() };
        }
        let TreeInput::Paths { sorter, key } = &mut self.input else { return Err(mixed()) };
        key.clear();
        key.extend(path.iter().flat_map(|label| label.to_be_bytes()));
        sorter.push(key, &[])?;
        (self.given, self.largest_label) = (self.given + 1, largest);
        Ok(())
    }

    /// Adds a child to `parent`, and returns the number by which it can be a parent in turn.
    ///
    /// The root is 0 and the others count up as they are added. The built tree numbers its nodes
    /// in level order, which is the same only if they were added in that order. Two children of
    /// one parent with the same label fail the build.
    pub fn add_child(&mut self, parent: u64, label: u32) -> Result<u64> {
        let largest = self.admit(label)?;
        if parent > self.given {
            return Err(Error::invalid(format!("the parent {parent} has not been added")));
        }
        if let TreeInput::Nothing = self.input {
            self.input = TreeInput::Pairs(Sorter::new(&self.options));
        }
        let TreeInput::Pairs(sorter) = &mut self.input else { return Err(mixed()) };
        sorter.push([parent, label.into(), self.given + 1])?;
        (self.given, self.largest_label) = (self.given + 1, largest);
        Ok(self.given)
    }

    /// Builds the tree outside any store.
    pub fn build(self) -> Result<Tree> {
        Tree::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    /// The largest label, once `label` is among them.
    fn admit(&self, label: u32) -> Result<u32> {
        match self.arity {
            Some(arity) if !(1..=MOST_ARITY).contains(&arity) => Err(Error::invalid(format!(
                "the arity must be from 1 to {MOST_ARITY}, not {arity}"
            ))),
            Some(arity) if u64::from(label) >= arity => {
                Err(Error::invalid(format!("the label {label} is not below the arity {arity}")))
            }
            _ => Ok(label.max(self.largest_label)),
        }
    }
}

fn mixed() -> Error {
    Error::invalid("a tree is built from paths or from (parent, label) pairs, not from both")
}

impl Encode for TreeBuilder {
    const KIND: Kind = Kind::Tree;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        // The arity may have been given after the labels.
        let arity = self.arity.unwrap_or(u64::from(self.admit(self.largest_label)?) + 1);
        self.failure.check()?;
        let mut report = Report::default();
        let edges = match self.input {
            TreeInput::Nothing => Vec::new().into(),
            TreeInput::Pairs(sorter) => level_order::from_pairs(&sorter.finish()?, &self.options)?,
            TreeInput::Paths { sorter, .. } => {
                let paths = sorter.finish()?;
                report.repeats = self.given - paths.len();
                level_order::from_paths(&paths, &self.options.share(PATH_SORTERS))?
            }
        };

        let nodes = edges.len() + 1;
        let universe = u128::from(nodes) * u128::from(arity);
        if universe > 1 << 64 {
            return Err(Error::invalid(format!("{nodes} nodes are too many for arity {arity}")));
        }
        let mut set = SetEncoder::new(universe, &self.options);
        edges.for_each(|[parent, label]| {
            set.push(parent * arity + label);
            Ok(())
        })?;
        out.bytes("tree", view::CODEC, &[arity], &[])?;
        out.nested("edges", |out| set.write(out))?;
        Ok(report)
    }
}

impl Default for TreeBuilder {
    fn default() -> Self {
        Self::new()
    }
}

/// Adds paths. The first error is kept, and fails the build.
impl<P: AsRef<[u32]>> Extend<P> for TreeBuilder {
    fn extend<I: IntoIterator<Item = P>>(&mut self, paths: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| paths.into_iter().try_for_each(|path| this.add_path(path.as_ref())),
        );
    }
}

impl<P: AsRef<[u32]>> FromIterator<P> for TreeBuilder {
    fn from_iter<I: IntoIterator<Item = P>>(paths: I) -> Self {
        let mut builder = Self::new();
        builder.extend(paths);
        builder
    }
}

impl fmt::Debug for TreeBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TreeBuilder").field("given", &self.given).finish_non_exhaustive()
    }
}
