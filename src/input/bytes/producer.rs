//! A stream that a thread of its own fills. That is not one of the pool's, because it may wait on a pipe.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::refusal::Undecodable;
use super::source::Stream;

pub(super) const BLOCK: usize = 256 << 10;
const BLOCKS_AHEAD: usize = 8;

/// An empty block marks the end, so that a thread that died is not taken for one.
pub(super) struct BlockSender(SyncSender<io::Result<Vec<u8>>>);

impl BlockSender {
    /// Fails once the stream is dropped, which ends the thread.
    pub fn send(&self, block: Vec<u8>) -> io::Result<()> {
        if block.is_empty() { Ok(()) } else { self.0.send(Ok(block)).map_err(io::Error::other) }
    }

    pub fn copy(&self, mut from: impl Read) -> io::Result<()> {
        loop {
            let mut block = Vec::with_capacity(BLOCK);
            if from.by_ref().take(BLOCK as u64).read_to_end(&mut block)? == 0 {
                return Ok(());
            }
            self.send(block)?;
        }
    }
}

pub(super) fn produced(
    produce: impl FnOnce(&BlockSender) -> io::Result<()> + Send + 'static,
) -> io::Result<Stream> {
    let (sender, blocks) = sync_channel(BLOCKS_AHEAD);
    thread::Builder::new().name("unpack".to_owned()).spawn(move || {
        let sender = BlockSender(sender);
        let _ = sender.0.send(produce(&sender).map(|()| Vec::new()));
    })?;
    Ok(Box::new(BlockReceiver { blocks, block: Cursor::default(), ended: false }))
}

struct BlockReceiver {
    blocks: Receiver<io::Result<Vec<u8>>>,
    block: Cursor<Vec<u8>>,
    ended: bool,
}

impl Read for BlockReceiver {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.block.position() == self.block.get_ref().len() as u64 {
            let died = |_| Undecodable::io("the file is damaged, and its decoder gave up");
            let block = self.blocks.recv().map_err(died)??;
            self.ended = block.is_empty();
            self.block = Cursor::new(block);
        }
        self.block.read(buffer)
    }
}
