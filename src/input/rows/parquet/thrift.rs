//! Just enough of Thrift's compact protocol to find numbers.

const DEPTH_LIMIT: usize = 16;
const STRUCT: u8 = 12;

pub(super) fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let len = 1 + bytes.iter().take(10).position(|&byte| byte < 0x80)?;
    Some(
        bytes
            .split_off(..len)?
            .iter()
            .rev()
            .fold(0, |value, &byte| value << 7 | u64::from(byte & 0x7f)),
    )
}

/// Reads a signed number, where those below zero come out huge.
pub(super) fn count(bytes: &mut &[u8]) -> Option<u64> {
    varint(bytes).map(|zigzag| zigzag.rotate_right(1))
}

type FieldVisitor<'v> = dyn FnMut(u64, u8, &mut &[u8]) -> Option<bool> + 'v;

/// Reads a struct. `visit` gets each field's id, type and bytes, and says whether it has read them.
pub(super) fn fields(bytes: &mut &[u8], depth: usize, visit: &mut FieldVisitor<'_>) -> Option<()> {
    let mut id = 0u64;
    loop {
        let &head = bytes.split_off_first()?;
        id = match head {
            _ if head & 15 == 0 => return Some(()),
            ..16 => count(bytes)?,
            _ => id.wrapping_add((head >> 4).into()),
        };
        // A field has its truth in its type.
        if head & 15 > 2 && !visit(id, head & 15, bytes)? {
            skip(bytes, head & 15, depth + 1)?;
        }
    }
}

/// The length of a list, and the type of its items.
pub(super) fn list(bytes: &mut &[u8]) -> Option<(u64, u8)> {
    let &head = bytes.split_off_first()?;
    Some((if head >> 4 == 15 { varint(bytes)? } else { (head >> 4).into() }, head & 15))
}

fn skip(bytes: &mut &[u8], kind: u8, depth: usize) -> Option<()> {
    let len = match kind {
        _ if depth > DEPTH_LIMIT => return None,
        1..=3 => 1,
        4..=6 => return varint(bytes).map(drop),
        7 => 8,
        8 => varint(bytes)?.try_into().ok()?,
        9 | 10 => {
            let (len, kind) = list(bytes)?;
            return (0..len).try_for_each(|_| skip(bytes, kind, depth + 1));
        }
        STRUCT => return fields(bytes, depth, &mut |_, _, _| Some(false)),
        _ => return None,
    };
    bytes.split_off(..len).map(drop)
}
