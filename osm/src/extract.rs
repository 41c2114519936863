//! The part of a file that the profiles need. Relations are read first, then ways, then only those ways' nodes.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};
use osmpbf::{RelMemberType, Relation};
use rayon::slice::ParallelSliceMut;

use crate::geo::Point;
use crate::pbf::Pbf;
use crate::places::{Element, Place};
use crate::profile::Profile;
use crate::restrictions::Restriction;
use crate::rules::{self, Obstacle, Passage};
use crate::tags::{OwnedTags, Tags};

/// A way that some profile travels.
pub struct Road {
    pub id: i64,
    /// Its part of [`Extract::road_nodes`].
    pub nodes: Range<usize>,
    pub highway: Box<str>,
    pub name: Option<Box<str>>,
    /// A ferry's seconds.
    pub duration: Option<f32>,
    /// By profile.
    pub passages: Box<[Option<Passage>]>,
}

/// A node is an index into `node_ids` and `points`.
pub struct Extract {
    /// In the order of their ids, as are restrictions and places.
    pub roads: Vec<Road>,
    pub road_nodes: Vec<u32>,
    pub node_ids: Vec<i64>,
    pub points: Vec<Point>,
    /// By profile, and then by node.
    pub obstacles: Vec<HashMap<u32, Obstacle>>,
    pub restrictions: Vec<Restriction>,
    pub places: Vec<Place>,
    pub missing_nodes: usize,
    pub has_relations: bool,
}

impl Extract {
    pub fn read(path: &Path, profiles: &[Profile]) -> Result<Self> {
        let mut file = Pbf::open(path)?;
        let (mut kept, mut has_relations) = (Kept::default(), false);
        file.relations(|relation, tags| {
            has_relations = true;
            kept.relation(relation, tags, profiles);
        })?;
        file.ways(|way, tags| kept.way(way, tags, profiles))?;
        let Kept { mut roads, mut restrictions, areas, outlines, refs, located, .. } = kept;

        // Edges are numbered in both directions with 32 bits, and there are fewer edges than these.
        ensure!(refs.len() < 1 << 31, "its roads have over 2 billion nodes; cut it up with osmium extract");
        let mut node_ids = refs.clone();
        node_ids.par_sort_unstable();
        node_ids.dedup();
        node_ids.shrink_to_fit();
        let mut finder = NodeFinder { ids: &node_ids, next: 0 };
        let road_nodes: Vec<u32> = refs.iter().filter_map(|&id| finder.find(id)).collect();
        drop(refs);

        let mut points = vec![Point::MISSING; node_ids.len()];
        located.into_iter().for_each(|(position, point)| points[road_nodes[position] as usize] = point);
        let (mut obstacles, mut places) = (vec![HashMap::new(); profiles.len()], Vec::new());
        file.nodes(|id, point, tags| {
            places.extend(Place::new(Element::Node, id, tags).map(|place| Place { point, ..place }));
            let Some(node) = finder.find(id) else { return };
            points[node as usize] = point;
            for (profile, obstacles) in profiles.iter().zip(&mut obstacles).filter(|_| !tags.0.is_empty()) {
                obstacles.extend(rules::obstacle(profile, tags).map(|obstacle| (node, obstacle)));
            }
        })?;

        for (place, ways) in areas {
            let lines = ways.iter().filter_map(|way| outlines.get(way)).map(|nodes| &road_nodes[nodes.clone()]);
            let segments = lines.flat_map(|line| line.windows(2)).map(|ends| [0, 1].map(|n| points[ends[n] as usize]));
            let centre = Point::centre(segments.filter(|ends| !ends.contains(&Point::MISSING)));
            places.extend(centre.map(|point| Place { point, ..place }));
        }
        places.retain(|place| place.point != Point::MISSING);
        // Extracts that were joined together have some elements twice.
        sort_unique(&mut roads, |road| road.id);
        sort_unique(&mut restrictions, |restriction| restriction.id);
        sort_unique(&mut places, |place| place.id);
        let missing_nodes = points.iter().filter(|&&point| point == Point::MISSING).count();
        Ok(Self { roads, road_nodes, node_ids, points, obstacles, restrictions, places, missing_nodes, has_relations })
    }
}

fn sort_unique<T>(items: &mut Vec<T>, id: impl Fn(&T) -> i64) {
    if !items.is_sorted_by_key(&id) {
        items.sort_by_key(&id);
    }
    items.dedup_by_key(|item| id(item));
}

