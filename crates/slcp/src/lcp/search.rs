//! The search for a solution of one problem, a factorisation at a time.

use super::basis::{Basis, Finding};
use super::interior::Interior;
use super::pivoting::Pivoting;
use super::route::{Route, Workspace};
use super::semismooth::Semismooth;
use super::{Lcp, Outcome, Progress, branch, proof};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Search {
    /// In the given units. Empty for the origin.
    pub(super) start: Vec<f64>,
    route: Route,
    stage: Stage,
    /// The guess that is being solved, while the route's method waits.
    basis: Option<Basis>,
}

/// How far the route has come.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
enum Stage {
    #[default]
    Due,
    Interior(Interior),
    Semismooth(Semismooth),
    Pivoting(Pivoting),
    Spent,
}

impl Search {
    pub fn starting_at(start: &[f64]) -> Self {
        Self { start: start.into(), ..Self::default() }
    }

    /// About one factorisation. `None` while there is more to try.
    pub fn step(&mut self, lcp: &mut Lcp) -> Option<Outcome> {
        Some(match self.step_merged(lcp)? {
            Outcome::Solved(x) => Outcome::Solved(lcp.twins.split_point(x)),
            Outcome::Infeasible(y) => Outcome::Infeasible(lcp.twins.split_proof(y)),
            Outcome::NotSolved => Outcome::NotSolved,
        })
    }

    fn step_merged(&mut self, lcp: &mut Lcp) -> Option<Outcome> {
        while self.basis.is_none() && matches!(self.stage, Stage::Due | Stage::Spent) {
            if matches!(self.stage, Stage::Due) {
                self.begin_route(lcp);
            } else {
                let Some(next) = self.route.next(&lcp.given) else {
                    return Some(Outcome::NotSolved);
                };
                self.route = next;
                self.stage = Stage::Due;
            }
        }
        let workspace = Workspace::of(self.route, &lcp.given, &mut lcp.workspace);
        let Some(mut basis) = self.basis.take() else {
            self.advance_route(workspace);
            return None;
        };
        let scaled = &workspace.scaled;
        match basis.step(&scaled.problem, &mut workspace.system) {
            Finding::Solution(solution) if self.route.seeks_proof() => {
                self.stage = Stage::Spent;
                proof::from_violation(&lcp.given, scaled, &solution).map(Outcome::Infeasible)
            }
            Finding::Solution(x) => Some(Outcome::Solved(scaled.to_given(&x, &lcp.given))),
            Finding::Proof(y) if !self.route.seeks_proof() => {
                proof::checked(&lcp.given, &y, &scaled.row_scales).map(Outcome::Infeasible)
            }
            Finding::BetterGuess => {
                self.basis = Some(basis);
                None
            }
            Finding::Proof(_) | Finding::Nothing => None,
        }
    }

    /// What the search is doing, in words.
    pub fn phase(&self) -> &'static str {
        self.route.name()
    }

    /// The point that the last step reached, in the given units, if it has one.
    pub fn point(&self, lcp: &Lcp) -> Option<Vec<f64>> {
        let workspace = lcp.workspace.as_ref().filter(|_| !self.route.seeks_proof())?;
        let x = match (&self.basis, &self.stage) {
            (Some(basis), _) => &basis.x,
            (None, Stage::Interior(interior)) => &interior.x,
            (None, Stage::Semismooth(newton)) => &newton.x,
            (None, Stage::Pivoting(pivoting)) => &workspace.standard().point(&pivoting.x),
            (None, Stage::Due | Stage::Spent) => return None,
        };
        Some(lcp.twins.split_point(workspace.scaled.to_given(x, &lcp.given)))
    }

    /// Sets up the route's method, or finds that the route does not apply.
    fn begin_route(&mut self, lcp: &mut Lcp) {
        self.stage = Stage::Spent;
        let workspace = Workspace::of(self.route, &lcp.given, &mut lcp.workspace);
        let problem = &workspace.scaled.problem;
        let start = || match self.start.is_empty() {
            true => problem.origin(),
            false => workspace.scaled.to_scaled(&lcp.twins.merged_point(&self.start)),
        };
        let pivoting = |start: Option<Pivoting>| start.map_or(Stage::Spent, Stage::Pivoting);
        match self.route {
            Route::Newton => self.basis = Some(Basis::at(problem, start())),
            Route::Interior(_) | Route::Proof(_) => {
                self.stage = Stage::Interior(Interior::new(problem));
            }
            Route::Semismooth => self.stage = Stage::Semismooth(Semismooth::new(start())),
            Route::Game(path) => {
                self.stage = pivoting(Pivoting::lemke_howson(workspace.standard(), path));
            }
            Route::Lemke(path) => {
                self.stage = pivoting(Pivoting::lemke(workspace.standard(), path))
            }
            Route::Branching => {
                let standard = workspace.standard();
                let found = branch::solve(&standard.problem);
                self.basis = found.map(|values| standard.basis(problem, &values));
            }
        }
    }

    fn advance_route(&mut self, workspace: &mut Workspace) {
        let problem = &workspace.scaled.problem;
        let progress = match &mut self.stage {
            Stage::Interior(interior)
                if self.route.seeks_proof() && proof::is_futile(&interior.x) =>
            {
                Progress::Spent
            }
            Stage::Interior(interior) => interior.step(problem, &mut workspace.system),
            Stage::Semismooth(newton) => newton.step(problem, &mut workspace.system),
            Stage::Pivoting(pivoting) => pivoting.step(workspace.standard(), problem),
            Stage::Due | Stage::Spent => Progress::Spent,
        };
        if matches!(progress, Progress::LastGuess(_) | Progress::Spent) {
            self.stage = Stage::Spent;
        }
        if let Progress::Guess(basis) | Progress::LastGuess(basis) = progress {
            self.basis = Some(basis);
        }
    }
}
