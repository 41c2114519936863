//! The best ways between pairs of a facility and an object.

use brknn_engine::{FacilityIx, Grow, Lookup, Place, Point, Router, sort, sort_by};

use super::Query;
use super::method::with_scratch;
use crate::columns::{Field, Role};
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::id::{Id, IdList, IdType};
use crate::read::id_type;

/// The route of one pair, in the user's terms.
pub struct Way<'a> {
    pub facility: Id<'a>,
    pub object: Id<'a>,
    pub distance: f64,
    /// Whole numbers for a plain function and text for a twin. `None` where the edges have no ids.
    pub edges: Option<&'a IdList>,
    /// Empty where it is not known where some edge runs.
    pub line: &'a [Point],
}

/// A pair whose object has been found on the network.
#[derive(Clone, Copy)]
struct Trip<'a> {
    facility: FacilityIx,
    object: Id<'a>,
    place: Place,
}

impl Query<'_> {
    /// Gives `sink` the way between each facility and the object at the same position. A repeated pair comes once.
    pub fn routes(
        &mut self,
        facility_ids: &[Id],
        object_ids: &[Id],
        objects: &Table,
        mut sink: impl FnMut(Way) -> Result<()>,
    ) -> Result<()> {
        self.require_fitting(self.road_ids.edges, Role::Edges)?;
        let mut asked = IdList::new(id_type(objects, Field::Id));
        let pairs = self.pairs(facility_ids, object_ids, &mut asked)?;
        let trips = self.trips(&pairs, objects)?;

        let (roads, travel) = (self.roads, self.layers.network.stored.definition.travel);
        let mut edges = IdList::new(if self.twin.is_some() { IdType::Whole } else { IdType::Text });
        let mut line = Vec::new();
        with_scratch(|scratch| {
            let mut router = Router::new(roads, travel.into(), scratch, self.watch)?;
            for trips in trips.chunk_by(|a, b| a.facility == b.facility) {
                let facility = self.facility_ids.id(self.facilities.id(trips[0].facility));
                router.start(&self.facilities, trips[0].facility)?;
                self.stats.searches += 1;
                for &Trip { object, place, .. } in trips {
                    let Some(route) = router.route(place)? else { continue };
                    edges.clear();
                    roads.route_ids(route).try_for_each(|code| edges.push(self.road_ids.edges.id(code)))?;
                    roads.draw_route(route, &mut line, self.watch)?;
                    let (distance, edges) = (roads.report(route.distance), roads.has_edge_ids().then_some(&edges));
                    sink(Way { facility, object, distance, edges, line: &line })?;
                }
            }
            self.stats.vertices_searched += router.settled();
            Ok(())
        })
    }

    /// The distinct pairs that can have a way, in order. `asked` holds the objects' ids as their column would.
    fn pairs<'p>(
        &mut self,
        facility_ids: &[Id],
        object_ids: &[Id],
        asked: &'p mut IdList,
    ) -> Result<Vec<(Id<'p>, FacilityIx)>> {
        // A batch refuses unknown facilities, and counts those that are left out.
        self.batch(facility_ids)?;
        let (kind, mut facilities) = (id_type(&self.layers.network.facilities, Field::Id), Vec::new());
        for (&facility, &object) in facility_ids.iter().zip(object_ids) {
            self.watch.spend(16)?;
            let code = kind.cast(facility).and_then(|id| self.facility_ids.code(id));
            if let Some(Lookup::Placed(facility)) = code.map(|code| self.facilities.find(code)) {
                asked.push(object)?;
                // The list passes over an id that no row can have.
                if asked.count() > facilities.len() {
                    facilities.try_push(facility)?;
                }
            }
        }
        let (asked, mut pairs) = (&*asked, Vec::new());
        pairs.make_room(facilities.len())?;
        pairs.extend(asked.iter().zip(facilities));
        sort(&mut pairs, self.watch)?;
        pairs.dedup();
        Ok(pairs)
    }

    /// A trip for each pair and each row of its object, in the order of the facilities.
    fn trips<'p>(&mut self, pairs: &[(Id<'p>, FacilityIx)], objects: &Table) -> Result<Vec<Trip<'p>>> {
        let (mut ids, mut trips, watch) = (Vec::new(), Vec::new(), self.watch);
        pairs.chunk_by(|a, b| a.0 == b.0).try_for_each(|pairs| ids.try_push(pairs[0].0))?;
        let objects = self.named_objects(objects)?;
        self.read_objects(&objects, Some(&ids), |object_ids, handles, places| {
            for (&handle, &place) in handles.iter().zip(places) {
                let id = object_ids.get(handle);
                let onward = &pairs[pairs.partition_point(|pair| pair.0 < id)..];
                for &(object, facility) in onward.iter().take_while(|pair| pair.0 == id) {
                    watch.spend(4)?;
                    trips.try_push(Trip { facility, object, place })?;
                }
            }
            Ok(())
        })?;
        sort_by(&mut trips, &|a, b| a.facility.cmp(&b.facility), watch)?;
        Ok(trips)
    }
}
