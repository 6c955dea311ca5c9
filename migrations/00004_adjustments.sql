-- +goose Up

-- One row an adjustment, keyed by the version that it replaces: of two that race, one wins.
CREATE TABLE cdr.adjustment_keys (
    original_hour     timestamptz NOT NULL,
    original_sequence bigint NOT NULL,
    bucket_hour       timestamptz NOT NULL,
    cdr_sequence      bigint NOT NULL,
    depth             bigint NOT NULL, -- 1 for a message's first
    cdr_id            uuid NOT NULL,
    message_id        uuid NOT NULL,
    operator_id       text COLLATE "C" NOT NULL,
    PRIMARY KEY (operator_id, original_hour, original_sequence),
    UNIQUE (message_id, depth)
);

CREATE INDEX ON cdr.records (operator_id, bucket_hour, cdr_sequence) WHERE adjustment_of IS NOT NULL;
CREATE INDEX ON cdr.records (operator_id, bucket_hour, cdr_sequence) WHERE charge_amount IS NULL;
-- For the search by phone number. Autovacuum fills it in, so that appends do not pay as they would for a B-tree.
CREATE INDEX ON cdr.records USING brin (
    msisdn_hash_to bytea_bloom_ops (n_distinct_per_range = 512),
    msisdn_hash_from bytea_bloom_ops (n_distinct_per_range = 512)) WITH (pages_per_range = 32, autosummarize = on);

-- Work that is long, or that waits for a second person.
CREATE TABLE cdr.jobs (
    job_id          uuid PRIMARY KEY,
    kind            text NOT NULL CHECK (kind IN ('RE_RATE', 'REPRICE', 'ADJUSTMENT', 'SCHEMA_CHANGE')),
    request         jsonb NOT NULL,
    secret          bytea,           -- encrypted: the part of the request that may hold a phone number
    pricing_version bigint NOT NULL, -- whose tariffs a re-rate applies
    requested_by    text NOT NULL,
    ticket_id       text NOT NULL,
    reason          text NOT NULL,
    requested_at    timestamptz(3) NOT NULL,
    -- Only these change.
    state           text NOT NULL CHECK (state IN ('AWAITING_APPROVAL', 'RUNNING', 'DONE', 'CANCELLED')),
    approved_by     text CHECK (lower(approved_by) <> lower(requested_by)),
    approved_at     timestamptz(3),
    finished_at     timestamptz(3)
);
CREATE UNIQUE INDEX ON cdr.jobs (pricing_version) WHERE kind = 'REPRICE';
CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE OR UPDATE OF job_id, kind, request, secret, pricing_version,
    requested_by, ticket_id, reason, requested_at ON cdr.jobs FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change();
CREATE TRIGGER forward_only BEFORE UPDATE ON cdr.jobs FOR EACH ROW
    WHEN (OLD.state IN ('DONE', 'CANCELLED') OR NEW.state = 'AWAITING_APPROVAL'
       OR OLD.state = 'AWAITING_APPROVAL' AND NEW.state <> 'CANCELLED' AND NEW.approved_by IS NULL
       OR OLD.state = 'RUNNING' AND NEW.approved_by IS DISTINCT FROM OLD.approved_by)
    EXECUTE FUNCTION cdr.refuse_change();

-- How far a re-rate has come in each chain. It commits with the rows that it counts.
CREATE TABLE cdr.job_progress (
    job_id        uuid NOT NULL REFERENCES cdr.jobs,
    operator_id   text COLLATE "C" NOT NULL,
    past_hour     timestamptz NOT NULL,
    past_sequence bigint NOT NULL,
    end_hour      timestamptz NOT NULL, -- the chain's head when the job was asked for
    end_sequence  bigint NOT NULL,
    effect        jsonb NOT NULL DEFAULT '{}',
    PRIMARY KEY (job_id, operator_id)
);

