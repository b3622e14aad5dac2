//! Finds sections by name, and words the errors about them.

use std::path::PathBuf;
use std::sync::Arc;

use bytes::Bytes;

use super::bundle::descriptors;
use super::deferred::ATTACHED;
use super::{COLUMN, Codec, Deferred, Params, SectionDescriptor};
use crate::error::{Error, Result, quoted};

/// Where a dataset came from, for messages.
#[derive(Debug)]
pub(crate) struct Origin {
    pub path: PathBuf,
    pub dataset: String,
}

impl Origin {
    pub fn damaged(&self, section: Option<&str>, problem: impl Into<String>) -> Error {
        let mut place = format!("dataset {}", quoted(self.dataset.as_bytes()));
        if let Some(section) = section {
            place += &format!(", section {}", quoted(section.as_bytes()));
        }
        Error::Damaged { path: self.path.clone(), place, problem: problem.into() }
    }
}

/// The sections of a dataset, or of one structure nested in it.
#[derive(Clone)]
pub(crate) struct Sections {
    origin: Arc<Origin>,
    body: Bytes,
    descriptors: Arc<[SectionDescriptor]>,
    /// One for each, or none at all.
    deferred: Arc<[Option<Arc<dyn Deferred>>]>,
    prefix: String,
}

impl Sections {
    /// Checks that the sections lie in `body`, in order and apart.
    pub fn new(
        origin: Arc<Origin>,
        body: Bytes,
        descriptors: Vec<SectionDescriptor>,
    ) -> Result<Self> {
        let mut free = 0;
        for descriptor in &descriptors {
            free = (descriptor.offset.checked_add(descriptor.len))
                .filter(|&end| descriptor.offset >= free && end <= body.len() as u64)
                .ok_or_else(|| origin.damaged(Some(&descriptor.name), "it lies out of place"))?;
        }
        let (descriptors, deferred) = (descriptors.into(), Arc::default());
        Ok(Self { origin, body, descriptors, deferred, prefix: String::new() })
    }

    /// Has `find` give each section that is large, or lies in another file.
    pub fn deferring(
        self,
        find: impl Fn(&SectionDescriptor) -> Result<Option<Arc<dyn Deferred>>>,
    ) -> Result<Self> {
        Ok(Self { deferred: self.descriptors.iter().map(find).collect::<Result<_>>()?, ..self })
    }

    pub fn origin(&self) -> &Arc<Origin> {
        &self.origin
    }

    /// The sections of the structure that was written under `name`.
    pub fn nested(&self, name: &str) -> Self {
        Self { prefix: format!("{}{name}.", self.prefix), ..self.clone() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.iter().any(|(found, _)| found == name)
    }

    /// The section `name`, which must have one of `codecs`.
    pub fn get(&self, name: &str, codecs: &[Codec]) -> Result<Section<'_>> {
        let (_, section) = self.iter().find(|(found, _)| *found == name).ok_or_else(|| {
            self.origin.damaged(Some(&format!("{}{name}", self.prefix)), "it is missing")
        })?;
        if !codecs.contains(&section.codec) {
            let (codec, name) = (quoted(section.codec.as_bytes()), quoted(section.name.as_bytes()));
            let what = format!("codec {codec} in section {name}");
            return Err(Error::Unsupported { path: self.origin.path.clone(), what });
        }
        Ok(section)
    }

    /// Each section, with its name below this structure.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Section<'_>)> {
        self.descriptors.iter().enumerate().filter_map(|(index, descriptor)| {
            let name = descriptor.name.strip_prefix(&self.prefix)?;
            let deferred = self.deferred.get(index).and_then(Option::as_ref);
            let own = descriptor.offset as usize..(descriptor.offset + descriptor.len) as usize;
            let is_attached = deferred.is_some() && descriptor.codec == ATTACHED;
            let section = Section {
                name: &descriptor.name,
                codec: if is_attached { COLUMN } else { &descriptor.codec },
                params: descriptor.params,
                bytes: deferred.map_or_else(|| self.body.slice(own), |large| large.bytes()),
                deferred,
                origin: &self.origin,
            };
            Some((name, section))
        })
    }

    /// Reports this structure as damaged unless `holds`.
    pub fn ensure(&self, holds: bool, problem: &str) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.origin.damaged(self.prefix.strip_suffix('.'), problem))
        }
    }

    /// The bytes in all these sections.
    pub fn size(&self) -> u64 {
        self.iter().map(|(_, section)| section.bytes.len() as u64).sum()
    }
}

/// One section. Nothing in it is trusted.
pub(crate) struct Section<'a> {
    pub name: &'a str,
    pub codec: &'a str,
    pub params: Params,
    pub bytes: Bytes,
    pub deferred: Option<&'a Arc<dyn Deferred>>,
    origin: &'a Arc<Origin>,
}

impl Section<'_> {
    /// Reports this section as damaged unless `holds`.
    pub fn ensure(&self, holds: bool, problem: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.damaged(problem)) }
    }

    pub fn damaged(&self, problem: &str) -> Error {
        self.origin.damaged(Some(self.name), problem)
    }
}

/// A section that is a bundle, apart from its table.
#[derive(Clone)]
pub(crate) struct Bundled {
    pub(super) bytes: Bytes,
    pub(super) deferred: Option<Arc<dyn Deferred>>,
    origin: Arc<Origin>,
    name: String,
}

impl Section<'_> {
    pub fn bundled(&self) -> Bundled {
        let (origin, name) = (self.origin.clone(), self.name.to_owned());
        Bundled { bytes: self.bytes.clone(), deferred: self.deferred.cloned(), origin, name }
    }
}

impl Bundled {
    pub fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// See [`Deferred::check`].
    pub fn check(&self, is_forced: bool) -> Result<()> {
        self.deferred.iter().try_for_each(|large| large.check(is_forced))
    }

    /// Opens the structure in it, and checks no checksum.
    pub fn open<T>(&self, open: impl FnOnce(&Sections) -> Result<T>) -> Result<T> {
        let malformed = || self.origin.damaged(Some(&self.name), "its table is malformed");
        let mut descriptors = descriptors(&self.bytes).ok_or_else(malformed)?;
        descriptors.iter_mut().for_each(|one| one.name = format!("{}.{}", self.name, one.name));
        open(
            &Sections::new(self.origin.clone(), self.bytes.clone(), descriptors)?
                .nested(&self.name),
        )
    }
}
