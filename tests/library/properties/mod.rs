//! Properties, node types, parallel edges, times and views, against plain models.

mod attachments;
mod columns;
mod graphs;
mod rules;
mod times;
mod views;
