//! The frame round the queries that a statement may call for each of its rows. Only the first call opens the network.
//!
//! Nothing is leased between calls, so an idle cursor keeps no layer from being evicted.

use std::rc::Rc;

use super::arguments;
use super::run::{run_on, twin_of};
use crate::error::{Result, Twin};
use crate::layers::{LayerSerials, Layers};
use crate::local::{Local, backend_local};
use crate::network::Network;
use crate::pg::call::arguments::Arguments;
use crate::pg::output::Rows;
use crate::pg::report::Report;
use crate::pg::transaction::hooks::{self, Event};
use crate::pg::transaction::moment::Moment;
use crate::query::{Query, stats};
use crate::tracking::writes;

/// A statement keeps this many networks open.
const MAX_KEPT: usize = 8;

/// What the latest such calls have found.
#[derive(Default)]
struct Kept {
    /// With the number of the latest tracked write, since truncating a table that is new starts no command.
    moment: Option<(Moment, u64)>,
    networks: Vec<(Rc<Network>, LayerSerials)>,
}

backend_local! {
    static KEPT: Kept;
}

/// The network of a call that reads no other table.
pub struct OpenNetwork {
    moment: Option<(Moment, u64)>,
    network: Rc<Network>,
    layers: Option<LayerSerials>,
}

impl OpenNetwork {
    pub fn of(arguments: &Arguments) -> Result<Self> {
        let (name, moment) = (arguments::network_name(arguments)?, Some((Moment::now(), writes::latest())));
        let kept = KEPT.edit(|kept| {
            let is_named = |(network, _): &&(Rc<Network>, _)| network.stored.name == name;
            kept.networks.iter().find(is_named).filter(|_| kept.moment == moment).cloned()
        });
        stats::record(stats::Stats::default());
        Ok(match kept {
            Some((network, layers)) => Self { moment, network, layers: Some(layers) },
            None => Self { moment, network: Network::open(&name)?.into(), layers: None },
        })
    }

    /// As [`twin_of`].
    pub fn twin(&self, name: &'static str, rows: &Rows) -> Option<Twin> {
        twin_of(name, &self.network, rows)
    }

    /// Runs `body` on the current layers.
    pub fn run(self, twin: Option<Twin>, body: &mut dyn FnMut(&mut Query) -> Result<()>) -> Result<()> {
        let Self { moment, network, layers } = self;
        if let layers @ Some(_) = layers.map(|serials| Layers::again(&network, serials)).transpose()?.flatten() {
            return run_on(&network, layers, &[], twin, body);
        }
        let mut serials = None;
        network.with_usable_snapshot(&[], || {
            run_on(&network, None, &[], twin, &mut |query| {
                serials = query.layers.serials();
                body(query)
            })
        })?;
        hooks::listen(on_event);
        KEPT.edit(|kept| {
            if kept.moment != moment || kept.networks.len() == MAX_KEPT {
                *kept = Kept { moment, networks: Vec::new() };
            }
            kept.networks.retain(|(earlier, _)| earlier.stored.name != network.stored.name);
            kept.networks.extend(serials.map(|layers| (network, layers)));
        });
        Ok(())
    }
}

/// The network's locks end with the transaction.
fn on_event(event: Event) -> std::result::Result<(), Report> {
    if event.ends_transaction() {
        KEPT.edit(std::mem::take);
    }
    Ok(())
}
