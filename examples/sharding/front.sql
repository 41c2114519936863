-- On the cluster that clients connect to, with the psql variables shard0 and shard1 (connection
-- strings). It has no data and does not need brknn. PL/Proxy takes a power of two of shards.

CREATE EXTENSION plproxy;
CREATE SERVER shards FOREIGN DATA WRAPPER plproxy OPTIONS (p0 :'shard0', p1 :'shard1');
CREATE USER MAPPING FOR CURRENT_USER SERVER shards;

CREATE FUNCTION brknn_batch(facility_ids bigint[], k integer, max_distance float8 = NULL)
RETURNS TABLE (facility_id bigint, object_id bigint, distance float8) LANGUAGE plproxy AS $$
    CLUSTER 'shards';
    RUN ON ALL;
    SELECT * FROM brknn_batch(facility_ids, k, 'default', NULL, max_distance);
$$;

CREATE FUNCTION counts_by_shard(facility_ids bigint[], k integer, max_distance float8)
RETURNS TABLE (facility_id bigint, object_count bigint) LANGUAGE plproxy AS $$
    CLUSTER 'shards';
    RUN ON ALL;
    SELECT * FROM brknn_count(facility_ids, k, 'default', NULL, max_distance);
$$;

CREATE FUNCTION brknn_count(facility_ids bigint[], k integer, max_distance float8 = NULL)
RETURNS TABLE (facility_id bigint, object_count bigint)
BEGIN ATOMIC
    SELECT c.facility_id, sum(c.object_count)::bigint FROM counts_by_shard(facility_ids, k, max_distance) c GROUP BY 1;
END;

CREATE FUNCTION objects_near_by_shard(vertex_id bigint, k integer, max_distance float8)
RETURNS TABLE (object_id bigint, distance float8) LANGUAGE plproxy AS $$
    CLUSTER 'shards';
    RUN ON ALL;
    SELECT object_id, distance FROM brknn_objects_near(vertex_id, k, 'default', NULL, max_distance);
$$;

-- The k nearest of all are among the k nearest of their own shards.
CREATE FUNCTION brknn_objects_near(place bigint, k integer, max_distance float8 = NULL)
RETURNS TABLE (object_id bigint, distance float8, rank integer)
BEGIN ATOMIC
    SELECT n.object_id, n.distance, row_number() OVER (ORDER BY n.distance, n.object_id)::integer
    FROM objects_near_by_shard(place, k, max_distance) n ORDER BY 3 LIMIT k;
END;

-- Each object lives on exactly one shard.
CREATE FUNCTION move_object(object_id bigint, on_edge bigint, at_fraction float8) RETURNS bigint LANGUAGE plproxy AS $$
    CLUSTER 'shards';
    RUN ON hashint8(object_id);
    SELECT move_object(object_id, on_edge, at_fraction);
$$;
