//! Decides how a table of edges is read. It runs once, at the load, and the network's definition pins the outcome.

use std::collections::BTreeMap;

use brknn_engine::Watch;

use super::survey::{self, Ends};
use super::{levels, oneway};
use crate::columns::Field::{
    self, Cost, Geom, Id, Length, Level, Oneway, ReverseCost, ReverseSpeed, Snappable, Source, Speed, Target,
};
use crate::columns::spelling::END_NAMES;
use crate::error::{ColumnProblem, Conclusion, Result};
use crate::network::finder::Finder;
use crate::network::table::Table;
use crate::network::types::{is_text, suits_strictly};
use crate::pg::catalog::relation::Column;

/// What the network's other tables need of its edges.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub edge_ids: bool,
    pub vertex_ids: bool,
    pub lines: bool,
}

pub struct EdgeColumns {
    pub table: Table,
    pub is_directed: bool,
    pub conclusions: Vec<Conclusion>,
}

/// `directed` is the load's argument.
pub fn edge_columns(finder: &Finder, needs: Needs, directed: Option<bool>, watch: &Watch) -> Result<EdgeColumns> {
    if finder.has_value(Speed) && finder.is_named(Cost) {
        return Err(finder.error(ColumnProblem::SpeedBesideCost));
    }
    if finder.has_value(ReverseSpeed) && !finder.has_value(Speed) {
        return Err(finder.error(ColumnProblem::ReverseSpeedAlone));
    }
    if finder.is_named(Oneway) && directed == Some(false) {
        return Err(finder.error(ColumnProblem::OnewayBesideUndirected));
    }
    let mut choice = Choice { finder, needs, watch, found: BTreeMap::new(), conclusions: Vec::new(), survey: None };
    let is_usual = choice.is_usual()?;
    choice.take(Geom, if is_usual && !needs.lines { finder.usual(Geom) } else { finder.best(Geom)? });
    let are_ends_guessed =
        if is_usual { choice.take_ends([Source, Target].map(|end| finder.exact(end))) } else { choice.ends()? };
    choice.costs()?;
    let id = finder.exact(Id).or_else(|| finder.usual(Id).filter(|_| is_usual));
    let is_id_unfilled =
        id.filter(|_| !finder.is_given(Id)).map_or(Ok(false), |id| survey::is_unfilled(finder.relation, id))?;
    choice.take(Id, id.filter(|_| !is_id_unfilled));
    for field in [Oneway, Snappable, ReverseSpeed, Length].into_iter().chain(levels::FIELDS) {
        choice.take(field, finder.named(field));
    }
    choice.table()?;
    if choice.has(Level) && choice.has(Source) {
        return Err(finder.error(ColumnProblem::LevelBesideEnds));
    }
    if !choice.has(Id) && (!is_usual || is_id_unfilled || needs.edge_ids) {
        choice.guess_id()?;
    }
    let is_oneway_unasked = choice.oneway(directed)?;

    let has_two_costs = Field::SECOND_COSTS.into_iter().any(|field| choice.has(field) || finder.has_value(field));
    let is_arc_list = directed.is_none() && !has_two_costs && are_ends_guessed && choice.are_mostly_opposed()?;
    choice.conclusions.extend(is_arc_list.then_some(Conclusion::ArcList));
    let mut table = choice.table()?;
    if is_oneway_unasked && finder.exact(Oneway).is_some() {
        table.guessed.push((Oneway, Oneway.key().into()));
    }
    Ok(EdgeColumns {
        table,
        is_directed: directed.unwrap_or(has_two_costs || is_arc_list),
        conclusions: choice.conclusions,
    })
}

/// The columns that have been chosen so far.
struct Choice<'a> {
    finder: &'a Finder<'a>,
    needs: Needs,
    watch: &'a Watch<'a>,
    found: BTreeMap<Field, &'a Column>,
    conclusions: Vec<Conclusion>,
    /// Of the chosen ends, once they have been looked at.
    survey: Option<Ends>,
}

impl<'a> Choice<'a> {
    fn take(&mut self, field: Field, column: Option<&'a Column>) {
        self.found.extend(column.map(|column| (field, column)));
    }

    fn has(&self, field: Field) -> bool {
        self.found.contains_key(&field)
    }

