-- One schema for SQLite and PostgreSQL; store/schema.rs adapts two keywords.
-- A released migration never changes. No column is ever NULL: absent is zero or empty.
-- A DID is stored as its 32 key bytes. Every `seq` comes from state.seq.

-- One row. Every write transaction locks it, so sequence numbers commit in order.
CREATE TABLE state (
    id BIGINT PRIMARY KEY CHECK (id = 1),
    seq BIGINT NOT NULL,
    hub BLOB NOT NULL,
    -- Sealed, empty text: tells a wrong seal key from the right one. Empty before the first start.
    seal_check BLOB NOT NULL,
    tls_key BLOB NOT NULL,
    tls_certificate TEXT NOT NULL,
    tls_names TEXT NOT NULL,
    filter_salt BLOB NOT NULL,
    pool_bytes BIGINT NOT NULL,
    -- The part of that in revocations, notices and withdrawals.
    pool_ending_bytes BIGINT NOT NULL,
    endings_dropped BIGINT NOT NULL,
    others_dropped BIGINT NOT NULL,
    -- The seq of the latest `dropped` row that moved to the filter.
    folded_seq BIGINT NOT NULL,
    -- Nonces kept until this time or earlier may have been purged.
    nonce_floor BIGINT NOT NULL,
    -- When the store was last restored from a backup, which lost the nonces spent since.
    restored_at BIGINT NOT NULL DEFAULT 0
);

-- What each recent transaction changed: a DID, or the settings if `did` is empty. The random tag
-- tells this history from that of a restored backup, which reuses sequence numbers.
CREATE TABLE changes (
    seq BIGINT PRIMARY KEY,
    tag BIGINT NOT NULL,
    did BLOB NOT NULL
) WITHOUT ROWID;

CREATE TABLE records (
    id BLOB PRIMARY KEY,
    seq BIGINT NOT NULL UNIQUE,
    envelope BLOB NOT NULL,
    signer BLOB NOT NULL,
    -- The hub of a confirmed claim.
    cosigner BLOB NOT NULL,
    class BIGINT NOT NULL,
    serial BIGINT NOT NULL,
    size BIGINT NOT NULL,
    visibility BIGINT NOT NULL,
    -- 0: kept. Otherwise in the strangers' pool, where 1 is evicted before 2.
    pool BIGINT NOT NULL
);
CREATE INDEX records_by_signer ON records (signer, class, size);
CREATE INDEX records_by_cosigner ON records (cosigner, class, size);
CREATE INDEX records_in_pool ON records (pool, seq) WHERE pool > 0;

CREATE TABLE chains (
    did BLOB PRIMARY KEY,
    keep BIGINT NOT NULL,
    -- The filter says that a record of this DID was dropped, and cannot say which.
    doubted BIGINT NOT NULL,
    -- A cap turned away one of its revocations or withdrawals.
    overflowed BIGINT NOT NULL,
    first_seen_at BIGINT NOT NULL
) WITHOUT ROWID;

-- Records that left the pool, by name. An empty `id` stands for those that a cap turned away.
CREATE TABLE dropped (
    did BLOB NOT NULL,
    id BLOB NOT NULL,
    ending BIGINT NOT NULL,
    ordinal BIGINT NOT NULL,
    seq BIGINT NOT NULL,
    PRIMARY KEY (did, id)
) WITHOUT ROWID;
CREATE INDEX dropped_by_ordinal ON dropped (ending, ordinal);
CREATE INDEX dropped_by_seq ON dropped (ending, seq);

-- A Bloom filter, one 64-bit word a row.
CREATE TABLE filter_words (
    word BIGINT PRIMARY KEY,
    bits BIGINT NOT NULL
) WITHOUT ROWID;

-- Every operational key since the last reset. A past key has lost its seed.
CREATE TABLE operational_keys (
    did BLOB PRIMARY KEY,
    stage BIGINT NOT NULL,
    sealed_seed BLOB NOT NULL,
    delegation BLOB NOT NULL,
    first_serial BIGINT NOT NULL
);

CREATE TABLE tokens (
    name TEXT PRIMARY KEY,
    hash BLOB NOT NULL UNIQUE,
    role BIGINT NOT NULL,
    created_at BIGINT NOT NULL
);

CREATE TABLE nonces (
    digest BLOB PRIMARY KEY,
    keep_until BIGINT NOT NULL
) WITHOUT ROWID;
CREATE INDEX nonces_by_expiry ON nonces (keep_until);

CREATE TABLE decisions (
    did BLOB NOT NULL,
    kind BIGINT NOT NULL,
    trust BIGINT NOT NULL,
    note TEXT NOT NULL,
    ask_after_recovery BIGINT NOT NULL,
    confirmed_serial BIGINT NOT NULL,
    decided_at BIGINT NOT NULL,
    decided_by TEXT NOT NULL,
    PRIMARY KEY (did, kind)
);

CREATE TABLE reviews (
    hub BLOB PRIMARY KEY,
    seq BIGINT NOT NULL UNIQUE,
    listed_at BIGINT NOT NULL,
    detail TEXT NOT NULL
);

CREATE TABLE peers (
    url TEXT PRIMARY KEY,
    invite TEXT NOT NULL
);

-- How far the exchange with each configured peer has come.
CREATE TABLE peer_progress (
    url TEXT PRIMARY KEY,
    pulled TEXT NOT NULL,
    pushed BIGINT NOT NULL,
    receipt TEXT NOT NULL
);

-- Every hub that a peer has said it serves.
CREATE TABLE peer_hubs (
    url TEXT NOT NULL,
    hub BLOB NOT NULL,
    PRIMARY KEY (url, hub)
);

-- Revocations, notices and withdrawals of kept chains that a peer dropped before passing them on.
CREATE TABLE peer_gaps (
    did BLOB NOT NULL,
    id BLOB NOT NULL,
    url TEXT NOT NULL,
    PRIMARY KEY (did, id, url)
);

-- Servers that have yet to confirm a hub's records.
CREATE TABLE deliveries (
    url TEXT NOT NULL,
    hub BLOB NOT NULL,
    invite TEXT NOT NULL,
    seq BIGINT NOT NULL,
    PRIMARY KEY (url, hub)
);

CREATE TABLE audit (
    seq BIGINT PRIMARY KEY,
    happened_at BIGINT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    detail TEXT NOT NULL
);
