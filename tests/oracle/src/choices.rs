//! The goals of choosing sites, straight from their definitions, and the best choice by trying them all.

use crate::Oracle;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Goal {
    Distance,
    Coverage,
    Share,
    Worst,
    Fewest,
}

#[derive(Debug, Clone)]
pub struct Measure {
    pub objective: f64,
    /// The weight that reaches nothing, where that comes before the objective.
    pub unserved: f64,
    /// The weight that no choice could bring within reach, where the goal leaves that out.
    pub left_out: f64,
    /// What each chosen site serves or wins.
    pub weights: Vec<f64>,
}

struct Object {
    weight: f64,
    /// The distance to the k-th facility, which may be infinite.
    to_facility: f64,
    /// Every site that the object reaches, nearest first.
    sites: Vec<(f64, i64)>,
}

pub struct Planner {
    objects: Vec<Object>,
    goal: Goal,
    max_distance: Option<f64>,
}

impl Planner {
    /// The two oracles have the same objects. The facilities of the second are the sites.
    pub fn new(
        facilities: &Oracle,
        sites: &Oracle,
        weights: &[f64],
        goal: Goal,
        k: usize,
        max_distance: Option<f64>,
    ) -> Self {
        let object = |(position, &weight): (usize, &f64)| Object {
            weight,
            to_facility: facilities.nearest(position, k).get(k - 1).map_or(f64::INFINITY, |kth| kth.0),
            sites: sites.nearest(position, usize::MAX),
        };
        Self { objects: weights.iter().enumerate().map(object).collect(), goal, max_distance }
    }

    pub fn measure(&self, chosen: &[i64]) -> Measure {
        let mut measure = Measure { objective: 0.0, unserved: 0.0, left_out: 0.0, weights: vec![0.0; chosen.len()] };
        let limit = self.max_distance.unwrap_or(f64::MAX);
        for &Object { weight, to_facility, ref sites } in &self.objects {
            let slot = |&(distance, site): &(f64, i64)| Some((distance, chosen.iter().position(|&id| id == site)?));
            let (to_site, slot) = sites.iter().find_map(slot).unwrap_or((f64::INFINITY, 0));
            let (is_won, nearest) = (to_site < to_facility && to_site <= limit, to_site.min(to_facility));
            if is_won {
                measure.weights[slot] += weight;
            }
            let is_hopeless = sites.first().map_or(to_facility, |site| site.0.min(to_facility)) > limit;
            match self.goal {
                Goal::Worst | Goal::Fewest if weight == 0.0 || is_hopeless => measure.left_out += weight,
                Goal::Worst | Goal::Fewest if nearest > limit => measure.objective = f64::INFINITY,
                Goal::Worst => measure.objective = measure.objective.max(nearest),
                Goal::Fewest => {}
                Goal::Distance if nearest > limit && self.max_distance.is_none() => measure.unserved += weight,
                Goal::Distance => measure.objective += weight * nearest.min(limit),
                Goal::Coverage => measure.objective += weight * f64::from(nearest <= limit),
                Goal::Share => measure.objective += weight * f64::from(is_won),
            }
        }
        if self.goal == Goal::Fewest {
            measure.objective += chosen.len() as f64;
        }
        measure
    }

    /// The best choice of `n` among the sites with ids from 0 to below `count`. [`Goal::Fewest`] ignores `n`.
    pub fn best(&self, count: usize, n: usize) -> Measure {
        let choices = (0..1u32 << count).filter(|bits| self.goal == Goal::Fewest || bits.count_ones() as usize == n);
        let members = |bits: u32| (0..count as i64).filter(|site| bits >> site & 1 == 1).collect::<Vec<_>>();
        let sign = if matches!(self.goal, Goal::Coverage | Goal::Share) { -1.0 } else { 1.0 };
        let order = |a: &Measure, b: &Measure| {
            a.unserved.total_cmp(&b.unserved).then((sign * a.objective).total_cmp(&(sign * b.objective)))
        };
        choices.map(|bits| self.measure(&members(bits))).min_by(order).expect("n is at most the count")
    }
}
