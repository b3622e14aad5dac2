//! A source distribution keeps no target outside its package's folder, so this one includes it.

include!("../../../src/bin/terse/main.rs");
