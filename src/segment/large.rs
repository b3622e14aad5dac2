//! Large columns. One is checked when it is first used, and in a store it is an *attachment*: a file
//! of its own, which a base names by its hash. So a merge or a push that leaves it alone does not read it.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::stored::StoredDataset;
use crate::error::Result;
use crate::layer::Version;
use crate::options::CancelFlag;
use crate::section::{Deferred, SectionDescriptor, Sections};

/// The kind of an attachment. Its one section is the column.
pub(crate) const ATTACHMENT: u32 = 513;

pub(super) struct LargeSection {
    pub file: Arc<StoredDataset>,
    bytes: Range<usize>,
    verifies: bool,
}

impl LargeSection {
    pub fn of(deferred: &Arc<dyn Deferred>) -> Option<&Self> {
        (&**deferred as &dyn Any).downcast_ref()
    }
}

impl Deferred for LargeSection {
    fn bytes(&self) -> Bytes {
        self.file.parts[0].slice(self.bytes.clone())
    }

    /// It outlives the call that opened it, so that one's flag does not cancel it.
    fn check(&self, is_forced: bool) -> Result<()> {
        if is_forced || self.verifies {
            self.file.check_section(self.bytes.clone(), &CancelFlag::default())
        } else {
            Ok(())
        }
    }
}

impl StoredDataset {
    pub fn is_attachment(&self) -> bool {
        self.signature.kind == ATTACHMENT
    }

    /// Its sections, with the large ones and those of these attachments.
    pub fn sections_with(
        self: &Arc<Self>,
        attached: &[Arc<Self>],
        verifies: bool,
    ) -> Result<Sections> {
        let large =
            |file: &Arc<Self>, &SectionDescriptor { offset, len, .. }: &_| -> Arc<dyn Deferred> {
                let bytes = offset as usize..(offset + len) as usize;
                Arc::new(LargeSection { file: file.clone(), bytes, verifies })
            };
        let elsewhere = |name: &str, hash: Version| {
            let missing = || {
                self.origin
                    .damaged(Some(name), "it lies in another file of its store, which is not here")
            };
            let file =
                attached.iter().find(|file| file.version == Some(hash)).ok_or_else(missing)?;
            file.sections()?;
            file.descriptors()?.first().map(|column| large(file, column)).ok_or_else(missing)
        };
        self.sections()?.deferring(|section| match section.attached() {
            Some(hash) => elsewhere(&section.name, hash).map(Some),
            None => Ok(section.is_large().then(|| large(self, section))),
        })
    }
}
