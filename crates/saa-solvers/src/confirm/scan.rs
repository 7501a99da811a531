//! A search by values along a line on which derivatives see nothing.

use crate::measure::Iterate;
use crate::measure::probe::{displace, evaluate};
use saa_core::Stop;
use saa_core::method::{Point, Run};

/// The first and the last step, in lengths of the variable that moves most.
const FIRST_STEP: f64 = 1e-3;
const FARTHEST_STEP: f64 = 1e4;
const GROWTH: f64 = 3.0;
/// A rise of more than this many significant changes, straight after a level stretch, may have
/// jumped over a dip.
const ABRUPT: f64 = 1e4;
const MAX_BISECTIONS: usize = 30;
/// A line on which the objective rises both ways within this many lengths holds a minimum.
const ENCLOSED: f64 = 0.3;
/// The share of the penalties' charges that may be rounding. A smaller violation alone is no gain.
const MERIT_ROUNDING: f64 = 1e-6;

/// What several lines show together.
pub(crate) enum Lines {
    /// This point on one of them is significantly lower.
    Lower(Vec<f64>),
    NoWayDown,
    /// They are level, and lead far off or show too little to call that a minimum.
    Featureless,
    /// The objective cannot be evaluated right beside the point.
    Undefined,
}

/// Searches the `lines` through the point for a lower merit, and if one of them is level also the
/// way back to the start.
pub(crate) fn search_lines(run: &mut Run, at: &Iterate, lines: &[Vec<f64>]) -> Result<Lines, Stop> {
    let Iterate { point: centre, start, scales, .. } = at;
    let mut enclosed = true;
    let mut varies = false;
    for line in lines {
        let found = scan(run, at, line)?;
        enclosed &= matches!(found, Scan::Enclosed(reach) if reach <= ENCLOSED);
        match found {
            Scan::Lower(x) => return Ok(Lines::Lower(x)),
            Scan::Undefined => return Ok(Lines::Undefined),
            Scan::Enclosed(_) | Scan::Shelf => varies = true,
            Scan::Level => {}
        }
    }
    // At 0 exactly a loss has nothing left to lose, however far it had to go.
    let is_exactly_zero = scales.noise(run, centre) == 0.0;
    let leads_far =
        !is_exactly_zero && lines.iter().any(|line| scales.leads_far(centre.x(), start, line));
    if enclosed && !leads_far {
        return Ok(Lines::NoWayDown);
    }
    let mut back = Vec::new();
    saa_linalg::subtract(&mut back, start, centre.x());
    if let Scan::Lower(x) = scan(run, at, &back)? {
        return Ok(Lines::Lower(x));
    }
    let partly_curved = lines.len() < centre.x().len() || !run.region().is_box();
    let credible = scales.has_relief(run, centre) || partly_curved || (varies && is_exactly_zero);
    Ok(if credible && !leads_far { Lines::NoWayDown } else { Lines::Featureless })
}

/// The lines along the axes of n variables.
pub(crate) fn axes(n: usize) -> Vec<Vec<f64>> {
    saa_linalg::identity(n, 1.0).chunks(n).map(<[f64]>::to_vec).collect()
}

/// What a line looks like from a point.
enum Scan {
    /// This point on it is significantly lower.
    Lower(Vec<f64>),
    /// On both sides the objective rises, or the feasible set ends, within this many lengths.
    Enclosed(f64),
    /// It stays level on one side, and rises on the other.
    Shelf,
    /// It never changes.
    Level,
    /// The objective cannot be evaluated even one step away.
    Undefined,
}

/// How the walk along one side ended.
enum Side {
    Lower(f64),
    Rises { step: f64, rise: f64 },
    Ends { step: f64 },
    Level,
}

/// Walks both ways from the point, in growing steps.
fn scan(run: &mut Run, at: &Iterate, direction: &[f64]) -> Result<Scan, Stop> {
    let extent = at.scales.extent(direction);
    if !extent.is_normal() {
        return Ok(Scan::Level);
    }
    let mut line = Line {
        significant: at.significant_change(run)
            + MERIT_ROUNDING * at.prices.charges(run, &at.point),
        run,
        at,
        direction: direction.iter().map(|entry| entry / extent).collect(),
        trial: Point::default(),
    };
    let ahead = line.walk(FIRST_STEP)?;
    let behind = if let Side::Lower(_) = ahead { Side::Level } else { line.walk(-FIRST_STEP)? };
    Ok(match (ahead, behind) {
        (Side::Lower(step), _) | (_, Side::Lower(step)) => line.lower_at(step),
        (Side::Rises { step, rise }, _) | (_, Side::Rises { step, rise })
            if rise.is_nan() && step.abs() == FIRST_STEP =>
        {
            Scan::Undefined
        }
        (Side::Rises { step: a, rise: at_a }, Side::Rises { step: b, rise: at_b }) => {
            match line.find_vertex([a, b], [at_a, at_b])? {
                Some(step) => line.lower_at(step),
                None => Scan::Enclosed(a.max(-b)),
            }
        }
        (Side::Level, Side::Level | Side::Ends { .. }) | (Side::Ends { .. }, Side::Level) => {
            Scan::Level
        }
        (Side::Level, _) | (_, Side::Level) => Scan::Shelf,
        (
            Side::Rises { step: a, .. } | Side::Ends { step: a },
            Side::Rises { step: b, .. } | Side::Ends { step: b },
        ) => Scan::Enclosed(a.max(-b)),
    })
}

