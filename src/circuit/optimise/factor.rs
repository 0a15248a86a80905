//! Takes common inputs out of an OR of ANDs: `ab + ac` becomes `a(b + c)`, and `a + ab` becomes `a`.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::rewrite::Rewrite;
use crate::base::sort::DynSort;
use crate::circuit::aig::{Builder, Circuit, Wire};

/// Bounds the recursion; what is shared deeper than this stays as it is.
const MAX_DEPTH: usize = 32;

type Product = SmallVec<[Wire; 4]>;

pub(super) fn factor(circuit: &Circuit) -> Circuit {
    Rewrite::new(circuit).run(|rewrite, node| {
        // Every gate is the inverse of an OR of its inverted inputs.
        let is_product = |input: &Wire| input.is_inverted() && rewrite.is_private_gate(input.node());
        if !circuit.inputs(node).iter().any(is_product) {
            return rewrite.copy(node);
        }
        let product = |input: &Wire| -> Product {
            let single = [!*input];
            let factors = if is_product(input) { circuit.inputs(input.node()) } else { &single };
            factors.iter().map(|&factor| rewrite.new_wire(factor)).collect()
        };
        let products = circuit.inputs(node).iter().map(product).collect();
        !sum(&mut rewrite.builder, products, 0)
    })
}

/// Greedy: the wire that most products share goes first, and takes them all.
fn sum(builder: &mut Builder, products: Vec<Product>, depth: usize) -> Wire {
    if products.iter().any(Product::is_empty) {
        return Wire::TRUE;
    }
    let mut occurrences: Vec<(Wire, usize)> = Vec::new();
    if depth < MAX_DEPTH {
        for (number, product) in products.iter().enumerate() {
            occurrences.extend(product.iter().map(|&wire| (wire, number)));
        }
    }
    occurrences.sort_unstable();
    occurrences.dedup();
    let mut shared: Vec<_> =
        occurrences.chunk_by(|(a, _), (b, _)| a == b).filter(|group| group.len() > 1).collect();
    shared.dyn_sort_by_key(|group| Reverse(group.len()));

    let mut products: Vec<Option<Product>> = products.into_iter().map(Some).collect();
    let mut terms = Vec::new();
    for group in shared {
        if group.iter().filter(|&&(_, number)| products[number].is_some()).count() > 1 {
            let (common, _) = group[0];
            let mut rests: Vec<Product> =
                group.iter().filter_map(|&(_, number)| products[number].take()).collect();
            for rest in &mut rests {
                rest.retain(|wire| *wire != common);
            }
            let rest = sum(builder, rests, depth + 1);
            terms.push(builder.and([common, rest]));
        }
    }
    terms.extend(products.into_iter().flatten().map(|product| builder.and(product)));
    builder.or(terms)
}
