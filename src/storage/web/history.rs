//! What has been read of one file, and under which validators. It is the evidence for whether the file has changed.

use super::blocks::{BLOCK_BYTES, BlockKey};
use super::reply::Validator;
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, RandomState};

/// The most blocks whose checksums are kept, and the most that are read again for the sake of strong validators.
/// A second server shows itself within a few requests, long before this much has been read.
const MOST_BLOCKS: usize = ((32 << 20) / BLOCK_BYTES) as usize;
/// The blocks that are read again when a date or a weak validator differs. Those may differ in every reply, so the
/// cost must not grow with what has been read.
const SAMPLED_BLOCKS: usize = 4;

pub struct ReadHistory {
    /// A digest of the file's address, length and first block.
    pub contents_digest: u64,
    /// For each validator that is known to label this file, the digest under which its blocks are cached.
    digests: HashMap<String, u64>,
    /// The digest of the newest of those. Blocks that an earlier run cached under an older one are not trusted.
    pub latest_digest: u64,
    /// The first [`MOST_BLOCKS`] blocks that were read.
    blocks: BTreeMap<u64, BlockRecord>,
    /// The blocks that have been read again for strong validators.
    compared_count: usize,
    pub strong_validator_count: usize,
}

struct BlockRecord {
    file_digest: u64,
    checksum: u32,
}

impl ReadHistory {
    pub fn new(contents_digest: u64, validator: &Validator) -> Self {
        let mut history = Self {
            contents_digest,
            digests: HashMap::new(),
            latest_digest: 0,
            blocks: BTreeMap::new(),
            compared_count: 0,
            strong_validator_count: 0,
        };
        history.accept(validator);
        history
    }

    pub fn knows(&self, validator: &Validator) -> bool {
        self.digests.contains_key(&validator.text)
    }

    /// Takes `validator` as a label of this file from now on.
    pub fn accept(&mut self, validator: &Validator) {
        self.latest_digest = if validator.text.is_empty() {
            // The server does not tell versions apart, so a random digest keeps any cached block from being used again.
            RandomState::new().hash_one(self.contents_digest)
        } else {
            BuildHasherDefault::<DefaultHasher>::new().hash_one((self.contents_digest, &validator.text))
        };
        self.digests.insert(validator.text.clone(), self.latest_digest);
        self.strong_validator_count += usize::from(validator.is_strong);
    }

    /// The key under which a block is cached.
    pub fn key(&self, block: u64) -> BlockKey {
        let file_digest = self.blocks.get(&block).map_or(self.latest_digest, |record| record.file_digest);
        BlockKey { file_digest, block }
    }

    /// Records a block that came from the cache.
    pub fn record_cached(&mut self, key: BlockKey, bytes: &[u8]) {
        if !self.is_full() {
            let record = || BlockRecord { file_digest: key.file_digest, checksum: crc32fast::hash(bytes) };
            self.blocks.entry(key.block).or_insert_with(record);
        }
    }

    /// Records a block that came with an accepted validator, and gives the key to cache it under.
    pub fn record_download(&mut self, block: u64, bytes: &[u8], validator: &Validator) -> BlockKey {
        let file_digest = self.digests.get(&validator.text).copied().unwrap_or(self.latest_digest);
        self.record_cached(BlockKey { file_digest, block }, bytes);
        self.key(block)
    }

    /// Whether a block was read before, and had other bytes then.
    pub fn contradicts(&self, block: u64, bytes: &[u8]) -> bool {
        self.blocks.get(&block).is_some_and(|record| record.checksum != crc32fast::hash(bytes))
    }

    /// Chooses the blocks, in ascending order, that must be the same under a new validator for it to be accepted.
    ///
    /// Another strong validator is good reason to expect other bytes, so then it is every block that has been read.
    /// Returns `None` if that is too many.
    pub fn plan_comparison(&mut self, validator: &Validator) -> Option<Vec<u64>> {
        let blocks = self.blocks.keys().copied();
        if !validator.is_strong {
            let step = self.blocks.len().div_ceil(SAMPLED_BLOCKS).max(1);
            return Some(blocks.step_by(step).collect());
        }
        self.compared_count += self.blocks.len();
        (self.compared_count < MOST_BLOCKS).then(|| blocks.collect())
    }

    fn is_full(&self) -> bool {
        self.blocks.len() >= MOST_BLOCKS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn validator(text: &str, is_strong: bool) -> Validator {
        Validator { text: text.into(), is_strong }
    }

    fn history_of(block_count: u64) -> ReadHistory {
        let first = validator("a", true);
        let mut history = ReadHistory::new(1, &first);
        for block in 0..block_count {
            history.record_download(block, &block.to_le_bytes(), &first);
        }
        history
    }

    #[test]
    fn a_strong_validator_needs_every_block_and_a_date_a_few() {
        assert_eq!(history_of(8).plan_comparison(&validator("b", true)), Some((0..8).collect()));
        assert_eq!(history_of(8).plan_comparison(&validator("b", false)), Some(vec![0, 2, 4, 6]));

        let mut long = history_of(2 * MOST_BLOCKS as u64);
        assert_eq!(long.blocks.len(), MOST_BLOCKS);
        assert_eq!(long.plan_comparison(&validator("b", true)), None);
        assert_eq!(long.plan_comparison(&validator("b", false)).unwrap().len(), SAMPLED_BLOCKS);
    }

    #[test]
    fn unread_blocks_are_not_taken_from_the_cache_of_an_older_validator() {
        let mut history = history_of(1);
        let old_keys = [history.key(0), history.key(1)];
        history.accept(&validator("b", true));
        assert!(history.key(0) == old_keys[0]);
        assert!(history.key(1) != old_keys[1]);
    }
}
