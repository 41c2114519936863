//! The spot on the roads that is nearest to a polygon's outline.

use super::search::SpotSearch;
use super::segment::Segment;
use super::snapper::{Snapped, Snapper};
use crate::base::{Result, Watch};
use crate::geo::Point;
use crate::geo::space::Lifted;
use crate::roads::{Roads, SnapRole};

impl Snapper<'_> {
    /// The spot that is nearest to the lines through `outline`, unless it is too far from them. A
    /// point that is NaN, or out of range, parts one line from the next.
    pub fn snap_outline(
        &self,
        roads: &Roads,
        role: SnapRole,
        outline: &[Point],
        watch: &Watch,
    ) -> Result<Option<Snapped>> {
        let mut search = SpotSearch::new(self, roads, watch);
        let frame = roads.topology.lines.frame();
        let corners = || outline.iter().copied().filter(|&point| frame.admits(point));
        let span = corners().fold([f64::MAX, f64::MIN], |[south, north], [_, y]| [south.min(y), north.max(y)]);
        search.start(frame.plan_reach(self.max_distance(), span));
        for line in outline.split(|&point| !frame.admits(point)) {
            for pair in line.windows(2) {
                watch.spend(16)?;
                let side = [pair[0], pair[1]].map(|point| search.space.lift(point));
                let stroke = self.header.map.stroke(side.map(|end| end.at), &search.space);
                search.visit_leaves(
                    |square| square.least_distance_to(&stroke),
                    |search, leaf, _| {
                        let mut segments =
                            leaf.segments(self.segments).iter().filter(|segment| roads.takes(segment.edge, role));
                        segments.try_for_each(|&segment| search.measure_between(&side, segment))
                    },
                )?;
            }
        }
        // The scale of Web Mercator is taken at the road, as if the outline lay due east of it.
        let snapped = search.finish().map(|spot| {
            let [x, y, z] = search.foot(spot);
            search.snapped(spot, [x + spot.distance, y, z])
        });
        Ok(snapped.filter(|snapped| search.is_within(snapped, self.max_distance())))
    }
}

impl SpotSearch<'_> {
    /// Two segments are nearest where they cross, or at an end of one of them.
    fn measure_between(&mut self, side: &[Lifted; 2], segment: Segment) -> Result<()> {
        self.watch.spend(16)?;
        let road = self.snapper.ends(segment).map(|corner| corner.at);
        for (part, (side_end, road_end)) in [0.0, 1.0].into_iter().zip(side.iter().zip(road)) {
            self.measure(side_end, segment)?;
            let (_, distance) = self.space.project(&self.space.upright(road_end), side[0].at, side[1].at);
            self.consider(segment, part, distance)?;
        }
        match self.space.crossing(road, side.map(|end| end.at)) {
            Some(part) => self.consider(segment, part, 0.0),
            None => Ok(()),
        }
    }
}
