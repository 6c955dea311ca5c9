-- +goose Up

-- A message that went by another operator after all has a void in its old chain, and a
-- second original in the new one. The first original holds the message's duplicate keys.
CREATE TABLE cdr.reroute_keys (
    bucket_hour     timestamptz NOT NULL,
    cdr_sequence    bigint NOT NULL,
    depth           bigint NOT NULL, -- of the void that it follows
    message_id      uuid NOT NULL,
    source_event_id uuid NOT NULL,
    cdr_id          uuid NOT NULL,
    operator_id     text COLLATE "C" NOT NULL,
    PRIMARY KEY (message_id, depth),
    UNIQUE (operator_id, bucket_hour, cdr_sequence)
);
SELECT cdr.make_append_only('cdr.reroute_keys');

CREATE VIEW cdr.original_keys AS
SELECT message_id, source_event_id, cdr_id, operator_id, bucket_hour, cdr_sequence FROM cdr.receipt_keys
UNION ALL
SELECT message_id, source_event_id, cdr_id, operator_id, bucket_hour, cdr_sequence FROM cdr.reroute_keys;

-- Where each version of a message is. They follow one another by depth, and then by is_original.
CREATE VIEW cdr.version_keys AS
SELECT message_id, 0::bigint AS depth, true AS is_original, cdr_id, operator_id, bucket_hour, cdr_sequence FROM cdr.receipt_keys
UNION ALL
SELECT message_id, depth, false, cdr_id, operator_id, bucket_hour, cdr_sequence FROM cdr.adjustment_keys
UNION ALL
SELECT message_id, depth, true, cdr_id, operator_id, bucket_hour, cdr_sequence FROM cdr.reroute_keys;

-- A receipt that names its message finds its submissions by that. A refused attempt is no part of its message.
ALTER TABLE cdr.submissions ADD refused boolean NOT NULL DEFAULT false;
CREATE INDEX ON cdr.submissions (message_id);

-- Counts the transactions that changed an operator's submissions. While the
-- counts stand still, what was matched outside a lock need not be matched again.
CREATE TABLE cdr.submission_changes (
    operator_id text COLLATE "C" PRIMARY KEY,
    changes     bigint NOT NULL
) WITH (fillfactor = 10);

-- The messages that were submitted and had no record when they were last looked at. Those that still
-- have none are unanswered. The rest are deleted now and then, so that recording a receipt need not.
-- It has no index: it is read whole, and stays small.
CREATE TABLE cdr.awaited (
    submitted_at timestamptz(3) NOT NULL,
    message_id   uuid NOT NULL,
    account_id   uuid,
    audit_id     uuid,                      -- of the write-off
    operator_id  text COLLATE "C" NOT NULL,
    reference    text NOT NULL,             -- the operator's id, with the message's numbers masked
    state        text NOT NULL DEFAULT 'OPEN' CHECK (state IN ('OPEN', 'EXPIRED', 'WRITTEN_OFF'))
);
-- An older submission's account and numbers are encrypted, so an id that may hold a number is left out.
INSERT INTO cdr.awaited (submitted_at, message_id, operator_id, reference)
SELECT DISTINCT ON (message_id, operator_id) coalesce(submitted_at, stored_at), message_id, operator_id,
       CASE WHEN match_key ~ '(\d\D?){9}' THEN '' ELSE match_key END
FROM cdr.submissions s WHERE NOT EXISTS (SELECT FROM cdr.receipt_keys k WHERE k.message_id = s.message_id)
ORDER BY message_id, operator_id, submitted_at;

-- A message waits for a receipt from each operator that it was submitted to.
CREATE VIEW cdr.unanswered AS
SELECT DISTINCT ON (message_id, operator_id) * FROM cdr.awaited a
WHERE (SELECT true FROM cdr.original_keys k WHERE (k.message_id, k.operator_id) = (a.message_id, a.operator_id) LIMIT 1) IS NULL
ORDER BY message_id, operator_id, submitted_at DESC, state DESC;

-- A submission wakes every open entry that it may mend, in quarantine too. An open entry's reason follows its last try.
CREATE INDEX ON cdr.parked (match_key) WHERE state = 'OPEN' AND match_key <> '';
DROP TRIGGER never_emptied ON cdr.parked;
CREATE TRIGGER never_emptied BEFORE TRUNCATE OR UPDATE OF parked_id, fingerprint, outcome, is_submission, operator_id,
    hour, source, line, payload, parked_at ON cdr.parked
    FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change();
CREATE TRIGGER explained_while_open BEFORE UPDATE OF reason, detail, match_key ON cdr.parked FOR EACH ROW
    WHEN (OLD.state <> 'OPEN')
    EXECUTE FUNCTION cdr.refuse_change();

-- A receipt that is recorded as a correction is no original, so it needs a counter.
ALTER TABLE cdr.intake_counts DROP CONSTRAINT intake_counts_counted_check,
    ADD CHECK (counted IN ('received', 'recorded', 'duplicate', 'notFinal'));

ALTER TYPE cdr.audit_entry_type ADD VALUE 'UNANSWERED_EXPIRED';
ALTER TYPE cdr.audit_entry_type ADD VALUE 'UNANSWERED_WRITTEN_OFF';

GRANT SELECT ON cdr.reroute_keys, cdr.original_keys, cdr.version_keys TO cdr_reader, cdr_intake, cdr_exporter;
GRANT SELECT ON cdr.unanswered TO cdr_reader, cdr_intake;

-- Intake holds a repeat to the versions of its message, and can put it in their place.
GRANT SELECT ON cdr.records, cdr.adjustment_keys, cdr.export_quarantine, cdr.archived_months TO cdr_intake;
GRANT INSERT ON cdr.adjustment_keys, cdr.reroute_keys TO cdr_intake;
GRANT UPDATE (refused, payload) ON cdr.submissions TO cdr_intake;
GRANT UPDATE (reason, detail, match_key) ON cdr.parked TO cdr_intake;
GRANT SELECT, INSERT, UPDATE (changes) ON cdr.submission_changes TO cdr_intake;
GRANT SELECT, INSERT, UPDATE (state, audit_id), DELETE ON cdr.awaited TO cdr_intake;
