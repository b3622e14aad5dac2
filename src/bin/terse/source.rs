//! What a reading command opens: a store or a segment file.

use std::path::PathBuf;

use clap::Args;
use tersedb::{Datasets, OpenOptions, Segment, Store};

use crate::messages::Result;

#[derive(Args)]
pub struct Source {
    /// A store's folder, or a segment file
    #[arg(value_name = "STORE")]
    pub path: PathBuf,
    /// Print JSON, one value on a line
    #[arg(long)]
    pub json: bool,
    /// Open at once, without checking the dataset's checksums
    #[arg(long)]
    no_verify: bool,
    /// Read files into memory instead of mapping them, in case another program truncates them
    #[arg(long)]
    in_memory: bool,
}

impl Source {
    pub fn is_segment(&self) -> bool {
        self.path.metadata().is_ok_and(|found| !found.is_dir())
    }

    pub fn store(&self) -> Result<Store> {
        Ok(Store::open_read_only(&self.path)?.with_options(self.options()))
    }

    /// Lists every dataset. Of a store it opens only those `named`, or all if that is `None`.
    pub fn open(&self, named: Option<&[String]>) -> Result<Datasets> {
        Ok(match named {
            _ if self.is_segment() => {
                Datasets::clone(&*Segment::open_with(&self.path, self.options())?)
            }
            Some(names) => Datasets::clone(&*self.store()?.snapshot_of(names)?),
            None => Datasets::clone(&*self.store()?.snapshot()?),
        })
    }

    fn options(&self) -> OpenOptions {
        OpenOptions::new().verify(!self.no_verify).in_memory(self.in_memory)
    }
}

/// One dataset of a source.
#[derive(Args)]
pub struct Named {
    #[command(flatten)]
    pub source: Source,
    /// The dataset's name
    pub name: String,
}

impl Named {
    pub fn datasets(&self) -> Result<Datasets> {
        self.source.open(Some(std::slice::from_ref(&self.name)))
    }

    /// Opens the dataset with a method such as [`Datasets::graph`].
    pub fn open<T>(&self, as_kind: fn(&Datasets, &str) -> tersedb::Result<T>) -> Result<T> {
        Ok(as_kind(&self.datasets()?, &self.name)?)
    }
}
