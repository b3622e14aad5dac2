//! Set algebra beside roaring. Each adds up the members of its result.

use anyhow::Result;
use fastrand::Rng;
use roaring::RoaringBitmap;
use tersedb::{Set, SetBuilder};
use tersedb_bench::{Race, Table};

use crate::cells;

const LEN: u32 = 1_000_000;

pub fn table() -> Result<Table> {
    let mut table = Table::new(&["Microseconds", "tersedb", "roaring", "over roaring"]);
    let mut rng = Rng::with_seed(1);
    for (name, first_len, universe) in [
        ("0.1% and 0.1%", LEN, 1000 * LEN),
        ("1% and 1%", LEN, 100 * LEN),
        ("0.001% and 1%", LEN / 1000, 100 * LEN),
        ("10% and 10%", LEN, 10 * LEN),
    ] {
        let mut both = |len| -> Result<(Set, RoaringBitmap)> {
            let mut bitmap = RoaringBitmap::from_iter((0..len).map(|_| rng.u32(..universe)));
            bitmap.optimize();
            Ok((SetBuilder::from_iter(bitmap.iter().map(u64::from)).build()?, bitmap))
        };
        let ((a, x), (b, y)) = (both(first_len)?, both(LEN)?);
        let mut row = |operation, ours: &dyn Fn() -> u64, theirs: &dyn Fn() -> RoaringBitmap| {
            let race = Race::new(&[(); 4])
                .each("tersedb", |()| ours())
                .each("roaring", |()| theirs().iter().map(u64::from).sum());
            race.run().map(|times| table.row(&format!("{operation}, {name}"), cells(&times, 1e3)))
        };
        row("intersection", &|| a.intersection(&b).sum(), &|| &x & &y)?;
        row("union", &|| a.union(&b).sum(), &|| &x | &y)?;
        row("difference", &|| a.difference(&b).sum(), &|| &x - &y)?;
    }
    Ok(table)
}
