-- On the cluster where roads and facilities are edited. It needs wal_level = logical.

CREATE TABLE edges (id bigint PRIMARY KEY, source bigint, target bigint, cost float8, reverse_cost float8);
CREATE TABLE facilities (id bigint PRIMARY KEY, edge_id bigint, fraction float8);

CREATE PUBLICATION network FOR TABLE edges, facilities;
