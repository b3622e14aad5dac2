//! The names of contents.

use std::fmt;

use aws_lc_rs::digest::{Context, SHA256};
use aws_lc_rs::rand::{SystemRandom, generate};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::layer::Version;
use crate::segment::Dataset;

/// The first half of a SHA-256, written as 32 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct Digest(pub u128);

impl Digest {
    pub fn of(runs: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut context = Context::new(&SHA256);
        for run in runs {
            context.update(&(run.as_ref().len() as u64).to_le_bytes());
            context.update(run.as_ref());
        }
        let hash = context.finish();
        Self(hash.as_ref()[..16].iter().fold(0, |digest, &byte| digest << 8 | u128::from(byte)))
    }

    /// That of a base or of a lone layer, by all of its bytes.
    pub fn of_part(part: &Dataset) -> Result<Self> {
        match part.as_layer() {
            Some(_) => Self::of_outline(part),
            None => Ok(Self::of_hashed(part.name(), part.hash()?)),
        }
    }

    /// That of a base or an attachment of the dataset `name`, which has this hash.
    pub fn of_hashed(name: &str, hash: Version) -> Self {
        Self::of([name.as_bytes(), &hash.0])
    }

    /// The same for a layer. Of a base it reads only the checksums, which different data may share.
    pub fn of_outline(part: &Dataset) -> Result<Self> {
        let outline = part.outline()?;
        Ok(Self::of([part.name().as_bytes()].into_iter().chain(outline.iter().map(|run| &run[..]))))
    }

    pub fn random() -> Result<Self> {
        let bytes = generate(&SystemRandom::new());
        let bytes = bytes.map_err(|_| Error::invalid("the system gives no random numbers"))?;
        Ok(Self(u128::from_le_bytes(bytes.expose())))
    }

    pub fn parse(text: &str) -> Option<Self> {
        u128::from_str_radix(text, 16).ok().map(Self).filter(|digest| digest.to_string() == text)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl TryFrom<String> for Digest {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("a digest is malformed")
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

/// A version is written as a digest is.
impl From<Version> for Digest {
    fn from(version: Version) -> Self {
        Self(u128::from_be_bytes(version.0))
    }
}

impl From<Digest> for Version {
    fn from(digest: Digest) -> Self {
        Self(digest.0.to_be_bytes())
    }
}
