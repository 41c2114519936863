//! What OpenStreetMap's tags mean for a profile. Pairs are for travel along the way, and then against it.

use crate::profile::{Limits, Passing, Profile};
use crate::tags::{Tags, items};
use crate::units;

const DIRECTIONS: [&str; 2] = ["forward", "backward"];

/// How a profile travels a way.
#[derive(Clone, Copy)]
pub struct Passage {
    /// In km/h. 0 is closed.
    pub speeds: [f32; 2],
    /// The usual speed of the kind of road. At a junction, the slower kinds give way.
    pub priority: f32,
    pub is_snappable: bool,
}

/// What a node does to those who pass it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Obstacle {
    pub is_closed: bool,
    /// In seconds.
    pub delays: [f32; 2],
}

/// What the access tags say.
#[derive(Clone, Copy, PartialEq)]
enum Permission {
    Denied,
    /// No tag of a mode speaks. `access=yes` is no more than this, since it does not open a footway to cars.
    Usual {
        is_local: bool,
    },
    Granted {
        is_local: bool,
    },
}

/// The tag's value by which a way is a road for this profile, such as `primary` or `ferry`.
pub fn kind<'a>(profile: &'a Profile, tags: Tags) -> Option<&'a str> {
    profile.speeds.matches(tags).chain(profile.speeds_if_allowed.matches(tags)).next().map(|(value, _)| value)
}

/// `None` if the way is closed in both directions.
pub fn passage(profile: &Profile, tags: Tags) -> Option<Passage> {
    let open = profile.speeds.lowest(tags);
    let if_allowed = profile.speeds_if_allowed.lowest(tags).or(open)?;
    let is_area = tags.has("area", "yes");
    if (is_area && !profile.uses_areas) || !fits(profile, tags) {
        return None;
    }
    let top_speed = profile.top_speeds.lowest(tags).unwrap_or(f32::INFINITY);
    let is_open = if is_area { [true; 2] } else { open_directions(profile, tags) };

    let speeds = [0, 1].map(|side| {
        let direction = Some(DIRECTIONS[side]);
        let ridden = match permission(profile, &profile.modes, tags, direction) {
            Permission::Granted { is_local } => Some((if_allowed, is_local)),
            Permission::Usual { is_local } if profile.allowed_by.has_any(tags) => Some((if_allowed, is_local)),
            Permission::Usual { is_local } => open.map(|usual| (usual, is_local)),
            Permission::Denied => None,
        };
        let speed = match ridden.filter(|&(usual, _)| usual > 0.0 && is_open[side]) {
            Some((usual, is_local)) => {
                let local_speed = profile.access.local_speed.filter(|_| is_local && !tags.is_ferry());
                under_limit(profile, tags, DIRECTIONS[side], usual).min(local_speed.map_or(f32::MAX, |cap| cap.get()))
            }
            None => pushing_speed(profile, tags, direction).map_or(0.0, |speed| speed.min(if_allowed)),
        };
        speed.min(top_speed)
    });
    let is_snappable = !profile.no_snapping.has_any(tags);
    (speeds != [0.0; 2]).then_some(Passage { speeds, priority: if_allowed, is_snappable })
}

/// The seconds that a ferry takes from end to end.
pub fn duration(tags: Tags) -> Option<f32> {
    units::seconds(tags.get("duration").filter(|_| tags.is_ferry())?)
}

/// `None` for a node that makes no difference.
pub fn obstacle(profile: &Profile, tags: Tags) -> Option<Obstacle> {
    let delay = profile.delays.nodes.matches(tags).map(|(_, delay)| delay).fold(0.0, f32::max);
    let faces = tags.get("traffic_signals:direction").or_else(|| tags.get("direction"));
    let delays = [1, 0].map(|other| if faces == Some(DIRECTIONS[other]) { 0.0 } else { delay });
    let is_closed = tags.get("barrier").is_some_and(|barrier| !passes(profile, barrier, tags));
    Some(Obstacle { is_closed, delays }).filter(|obstacle| *obstacle != Obstacle::default())
}

fn passes(profile: &Profile, barrier: &str, tags: Tags) -> bool {
    let barriers = &profile.barriers;
    let is_usually_open = !tags.has("locked", "yes")
        && !barriers.closed.contains(barrier)
        && (barriers.open.contains(barrier) || barriers.others == Passing::Open);
    fits(profile, tags)
        && match permission(profile, &profile.modes, tags, None) {
            Permission::Granted { .. } => true,
            Permission::Usual { .. } => is_usually_open,
            Permission::Denied => is_usually_open && pushing_speed(profile, tags, None).is_some(),
        }
}

