//! A guess at how often each block runs for one call of its procedure.

use super::graph::Procedure;

/// How much more often a loop's body is taken to run than the code around it.
const LOOP_WEIGHT: f64 = 8.0;
const MAX_LOOP_DEPTH: i32 = 4;

/// For each position in the order. A branch halves a block's share, unless it decides whether a loop goes on.
pub fn frequencies(procedure: &Procedure) -> Vec<f64> {
    let (positions, depths) = (procedure.positions(), loop_depths(procedure));
    let cases = procedure.case_targets().len().max(1) as f64;
    let jumps = procedure.order.iter().filter(|&&block| procedure.blocks[block].ends_in_case_jump()).count();
    let mut shares = vec![0.0; procedure.order.len()];
    let (mut previous, mut of_case) = (1.0, 0.0);
    for (position, &index) in procedure.order.iter().enumerate() {
        let block = &procedure.blocks[index];
        let arriving = shares[position] + if block.labels_in_data.is_empty() { 0.0 } else { of_case };
        // The top of a loop may be reached only from below.
        let share = if arriving > 0.0 { f64::min(arriving, 1.0) } else { previous };
        (shares[position], previous) = (share, share);
        if block.ends_in_case_jump() {
            of_case = f64::max(of_case, share * jumps as f64 / cases);
        }
        let successors = || procedure.successors(index).map(|successor| positions[successor]);
        let splits =
            block.taken.is_some() && successors().all(|at| at > position && depths[at] == depths[position]);
        for at in successors().filter(|&at| at > position) {
            shares[at] += if splits { share / 2.0 } else { share };
        }
    }
    shares
        .iter()
        .zip(depths)
        .map(|(share, depth)| share * LOOP_WEIGHT.powi(depth.min(MAX_LOOP_DEPTH)))
        .collect()
}

/// For each position in the order, how many loops span it. A loop reaches from a block to the last one that
/// jumps back to it.
fn loop_depths(procedure: &Procedure) -> Vec<i32> {
    let positions = procedure.positions();
    let mut ends = vec![None; procedure.order.len()];
    for (position, &block) in procedure.order.iter().enumerate() {
        for successor in procedure.successors(block).filter(|&successor| positions[successor] <= position) {
            ends[positions[successor]] = Some(position);
        }
    }
    // Spans that cross, as those of a test and its copy do, are one loop.
    let mut open: Vec<usize> = Vec::new();
    let mut depths = Vec::new();
    for (position, end) in ends.into_iter().enumerate() {
        open.retain(|&end| end >= position);
        match (end, open.last_mut()) {
            (Some(end), Some(outer)) if end > *outer => *outer = end,
            (Some(end), _) => open.push(end),
            (None, _) => {}
        }
        depths.push(open.len() as i32);
    }
    depths
}

/// How many instructions run in one call.
pub fn work(procedure: &Procedure) -> f64 {
    let lengths = procedure.order.iter().map(|&block| procedure.blocks[block].code.len() as f64);
    lengths.zip(frequencies(procedure)).map(|(length, runs)| length * runs).sum()
}
