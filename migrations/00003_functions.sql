-- +goose Up

-- Events wait here, written in the transaction of their cause, until every
-- destination has them.
CREATE TABLE cdr.outbox (
    position    bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    event_id    uuid NOT NULL,
    event_type  text NOT NULL,
    subject     text NOT NULL,
    occurred_at timestamptz(3) NOT NULL DEFAULT clock_timestamp(),
    traceparent text NOT NULL,
    data        json NOT NULL,
    sent_to     text[] NOT NULL DEFAULT '{}'
);

CREATE TYPE cdr.audit_entry_type AS ENUM ('CHAIN_VERIFY_OK', 'CHAIN_BREAK_DETECTED', 'TRANSPARENCY_ANCHORED',
    'SCHEMA_CHANGED', 'KEY_ROTATED', 'EXPORT_REPLAYED', 'ADJUSTMENT_ISSUED',
    'PARKED_SHOWN', 'PARKED_RESUBMITTED', 'PARKED_WRITTEN_OFF', 'JOB_REQUESTED', 'JOB_APPROVED', 'JOB_CANCELLED',
    'STREAM_REPLAYED', 'RANGE_VERIFIED', 'EXPORT_DOWNLOADED', 'NUMBER_SEARCHED',
    'PRICING_CHANGED', 'BALANCE_TOPPED_UP', 'INVOICE_VOIDED', 'INVOICE_REISSUED',
    'MONTH_ARCHIVED', 'MONTH_RESTORED', 'HOLD_PLACED', 'HOLD_LIFTED', 'HOLD_WAIVED');

CREATE TABLE cdr.audit_entries (
    audit_id      uuid PRIMARY KEY,
    entry_type    cdr.audit_entry_type NOT NULL,
    bucket_hour   timestamptz,
    operator_id   text COLLATE "C",
    details       jsonb NOT NULL,
    actor_user_id text,
    trace_id      text,
    occurred_at   timestamptz(3) NOT NULL
);
CREATE INDEX ON cdr.audit_entries (entry_type, occurred_at);
SELECT cdr.make_append_only('cdr.audit_entries');

-- How far the verification that is under way has come. Empty between two.
CREATE TABLE cdr.verify_progress (
    operator_id text COLLATE "C" PRIMARY KEY,
    next_hour   timestamptz, -- null once the chain is done
    findings    jsonb NOT NULL
);

-- The functions whose last pass failed. Kept here so that it can raise an
-- alert after the function has scaled to zero.
CREATE TABLE cdr.failing_functions (
    function_name text PRIMARY KEY,
    cause         text NOT NULL,
    since         timestamptz(3) NOT NULL DEFAULT clock_timestamp()
);

-- A file's newest step says whether it is due. Its state is that too, until the
-- regulator accepts or rejects it, which is final.
CREATE VIEW cdr.deliveries AS
SELECT export_id, coalesce(verdict, step, 'PENDING') AS state, coalesce(step, 'PENDING') IN ('PENDING', 'UPLOADING', 'FAILED') AS due,
       coalesce(step, 'PENDING') AS step, stepped_at, channel, delivered_at, acked_at, tries, last_error,
       verdict = 'REJECTED' AND NOT EXISTS (SELECT FROM cdr.exports later WHERE later.replaces = e.export_id) AS unreplaced
FROM cdr.exports e, LATERAL (
    SELECT (array_agg(delivery_state ORDER BY step_id DESC))[1] AS step, max(occurred_at) AS stepped_at,
           (array_agg(delivery_state ORDER BY step_id) FILTER (WHERE delivery_state IN ('ACKED', 'REJECTED')))[1] AS verdict,
           (array_agg(delivery_state ORDER BY step_id DESC) FILTER (WHERE delivery_state IN ('DELIVERED_SFTP', 'DELIVERED_API')))[1] AS channel,
           (array_agg(error_reason ORDER BY step_id DESC) FILTER (WHERE error_reason IS NOT NULL))[1] AS last_error,
           max(occurred_at) FILTER (WHERE delivery_state IN ('DELIVERED_SFTP', 'DELIVERED_API')) AS delivered_at,
           min(occurred_at) FILTER (WHERE delivery_state = 'ACKED') AS acked_at,
           count(*) FILTER (WHERE delivery_state = 'UPLOADING') AS tries
    FROM cdr.delivery_steps d WHERE d.export_id = e.export_id) steps;

-- What the alerts watch. Views let project-dlr, which always runs, report it
-- without any right to the tables behind them.
CREATE VIEW cdr.export_health AS
SELECT operator_id, sum(highest - files)::bigint AS missing_numbers, min(oldest_undelivered) AS oldest_undelivered,
       sum(rejected)::bigint AS rejected, min(oldest_unanswered) AS oldest_unanswered
FROM (
    SELECT operator_id, max(file_sequence_number) AS highest, count(*) AS files, count(*) FILTER (WHERE unreplaced) AS rejected,
           min(last_bucket_hour) FILTER (WHERE due AND state <> 'ACKED') AS oldest_undelivered,
           min(delivered_at) FILTER (WHERE state IN ('DELIVERED_SFTP', 'DELIVERED_API')) AS oldest_unanswered
    FROM cdr.exports JOIN cdr.deliveries USING (export_id) GROUP BY operator_id, series) series
GROUP BY operator_id;

CREATE VIEW cdr.verification_health AS
SELECT occurred_at AS verified_at,
       greatest((details ->> 'breaks')::bigint, (SELECT sum((findings ->> 'breaks')::bigint) FROM cdr.verify_progress), 0)::bigint AS breaks
FROM (SELECT) one LEFT JOIN (
    SELECT * FROM cdr.audit_entries WHERE entry_type IN ('CHAIN_VERIFY_OK', 'CHAIN_BREAK_DETECTED')
    ORDER BY occurred_at DESC, audit_id DESC LIMIT 1) last ON true;

-- +goose StatementBegin
DO $$
BEGIN
    IF to_regrole('cdr_verifier') IS NULL THEN
        CREATE ROLE cdr_verifier NOLOGIN IN ROLE cdr_reader;
    END IF;
EXCEPTION WHEN duplicate_object OR unique_violation THEN
    NULL;
END $$;
-- +goose StatementEnd

GRANT SELECT ON cdr.deliveries TO cdr_reader, cdr_exporter, cdr_signer, cdr_courier;
GRANT SELECT ON cdr.audit_entries, cdr.export_health, cdr.verification_health TO cdr_reader;
GRANT SELECT ON cdr.export_health, cdr.verification_health TO cdr_intake;
GRANT INSERT ON cdr.audit_entries TO cdr_verifier, cdr_intake;
GRANT SELECT, INSERT, UPDATE, DELETE ON cdr.verify_progress TO cdr_verifier;
GRANT SELECT, INSERT, UPDATE (sent_to), DELETE ON cdr.outbox
    TO cdr_intake, cdr_sealer, cdr_exporter, cdr_signer, cdr_courier, cdr_verifier;
GRANT SELECT, INSERT, UPDATE (cause), DELETE ON cdr.failing_functions
    TO cdr_intake, cdr_sealer, cdr_exporter, cdr_signer, cdr_courier, cdr_verifier;
-- The first receipt of an operator that is new in the config file starts its chain.
GRANT INSERT ON cdr.ledger, cdr.chains TO cdr_intake;
