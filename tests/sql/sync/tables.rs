//! Ordinary tables of members work. A wrong one gets a clear error, and loses nothing.

use brknn_harness::Db;
use postgres::error::SqlState as Code;

use super::{MEMBERS, MOVE, SYNC, check, check_thrice, with_members};
use crate::grid::{self, refuses};
use crate::hint::Hint;

#[track_caller]
fn refuses_and_keeps(db: &mut Db, table: &str, code: Code, words: &str) {
    let rows = format!("SELECT t::text FROM {table} t ORDER BY 1");
    let before = db.lines(&rows);
    refuses(db, &SYNC.replace("members", table), code, &[words]);
    assert_eq!(db.lines(&rows), before);
}

#[test]
fn tables_of_many_shapes_work() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE DOMAIN positive AS int CHECK (VALUE > 0)");
    for table in [
        "CREATE TABLE members (note text DEFAULT 'new', object_id positive, facility_id smallint, PRIMARY KEY (facility_id, object_id))",
        "CREATE TEMP TABLE members (facility_id text, object_id numeric(9))",
        "CREATE UNLOGGED TABLE members (facility_id char(5), object_id real)",
        "CREATE TABLE members (facility_id bigint REFERENCES facilities, object_id bigint REFERENCES moving_objects)",
        // Rows of different parts have the same ctid.
        "CREATE TABLE members (facility_id int, object_id int) PARTITION BY RANGE (facility_id);
         CREATE TABLE low PARTITION OF members FOR VALUES FROM (0) TO (6); CREATE TABLE high PARTITION OF members DEFAULT",
        "CREATE TABLE members (facility_id int, object_id int); CREATE TABLE heir (more int) INHERITS (members);
         INSERT INTO heir SELECT facility_id, object_id FROM brknn_batch('{1, 2, 3}', 3);
         INSERT INTO members SELECT facility_id, object_id FROM brknn_batch('{4, 5}', 5)",
        "CREATE TABLE members (facility_id int, object_id int); CREATE TABLE routed () INHERITS (members);
         CREATE RULE route AS ON INSERT TO members DO INSTEAD INSERT INTO routed VALUES (new.*)",
    ] {
        db.run(table);
        check_thrice(&mut db);
        db.run("DROP TABLE members CASCADE");
    }
    db.run(r#"CREATE SCHEMA "a; b"; CREATE TABLE "a; b"."Who's in" (facility_id int, object_id int UNIQUE)"#);
    let nearest = r#"SELECT count(*) > 0 FROM brknn_sync('"a; b"."Who''s in"', ARRAY(SELECT id FROM facilities), 1)"#;
    assert_eq!(db.text(&format!("{nearest}; {MOVE}; {nearest}; {nearest}")), "t t f");
}

#[test]
fn a_wrong_table_is_refused() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE TABLE pairs AS SELECT 1 facility_id, -1 object_id; CREATE VIEW shown AS TABLE pairs;
         CREATE MATERIALIZED VIEW stored AS TABLE pairs; CREATE TABLE half AS SELECT 1 facility_id;
         CREATE TABLE dated AS SELECT 1 facility_id, current_date object_id;
         CREATE FOREIGN DATA WRAPPER nothing; CREATE SERVER nowhere FOREIGN DATA WRAPPER nothing;
         CREATE TABLE parent (LIKE pairs); CREATE FOREIGN TABLE far () INHERITS (parent) SERVER nowhere",
    );
    for (table, code, words) in [
        ("shown", Code::WRONG_OBJECT_TYPE, "public.shown is not a table"),
        ("stored", Code::WRONG_OBJECT_TYPE, "public.stored is not a table"),
        ("half", Code::UNDEFINED_COLUMN, "no column object_id"),
        ("facilities", Code::UNDEFINED_COLUMN, "no column facility_id"),
        ("dated", Code::DATATYPE_MISMATCH, "type date"),
    ] {
        refuses_and_keeps(&mut db, table, code, words);
    }
    for (table, named) in [("parent", "public.far"), ("edges_pkey", "edges_pkey"), ("7", "OID 7")] {
        refuses(&mut db, &SYNC.replace("members", table), Code::WRONG_OBJECT_TYPE, &[named]);
    }
    for table in ["edges", "facilities", "moving_objects"] {
        db.run(&format!("ALTER TABLE {table} ADD facility_id int DEFAULT 1, ADD object_id serial"));
        refuses_and_keeps(&mut db, table, Code::INVALID_PARAMETER_VALUE, "of network \"default\"");
    }
    db.run("CREATE VIEW derived AS SELECT object_id id, 1 vertex_id FROM pairs");
    for table in ["pairs", "moving_objects"] {
        let sync = format!("SELECT brknn_sync('{table}', '{{1}}', 1, objects => 'derived')");
        refuses(&mut db, &sync, Code::INVALID_PARAMETER_VALUE, &[table]);
    }
    Hint::of_error(&mut db, &SYNC.replace("members", "shown"), "a table of its own").follow(&mut db);
    check_thrice(&mut db);
}

