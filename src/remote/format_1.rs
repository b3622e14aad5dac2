//! Gives versions to what a ledger of format 1 agreed on.
//!
//! That format knows a base by its checksums, which different data may share. So the agreed files
//! are read from the remote, once, and get the versions that a store gives to the same bytes.

use super::bucket::RemoteBucket;
use super::digest::Digest;
use super::ledger::{Ledger, SyncedState};
use super::manifest::{Manifest, Published, stand_ins};
use super::object::Object;
use super::parts::Parts;
use crate::error::{Error, Result};
use crate::layer::Version;
use crate::segment::Dataset;
use crate::store::Store;

pub(super) struct OldFiles<'a> {
    pub bucket: &'a RemoteBucket,
    pub manifest: &'a Manifest,
    pub store: &'a Store,
}

impl OldFiles<'_> {
    pub fn upgrade(&self, ledger: &mut Ledger, name: &str, own: Option<&Parts>) -> Result<()> {
        for old in
            [&mut ledger.agreed, &mut ledger.arriving].into_iter().flat_map(|all| all.get_mut(name))
        {
            if old.own_base.is_some() {
                (old.versions, old.own_base) = (self.versions_of(name, old, own)?, None);
            }
        }
        Ok(())
    }

    fn versions_of(
        &self,
        name: &str,
        old: &SyncedState,
        own: Option<&Parts>,
    ) -> Result<Vec<Digest>> {
        let mut versions = stand_ins(self.manifest.id, &old.digests);
        let (Some(own), Some(&base)) = (own, old.digests.first()) else { return Ok(versions) };
        let is_listed = |now: &Published| {
            now.base.digest() == base && now.versions.first() == own.versions.first()
        };
        if self.manifest.datasets.get(name).is_some_and(is_listed) {
            versions[0] = own.versions[0];
        } else if let Some(base) = self.read(name, base)? {
            versions[0] = base.hash()?.into();
        } else if old.own_base == Some(Digest::of_outline(&own.all[0])?) {
            // Shards were joined, or the base was pruned. Only its checksums are left to go by.
            versions[0] = own.all[0].hash()?.into();
        }
        for (index, &digest) in old.digests.iter().enumerate().skip(1) {
            let below = versions[index - 1];
            if let Some(version) = own.with_layer(index, below, digest)? {
                versions[index] = version;
            } else if let Some(layer) =
                self.read(name, digest)?.as_ref().and_then(Dataset::as_layer)
            {
                versions[index] = Version::from(below).after(&layer?.0).into();
            }
        }
        Ok(versions)
    }

    /// The object with this digest, if the remote still has it.
    pub fn read(&self, name: &str, digest: Digest) -> Result<Option<Dataset>> {
        let mut files =
            self.manifest.live().into_iter().chain(self.manifest.retired.keys().copied());
        let Some(file) = files.find(|file| file.digest == digest) else { return Ok(None) };
        let Some(size) = self.bucket.size(&file.path())? else { return Ok(None) };
        let folder = if self.store.is_writable() {
            self.store.build_options().temp_dir
        } else {
            std::env::temp_dir()
        };
        match self.bucket.inspect(name, Object { file, size, outline: None }, &folder) {
            Err(Error::Damaged { .. }) => Ok(None),
            read => read.map(Some),
        }
    }
}
