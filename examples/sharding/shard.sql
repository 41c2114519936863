-- On each shard, with the psql variables publisher (a connection string) and name (different for each).

CREATE TABLE edges (id bigint PRIMARY KEY, source bigint, target bigint, cost float8, reverse_cost float8);
CREATE TABLE facilities (id bigint PRIMARY KEY, edge_id bigint, fraction float8);
CREATE TABLE moving_objects (id bigint PRIMARY KEY, edge_id bigint, fraction float8);
CREATE INDEX ON moving_objects (edge_id);

CREATE FUNCTION move_object(object_id bigint, on_edge bigint, at_fraction float8) RETURNS bigint
BEGIN ATOMIC
    INSERT INTO moving_objects VALUES (object_id, on_edge, at_fraction)
    ON CONFLICT (id) DO UPDATE SET edge_id = on_edge, fraction = at_fraction RETURNING id;
END;

-- The tables are still empty. Replicated rows are tracked like any other writes.
CREATE EXTENSION brknn;
SELECT network, tracked FROM brknn_load();

CREATE SUBSCRIPTION :"name" CONNECTION :'publisher' PUBLICATION network;
