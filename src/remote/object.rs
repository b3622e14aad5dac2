//! An object: a segment in a bucket that holds one base, layer or shard.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::bucket::{ByteListener, RemoteBucket};
use super::digest::Digest;
use crate::error::{Error, IoContext, Result};
use crate::mapping::map_file;
use crate::segment::{Dataset, OpenOptions, Segment};

pub(super) const FOLDER: &str = "objects";

/// It is kept as numbers, so no text of a manifest ever becomes a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct ObjectName {
    pub digest: Digest,
    /// Differs from that of any name that a prune may still be deleting.
    pub tag: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Object {
    pub file: ObjectName,
    pub size: u64,
    /// The digest of a base's outline. Format 1 has none, as it names a base by that digest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outline: Option<Digest>,
}

/// An object as the bucket lists it.
#[derive(Clone, Copy)]
pub(super) struct Listed {
    pub size: u64,
    /// When it was written, in milliseconds since 1970.
    pub time: i64,
}

impl ObjectName {
    pub fn parse(text: &str) -> Option<Self> {
        let (digest, tag) = text.strip_suffix(".seg")?.split_once('-')?;
        let name = Self { digest: Digest::parse(digest)?, tag: u64::from_str_radix(tag, 16).ok()? };
        (String::from(name) == text).then_some(name)
    }

    pub fn path(self) -> String {
        format!("{FOLDER}/{}", String::from(self))
    }
}

impl TryFrom<String> for ObjectName {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("an object's name is malformed")
    }
}

impl From<ObjectName> for String {
    fn from(name: ObjectName) -> Self {
        format!("{}-{:x}.seg", name.digest, name.tag)
    }
}

impl Object {
    /// What a base or a lone layer would be under this name.
    pub fn of(part: &Dataset, file: ObjectName) -> Result<Self> {
        let size = part.as_segment().iter().map(|run| run.len() as u64).sum();
        let outline = part.as_layer().is_none().then(|| Digest::of_outline(part)).transpose()?;
        Ok(Self { file, size, outline })
    }

    pub fn has_outline_of(self, part: &Dataset) -> Result<bool> {
        Ok(Digest::of_outline(part)? == self.outline.unwrap_or(self.file.digest))
    }
}

/// The one dataset of a segment, unchecked. Errors name `path`.
pub(super) fn open_lone(file: &File, path: &Path) -> Result<Option<Dataset>> {
    let bytes = map_file(file).context("map", path)?;
    let segment = Segment::parse(bytes, path, OpenOptions::new().verify(false))?;
    Ok(segment.datasets().next().filter(|_| segment.datasets().len() == 1).cloned())
}

impl RemoteBucket {
    /// Files with other names are not ours.
    pub fn objects(&self) -> Result<BTreeMap<ObjectName, Listed>> {
        let ours = self.list(FOLDER)?.into_iter().filter_map(|meta| {
            let listed = Listed { size: meta.size, time: meta.last_modified.timestamp_millis() };
            Some((ObjectName::parse(meta.location.filename()?)?, listed))
        });
        Ok(ours.collect())
    }

    /// Damage is never sent.
    pub fn send(&self, dataset: &Dataset, name: ObjectName, tally: ByteListener<'_>) -> Result<()> {
        dataset.check_blocks()?;
        self.upload(&name.path(), &dataset.as_segment(), tally)
    }

    /// Downloads an object of the dataset `name` into an empty file in `folder`, and checks it.
    pub fn receive(
        &self,
        name: &str,
        object: Object,
        (out, folder): (&mut File, &Path),
        tally: ByteListener<'_>,
    ) -> Result<Dataset> {
        self.download((&object.file.path(), object.size), 0..object.size, (out, folder), tally)?;
        self.checked(name, object, out)
    }

    /// The same into a file that vanishes.
    pub fn inspect(&self, name: &str, object: Object, folder: &Path) -> Result<Dataset> {
        let mut file = tempfile::tempfile_in(folder).context("create a file in", folder)?;
        self.receive(name, object, (&mut file, folder), &|_| {})
    }

    /// What a copy of an object holds, if that passes every checksum and has the object's digest.
    pub fn checked(&self, name: &str, object: Object, copy: &File) -> Result<Dataset> {
        let dataset = self.identified(name, object, copy)?.with_cancel(&self.cancel);
        if dataset.as_layer().is_some() {
            dataset.verify()?
        } else {
            dataset.check_blocks()?
        }
        match object.outline.is_none() || Digest::of_part(&dataset)? == object.file.digest {
            true => Ok(dataset),
            false => Err(self.mismatch(object)),
        }
    }

    /// What a copy of an object holds, if that has the object's outline. Of a base, it reads only the ends.
    pub fn identified(&self, name: &str, object: Object, copy: &File) -> Result<Dataset> {
        match open_lone(copy, &self.location.shown(&object.file.path())) {
            Ok(Some(dataset)) if dataset.name() == name && object.has_outline_of(&dataset)? => {
                Ok(dataset)
            }
            Ok(_) | Err(Error::NotASegment { .. }) => Err(self.mismatch(object)),
            Err(error) => Err(error),
        }
    }

    fn mismatch(&self, object: Object) -> Error {
        self.damaged(&object.file.path(), "it does not hold what the manifest lists")
    }
}
