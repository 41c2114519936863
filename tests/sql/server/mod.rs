//! brknn beside other connections, roles and settings.

mod bystanders;
mod commits;
mod limits;
mod printing;
mod projections;
mod restores;
mod roles;
mod serializable;
mod tracking;
mod views;
mod waiting;
mod warnings;
