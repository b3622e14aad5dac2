//! Autocomplete: the keys with the highest scores under a prefix.

use std::cmp::Reverse;
use std::ops::Range;

use super::Map;
use super::overlay::{AddedScores, EntrySource, MapOverlay};
use super::scores::{Scores, ScoresWriter, score_at};
use crate::column::{Weight, WeightKind};
use crate::error::{Error, Result};
use crate::layer::IdSource;
use crate::options::BuildOptions;
use crate::section::draft;

/// A key that [`Map::top`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Completion {
    /// The key.
    pub key: Vec<u8>,
    /// Its place in byte order.
    pub id: u64,
    /// Its score.
    pub score: Weight,
    /// The fewest edits that make the prefix a start of the key.
    pub distance: u32,
}

impl Map {
    /// Whether each key has a score, for [`top`](Self::top).
    pub fn has_scores(&self) -> bool {
        self.columns.scores.is_some()
    }

    /// The score of the key whose place is `id`. If any score of a map is a float, all are.
    pub fn score(&self, id: u64) -> Option<Weight> {
        let (scores, kind) = self.columns.scores.as_ref().zip(self.columns.shape.scores)?;
        Some(kind.weight(match self.source(id)? {
            EntrySource::Base(ids) => scores.bits(ids.start),
            EntrySource::Added(overlay, index) => self.columns.shape.split(overlay.record(index)).0,
        }))
    }

    /// The `count` keys with the highest scores among those that start with `prefix`, the best first. Ties go to the
    /// smaller key. It fails if the map has no scores.
    ///
    /// Its time follows `count`, and not the number of such keys. Until a merge, each key that was removed or changed
    /// and would have been among them costs a little too.
    ///
    /// ```
    /// let mut words = tersedb::MapBuilder::new();
    /// for (word, uses) in [("tea", 7), ("team", 9), ("ten", 8), ("the", 99)] {
    ///     words.insert_key_with_score(word, uses)?;
    /// }
    /// let words = words.build()?;
    /// assert!(words.top("te", 2)?.iter().map(|found| &found.key[..]).eq([&b"team"[..], b"ten"]));
    /// assert_eq!(words.fuzzy_top("tae", 1, 1)?[0].key, b"the");
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn top(&self, prefix: impl AsRef<[u8]>, count: usize) -> Result<Vec<Completion>> {
        self.best_among(&[self.keys().branch(prefix.as_ref(), None).ids], count)
    }

    /// The same among the keys that start with something within `distance` edits of `prefix`.
    ///
    /// It also visits each prefix of a key that is so near, and has the limit of [`try_fuzzy`](Self::try_fuzzy).
    pub fn fuzzy_top(
        &self,
        prefix: impl AsRef<[u8]>,
        distance: u32,
        count: usize,
    ) -> Result<Vec<Completion>> {
        if distance == 0 || !self.has_scores() {
            return self.top(prefix, count);
        }
        let mut matches = self.try_fuzzy(prefix, distance)?;
        let mut found = self.best_among(&matches.branches(), count)?;
        found.iter_mut().for_each(|own| own.distance = matches.prefix_distance(&own.key));
        Ok(found)
    }

    fn best_among(&self, ranges: &[Range<u64>], count: usize) -> Result<Vec<Completion>> {
        let Some((scores, kind)) = self.columns.scores.as_deref().zip(self.columns.shape.scores)
        else {
            return Err(Error::invalid("the map has no scores; build it with `Input::score`"));
        };
        let mut best = Vec::with_capacity(count.min(16));
        let search = LevelsSearch { map: self, scores, kind, count };
        search.gather(self.keys().overlay, ranges, &Some, &mut best)?;
        best.sort_unstable_by_key(|&(id, height)| (Reverse(height), id));
        best.truncate(count);
        let completion = |(id, height)| Completion {
            key: self.key(id).unwrap_or_default(),
            id,
            score: score_at(kind, height),
            distance: 0,
        };
        Ok(best.into_iter().map(completion).collect())
    }
}

struct LevelsSearch<'a> {
    map: &'a Map,
    scores: &'a Scores,
    kind: WeightKind,
    count: usize,
}

impl LevelsSearch<'_> {
    /// Appends the best of the base and of each overlay up to this one. `ranges` are in its ids, and `kept` gives
    /// the final id of one of those, unless a later overlay removes it.
    fn gather(
        &self,
        overlay: Option<&MapOverlay>,
        ranges: &[Range<u64>],
        kept: &dyn Fn(u64) -> Option<u64>,
        out: &mut Vec<(u64, u64)>,
    ) -> Result<()> {
        let mut take =
            |scores: &Scores, ranges: &[Range<u64>], id_of: &dyn Fn(u64) -> Option<u64>| {
                out.extend(
                    scores
                        .best(ranges)
                        .filter_map(|(at, height)| Some((id_of(at)?, height)))
                        .take(self.count),
                )
            };
        let Some(overlay) = overlay else {
            take(self.scores, ranges, kept);
            return Ok(());
        };
        let mapped = |to: &dyn Fn(u64) -> u64| {
            Vec::from_iter(ranges.iter().map(|ids| to(ids.start)..to(ids.end)))
        };
        let (ids, scores) = self.added_scores(overlay)?;
        take(scores, &mapped(&|id| ids.partition_point(|&added| added < id) as u64), &|at| {
            kept(ids[at as usize])
        });
        let stays = |id| {
            Some(overlay.shift.gap(id)).filter(|gap| !gap.is_removed).and_then(|gap| kept(gap.id()))
        };
        self.gather(
            overlay.below.as_deref(),
            &mapped(&|id| overlay.shift.base_before(id)),
            &stays,
            out,
        )
    }

    fn added_scores<'o>(&self, overlay: &'o MapOverlay) -> Result<&'o AddedScores> {
        if let Some(known) = overlay.scores.get() {
            return Ok(known);
        }
        let options = BuildOptions::new().memory(usize::MAX / 2);
        let (mut ids, mut scores, mut id) = (Vec::new(), ScoresWriter::new(self.kind, &options), 0);
        while let Some(source) = overlay.shift.source(id) {
            id += match source {
                IdSource::Base(run) => run.end - run.start,
                IdSource::Added(index, _) => {
                    ids.push(id);
                    scores.push(self.map.columns.shape.split(overlay.record(index)).0);
                    1
                }
            };
        }
        let scores = Scores::open(
            &draft(&options, |out| scores.write(&options, out))?,
            self.kind,
            ids.len() as u64,
        )?;
        Ok(overlay.scores.get_or_init(|| (ids, scores)))
    }
}