#[test]
fn nulls_repeats_and_misfits_are_refused_until_mended() {
    let (_cluster, mut db) = with_members();
    check(&mut db);
    for (fault, code, words) in [
        ("INSERT INTO members VALUES (1, NULL), (NULL, 1)", Code::NULL_VALUE_NOT_ALLOWED, "delete such rows"),
        ("INSERT INTO members TABLE members LIMIT 5", Code::UNIQUE_VIOLATION, "keep one row of each pair"),
        ("INSERT INTO members VALUES (99, 1), (99, 1)", Code::UNIQUE_VIOLATION, "keep one row of each pair"),
        (
            "ALTER TABLE members ALTER object_id TYPE int; UPDATE moving_objects SET id = 1e10 WHERE id = 1",
            Code::DATATYPE_MISMATCH,
            "a type that holds the ids",
        ),
    ] {
        db.run(&format!("{fault}; {MOVE}"));
        refuses_and_keeps(&mut db, "members", code, words);
        Hint::of_error(&mut db, SYNC, words).follow(&mut db);
        check_thrice(&mut db);
    }
    assert_eq!(db.text("SELECT DISTINCT pg_typeof(object_id)::text FROM members"), "bigint");
    db.run("CREATE TABLE vans AS SELECT 'van' id, 1 vertex_id");
    let vans = "SELECT count(*) FROM brknn_sync_text('members', '{1}', 12, objects => 'vans') WHERE change = 'enter'";
    Hint::of_error(&mut db, vans, "a type that holds the ids").follow(&mut db);
    assert_eq!(db.text(&format!("BEGIN; {vans}; ROLLBACK")), "1");
    db.run("INSERT INTO members VALUES (1, '007')");
    refuses_and_keeps(&mut db, "members", Code::DATATYPE_MISMATCH, "brknn_sync_text");
    assert_eq!(db.text(&SYNC.replace("sync", "sync_text")), "1|007|exit|NULL");
}

#[test]
fn no_cast_changes_an_id() {
    let (_cluster, mut db) = grid::loaded();
    for (id, column, code) in [
        ("'007'", "bigint", Code::DATATYPE_MISMATCH),
        ("7", "uuid", Code::DATATYPE_MISMATCH),
        ("upper(md5('a')::uuid::text)", "uuid", Code::DATATYPE_MISMATCH),
        ("'a '", "char(5)", Code::DATATYPE_MISMATCH),
        ("'ab '", "varchar(2)", Code::OBJECT_NOT_IN_PREREQUISITE_STATE),
        ("'abc'", "varchar(2)", Code::STRING_DATA_RIGHT_TRUNCATION),
        ("17", "numeric(5, -1)", Code::OBJECT_NOT_IN_PREREQUISITE_STATE),
        ("16777217", "real", Code::DATA_EXCEPTION),
    ] {
        db.run(&format!("CREATE TABLE one AS SELECT {id} id, 1 vertex_id; CREATE TABLE members (facility_id int, object_id {column})"));
        refuses(&mut db, "SELECT brknn_sync_text('members', '{1}', 12, objects => 'one')", code, &[]);
        assert_eq!(db.text("TABLE members; DROP TABLE one, members"), "");
    }
}

#[test]
fn triggers_fire_but_may_not_swallow_or_alter_a_write() {
    let (_cluster, mut db) = with_members();
    db.run("CREATE TABLE fired (operation text); CREATE TABLE elsewhere (LIKE members)");
    let trigger = |when: &str, body: &str| {
        format!(
            "CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {body}; END';
             CREATE TRIGGER meddle {when} ON members FOR EACH ROW EXECUTE FUNCTION meddle()"
        )
    };
    db.run(&trigger("AFTER INSERT OR DELETE", "INSERT INTO fired VALUES (TG_OP); RETURN NULL"));
    let first = check(&mut db);
    db.run(MOVE);
    assert_eq!(first + check(&mut db), db.lines("TABLE fired").len());
    db.run(&format!("DROP FUNCTION meddle CASCADE; {MOVE}"));
    for meddling in [
        trigger("BEFORE INSERT", "RETURN NULL"),
        trigger("BEFORE DELETE", "RETURN NULL"),
        trigger("BEFORE INSERT", "new.object_id := -new.object_id; RETURN new"),
        trigger("AFTER DELETE", "INSERT INTO members VALUES (old.*); RETURN NULL"),
        "CREATE RULE meddle AS ON DELETE TO members DO INSTEAD NOTHING".into(),
        "CREATE RULE meddle AS ON INSERT TO members DO INSTEAD INSERT INTO elsewhere VALUES (new.*)".into(),
    ] {
        db.run(&meddling);
        refuses_and_keeps(&mut db, "members", Code::OBJECT_NOT_IN_PREREQUISITE_STATE, "does not keep");
        Hint::of_error(&mut db, SYNC, "a table of its own").follow(&mut db);
        db.run("DROP FUNCTION IF EXISTS meddle CASCADE; DROP RULE IF EXISTS meddle ON members");
    }
    check_thrice(&mut db);
}

