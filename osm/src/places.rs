//! Amenities and shops.

use crate::geo::Point;
use crate::tags::Tags;

#[derive(Clone, Copy)]
pub enum Element {
    Node = 1,
    Way = 2,
    Relation = 3,
}

pub struct Place {
    /// OpenStreetMap's id, with the [`Element`] as a last digit, since each kind of element has its own ids.
    pub id: i64,
    pub kind: Box<str>,
    pub name: Option<Box<str>>,
    /// Missing until the nodes are read.
    pub point: Point,
}

impl Place {
    pub fn new(element: Element, id: i64, tags: Tags) -> Option<Self> {
        let kind = ["amenity", "shop"].into_iter().find_map(|key| match tags.get(key)? {
            "no" | "" => None,
            "yes" => Some(key),
            value => Some(value),
        })?;
        let id = id.checked_mul(10)?.checked_add(element as i64)?;
        Some(Self { id, kind: kind.into(), name: tags.get("name").map(Box::from), point: Point::MISSING })
    }
}
