-- Schedules that this server releases as a witness. No backup holds these rows.
CREATE TABLE witnessed_schedules (
    hub BLOB NOT NULL,
    operational_key BLOB NOT NULL,
    serial BIGINT NOT NULL,
    starts_at BIGINT NOT NULL,
    ends_at BIGINT NOT NULL,
    lifetime BIGINT NOT NULL,
    -- The invites of its other witnesses, one on each line.
    other_witnesses TEXT NOT NULL,
    sealed BLOB NOT NULL,
    PRIMARY KEY (hub, operational_key)
);

-- Those of `records` that are a schedule's entries.
CREATE TABLE schedule_entries (
    id BLOB PRIMARY KEY,
    hub BLOB NOT NULL,
    operational_key BLOB NOT NULL,
    serial BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
) WITHOUT ROWID;
CREATE INDEX schedule_entries_by_hub ON schedule_entries (hub, operational_key);