/// The most specific tag with a known value decides: `bicycle:forward`, `bicycle`, `vehicle:forward` and so on to `access`.
fn permission(profile: &Profile, modes: &[String], tags: Tags, direction: Option<&str>) -> Permission {
    let access = &profile.access;
    for key in modes.iter().map(String::as_str).chain(["access"]) {
        let values = [direction.and_then(|direction| tags.get_joined(&[key, direction])), tags.get(key)];
        for value in values.into_iter().flatten() {
            let [is_allowed, is_local, is_denied] = [&access.allowed, &access.local, &access.denied]
                .map(|list| items(value).any(|item| list.contains(item)));
            if is_allowed || is_local {
                let is_local = !is_allowed;
                return if key == "access" { Permission::Usual { is_local } } else { Permission::Granted { is_local } };
            } else if is_denied {
                return Permission::Denied;
            }
        }
    }
    Permission::Usual { is_local: false }
}

fn pushing_speed(profile: &Profile, tags: Tags, direction: Option<&str>) -> Option<f32> {
    let pushing = profile.pushing.as_ref()?;
    let is_barred = tags.get(&profile.modes[0]).is_some_and(|value| pushing.barred_by.contains(value))
        || pushing.not_on.has_any(tags)
        || permission(profile, &pushing.modes, tags, direction) == Permission::Denied;
    (!is_barred).then_some(pushing.speed.get())
}

fn fits(profile: &Profile, tags: Tags) -> bool {
    let size = &profile.size;
    let lengths = [
        ("maxheight", size.height),
        ("maxheight:physical", size.height),
        ("maxwidth", size.width),
        ("maxwidth:physical", size.width),
        ("maxlength", size.length),
    ];
    lengths.iter().all(|(key, length)| tags.get(key).and_then(units::metres).is_none_or(|most| length.get() <= most))
        && tags.get("maxweight").and_then(units::tonnes).is_none_or(|most| size.weight.get() <= most)
}

fn open_directions(profile: &Profile, tags: Tags) -> [bool; 2] {
    let read = |value: &str| match value {
        "yes" | "true" | "1" => Some([true, false]),
        "-1" | "reverse" => Some([false, true]),
        "no" | "false" | "0" | "alternating" => Some([true, true]),
        // Its direction changes with the time of day, so neither can be relied on.
        "reversible" => Some([false, false]),
        _ => None,
    };
    if let Some(open) = profile.modes.iter().find_map(|mode| read(tags.get_joined(&["oneway", mode])?)) {
        return open;
    } else if !profile.obeys_oneway {
        return [true; 2];
    }
    let is_implied = matches!(tags.get("junction"), Some("roundabout" | "circular")) || tags.has("highway", "motorway");
    let open = tags.get("oneway").and_then(read).unwrap_or([true, !is_implied]);
    // A lane that runs against the way's line is no contraflow where the traffic does so too.
    let has_contraflow = profile.contraflow.matches(tags).any(|value| value != "-1" || open[0]);
    // `bicycle:backward=yes` is another way to say so.
    let is_exempt = |side: usize| {
        let value = profile.modes.iter().find_map(|mode| tags.get_joined(&[mode, DIRECTIONS[side]]));
        value.is_some_and(|value| profile.access.allowed.contains(value))
    };
    [0, 1].map(|side| open[side] || has_contraflow || is_exempt(side))
}

/// The speed on a road whose kind has the speed `usual`.
fn under_limit(profile: &Profile, tags: Tags, direction: &str, usual: f32) -> f32 {
    let Some(limits) = profile.limits.as_ref().filter(|_| !tags.is_ferry()) else { return usual };
    let of_modes = profile
        .modes
        .iter()
        .flat_map(|mode| [tags.get_joined(&["maxspeed", mode, direction]), tags.get_joined(&["maxspeed", mode])]);
    let mut values = of_modes.chain([tags.get_joined(&["maxspeed", direction]), tags.get("maxspeed")]).flatten();
    let limit =
        values.find_map(|value| value.split(';').filter_map(|item| limit(limits, item.trim())).reduce(f32::min));
    let speed = limit.map_or(usual, |limit| limit * limits.share.get());
    let speed = if limits.can_raise { speed } else { speed.min(usual) };
    limits.top_speed.map_or(speed, |top| speed.min(top.get()))
}

/// `50`, `30 mph`, `walk`, `DE:rural`, `DE:zone30` or `DE:zone:30`, in km/h.
fn limit(limits: &Limits, value: &str) -> Option<f32> {
    let last = value.rsplit(':').next()?;
    let named = limits.named.get(value).or_else(|| limits.named.get(last));
    named.map(|limit| limit.get()).or_else(|| units::km_per_hour(last.trim_start_matches("zone")))
}
