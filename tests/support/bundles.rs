//! The codecs of a segment, with those in its bundles, read as the format's pages describe them.

const BUNDLES: [&str; 4] = ["column", "amendment", "weights", "node-type"];

fn word(bytes: &[u8], at: usize) -> usize {
    u64::from_le_bytes(*bytes[at..].first_chunk().unwrap()) as usize
}

pub fn codecs(segment: &[u8]) -> Vec<String> {
    let footer = segment.len() - 32;
    let (mut start, mut codecs) = (64, Vec::new());
    for row in segment[word(segment, footer + 8)..].chunks(32).take(word(segment, footer + 16)) {
        let (len, count) = (word(row, 0), word(row, 8));
        let (body, table) = segment[start..].split_at(len);
        for section in table.chunks(128).take(count) {
            let codec = str::from_utf8(&section[48..64]).unwrap().trim_end_matches('\0');
            if BUNDLES.contains(&codec) {
                codecs.extend(bundled(&body[word(section, 64)..][..word(section, 72)]));
            }
            codecs.push(codec.to_owned());
        }
        start += len + 128 * count + (4 * len.div_ceil(1 << 16)).next_multiple_of(64);
    }
    codecs
}

fn bundled(bundle: &[u8]) -> Vec<String> {
    let (front, &len) = bundle.split_last_chunk().unwrap();
    let mut table = &front[front.len() - u32::from_le_bytes(len) as usize..];
    let mut codecs = Vec::new();
    while !table.is_empty() {
        // A name and a codec, both short, and then a length and six parameters.
        let [_, codec] = [(); 2].map(|()| &table.split_off(..=usize::from(table[0])).unwrap()[1..]);
        codecs.push(String::from_utf8(codec.to_vec()).unwrap());
        for _ in 0..7 {
            table = &table[table.iter().position(|&byte| byte < 0x80).unwrap() + 1..];
        }
    }
    codecs
}
