-- Noticing that the database has gone back, and that the clock has.

-- PostgreSQL's timeline when the store was last served, which every promotion changes.
ALTER TABLE state ADD COLUMN timeline BIGINT NOT NULL DEFAULT 0;
-- When the store was last found to have lost commits, or to have failed over and perhaps lost some.
ALTER TABLE state ADD COLUMN rewound_at BIGINT NOT NULL DEFAULT 0;

-- For each minute of `keep_until` above state.nonce_floor, the span whose nonces may be purged.
CREATE TABLE purged_nonces (
    minute BIGINT PRIMARY KEY,
    earliest BIGINT NOT NULL,
    latest BIGINT NOT NULL
);
