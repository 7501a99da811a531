//! The problems of the stored runs. Checkpoints recognise them by their values, so they never change.

use saa_linalg::dot;
use saa_solvers::{Batch, Draw, Failure, LeastSquares, Problem, Purpose, Shape};
use slcp::{Slcp, SparseMatrix};

/// The value and gradient at x and μ.
pub type Function = fn(&[f64], f64) -> (f64, [f64; 2]);

/// Least at (1, 1), and on x₀ ≤ ½ at (½, ¼).
pub const VALLEY: Function = |x, _| {
    let (miss, wall) = (x[0] - 1.0, x[1] - x[0] * x[0]);
    (miss * miss + 5.0 * wall * wall, [2.0 * miss - 20.0 * x[0] * wall, 10.0 * wall])
};
/// Least at (1, 2). On x₀ + x₁ = 2, and within [`DISC`], it is least at (½, 1½).
pub const BOWL: Function = |x, _| {
    let (a, b) = (x[0] - 1.0, x[1] - 2.0);
    (a.cosh() + b.cosh(), [a.sinh(), b.sinh()])
};
/// At most 0 within √½ of (0, 1).
pub const DISC: Function =
    |x, _| (x[0] * x[0] + (x[1] - 1.0).powi(2) - 0.5, [2.0 * x[0], 2.0 * (x[1] - 1.0)]);
/// |x₀ − 1| + 2|x₁ − x₀|, which is least at (1, 1) for every μ.
pub const KINKS: Function = |x, smoothing| {
    let [(a, slope_a), (b, slope_b)] = [x[0] - 1.0, x[1] - x[0]]
        .map(|t| (t.hypot(smoothing), t / t.hypot(smoothing).max(f64::MIN_POSITIVE)));
    (a + 2.0 * b, [slope_a - 2.0 * slope_b, 2.0 * slope_b])
};
/// Least at (1, 1), with curvatures 10¹⁰ apart.
pub const TROUGH: Function = |x, _| {
    let (a, b) = (x[0] - 1.0, x[1] - 1.0);
    (1e10 * a * a + b.cosh(), [2e10 * a, b.sinh()])
};
/// Least at (1, 1), on a floor so narrow and curved that it takes many steps.
pub const GORGE: Function = |x, _| {
    let (miss, wall) = (x[0] - 1.0, x[1] - x[0] * x[0]);
    (miss * miss + 1e4 * wall * wall, [2.0 * miss - 4e4 * x[0] * wall, 2e4 * wall])
};
/// Least at (1, 1), on a narrow floor along the diagonal.
pub const GROOVE: Function = |x, _| {
    let (along, across) = (x[0] + x[1] - 2.0, x[0] - x[1]);
    let slopes = [1.0, -1.0].map(|sign| 2.0 * along + sign * 2e3 * across);
    (along * along + 1e3 * across * across, slopes)
};
/// [`BOWL`], which smoothing moves by μ.
pub const DRIFTING: Function = |x, smoothing| BOWL(&[x[0] - smoothing, x[1]], 0.0);
/// Least at (±1, 1), with a saddle at (0, 1).
pub const SADDLE: Function = |x, _| {
    let (a, b) = (x[0] * x[0] - 1.0, x[1] - 1.0);
    (a * a + b * b, [4.0 * x[0] * a, 2.0 * b])
};

/// A function of two variables, with [`DISC`] as its constraint if the shape has one. Each sample
/// has a tilt that another cancels, so only the full sample has the function's minimiser.
pub struct Tilted {
    function: Function,
    shape: Shape,
    /// For each sample, the variable and the slope.
    tilts: Vec<(usize, f64)>,
}

impl Tilted {
    pub fn new(function: Function, shape: Shape) -> Self {
        let tilt = |sample| {
            let mut draw = Draw::new(7, Purpose::Solve, sample);
            (draw.index(2), draw.uniform() - 0.5)
        };
        let mut tilts: Vec<_> = (0..shape.samples() / 2).map(tilt).collect();
        tilts.extend(tilts.clone().into_iter().map(|(variable, slope)| (variable, -slope)));
        tilts.resize(shape.samples(), (0, 0.0));
        Self { function, shape, tilts }
    }

    /// Makes the steepest tilts NaN, which leaves the others balanced.
    pub fn failing(mut self) -> Self {
        self.tilts.iter_mut().filter(|tilt| tilt.1.abs() > 0.45).for_each(|tilt| tilt.1 = f64::NAN);
        self
    }
}

impl Problem for Tilted {
    fn shape(&self) -> Shape {
        self.shape.clone()
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        mut jacobian: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        let outputs = [self.function, DISC].map(|function| function(batch.x, batch.smoothing));
        let rows = values.chunks_mut(self.shape.outputs());
        for (&(variable, slope), values) in self.tilts[batch.samples.clone()].iter().zip(rows) {
            for (k, (value, (common, gradient))) in values.iter_mut().zip(outputs).enumerate() {
                *value = common + slope * batch.x[variable];
                if let Some(jacobian) = &mut jacobian {
                    saa_linalg::add_scaled(&mut jacobian[2 * k..][..2], 1.0, &gradient);
                    jacobian[2 * k + variable] += slope;
                }
            }
        }
        Ok(())
    }

