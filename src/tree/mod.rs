//! The k-ary cardinal tree of the paper's Theorem 6.2.
//!
//! Number the nodes in level order and write each edge as `parent * arity + label`. The edges then
//! ascend in the order of the nodes that they lead to, so the tree is one [`Set`](crate::Set).
//! `view` answers queries on it, and `builder` takes the input that `level_order` numbers.

mod builder;
mod level_order;
mod view;

pub use builder::TreeBuilder;
pub use view::{Children, Tree, TreeNode};

/// Labels are `u32`.
const MOST_ARITY: u64 = 1 << 32;