struct Line<'r, 'a> {
    run: &'r mut Run<'a>,
    at: &'r Iterate,
    direction: Vec<f64>,
    significant: f64,
    trial: Point,
}

impl Line<'_, '_> {
    fn rise(&mut self, step: f64) -> Result<f64, Stop> {
        displace(self.run, &mut self.trial, self.at.x(), step, &self.direction);
        evaluate(self.run, &mut self.trial, self.at.point.precision())?;
        Ok(self.at.prices.merit(self.run, &self.trial) - self.at.merit(self.run))
    }

    fn position(&mut self, step: f64) -> Vec<f64> {
        displace(self.run, &mut self.trial, self.at.x(), step, &self.direction);
        self.trial.x().to_vec()
    }

    fn lower_at(&mut self, step: f64) -> Scan {
        Scan::Lower(self.position(step))
    }

    fn walk(&mut self, first: f64) -> Result<Side, Stop> {
        let mut level_until = 0.0;
        let mut step = first;
        while step.abs() <= FARTHEST_STEP {
            if self.position(step) == self.position(level_until) {
                return Ok(Side::Ends { step: level_until });
            }
            let rise = self.rise(step)?;
            if rise < -self.significant {
                return self.descend(step, rise).map(Side::Lower);
            }
            if !(rise <= self.significant) {
                let abrupt = level_until != 0.0 && !(rise <= ABRUPT * self.significant);
                let dip = if abrupt { self.find_dip(level_until, step)? } else { None };
                return Ok(dip.map_or(Side::Rises { step, rise }, Side::Lower));
            }
            level_until = step;
            step *= GROWTH;
        }
        Ok(Side::Level)
    }

    /// Looks for a lower point between two steps at which the objective rises: at the vertex of
    /// their parabola, and then of ever closer pairs.
    fn find_vertex(
        &mut self,
        mut steps: [f64; 2],
        mut rises: [f64; 2],
    ) -> Result<Option<f64>, Stop> {
        const CLOSER: f64 = 0.01;
        const MAX_ROUNDS: usize = 3;
        for _ in 0..MAX_ROUNDS {
            let [a, b] = steps;
            let vertex =
                0.5 * (rises[0] * b * b - rises[1] * a * a) / (rises[0] * b - rises[1] * a);
            if vertex.is_finite() && self.rise(vertex)? < -self.significant {
                return Ok(Some(vertex));
            }
            if rises[0].max(rises[1]) <= ABRUPT * self.significant {
                break;
            }
            steps = steps.map(|step| CLOSER * step);
            for (step, rise) in steps.into_iter().zip(&mut rises) {
                *rise = self.rise(step)?;
                if *rise < -self.significant {
                    return Ok(Some(step));
                }
            }
        }
        Ok(None)
    }

    /// Goes on while the objective falls, and returns the best step.
    fn descend(&mut self, mut best: f64, mut least: f64) -> Result<f64, Stop> {
        while best.abs() <= FARTHEST_STEP {
            let rise = self.rise(GROWTH * best)?;
            if !(rise < least) {
                break;
            }
            best *= GROWTH;
            least = rise;
        }
        Ok(best)
    }

    /// Bisects for the place where the objective first leaves its level, in case that is downward.
    fn find_dip(&mut self, mut level: f64, mut risen: f64) -> Result<Option<f64>, Stop> {
        let mut dip = None;
        let mut least = -self.significant;
        for _ in 0..MAX_BISECTIONS {
            let middle = 0.5 * (level + risen);
            let rise = self.rise(middle)?;
            if rise < least {
                dip = Some(middle);
                least = rise;
            }
            if rise <= self.significant {
                level = middle;
            } else if rise <= ABRUPT * self.significant {
                break;
            } else {
                risen = middle;
            }
        }
        Ok(dip)
    }
}
