-- Keeps the table facility_couriers current with pg_cron. It needs a loaded network, and pg_cron in
-- shared_preload_libraries.

CREATE EXTENSION IF NOT EXISTS pg_cron;

CREATE TABLE facility_couriers (facility_id bigint, object_id bigint, distance float8, as_of timestamptz);

-- One transaction: readers see the old rows or the new ones, and a run that fails changes nothing.
CREATE PROCEDURE refresh_facility_couriers()
BEGIN ATOMIC
    DELETE FROM facility_couriers;
    INSERT INTO facility_couriers SELECT *, now() FROM brknn_batch(ARRAY(SELECT id FROM facilities), 10);
END;

SELECT cron.schedule('facility_couriers', '* * * * *', 'CALL refresh_facility_couriers()');