    /// Whether the table can be read without a guess.
    fn is_usual(&self) -> Result<bool> {
        let finder = self.finder;
        let suits = |field: Field| finder.exact(field).map(|column| suits_strictly(field, column));
        let has_usual_columns = [Source, Target, Cost].into_iter().all(|field| suits(field) == Some(true))
            && [Id, ReverseCost, Geom].into_iter().all(|field| suits(field) != Some(false));
        Ok(match (finder.exact(Source), finder.exact(Target)) {
            (Some(source), Some(target)) if has_usual_columns => {
                finder.candidates(Geom).is_empty() || !survey::are_empty(finder.relation, [source, target])?
            }
            _ => false,
        })
    }

    /// Returns whether they are a guess.
    fn take_ends(&mut self, ends: [Option<&'a Column>; 2]) -> bool {
        self.take(Source, ends[0]);
        self.take(Target, ends[1]);
        self.are_guessed(ends)
    }

    fn are_guessed(&self, ends: [Option<&Column>; 2]) -> bool {
        let number = |column: Option<&Column>| column.map(|column| column.number);
        ends.map(number) != [Source, Target].map(|end| number(self.finder.exact(end)))
    }

    /// The pairs of columns that may be the source and the target, best first.
    fn end_pairs(&self) -> Result<Vec<[&'a Column; 2]>> {
        let (finder, mut pairs) = (self.finder, Vec::<[&Column; 2]>::new());
        for names in END_NAMES {
            let [sources, targets] = [(Source, names[0]), (Target, names[1])].map(|(end, name)| {
                if finder.is_given(end) {
                    return Vec::from_iter(finder.named(end));
                }
                let spelled = finder.spelled(end, &[name]);
                spelled.iter().find(|column| column.name == end.key()).map_or(spelled.clone(), |&exact| vec![exact])
            });
            if !sources.is_empty() && !targets.is_empty() {
                let pair = finder.only(Source, &sources)?.zip(finder.only(Target, &targets)?);
                pairs.extend(pair.map(<[&Column; 2]>::from));
            }
        }
        pairs.dedup_by_key(|pair| pair.map(|column| column.number));
        Ok(pairs)
    }

    /// Chooses the source and the target, or none for plain lines. Returns whether they are a guess.
    fn ends(&mut self) -> Result<bool> {
        let (finder, pairs) = (self.finder, self.end_pairs()?);
        let Some(&geom) = self.found.get(&Geom).filter(|geom| suits_strictly(Geom, geom)) else {
            return match pairs[..] {
                [first, _, ..] if !first[0].name.eq_ignore_ascii_case(Source.key()) => {
                    let names = pairs.iter().map(|pair| pair[0].name.clone()).collect();
                    let partner = Some(first[1].name.clone());
                    Err(finder.error(ColumnProblem::EquallyGood { field: Source, names, partner }))
                }
                [first, ..] => Ok(self.take_ends(first.map(Some))),
                [] => Ok(self.take_ends([finder.best(Source)?, finder.best(Target)?])),
            };
        };
        if pairs.is_empty() && finder.is_named(Source) != finder.is_named(Target) {
            // One named end is no table of plain lines, but a mistake to report.
            return Ok(self.take_ends([Source, Target].map(|end| finder.named(end))));
        }
        for pair in pairs {
            let names = pair.map(|column| column.name.clone());
            if survey::are_empty(finder.relation, pair)? {
                self.conclusions.push(Conclusion::EmptyEnds(names));
                continue;
            }
            let is_named = finder.is_named(Source) && finder.is_named(Target);
            let is_doubtful = self.are_guessed(pair.map(Some)) || pair.into_iter().any(is_text);
            // Ends that were never filled in may be 0 rather than NULL.
            if !is_named && (is_doubtful || survey::are_all_loops(finder.relation, pair)?) {
                let survey = Ends::of(finder.relation, pair, Some(geom), self.watch)?;
                if !self.are_vertices(&survey) {
                    self.conclusions.push(Conclusion::EndsDoNotMeet(names));
                    continue;
                }
                self.survey = Some(survey);
            }
            return Ok(self.take_ends(pair.map(Some)));
        }
        Ok(false)
    }

    fn are_vertices(&self, &Ends { counts, incomplete, lines }: &Ends) -> bool {
        let is_nine_tenths = |part: usize, whole: usize| 10 * part >= 9 * whole;
        // Ends that no two lines share would join nothing, while the lines themselves may.
        let can_serve = counts.shared_ends > 0 || self.needs.vertex_ids || (lines < 2 && counts.rows > 0);
        can_serve
            && is_nine_tenths(counts.meeting_ends, counts.shared_ends)
            && is_nine_tenths(counts.rows, counts.rows + incomplete)
    }

    fn are_mostly_opposed(&mut self) -> Result<bool> {
        let (Some(&source), Some(&target)) = (self.found.get(&Source), self.found.get(&Target)) else {
            return Ok(false);
        };
        if self.survey.is_none() {
            self.survey = Some(Ends::of(self.finder.relation, [source, target], None, self.watch)?);
        }
        Ok(self.survey.as_ref().is_some_and(Ends::are_mostly_opposed))
    }

    fn costs(&mut self) -> Result<()> {
        let finder = self.finder;
        self.take(Speed, finder.named(Speed));
        if !finder.has_value(Speed) {
            self.take(Cost, finder.best(Cost)?);
        }
        self.take(
            ReverseCost,
            if self.ignores_costs() { finder.named(ReverseCost) } else { finder.best(ReverseCost)? },
        );
        if !self.has(Cost) && !finder.is_given(Cost) && !finder.has_value(Speed) {
            self.conclusions.push(Conclusion::CostIsLength);
        }
        Ok(())
    }

    /// Whether the load said `"cost": null`.
    fn ignores_costs(&self) -> bool {
        self.finder.is_given(Cost) && !self.finder.is_named(Cost)
    }

    fn guess_id(&mut self) -> Result<()> {
        let finder = self.finder;
        let mut groups = finder.candidates(Id);
        groups.dedup_by_key(|group| group.iter().map(|column| column.number).collect::<Vec<_>>());
        for group in groups {
            let Some(column) = finder.only(Id, &group)? else { continue };
            if finder.key().is_some_and(|key| key.number == column.number)
                || survey::is_unique(finder.relation, column)?
            {
                self.take(Id, Some(column));
                break;
            }
            self.conclusions.push(Conclusion::UnusableId(column.name.clone()));
        }
        Ok(())
    }

    /// Checks the column `oneway`, after taking it where nothing else gives directions. Returns whether it did that.
    fn oneway(&mut self, directed: Option<bool>) -> Result<bool> {
        let finder = self.finder;
        let is_free = directed.is_none() || (directed == Some(true) && !self.has(Source));
        let is_settled = finder.is_given(Oneway) || finder.is_given(ReverseCost) || self.has(ReverseCost);
        let is_there = !finder.candidates(Oneway).is_empty();
        let is_unasked = is_free && !is_settled && is_there && !self.are_mostly_opposed()?;
        if is_unasked {
            self.take(Oneway, finder.best(Oneway)?);
        }
        match self.has(Oneway).then(|| oneway::check(&self.table()?)).transpose()?.flatten() {
            None => Ok(is_unasked),
            // The table's own directions are in a reverse cost that the load ignores, so this column owes it nothing.
            Some(_) if is_unasked && !finder.candidates(ReverseCost).is_empty() => {
                Ok(self.found.remove(&Oneway).is_none())
            }
            Some(problem) => Err(finder.error(problem)),
        }
    }

    fn table(&self) -> Result<Table> {
        let finder = self.finder;
        let mut required = Vec::new();
        if !self.has(Geom) || self.has(Source) || self.has(Target) {
            required.extend([Source, Target]);
        }
        if !self.has(Geom) && !finder.is_named(Geom) {
            required.push(if finder.has_value(Speed) || self.ignores_costs() { Geom } else { Cost });
        } else if !self.has(Geom) {
            required.clear();
        }
        let table = finder.table(self.found.clone(), &required, &[])?;
        match self.found.get(&ReverseCost) {
            Some(column) if !self.has(Cost) => Err(finder.error(ColumnProblem::ReverseCostAlone(column.name.clone()))),
            _ => Ok(table),
        }
    }
}
