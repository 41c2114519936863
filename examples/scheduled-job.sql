-- Keeps the table restaurant_couriers current with pg_cron, and logs who came and went. It needs a loaded
-- network, and pg_cron in shared_preload_libraries.

CREATE EXTENSION IF NOT EXISTS pg_cron;

CREATE TABLE restaurant_couriers (
    facility_id bigint, object_id bigint, since timestamptz DEFAULT now(), PRIMARY KEY (facility_id, object_id)
);

CREATE TABLE courier_events (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    facility_id bigint, object_id bigint, change text, distance float8, logged_at timestamptz DEFAULT now()
);

-- One transaction: the table and the log change together, and a run that fails changes neither.
CREATE PROCEDURE sync_couriers()
BEGIN ATOMIC
    -- A run waits for another before it lists the facilities, so that it misses none that came meanwhile.
    SELECT pg_advisory_xact_lock('restaurant_couriers'::regclass::oid::bigint);
    INSERT INTO courier_events (facility_id, object_id, change, distance)
    SELECT * FROM brknn_sync('restaurant_couriers', ARRAY(SELECT id FROM facilities), 10);
END;

SELECT cron.schedule('sync_couriers', '* * * * *', 'CALL sync_couriers()');
