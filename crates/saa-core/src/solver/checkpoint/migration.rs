//! Rewrites the state in an older checkpoint into the present layout.
//!
//! Methods derive serde on their own types, so the names of fields and variants are the format. A new
//! field needs only `#[serde(default)]`. Any other change needs an entry in [`MIGRATIONS`].

use super::VERSION;
use crate::method::{Ladder, Precision};
use ciborium::Value;
use std::borrow::Cow;
use vss_schedule::{Budgeted, GradientNoise};

/// A change to the layout of one struct.
struct Migration {
    /// The last version that has the old layout.
    until: u32,
    /// All the fields of that layout, in any order. CBOR holds no type names, and a state can lie
    /// anywhere within another method's, so these are what it is recognised by.
    fields: &'static [&'static str],
    /// Also gets the size of the full sample. Gives `None` if the struct does not hold what that
    /// version wrote.
    rewrite: fn(&mut Value, usize) -> Option<()>,
}

/// Each is applied to the whole state in turn, and so sees what those before it have left.
const MIGRATIONS: &[Migration] = &[
    Migration { until: 1, fields: &["state"], rewrite: restart_slcp_default },
    Migration {
        until: 1,
        fields: &["scales", "size", "sample_size", "centre", "model", "relief", "previous"],
        rewrite: give_each_axis_a_step,
    },
    Migration {
        until: 2,
        fields: &["integers", "skips_failures", "steps", "centre", "merit", "descent", "averaging"],
        rewrite: gather_stencil_search,
    },
    Migration {
        until: 2,
        fields: &["x", "places", "fewest_wrong", "setbacks"],
        rewrite: |basis, _| rewrite_each(field(basis, "places")?, name_place),
    },
    Migration {
        until: 2,
        fields: &[
            "x",
            "barriers",
            "guess",
            "distance",
            "residual_left",
            "iterations",
            "least_mu",
            "idle",
            "tried_at",
        ],
        rewrite: |interior, _| {
            rewrite_each(field(interior, "guess")?, name_place)?;
            rewrite_each(field(interior, "barriers")?, name_barrier)
        },
    },
    Migration {
        until: 1,
        fields: &[
            "full_sample",
            "unsmoothed",
            "gradients",
            "levels",
            "metric",
            "point",
            "largest_gradient",
            "exhausted",
            "least_stationarity",
            "idle_steps",
        ],
        rewrite: |method, _| hand_to_driver(method, "quasi_newton"),
    },
    Migration {
        until: 2,
        fields: &[
            "full_sample",
            "unsmoothed",
            "levels",
            "metric",
            "point",
            "exhausted",
            "scales",
            "slopes",
            "start",
            "start_value",
            "trail",
            "progress",
        ],
        rewrite: |method, _| hand_to_driver(method, "quasi_newton"),
    },
    Migration {
        until: 1,
        fields: &[
            "gradients",
            "levels",
            "model",
            "informed",
            "point",
            "plan",
            "penalty",
            "tolerance",
            "exhausted",
            "least_residual",
            "idle_steps",
        ],
        rewrite: |method, _| hand_to_driver(method, "sqp"),
    },
    Migration {
        until: 2,
        fields: &[
            "levels",
            "model",
            "informed",
            "point",
            "plan",
            "exhausted",
            "scales",
            "slopes",
            "steering",
            "start",
            "trail",
            "progress",
        ],
        rewrite: |method, _| hand_to_driver(method, "sqp"),
    },
    Migration { until: 2, fields: &["levenberg_marquardt"], rewrite: merge_marquardt_phases },
    Migration { until: 2, fields: &["phase", "estimate"], rewrite: give_descent_a_ladder },
];

/// The encoded `state` of this `version` in the present layout, or `None` if it is damaged.
pub(super) fn upgrade(version: u32, samples: usize, state: &[u8]) -> Option<Cow<'_, [u8]>> {
    if version == VERSION {
        return Some(state.into());
    }
    let mut state: Value = ciborium::from_reader(state).ok()?;
    for migration in MIGRATIONS.iter().filter(|migration| version <= migration.until) {
        migration.apply(&mut state, samples)?;
    }
    let mut bytes = Vec::new();
    ciborium::into_writer(&state, &mut bytes).ok()?;
    Some(bytes.into())
}

