//! Puts the places that a call gives as arguments on the network.

use brknn_engine::{Endpoint, Grow, Roads, SnapRole, Stop};

use crate::columns::Role;
use crate::diagnose;
use crate::error::{Limited, Result};
use crate::input::{Chunk, Located, Locator, PlaceArgument, SnapWarning, entrances};
use crate::pg::room;
use crate::pg::value::id::Id;
use crate::query::Query;

/// One place, or some consecutive elements of an array.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    argument: &'static str,
    /// `None` is a NULL.
    places: &'a [Option<PlaceArgument<'a>>],
    /// The position of the first in its array, from 1.
    first: Option<usize>,
    heading: Option<f64>,
}

impl<'a> Given<'a> {
    pub fn one(argument: &'static str, place: &'a Option<PlaceArgument<'a>>) -> Self {
        Self { argument, places: std::slice::from_ref(place), first: None, heading: None }
    }

    pub fn array(argument: &'static str, places: &'a [Option<PlaceArgument<'a>>]) -> Self {
        Self { argument, places, first: Some(1), heading: None }
    }

    /// The elements at these positions, from 0.
    pub fn part(self, range: std::ops::Range<usize>) -> Self {
        Self { first: self.first.map(|first| first + range.start), places: &self.places[range], ..self }
    }

    pub fn with_heading(self, heading: Option<f64>) -> Self {
        Self { heading, ..self }
    }

    /// Puts the places where points in this `role` go on `roads`, which are the query's in either direction of travel.
    /// There is a warning if some have no spot. Only a [`SnapRole::Facility`] may have several entrances.
    pub fn locate(self, query: &mut Query, roads: &Roads, role: SnapRole) -> Result<Placed> {
        let (layers, watch) = (query.layers, query.watch);
        let has_points = self.places.iter().flatten().any(|place| !matches!(place, PlaceArgument::Vertex(_)));
        let snapper = if has_points { layers.snapper(&mut query.report)? } else { None };
        let locator = Locator { roads: *roads, ..layers.roads.locator(snapper.as_ref())? };
        let (mut chunk, mut row_ends) = (Chunk::new(Role::Objects), Vec::new());
        chunk.role = role;
        for place in self.places {
            watch.spend(64)?;
            place.map_or(Ok(()), |place| place.add_to(&mut chunk, &layers.network.edges, &locator))?;
            if self.first.is_some() {
                Limited::Places(self.argument).check(chunk.len())?;
            }
            row_ends.try_push(chunk.len())?;
        }
        self.heading.map_or(Ok(()), |heading| chunk.set_heading(heading))?;

        let (placings, mut placed, mut start) = (locator.placings(&chunk, watch)?, Placed::default(), 0);
        let (mut left_out, mut passed_over) = (None, None);
        for (position, end) in row_ends.into_iter().enumerate() {
            let (rows, mut warning) = (std::mem::replace(&mut start, end)..end, None);
            watch.spend(1 + 4 * rows.len())?;
            for (row, &placing) in chunk[rows.clone()].iter().zip(&placings[rows.clone()]) {
                warning = warning.or(SnapWarning::passed_over(&locator, role, row, placing, watch)?);
                if let Ok(located) = placing {
                    placed.endpoints.try_push(Endpoint { stop: located.stop, point: row.raw.point() })?;
                    placed.first.get_or_insert(located);
                }
            }
            placed.ends.try_push(placed.endpoints.len())?;
            let stops = placings[rows].iter().map(|placing| placing.map(|located| located.stop));
            self.note(&mut left_out, position, entrances::misplaced(stops));
            self.note(&mut passed_over, position, warning);
        }
        if left_out.is_some() || passed_over.is_some() {
            let is_text = matches!(self.places.iter().flatten().next(), Some(PlaceArgument::Vertex(Id::Text(_))));
            diagnose::warn_of_argument(query, (self.argument, is_text), left_out, passed_over);
        }
        Ok(placed)
    }

    /// Counts a place if it has a problem, and keeps the name and the problem of the first.
    fn note<T>(&self, noticed: &mut Option<(u64, String, T)>, position: usize, problem: Option<T>) {
        let Some(problem) = problem else { return };
        let name = || match self.first {
            Some(first) => format!("element {} of {}", first + position, self.argument),
            None => format!("the argument {}", self.argument),
        };
        noticed.get_or_insert_with(|| (0, name(), problem)).0 += 1;
    }
}

/// Where some places are on the roads.
#[derive(Default)]
pub struct Placed {
    /// The entrances of all places, in order.
    pub endpoints: Vec<Endpoint>,
    /// Where those of each place end.
    ends: Vec<usize>,
    /// All that is known of the first entrance.
    pub first: Option<Located>,
}

impl Placed {
    /// The entrances of each place. One that is NULL or left out has none.
    pub fn each(&self) -> impl Iterator<Item = &[Endpoint]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.endpoints[start..end])
    }

    /// The entrances of all places.
    pub fn stops(&self) -> Result<Vec<Stop>> {
        Ok(room::collect(self.endpoints.iter().map(|endpoint| endpoint.stop))?)
    }
}

/// Where the argument `place` is, as a row in this `role` would be.
pub fn entrances(query: &mut Query, place: PlaceArgument, role: Role) -> Result<Vec<Stop>> {
    Given::one("place", &Some(place)).locate(query, query.roads, Chunk::new(role).role)?.stops()
}
