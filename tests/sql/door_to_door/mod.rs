//! What a trip costs besides its roads: turns, delays, the way to the door, and the direction that it starts in.

mod answers;
mod doors;
mod turns;
