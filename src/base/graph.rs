//! Strongly connected components (Tarjan's algorithm), with an explicit stack so that depth is no limit.

/// A node on the path of the depth-first search.
struct PathNode {
    node: u32,
    /// Its position, from 1, on the stack of the nodes that have no component yet.
    height: u32,
    /// How many of its successors have been visited.
    visited: usize,
}

/// The components of the graph with these successor lists. Each comes after all that it can reach.
pub(crate) fn components(successors: &[Vec<u32>]) -> Vec<Vec<u32>> {
    const UNSEEN: u32 = 0;
    const DONE: u32 = u32::MAX;
    let mut low = vec![UNSEEN; successors.len()];
    let mut found = Vec::new();
    let mut open: Vec<u32> = Vec::new();
    let mut path: Vec<PathNode> = Vec::new();
    for root in 0..successors.len() as u32 {
        let mut entering = (low[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node as usize] = open.len() as u32;
                path.push(PathNode { node, height: open.len() as u32, visited: 0 });
            }
            let Some(&mut PathNode { node, height, ref mut visited }) = path.last_mut() else { break };
            match successors[node as usize].get(*visited) {
                Some(&next) if low[next as usize] == UNSEEN => entering = Some(next),
                Some(&next) => {
                    low[node as usize] = low[node as usize].min(low[next as usize]);
                    *visited += 1;
                }
                None => {
                    path.pop();
                    if low[node as usize] == height {
                        let component = open.split_off(height as usize - 1);
                        for &member in &component {
                            low[member as usize] = DONE;
                        }
                        found.push(component);
                    }
                }
            }
        }
    }
    found
}

/// For each node, the position of its component in `components`.
pub(crate) fn component_numbers(components: &[Vec<u32>]) -> Vec<u32> {
    let mut numbers = vec![0; components.iter().map(Vec::len).sum()];
    for (number, component) in components.iter().enumerate() {
        for &node in component {
            numbers[node as usize] = number as u32;
        }
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_come_after_what_they_reach() {
        let graph = [vec![1], vec![2, 3], vec![0], vec![4], vec![3], vec![0]];
        assert_eq!(components(&graph), [vec![3, 4], vec![0, 1, 2], vec![5]]);
    }

    #[test]
    fn a_long_cycle_is_one_component() {
        let graph: Vec<_> = (0..200_000).map(|node| vec![(node + 1) % 200_000]).collect();
        assert_eq!(components(&graph).len(), 1);
    }
}