-- The encoder's settings: for each export type, the change that was approved last.
CREATE VIEW cdr.active_schemas AS
SELECT DISTINCT ON (request #>> '{schema,exportType}') request -> 'schema' AS settings, approved_at
FROM cdr.jobs WHERE kind = 'SCHEMA_CHANGE' AND state = 'DONE'
ORDER BY request #>> '{schema,exportType}', approved_at DESC, job_id DESC;

-- Every answer of the regulator. Each takes effect once.
CREATE TABLE cdr.answers (
    export_id   uuid NOT NULL REFERENCES cdr.export_signatures,
    receipt_id  text NOT NULL,
    status      text NOT NULL CHECK (status IN ('VERIFIED', 'INTEGRITY_MISMATCH', 'SCHEMA_REJECTED', 'UNKNOWN')),
    file_sha256 cdr.hash NOT NULL,
    detail      text NOT NULL,
    decisive    boolean NOT NULL, -- it made the file ACKED or REJECTED
    received_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (export_id, receipt_id, status)
);

-- The rejected files that are to be encoded again.
CREATE TABLE cdr.reissues (
    export_id uuid PRIMARY KEY REFERENCES cdr.export_signatures
);

SELECT cdr.make_append_only(name) FROM unnest('{cdr.adjustment_keys, cdr.answers, cdr.reissues}'::regclass[]) AS name;

-- The answer to each write of the API that came with an Idempotency-Key.
CREATE TABLE cdr.request_keys (
    request_key cdr.hash PRIMARY KEY, -- of the caller and the key
    fingerprint cdr.hash NOT NULL,    -- of the request, keyed by the key itself
    claimed_at  timestamptz NOT NULL DEFAULT now(),
    status      integer,              -- null while it is under way
    body        bytea
);
CREATE INDEX ON cdr.request_keys (claimed_at);

-- +goose StatementBegin
DO $$
DECLARE
    statement text;
BEGIN
    FOREACH statement IN ARRAY ARRAY[
        'cdr_adjuster NOLOGIN IN ROLE cdr_reader',
        'cdr_api NOLOGIN IN ROLE cdr_adjuster, cdr_intake, cdr_courier, cdr_pricing'
    ] LOOP
        CONTINUE WHEN to_regrole(split_part(statement, ' ', 1)) IS NOT NULL;
        BEGIN
            EXECUTE 'CREATE ROLE ' || statement;
        EXCEPTION WHEN duplicate_object OR unique_violation THEN
            NULL;
        END;
    END LOOP;
END $$;
-- +goose StatementEnd

GRANT SELECT ON cdr.adjustment_keys, cdr.active_schemas, cdr.reissues TO cdr_reader, cdr_exporter;
GRANT SELECT ON cdr.answers TO cdr_reader, cdr_exporter, cdr_signer, cdr_courier;
GRANT SELECT ON cdr.export_signatures TO cdr_exporter;
GRANT SELECT ON cdr.jobs, cdr.job_progress TO cdr_reader;
GRANT INSERT ON cdr.answers, cdr.reissues TO cdr_courier;

GRANT USAGE ON SCHEMA billing TO cdr_adjuster;
GRANT SELECT ON ALL TABLES IN SCHEMA billing TO cdr_adjuster;
GRANT UPDATE (open_hour, record_count, next_prev, frontier) ON cdr.chains TO cdr_adjuster;
GRANT INSERT ON cdr.records, cdr.adjustment_keys, cdr.audit_entries TO cdr_adjuster;
GRANT INSERT, UPDATE (state, approved_by, approved_at, finished_at) ON cdr.jobs TO cdr_adjuster;
GRANT INSERT, UPDATE (past_hour, past_sequence, effect) ON cdr.job_progress TO cdr_adjuster;
GRANT SELECT, INSERT, UPDATE (sent_to), DELETE ON cdr.outbox TO cdr_adjuster;
GRANT SELECT, INSERT, UPDATE (cause), DELETE ON cdr.failing_functions TO cdr_adjuster;

GRANT USAGE ON SCHEMA cdr TO cdr_pricing;
GRANT INSERT ON cdr.outbox TO cdr_pricing;
GRANT SELECT, INSERT, UPDATE, DELETE ON cdr.request_keys TO cdr_api;
