//! The routes to a solution, their order, and the form of the problem that each works on.

use super::linear::System;
use super::mixed::Mixed;
use super::pivoting::is_game_path;
use super::proof;
use super::scaling::{Scaled, Scaling};
use super::standard::Standard;
use serde::{Deserialize, Serialize};

/// A method, and the variant of it that is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Route {
    /// A few Newton steps from the start, which is all that an easy problem needs.
    #[default]
    Newton,
    /// With the number of the path.
    Game(usize),
    Interior(Scaling),
    /// The interior point method on the least violation, for a proof of infeasibility.
    Proof(Scaling),
    Semismooth,
    /// With the number of the covering vector.
    Lemke(usize),
    Branching,
}

/// The fast and general come first. A method returns in case its scaling was at fault, or LDLᵀ,
/// which only the symmetric form uses.
const ORDER: [Route; 13] = [
    Route::Newton,
    Route::Game(0),
    Route::Interior(Scaling::Symmetric),
    Route::Proof(Scaling::Symmetric),
    Route::Interior(Scaling::Anchored),
    Route::Semismooth,
    Route::Lemke(0),
    Route::Interior(Scaling::Congruent),
    Route::Proof(Scaling::Congruent),
    Route::Lemke(1),
    Route::Lemke(2),
    Route::Lemke(3),
    Route::Branching,
];

impl Route {
    /// The route to take when this one has failed.
    pub fn next(self, problem: &Mixed) -> Option<Self> {
        let next = match self {
            Self::Game(path) => Self::Game(path + 1),
            _ => self.next_in_order()?,
        };
        match next {
            Self::Game(path) if !is_game_path(problem, path) => Self::Game(0).next_in_order(),
            _ => Some(next),
        }
    }

    fn next_in_order(self) -> Option<Self> {
        ORDER.into_iter().skip_while(|&route| route != self).nth(1)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Newton | Self::Semismooth => "Newton's method",
            Self::Game(_) => "Lemke-Howson pivoting",
            Self::Interior(_) => "interior point method",
            Self::Proof(_) => "test of feasibility",
            Self::Lemke(_) => "Lemke's pivoting",
            Self::Branching => "branching",
        }
    }

    pub fn seeks_proof(self) -> bool {
        matches!(self, Self::Proof(_))
    }

    fn form(self) -> Form {
        match self {
            Self::Newton | Self::Game(_) => Form::Scaled(Scaling::Symmetric),
            Self::Interior(scaling) => Form::Scaled(scaling),
            Self::Proof(scaling) => Form::LeastViolation(scaling),
            Self::Semismooth | Self::Lemke(_) | Self::Branching => Form::Scaled(Scaling::Separate),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Scaled(Scaling),
    LeastViolation(Scaling),
}

/// What a route derives from the problem alone, and so need not be stored.
pub(super) struct Workspace {
    form: Form,
    pub scaled: Scaled,
    pub system: System,
    /// Formed when pivoting or branching first needs it.
    pub standard: std::sync::OnceLock<Standard>,
}

impl Workspace {
    /// The workspace of `route`: the one in the slot if it serves, and otherwise a new one.
    pub fn of<'a>(route: Route, given: &Mixed, slot: &'a mut Option<Self>) -> &'a mut Self {
        let form = route.form();
        slot.take_if(|workspace| workspace.form != form);
        slot.get_or_insert_with(|| {
            let scaled = match form {
                Form::Scaled(scaling) => Scaled::new(given, scaling),
                Form::LeastViolation(scaling) => proof::pose(given, scaling),
            };
            Self { form, system: System::new(&scaled), scaled, standard: Default::default() }
        })
    }

    pub fn standard(&self) -> &Standard {
        self.standard.get_or_init(|| Standard::new(&self.scaled.problem))
    }
}