    /// The Gauss-Newton matrix of [`VALLEY`].
    fn curvature(&self, batch: &Batch, matrix: &mut [f64]) -> Result<(), Failure> {
        let x = batch.x[0];
        let hessian = [2.0 + 40.0 * x * x, -20.0 * x, -20.0 * x, 10.0];
        saa_linalg::add_scaled(matrix, batch.samples.len() as f64, &hessian);
        Ok(())
    }
}

/// Pairs of rows equally far above and below 5 exp(−t/2), so that the best fit is (5, ½).
pub fn decay(with_gradient: bool) -> LeastSquares<'static> {
    let row = |k: i32| {
        let t = f64::from(k / 2) / 200.0;
        (t, 5.0 * (-0.5 * t).exp() + if k % 2 == 0 { 0.5 } else { -0.5 })
    };
    let rows = Vec::from_iter((0..2000).map(row)).leak();
    if !with_gradient {
        return LeastSquares::over_rows(2, rows, |b, &(t, y)| b[0] * (-b[1] * t).exp() - y);
    }
    LeastSquares::over_rows_with_gradient(2, rows, |b, &(t, y), gradient| {
        let fall = (-b[1] * t).exp();
        gradient.copy_from_slice(&[fall, -t * b[0] * fall]);
        b[0] * fall - y
    })
}

/// Dense complementarity scenarios, which can judge a point without the library.
pub struct Scenarios {
    pub dimension: usize,
    pub matrices: Vec<f64>,
    pub vectors: Vec<f64>,
    /// The upper bound of every variable.
    pub upper: f64,
}

impl Scenarios {
    /// Whole entries from −3 to 3, which are often indefinite, singular and degenerate.
    pub fn random(count: usize, dimension: usize, seed: u64) -> Self {
        let mut draw = Draw::new(seed, Purpose::Solve, 0);
        let mut entries = |length| (0..length).map(|_| draw.index(7) as f64 - 3.0).collect();
        let matrices = entries(count * dimension * dimension);
        Self { dimension, matrices, vectors: entries(count * dimension), upper: f64::INFINITY }
    }

    /// Adds to the diagonal of every matrix.
    pub fn shifted(mut self, shift: f64) -> Self {
        let n = self.dimension;
        self.matrices.chunks_mut(n).enumerate().for_each(|(i, row)| row[i % n] += shift);
        self
    }

    /// Changes the vectors so that (1, 0, 1, 0, …) solves every scenario.
    pub fn planted(mut self) -> Self {
        let n = self.dimension;
        for (i, (row, q)) in self.matrices.chunks(n).zip(&mut self.vectors).enumerate() {
            *q = (i % n % 2) as f64 * q.abs() - row.iter().step_by(2).sum::<f64>();
        }
        self
    }

    /// Makes one scenario a game of two players, which always has a solution.
    pub fn game(mut self) -> Self {
        let n = self.dimension;
        for (k, entry) in self.matrices.iter_mut().enumerate() {
            *entry = if (k / n < n / 2) == (k % n < n / 2) { 0.0 } else { *entry + 4.0 };
        }
        Self { vectors: vec![-1.0; n], ..self }
    }

    /// Bounds every variable above, so that one scenario always has a solution.
    pub fn boxed(self) -> Self {
        Self { upper: 0.5, ..self }
    }

    pub fn problem(&self) -> Slcp {
        let n = self.dimension;
        let problem = Slcp::dense(n, self.matrices.clone(), self.vectors.clone()).unwrap();
        problem.with_bounds(&vec![0.0; n], &vec![self.upper; n]).unwrap()
    }

    /// The mean square of the rows' natural residuals.
    pub fn residual(&self, x: &[f64]) -> f64 {
        let rows = self.matrices.chunks(self.dimension).zip(&self.vectors).zip(x.iter().cycle());
        let squares = rows.map(|((row, q), own)| (dot(row, x) + q).clamp(own - self.upper, *own));
        squares.map(|miss| miss * miss).sum::<f64>() / self.vectors.len() as f64
    }

    /// Whether no short move of one variable lowers the residual.
    pub fn is_least_at(&self, x: &[f64]) -> bool {
        (0..x.len()).flat_map(|i| [(i, -1e-4), (i, 1e-4)]).all(|(i, step)| {
            let mut moved = x.to_vec();
            moved[i] = (x[i] + step).clamp(0.0, self.upper);
            self.residual(&moved) >= self.residual(x) * (1.0 - 1e-12)
        })
    }
}

/// The variables of [`too_wide`].
const WIDE: usize = 15_000;

/// One full row makes the Gauss-Newton matrix too large to factorise. Every row of M sums to 2, and
/// q is −3 or −5, so the best compromise is 2 in every variable.
pub fn too_wide() -> Slcp {
    let diagonal = (1..WIDE).map(|i| (i, i, 2.0));
    let first_row = (0..WIDE).map(|j| (0, j, if j == 0 { 1.0 } else { 1.0 / (WIDE - 1) as f64 }));
    let matrix = SparseMatrix::new(WIDE, &Vec::from_iter(diagonal.chain(first_row))).unwrap();
    Slcp::sparse(vec![matrix], [vec![-3.0; WIDE], vec![-5.0; WIDE]].concat()).unwrap()
}
