-- Witnesses, and a pool in which each source of records displaces only itself.

-- Who a record is held for. A record stays while it has a hold. An account of 32 bytes is a kept
-- chain's DID; any other is a source of strangers' records in the pool.
CREATE TABLE record_holds (
    id BLOB NOT NULL,
    account BLOB NOT NULL,
    ending BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    size BIGINT NOT NULL,
    PRIMARY KEY (id, account)
) WITHOUT ROWID;
CREATE INDEX record_holds_by_age ON record_holds (account, ending, seq);

-- The sums of each account's holds.
CREATE TABLE record_accounts (
    account BLOB PRIMARY KEY,
    in_pool BIGINT NOT NULL,
    bytes BIGINT NOT NULL,
    ending_bytes BIGINT NOT NULL
) WITHOUT ROWID;
CREATE INDEX record_accounts_by_size ON record_accounts (in_pool, bytes);

-- Classes from 4 up end something. The pool's sources were not noted, so it starts as one.
INSERT INTO record_holds (id, account, ending, seq, size)
    SELECT id, did, CASE WHEN class >= 4 THEN 1 ELSE 0 END, seq, size
    FROM records JOIN chains ON did = signer WHERE keep > 0 AND pool = 0
    UNION
    SELECT id, did, 0, seq, size
    FROM records JOIN chains ON did = cosigner WHERE keep > 0 AND pool = 0;
INSERT INTO record_holds (id, account, ending, seq, size)
    SELECT id, SUBSTR(id, 1, 0), CASE WHEN class >= 4 THEN 1 ELSE 0 END, seq, size
    FROM records WHERE NOT EXISTS (SELECT 1 FROM record_holds WHERE record_holds.id = records.id);
INSERT INTO record_accounts (account, in_pool, bytes, ending_bytes)
    SELECT account, CASE WHEN LENGTH(account) = 32 THEN 0 ELSE 1 END, SUM(size), SUM(size * ending)
    FROM record_holds GROUP BY account;
UPDATE state SET pool_bytes = (SELECT COALESCE(SUM(bytes), 0) FROM record_accounts WHERE in_pool = 1);
DROP INDEX records_in_pool;
ALTER TABLE records DROP COLUMN pool;

-- What is left of a record that was evicted, or that a cap turned away.
CREATE TABLE record_traces (
    did BLOB NOT NULL,
    class BIGINT NOT NULL,
    -- The key or record that it ends, nothing for a notice, and otherwise its own ID.
    target BLOB NOT NULL,
    -- A notice's serial, or a retirement's time negated. Of two, the greater ends more.
    extent BIGINT NOT NULL,
    -- A reader who has not passed this sequence number has missed the record.
    record_seq BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    -- It bears on a kept chain, and so does not age.
    kept BIGINT NOT NULL,
    PRIMARY KEY (did, class, target)
) WITHOUT ROWID;
CREATE INDEX record_traces_by_age ON record_traces (kept, seq);

-- See store/records/losses.rs.
ALTER TABLE state ADD COLUMN lost_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN lost_seq BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN forgotten_at_ms BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN forgotten_seq BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state ADD COLUMN losses_accepted_at BIGINT NOT NULL DEFAULT 0;
-- Rises when the list of kept chains, or of their owners, changes.
ALTER TABLE state ADD COLUMN kept_version BIGINT NOT NULL DEFAULT 0;
ALTER TABLE state DROP COLUMN pool_ending_bytes;
ALTER TABLE state DROP COLUMN endings_dropped;
ALTER TABLE state DROP COLUMN others_dropped;

-- Why a chain was kept was not noted, so each counts as chosen by a person.
UPDATE chains SET keep = 3 WHERE keep > 0;
-- To the day, when a message of the hub was last accepted.
ALTER TABLE chains ADD COLUMN used_at BIGINT NOT NULL DEFAULT 0;
-- The value in `state` when the chain began to be kept.
ALTER TABLE chains ADD COLUMN forgotten_at_ms BIGINT NOT NULL DEFAULT 0;
ALTER TABLE chains ADD COLUMN losses_accepted_at BIGINT NOT NULL DEFAULT 0;
CREATE INDEX chains_by_use ON chains (keep, used_at);

DELETE FROM dropped WHERE ending = 0;
DROP INDEX dropped_by_ordinal;
DROP INDEX dropped_by_seq;
ALTER TABLE dropped DROP COLUMN ordinal;
ALTER TABLE dropped DROP COLUMN ending;
CREATE INDEX dropped_by_seq ON dropped (seq);

-- The peer's last loss that may have hit a chain which is kept here.
ALTER TABLE peer_progress ADD COLUMN missed_at BIGINT NOT NULL DEFAULT 0;

CREATE TABLE witness_tickets (
    hash BLOB PRIMARY KEY,
    expires_at BIGINT NOT NULL,
    -- The hub that spent it.
    hub BLOB NOT NULL
);

-- The hubs that this server is a witness of, and the URL by which their delegations name it.
CREATE TABLE witnessed_hubs (
    hub BLOB NOT NULL,
    url TEXT NOT NULL,
    -- From then on, the hub makes way when the witness is full.
    needed_until BIGINT NOT NULL,
    PRIMARY KEY (hub, url)
);