#[test]
fn the_caller_writes_with_its_own_privileges_and_row_security() {
    let (cluster, mut db) = grid::loaded();
    db.run(&format!(
        "{MEMBERS}; ALTER TABLE members ADD writer text DEFAULT current_user;
         CREATE ROLE job LOGIN; GRANT ALL ON edges, facilities, moving_objects, members TO job"
    ));
    let mut job = cluster.connect_to("postgres", "job");
    check_thrice(&mut job);
    assert_eq!(db.text("SELECT DISTINCT writer FROM members"), "job");
    // There is nothing to write, and they are needed all the same.
    for (privilege, table) in [
        ("SELECT", "members"),
        ("INSERT", "members"),
        ("DELETE", "members"),
        ("SELECT", "edges"),
        ("SELECT", "moving_objects"),
    ] {
        db.run(&format!("REVOKE {privilege} ON {table} FROM job"));
        refuses(&mut job, SYNC, Code::INSUFFICIENT_PRIVILEGE, &[table]);
        db.run(&format!("GRANT {privilege} ON {table} TO job"));
    }

    db.run("ALTER TABLE members ENABLE ROW LEVEL SECURITY; CREATE POLICY everything ON members USING (true)");
    check_thrice(&mut job);
    db.run("CREATE ROLE keeper; ALTER TABLE members OWNER TO keeper; REVOKE USAGE ON SCHEMA public FROM PUBLIC; GRANT USAGE ON SCHEMA public TO job");
    Hint::of_error(&mut job, SYNC, "Let it use the schema").follow(&mut db);
    check_thrice(&mut job);
    db.run(MOVE);
    for (policy, code, words) in [
        ("SELECT USING (facility_id > 2)", Code::INSUFFICIENT_PRIVILEGE, "hides rows"),
        ("INSERT WITH CHECK (false)", Code::INSUFFICIENT_PRIVILEGE, "row-level security"),
        ("DELETE USING (false)", Code::OBJECT_NOT_IN_PREREQUISITE_STATE, "does not keep"),
    ] {
        db.run(&format!("CREATE POLICY narrow ON members AS RESTRICTIVE FOR {policy}"));
        refuses_and_keeps(&mut job, "members", code, words);
        db.run("DROP POLICY narrow ON members");
    }
    db.run(
        "ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON moving_objects USING (id <= 10)",
    );
    check(&mut job);
    assert_eq!(db.text("SELECT count(*), max(object_id) FROM members"), "30|10");
}

#[test]
fn exits_from_all_partitions_take_one_statement() {
    let (_cluster, mut db) = crate::grid::loaded();
    let parts = (0..8)
        .map(|n| format!("CREATE TABLE part_{n} PARTITION OF parted FOR VALUES WITH (modulus 8, remainder {n});"));
    db.run(&format!(
        "CREATE TABLE parted (facility_id int, object_id int) PARTITION BY HASH (object_id); {}
         CREATE FUNCTION say() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE 'deleting'; RETURN NULL; END $$;
         CREATE TRIGGER say AFTER DELETE ON parted EXECUTE FUNCTION say();
         SELECT brknn_sync('parted', ARRAY(SELECT id FROM facilities), 3)",
        parts.collect::<String>()
    ));
    // Each address is also that of a row that stays, in another partition.
    db.run("SELECT brknn_sync('parted', ARRAY(SELECT id FROM facilities WHERE id % 2 = 0), 3)");
    assert_eq!(db.notices(), ["NOTICE: deleting"]);
    let expected = "SELECT facility_id, object_id FROM brknn_batch('{2, 4, 6, 8, 10, 12}', 3) ORDER BY 1, 2";
    assert_eq!(db.lines("TABLE parted ORDER BY 1, 2"), db.lines(expected));
}
