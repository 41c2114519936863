//! `brknn_pairs` and `brknn_assign`.

mod answers;
mod dispatch;
mod large;
mod reading;

const WEIGHED: &str = r#"columns => '{"origins": {"weight": "pupils"}, "destinations": {"capacity": "seats"}}'"#;
