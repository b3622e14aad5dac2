//! Writes each target's first inputs to `corpus/`, with the library's own builders.

use std::path::Path;
use std::{fs, io};

use tersedb::Segment;
use tersedb_fuzz::{cypher, files, samples, texts};

fn write(target: &str, name: impl ToString, input: &[u8]) -> io::Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&folder)?;
    fs::write(folder.join(name.to_string()), input)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for (layout, (segment, name)) in (0..=u8::MAX).cycle().zip(samples::samples()) {
        write("segment", &name, &segment)?;
        if let Ok(map) = Segment::from_bytes(segment)?.map("sample") {
            let keys: Vec<_> = map.iter().map(|(key, _)| key).collect();
            write("map", &name, &[vec![layout, 0, 0, 0, 0, 0, 0], keys.join(&b'\n')].concat())?;
        }
    }
    for (number, text) in texts::samples().iter().enumerate() {
        write("text", number, text)?;
    }
    for (number, text) in cypher::SAMPLES.iter().enumerate() {
        write("cypher", number, text.as_bytes())?;
    }
    for (group, ..) in files::GROUPS {
        let samples =
            files::samples(group, concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/cases").as_ref());
        samples.iter().enumerate().try_for_each(|(number, file)| write(group, number, file))?;
    }
    let mut random = fastrand::Rng::with_seed(1);
    for number in 0..32 {
        let bytes: Vec<_> = (0..16).map(|_| random.u8(..)).collect();
        write("transactions", number, &bytes)?;
        write("updates", number, &bytes[..10])?;
        write("properties", number, &bytes[..10])?;
        write("layers", number, &bytes[..5])?;
        write("remotes", number, &bytes[..4])?;
        write("catalog", number, &bytes[..5])?;
    }
    Ok(())
}