impl Migration {
    /// Rewrites every struct of its layout within `value`, inner ones first.
    fn apply(&self, value: &mut Value, samples: usize) -> Option<()> {
        match value {
            Value::Array(items) => items.iter_mut().try_for_each(|item| self.apply(item, samples)),
            Value::Map(entries) => {
                entries.iter_mut().try_for_each(|(_, inner)| self.apply(inner, samples))?;
                let is_known =
                    |key: &Value| key.as_text().is_some_and(|key| self.fields.contains(&key));
                if entries.len() == self.fields.len()
                    && entries.iter().all(|(key, _)| is_known(key))
                {
                    (self.rewrite)(value, samples)?;
                }
                Some(())
            }
            _ => Some(()),
        }
    }
}

/// The first default of `slcp` has nothing in common with its successor, so its run goes on as a new
/// one from the reported point.
fn restart_slcp_default(strategy: &mut Value, _: usize) -> Option<()> {
    let state = field(strategy, "state")?;
    if field(state, "Auto").is_some() {
        let unbegun = record([
            ("start", empty()),
            ("leg", "FromStart".into()),
            ("task", "Due".into()),
            ("best", Value::Null),
            ("mean", Value::Null),
            ("mean_is_paid", false.into()),
            ("hard", false.into()),
            ("varied", false.into()),
        ]);
        *state = record([("Descents", unbegun)]);
    }
    Some(())
}

/// The first `AdaptiveStencil` had one size for all variables. Its model is learnt again.
fn give_each_axis_a_step(stencil: &mut Value, _: usize) -> Option<()> {
    /// It held a scale to this many times the variable's size, or 1.
    const MOST_SCALE_PER_SIZE: f64 = 50.0;
    let size = field(stencil, "size")?.as_float()?;
    let scales: Vec<f64> = field(stencil, "scales")?.deserialized().ok()?;
    let mut point = take(stencil, "centre")?;
    let x: Vec<f64> = field(&mut point, "x")?.deserialized().ok()?;
    let step = |(scale, x): (f64, f64)| size * scale.min(MOST_SCALE_PER_SIZE * x.abs().max(1.0));
    let steps = scales.into_iter().zip(x).map(step).map(Value::Float).collect();
    let centre = record([
        ("point", point),
        ("constraints", empty()),
        ("first_sample", 0.into()),
        ("outcomes", empty()),
        ("doubt", 0.0.into()),
    ]);
    let merit = record([
        ("is_equality", empty()),
        ("weights", empty()),
        ("multipliers", empty()),
        ("stiffness", 0.0.into()),
    ]);
    let descent = record([
        ("curvature", record([("hessian", empty()), ("previous", Value::Null)])),
        ("havens", empty()),
        ("stride", 0.0.into()),
        ("fall", Value::Null),
    ]);
    *stencil = record([
        ("integers", empty()),
        ("skips_failures", false.into()),
        ("steps", Value::Array(steps)),
        ("centre", centre),
        ("merit", merit),
        ("descent", descent),
        ("averaging", Value::Null),
    ]);
    Some(())
}

/// What both stages of `AdaptiveStencil` work on becomes one struct, and its descent gets a ladder.
fn gather_stencil_search(stencil: &mut Value, samples: usize) -> Option<()> {
    let mut axes = take(stencil, "steps")?;
    rewrite_each(&mut axes, |step| Some(record([("step", step.clone())])))?;
    let skips = take(stencil, "skips_failures")?.as_bool()?;
    let mut centre = take(stencil, "centre")?;
    let constraints = take(&mut centre, "constraints")?;
    let point = field(&mut centre, "point")?;
    insert(point, "constraints", constraints)?;
    let Precision { sample_size, smoothing } = field(point, "precision")?.deserialized().ok()?;
    let mut ladder =
        Value::serialized(&Ladder::at(Budgeted::new(sample_size, samples), smoothing)).ok()?;
    let descent = field(stencil, "descent")?;
    let mut havens = take(descent, "havens")?;
    rewrite_each(&mut havens, |haven| take(&mut haven.clone(), "x"))?;
    *field(&mut ladder, "trail")? = record([("points", havens)]);
    insert(descent, "ladder", ladder)?;
    let search = record([
        ("axes", axes),
        ("centre", centre),
        ("merit", take(stencil, "merit")?),
        ("failures", if skips { "Skip" } else { "FailThePoint" }.into()),
    ]);
    insert(stencil, "search", search)
}

