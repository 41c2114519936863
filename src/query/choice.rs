//! Which n sites are best together.

use brknn_engine::{ChoiceQuestion, Demand, Grow, Place, Question, choose_sites, sort_by};

use super::Query;
use crate::cache::progress;
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::id::Id;

/// A row of `brknn_choose_sites`.
pub struct Chosen<'a> {
    pub site: Id<'a>,
    pub weight: f64,
    pub objective: f64,
    pub bound: Option<f64>,
}

impl Query<'_> {
    /// Gives `sink` the chosen sites, heaviest first. `question` says which facility a site must beat.
    pub fn choose_sites(
        &mut self,
        [sites, objects]: [&Table; 2],
        question: Question,
        choice: ChoiceQuestion,
        mut sink: impl FnMut(Chosen) -> Result<()>,
    ) -> Result<()> {
        let (sites, objects) = (self.named_objects(sites)?, self.objects(objects)?.weighed());
        let site_rows = sites.places()?;
        let mut sites = self.read_sites(&site_rows, &sites.locator()?)?;
        if sites.placed.is_empty() {
            return Ok(());
        }
        // The engine gives a tie to the earlier site. Sites that share an id are told apart by where they are.
        let (ids, roads, entrances) = (site_rows.ids(), self.roads, &sites.entrances);
        let spot = |place: &Place| match *place {
            Place::Vertex(vertex) => (None, roads.vertex_id(vertex)),
            Place::Edge(edge, fraction) => (Some(roads.edge_name(edge)), fraction.to_bits() as i64),
        };
        let spots = |(start, end): (usize, usize)| entrances[start..end].iter().map(spot);
        sort_by(
            &mut sites.placed,
            &|a, b| ids.get(a.0).cmp(&ids.get(b.0)).then_with(|| spots(a.1).cmp(spots(b.1))),
            self.watch,
        )?;
        let mut candidates = Vec::new();
        candidates.make_room(sites.placed.len())?;
        candidates.extend(sites.each());

        let mut demand: Vec<Demand> = Vec::new();
        self.solve(question, self.contest_work(&objects, 0, question)?, |query, solving| {
            query.read_demand(&objects, solving, &mut demand, |_, demand| {
                Ok(choice.limits.room_beside(demand.len() + candidates.len()).map(drop)?)
            })
        })?;
        let mut choice = progress::reported(&self.layers.network.stored.name, "sites", |watch| {
            choose_sites(roads, &candidates, demand, choice, watch)
        })?;
        sort_by(&mut choice.sites, &|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)), self.watch)?;
        choice.sites.iter().try_for_each(|&(position, weight)| {
            sink(Chosen {
                site: ids.get(sites.placed[position].0),
                weight,
                objective: choice.objective,
                bound: choice.bound,
            })
        })
    }
}
