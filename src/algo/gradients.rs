//! PageRank of an undirected graph to a tolerance, by conjugate gradients (Hestenes and Stiefel).
//!
//! Let y be each node's score over its degree. Then the scores solve (D - damping A) y = jumps, where D has the
//! degrees and A the edges. That matrix is symmetric, so a pass over the edges can leave 0.56 of the error where
//! power iteration leaves 0.85. The residual is just what one more power iteration would change.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::node_table::{PART, add_parts, zeros};
use crate::error::Result;

/// Below this, the residual that is carried along no longer tells the true one.
pub(super) const FINEST_TOLERANCE: f64 = 1e-13;
/// The size of a direction, summed over all edges.
const MOST_UNITS: f64 = (1u64 << 62) as f64;

/// The state of the search. Each vector has an item for each node.
pub(super) struct Gradients {
    damping: f64,
    /// A node without edges has 1.
    degrees: Vec<f64>,
    scores: Vec<f64>,
    residuals: Vec<f64>,
    /// Where y moves next, in signed multiples of `unit`.
    pub direction: Vec<u64>,
    /// The sum of the neighbours' `direction`, which the caller fills before each step.
    pub received: Vec<AtomicU64>,
    /// So large that no such sum overflows.
    unit: f64,
    /// The sum of each residual's square over its degree. The first step has none, as it only moves to the start.
    energy: Option<f64>,
}

impl Gradients {
    /// `landings` has each node's share of the jumps, or is empty if all have the same.
    pub fn new(mut degrees: Vec<f64>, landings: Vec<f64>, damping: f64) -> Result<Self> {
        let (len, is_even) = (degrees.len() as u64, landings.is_empty());
        let mut residuals = if is_even { zeros(len)? } else { landings };
        let (mut arcs, mut stranded) = (0.0, 0.0);
        for (landing, &degree) in residuals.iter_mut().zip(&degrees) {
            *landing = if is_even { 1.0 / len as f64 } else { *landing };
            arcs += degree;
            stranded += if degree == 0.0 { *landing } else { 0.0 };
        }
        let jumps = (1.0 - damping) / (1.0 - damping * stranded);
        // With even jumps, the rest of a score is nearly in proportion to the degree.
        let each_arc = if is_even { (1.0 - jumps) / arcs.max(1.0) } else { 0.0 };
        let mut direction = zeros(len)?;
        let nodes = (&mut residuals, &mut degrees, &mut direction).into_par_iter();
        nodes.with_min_len(PART).for_each(|(residual, degree, direction)| {
            *residual *= jumps;
            let start = *residual + each_arc * *degree;
            *degree = degree.max(1.0);
            *direction = (start / *degree * MOST_UNITS) as i64 as u64;
        });
        Ok(Self {
            damping,
            degrees,
            scores: zeros(len)?,
            residuals,
            direction,
            received: zeros(len)?,
            unit: 1.0 / MOST_UNITS,
            energy: None,
        })
    }

    /// Moves along the direction as far as is best, and picks the next one. Returns the size of the residual.
    pub fn step(&mut self) -> f64 {
        let (damping, unit) = (self.damping, self.unit);
        // What a move by `own` takes from a node's residual.
        let effect = |degree: f64, own: f64, received: &AtomicU64| {
            degree * own - damping * signed(received.load(Relaxed))
        };
        let edges = (
            self.degrees.par_chunks(PART),
            self.direction.par_chunks(PART),
            self.received.par_chunks(PART),
        )
            .into_par_iter();

        let stride = self.energy.map_or(unit, |energy| {
            let [curvature] = add_parts(edges.clone().map(|(degrees, direction, received)| {
                let nodes = degrees.iter().zip(direction).zip(received);
                [nodes
                    .map(|((&degree, &own), sum)| signed(own) * effect(degree, signed(own), sum))
                    .sum()]
            }));
            energy / (curvature * unit)
        });

        let parts =
            edges.zip((self.scores.par_chunks_mut(PART), self.residuals.par_chunks_mut(PART)));
        let [size, energy] =
            add_parts(parts.map(|((degrees, direction, received), (scores, residuals))| {
                let (mut size, mut energy) = (0.0, 0.0);
                let nodes = degrees.iter().zip(direction).zip(received).zip(scores).zip(residuals);
                for ((((&degree, &own), received), score), residual) in nodes {
                    *score += stride * degree * signed(own);
                    *residual -= stride * effect(degree, signed(own), received);
                    size += residual.abs();
                    energy += *residual * *residual / degree;
                }
                [size, energy]
            }));
        self.turn(size, energy);
        size
    }

    /// The new direction follows the residuals, with so much of the old one that it undoes no earlier step.
    fn turn(&mut self, size: f64, energy: f64) {
        let kept = self.energy.replace(energy).map_or(0.0, |before| energy / before * self.unit);
        self.unit = size / MOST_UNITS + kept;
        let scale = self.unit.recip();
        let nodes = (&mut self.direction, &self.residuals, &self.degrees).into_par_iter();
        nodes.with_min_len(PART).for_each(|(own, residual, degree)| {
            *own = ((residual / degree + kept * signed(*own)) * scale) as i64 as u64;
        });
    }

    /// Adding the residuals is one power iteration, which costs no pass.
    pub fn into_scores(mut self) -> Vec<f64> {
        let parts = self.scores.par_chunks_mut(PART).zip(self.residuals.par_chunks(PART));
        let [all] = add_parts(parts.map(|(scores, residuals)| {
            let nodes = scores.iter_mut().zip(residuals);
            nodes.for_each(|(score, residual)| *score = (*score + residual).max(0.0));
            [scores.iter().sum()]
        }));
        self.scores.par_iter_mut().with_min_len(PART).for_each(|score| *score /= all);
        self.scores
    }
}

#[inline]
fn signed(multiple: u64) -> f64 {
    multiple as i64 as f64
}