/// A gradient method keeps its point, its precision and its trail. The driver measures the rest again.
fn hand_to_driver(method: &mut Value, name: &str) -> Option<()> {
    let mut ladder = take(method, "levels")?;
    insert(&mut ladder, "trail", take(method, "trail").unwrap_or_else(|| record([])))?;
    let start = take(method, "start").unwrap_or_else(empty);
    let at = record([("point", take(method, "point")?), ("start", start)]);
    insert(method, name, record([("ladder", ladder), ("at", at)]))
}

/// `LevenbergMarquardt` was either in a loop of its own or, at the end, a `QuasiNewton`.
fn merge_marquardt_phases(method: &mut Value, _: usize) -> Option<()> {
    let (_, mut phase) = take(method, "levenberg_marquardt")?.into_map().ok()?.pop()?;
    if field(&mut phase, "levels").is_some() {
        hand_to_driver(&mut phase, "quasi_newton")?;
    }
    insert(method, "marquardt", take(&mut phase, "quasi_newton")?)
}

/// Each phase of a descent of `slcp` kept its own sample size, or else used that of the estimate.
fn give_descent_a_ladder(descent: &mut Value, samples: usize) -> Option<()> {
    let of_estimate = field(field(descent, "estimate")?, "sample_size")?.clone();
    let (_, phase) = field(descent, "phase")?.as_map_mut()?.first_mut()?;
    let size = take(phase, "sample_size").unwrap_or(of_estimate).deserialized().ok()?;
    let ladder = Ladder::at(GradientNoise::new(size, samples).patience(0.0), 0.0);
    insert(descent, "ladder", Value::serialized(&ladder).ok()?)
}

/// Where a variable of a complementarity problem lies was a sign.
fn name_place(sign: &Value) -> Option<Value> {
    Some(Value::from(match i128::from(sign.as_integer()?) {
        ..0 => "Lower",
        0 => "Between",
        1.. => "Upper",
    }))
}

/// A barrier of the interior point method was a tuple.
fn name_barrier(tuple: &Value) -> Option<Value> {
    let [variable, bound, gap, multiplier] = tuple.as_array()?.clone().try_into().ok()?;
    let bound = name_place(&bound)?;
    Some(record([
        ("variable", variable),
        ("bound", bound),
        ("gap", gap),
        ("multiplier", multiplier),
    ]))
}

/// A struct, or with one entry a variant that holds data.
fn record<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Value::Map(fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

fn empty() -> Value {
    Value::Array(Vec::new())
}

fn field<'a>(record: &'a mut Value, name: &str) -> Option<&'a mut Value> {
    let entry = record.as_map_mut()?.iter_mut().find(|(key, _)| key.as_text() == Some(name));
    entry.map(|(_, value)| value)
}

fn insert(record: &mut Value, name: &str, value: Value) -> Option<()> {
    record.as_map_mut()?.push((name.into(), value));
    Some(())
}

/// Removes a field, and gives its value.
fn take(record: &mut Value, name: &str) -> Option<Value> {
    let entries = record.as_map_mut()?;
    let place = entries.iter().position(|(key, _)| key.as_text() == Some(name))?;
    Some(entries.remove(place).1)
}

fn rewrite_each(list: &mut Value, rewrite: fn(&Value) -> Option<Value>) -> Option<()> {
    for item in list.as_array_mut()? {
        *item = rewrite(item)?;
    }
    Some(())
}
