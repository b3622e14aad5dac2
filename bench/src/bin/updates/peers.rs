//! redb and LMDB, each with one table that starts empty, which is their best case.

use anyhow::{Result, ensure};
use heed::types::Bytes;
use redb::{ReadableDatabase, ReadableTable};
use tempfile::TempDir;

const ROWS: redb::TableDefinition<u64, ()> = redb::TableDefinition::new("rows");

pub struct Peers {
    redb: redb::Database,
    lmdb: (heed::Env, heed::Database<'static, Bytes, Bytes>),
    _folder: TempDir,
}

impl Peers {
    pub fn new() -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let redb = redb::Database::create(folder.path().join("redb"))?;
        // SAFETY: the folder is new and ours alone, so nothing else changes the mapped file.
        let env = unsafe { heed::EnvOpenOptions::new().map_size(1 << 30).open(folder.path())? };
        let created = env.create_databases_and_commit(env.write_txn()?, |opener, write| {
            let rows = opener.create_database::<Bytes, Bytes>(write, None)?;
            heed::Result::Ok(heed::CommitOrAbort::<_, ()>::Commit(rows))
        })?;
        Ok(Self { redb, lmdb: (env, created.unwrap_commit()), _folder: folder })
    }

    pub fn commit_to_redb(&self, key: u64) -> Result<()> {
        let write = self.redb.begin_write()?;
        write.open_table(ROWS)?.insert(key, ())?;
        Ok(write.commit()?)
    }

    pub fn find_in_redb(&self, key: u64) -> Result<()> {
        ensure!(self.redb.begin_read()?.open_table(ROWS)?.get(key)?.is_some(), "redb lost a row");
        Ok(())
    }

    pub fn commit_to_lmdb(&self, key: u64) -> Result<()> {
        let mut write = self.lmdb.0.write_txn()?;
        self.lmdb.1.put(&mut write, &key.to_le_bytes(), &[])?;
        Ok(write.commit()?)
    }
}
