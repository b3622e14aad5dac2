//! Measures the trie that has one edge for each byte, on which a map's bound stands.

pub(super) struct TrieSize {
    pub longest: usize,
    edges: u64,
    pub labels: [bool; 256],
}

impl Default for TrieSize {
    fn default() -> Self {
        Self { longest: 0, edges: 0, labels: [false; 256] }
    }
}

impl TrieSize {
    /// Adds a key that shares `keep` bytes with the one before.
    pub fn add(&mut self, key: &[u8], keep: usize) {
        self.longest = self.longest.max(key.len());
        self.edges += (key.len() - keep) as u64;
        key[keep..].iter().for_each(|&label| self.labels[usize::from(label)] = true);
    }

    pub fn nodes(&self) -> u64 {
        self.edges + 1
    }

    pub fn alphabet(&self) -> u64 {
        self.labels.iter().filter(|&&used| used).count() as u64
    }
}
