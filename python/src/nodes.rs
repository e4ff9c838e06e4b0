//! The nodes of a rule, in blocks of bytes that NumPy reads as they are.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::call::lock;

/// Between two looks for Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(50);

/// A rule whose nodes are made when they are asked for.
#[pyclass(frozen, module = "cub._engine")]
pub struct Nodes(pub cub::Rule);

#[pymethods]
impl Nodes {
    #[getter]
    fn count(&self) -> u64 {
        self.0.count()
    }

    #[getter]
    fn variables(&self) -> usize {
        self.0.variables()
    }

    #[getter]
    fn labels(&self) -> usize {
        self.0.labels()
    }

    #[getter]
    fn degree(&self) -> i64 {
        self.0.degree()
    }

    #[getter]
    fn has_angles(&self) -> bool {
        self.0.has_angles()
    }

    fn cursor(&self) -> Cursor {
        Cursor(Mutex::new(Box::new(self.0.nodes())))
    }
}

/// A place among the nodes.
#[pyclass(frozen, module = "cub._engine")]
pub struct Cursor(Mutex<Box<dyn Iterator<Item = cub::Node> + Send>>);

/// Some nodes, row by row, in this machine's byte order.
#[derive(Default)]
struct Block {
    nodes: usize,
    x: Vec<u8>,
    theta: Vec<u8>,
    weights: Vec<u8>,
    partitions: Vec<u8>,
}

impl Block {
    fn push(&mut self, node: cub::Node) {
        self.nodes += 1;
        self.x.extend(node.x.into_iter().flat_map(f64::to_ne_bytes));
        self.theta.extend(node.theta.into_iter().flat_map(f64::to_ne_bytes));
        self.weights.extend(node.weight.to_ne_bytes());
        self.partitions
            .extend(node.partition.into_iter().flat_map(|part| (part as i64).to_ne_bytes()));
    }
}

#[pymethods]
impl Cursor {
    /// The x, θ, weights and partitions of the next `count` nodes, or of those that are left.
    fn take<'py>(&self, py: Python<'py>, count: usize) -> PyResult<[Bound<'py, PyByteArray>; 4]> {
        let mut block = Block::default();
        while py.detach(|| self.fill(&mut block, count)) {
            py.check_signals()?;
        }
        let Block { x, theta, weights, partitions, .. } = block;
        Ok([x, theta, weights, partitions].map(|bytes| PyByteArray::new(py, &bytes)))
    }
}

impl Cursor {
    /// Says whether it has paused before the block was whole.
    fn fill(&self, block: &mut Block, count: usize) -> bool {
        let start = Instant::now();
        for node in lock(&self.0).by_ref().take(count - block.nodes) {
            block.push(node);
            if start.elapsed() > PATIENCE {
                return true;
            }
        }
        false
    }
}
