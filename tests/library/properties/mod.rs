//! Properties, node types, parallel edges and views, against plain models.

mod attachments;
mod columns;
mod graphs;
mod rules;
mod views;
