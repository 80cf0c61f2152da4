-- Spent nonces as a log, which each server holds in memory. One row is one commit.

-- First, so that a replica of an earlier release can spend no nonce that the copy below would miss.
ALTER TABLE nonces RENAME TO earlier_nonces;

CREATE TABLE nonce_groups (
    -- Rises in the order of the commits. The newest row is never purged.
    id INTEGER PRIMARY KEY,
    -- Random. It tells this row from one that had its id before a failover.
    tag BIGINT NOT NULL,
    -- The latest `keep_until` in the group.
    latest BIGINT NOT NULL,
    -- 16 bytes for each nonce.
    digests BLOB NOT NULL,
    -- Four big-endian bytes for each: by how much its `keep_until` is earlier. Empty if none is.
    leads BLOB NOT NULL
);
CREATE INDEX nonce_groups_by_expiry ON nonce_groups (latest);

-- The last group that was appended on PostgreSQL, where replicas take turns on this one row.
CREATE TABLE nonce_turn (
    one BIGINT PRIMARY KEY CHECK (one = 1),
    id BIGINT NOT NULL,
    tag BIGINT NOT NULL,
    -- The tag of the group before.
    parent BIGINT NOT NULL
);

-- store/db/schema.rs finds a type by the spaces around it.
INSERT INTO nonce_groups (id, tag, latest, digests, leads)
SELECT ROW_NUMBER() OVER (ORDER BY keep_until), keep_until, keep_until,
    CAST(string_agg(digest, '') AS BLOB ), CAST('' AS BLOB )
FROM earlier_nonces GROUP BY keep_until;

DROP TABLE earlier_nonces;
