//! Datasets in the order of their names. Copies share what they have in common, so that a copy with
//! one change costs little however many there are.

use std::sync::Arc;

use super::Dataset;

const LONGEST_CHUNK: usize = 128;

/// No chunk is empty.
#[derive(Clone, Default)]
pub(super) struct ByName {
    chunks: Vec<Arc<Vec<Dataset>>>,
    len: usize,
}

impl ByName {
    /// The chunk in which `name` belongs, and its place there.
    fn find(&self, name: &str) -> Option<(usize, Result<usize, usize>)> {
        let chunk = self.chunks.partition_point(|chunk| chunk[0].name() <= name).saturating_sub(1);
        Some((chunk, self.chunks.get(chunk)?.binary_search_by(|dataset| dataset.name().cmp(name))))
    }

    pub fn get(&self, name: &str) -> Option<&Dataset> {
        let (chunk, place) = self.find(name)?;
        Some(&self.chunks[chunk][place.ok()?])
    }

    pub fn insert(&mut self, dataset: Dataset) {
        let (index, place) = self.find(dataset.name()).unwrap_or((0, Err(0)));
        self.chunks.resize_with(self.chunks.len().max(1), Arc::default);
        let chunk = Arc::make_mut(&mut self.chunks[index]);
        match place {
            Ok(place) => chunk[place] = dataset,
            Err(place) => chunk.insert(place, dataset),
        }
        self.len += usize::from(place.is_err());
        if chunk.len() > LONGEST_CHUNK {
            let later = chunk.split_off(LONGEST_CHUNK / 2);
            self.chunks.insert(index + 1, later.into());
        }
    }

    pub fn remove(&mut self, name: &str) {
        if let Some((chunk, Ok(place))) = self.find(name) {
            Arc::make_mut(&mut self.chunks[chunk]).remove(place);
            self.chunks.retain(|chunk| !chunk.is_empty());
            self.len -= 1;
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Dataset> {
        let mut all = self.chunks.iter().flat_map(|chunk| chunk.iter());
        (0..self.len).map(move |_| all.next().expect("they were counted"))
    }
}
