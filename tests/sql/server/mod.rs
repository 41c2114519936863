//! brknn beside other connections, roles and settings.

mod bystanders;
mod commits;
mod roles;
mod serializable;
mod views;
mod waiting;
