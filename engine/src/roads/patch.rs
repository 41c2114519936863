//! Changed costs, laid over the base image of the roads.
//!
//! Ids, adjacency and lines never depend on costs, so every version of one base shares them. A patch has a
//! header of its own, and each row, edge and snap role that differs from the base. It replaces the patch
//! before it. [`Roads::update`] makes one.

use super::naming::RowCosts;
use super::roles::EdgeRoles;
use super::{Edge, Header, Roads};
use crate::base::buffer::{collect, sort};
use crate::base::image::Reader;
use crate::base::overlay::Overlay;
use crate::base::{Distance, EdgeIx, Grow, Image, Result, Watch};

/// Empty for a base.
#[derive(Clone, Copy, Default)]
pub struct Patch<'a> {
    base_header: Option<&'a Header>,
    pub rows: Overlay<'a, RowCosts>,
    pub edges: Overlay<'a, Edge>,
    pub roles: Overlay<'a, EdgeRoles>,
}

/// A patch that is being made. Each list is in the order of its keys.
pub struct PatchParts {
    pub(super) header: Header,
    pub rows: Vec<(u32, RowCosts)>,
    pub edges: Vec<(u32, Edge)>,
    pub roles: Vec<(u32, EdgeRoles)>,
}

impl PatchParts {
    pub fn image(&self, watch: &Watch) -> Result<Image> {
        let mut image = Image::default();
        image.push(vec![self.header]);
        Overlay::write(&self.rows, &mut image, watch)?;
        Overlay::write(&self.edges, &mut image, watch)?;
        Overlay::write(&self.roles, &mut image, watch)?;
        Ok(image)
    }
}

impl<'a> Roads<'a> {
    /// These roads' base with the costs of `patch`, which [`Roads::update`] made for that base.
    pub fn patched(self, patch: &'a [u8]) -> Result<Self> {
        let reader = &mut Reader(patch);
        let (header, base_header) = (reader.header()?, Some(self.base_header()));
        let (rows, edges, roles) = (Overlay::read(reader)?, Overlay::read(reader)?, Overlay::read(reader)?);
        Ok(Self { header, patch: Patch { base_header, rows, edges, roles }, ..self })
    }

    /// The edges whose costs, snap roles or rows' own costs differ in another version of the same base, in order.
    pub fn edges_differing_from(&self, other: &Roads, watch: &Watch) -> Result<Vec<EdgeIx>> {
        let mut edges = Vec::new();
        for patch in [self.patch, other.patch] {
            for &row in patch.rows.keys() {
                watch.spend(2)?;
                if self.costs_of_row(row as usize) != other.costs_of_row(row as usize) {
                    self.records_of(row as usize).try_for_each(|(record, _)| edges.try_push(self.edge_of(record)))?;
                }
            }
            let with_roles = patch.roles.keys().iter().map(|&edge| EdgeIx(edge));
            edges.try_extend(&collect(with_roles.filter(|&edge| self.roles(edge) != other.roles(edge)), watch)?)?;
        }
        sort(&mut edges, watch)?;
        edges.dedup();
        Ok(edges)
    }

    /// The edges whose costs differ from the base's, in order.
    pub(crate) fn patched_edges(&self) -> &'a [EdgeIx] {
        bytemuck::cast_slice(self.patch.edges.keys())
    }

    pub(crate) fn base_costs(&self, edge: EdgeIx) -> [Distance; 2] {
        self.edges[edge.get()].costs
    }

    pub(super) fn base_header(&self) -> &'a Header {
        self.patch.base_header.unwrap_or(self.header)
    }

    #[inline]
    pub(super) fn costs_of_row(&self, row: usize) -> RowCosts {
        *self.patch.rows.get(row).unwrap_or_else(|| &self.row_costs[row])
    }
}