/// What is kept of relations and ways, while nodes are still known by their ids.
#[derive(Default)]
struct Kept {
    restrictions: Vec<Restriction>,
    /// The tags of each square and ferry route, and for a way the one that it is a member of.
    lent_tags: Vec<OwnedTags>,
    lenders: HashMap<i64, usize>,
    /// The places that are ways or relations, with the ways of their outlines, and those ways' parts of `refs`.
    areas: Vec<(Place, Box<[i64]>)>,
    outlines: HashMap<i64, Range<usize>>,
    roads: Vec<Road>,
    /// The ids of the nodes of all roads and outlines.
    refs: Vec<i64>,
    /// The points at some positions of `refs`, where the file has them in its ways.
    located: Vec<(usize, Point)>,
}

impl Kept {
    fn relation(&mut self, relation: &Relation, tags: Tags, profiles: &[Profile]) {
        self.restrictions.extend(Restriction::new(relation, tags));
        let ways = |roles: &[&str]| -> Box<[i64]> {
            let ways = relation.members().filter(|member| member.member_type == RelMemberType::Way);
            ways.filter(|way| way.role().is_ok_and(|role| roles.contains(&role))).map(|way| way.member_id).collect()
        };
        let (members, lent) = if tags.has("type", "multipolygon") {
            if let Some(place) = Place::new(Element::Relation, relation.id(), tags) {
                let outline = ways(&["outer", ""]);
                self.outlines.extend(outline.iter().map(|&way| (way, 0..0)));
                self.areas.push((place, outline));
            }
            if profiles.iter().all(|profile| rules::kind(profile, tags).is_none()) {
                return;
            }
            (ways(&["outer", "inner", ""]), OwnedTags::new([("area", "yes")].iter().chain(tags.0)))
        } else if tags.has("type", "route") && tags.is_ferry() {
            let members = ways(&["", "forward", "backward"]);
            // The duration is that of all members together.
            let lent = OwnedTags::new(tags.0.iter().filter(|(key, _)| *key != "duration" || members.len() == 1));
            (members, lent)
        } else {
            return;
        };
        self.lenders.extend(members.iter().map(|&way| (way, self.lent_tags.len())));
        self.lent_tags.push(lent);
    }

    fn way(&mut self, way: &osmpbf::Way, tags: Tags, profiles: &[Profile]) {
        let road = self.road(way.id(), tags, profiles);
        let place = Place::new(Element::Way, way.id(), tags);
        let is_outline = place.is_some() || self.outlines.contains_key(&way.id());
        if road.is_none() && !is_outline {
            return;
        }
        let (start, mut locations) = (self.refs.len(), way.node_locations());
        for id in way.refs() {
            let point = locations.next().map(|at| Point::from_nanodegrees(at.nano_lon(), at.nano_lat()));
            if self.refs[start..].last() != Some(&id) {
                self.located.extend(point.map(|point| (self.refs.len(), point)));
                self.refs.push(id);
            }
        }
        let nodes = start..self.refs.len();
        if is_outline {
            self.outlines.insert(way.id(), nodes.clone());
        }
        self.areas.extend(place.map(|place| (place, [way.id()].into())));
        self.roads.extend(road.map(|road| Road { nodes, ..road }));
    }

    /// The road that a way is, as yet without nodes. One that is no highway may be part of a square or a ferry route.
    fn road(&self, id: i64, own: Tags, profiles: &[Profile]) -> Option<Road> {
        let lent = self.lenders.get(&id).filter(|_| own.get("highway").is_none()).map(|&n| &self.lent_tags[n]);
        let combined: Option<Vec<_>> = lent.map(|lent| {
            // The tags of a square's outline are about something else, such as a building.
            let is_ferry = lent.pairs().any(|pair| pair == ("route", "ferry"));
            own.0.iter().copied().filter(|_| is_ferry).chain(lent.pairs()).collect()
        });
        let tags = combined.as_deref().map_or(own, Tags);
        let kind = profiles.iter().find_map(|profile| rules::kind(profile, tags))?;
        let passages: Box<[_]> = profiles.iter().map(|profile| rules::passage(profile, tags)).collect();
        passages.iter().any(Option::is_some).then(|| Road {
            id,
            nodes: 0..0,
            highway: tags.get("highway").unwrap_or(kind).into(),
            name: tags.get("name").map(Box::from),
            duration: rules::duration(tags),
            passages,
        })
    }
}

/// Finds nodes by their ids. Ids mostly come in order, so it first looks where the last search ended.
struct NodeFinder<'a> {
    ids: &'a [i64],
    next: usize,
}

impl NodeFinder<'_> {
    fn find(&mut self, id: i64) -> Option<u32> {
        let (before, after) = self.ids.split_at(self.next);
        if before.last().is_some_and(|&last| last >= id) || after.first().is_some_and(|&first| first < id) {
            self.next = self.ids.partition_point(|&other| other < id);
        }
        let found = (self.ids.get(self.next) == Some(&id)).then_some(self.next as u32)?;
        self.next += 1;
        Some(found)
    }
}
