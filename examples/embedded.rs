//! Ships a dataset inside the program, and reads it in place: nothing is parsed or copied at start.
//!
//! The segment beside this file was made with
//!
//! ```sh
//! printf 'ch\tSwitzerland\nfr\tFrance\njp\tJapan\n' | terse map build codes.terse countries - --values
//! terse pack codes.terse examples/countries.seg
//! ```

use std::error::Error;

use tersedb::Segment;

static COUNTRIES: &[u8] = include_bytes!("countries.seg");

fn main() -> Result<(), Box<dyn Error>> {
    let countries = Segment::from_bytes(COUNTRIES)?.map("countries")?;
    let name = countries.get("jp").ok_or("no such code")?;
    println!("jp is {}, one of {} countries", str::from_utf8(name)?, countries.len());
    Ok(())
}
