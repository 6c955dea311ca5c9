-- +goose Up
CREATE SCHEMA cdr;

CREATE TYPE cdr.final_state AS ENUM ('DELIVERED', 'FAILED', 'UNDELIVERED', 'EXPIRED', 'REJECTED');
CREATE TYPE cdr.direction AS ENUM ('MO', 'MT');
CREATE TYPE cdr.encoding AS ENUM ('GSM7', 'UCS2', 'GSM8_LATIN');
CREATE TYPE cdr.charge_type AS ENUM ('MO', 'MT', 'BROADCAST', 'INTERNATIONAL_MT', 'P2P', 'A2P');
CREATE TYPE cdr.billing_indicator AS ENUM ('CHARGEABLE', 'FREE', 'REVERSE_CHARGED', 'CPP', 'MPP');
CREATE TYPE cdr.adjustment_type AS ENUM ('CORRECTION', 'VOID', 'RE_RATE');
CREATE TYPE cdr.export_type AS ENUM ('TAP_3_12', 'RAP_1_5', 'CSV_ANCILLARY');
CREATE TYPE cdr.delivery_state AS ENUM
    ('PENDING', 'UPLOADING', 'DELIVERED_SFTP', 'DELIVERED_API', 'FAILED', 'REJECTED', 'ACKED');
CREATE DOMAIN cdr.hash AS bytea CHECK (length(VALUE) = 32);

-- One row, written at genesis.
CREATE TABLE cdr.ledger (
    singleton       boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    genesis_hour    timestamptz NOT NULL,
    settlement_zone text NOT NULL
);

-- The head of each operator's chain. Its row lock puts appends in order.
CREATE TABLE cdr.chains (
    operator_id    text COLLATE "C" PRIMARY KEY,
    genesis_hour   timestamptz NOT NULL,
    open_hour      timestamptz NOT NULL,
    record_count   bigint NOT NULL DEFAULT 0,                               -- in the open hour
    next_prev      cdr.hash NOT NULL DEFAULT decode(repeat('00', 32), 'hex'),
    frontier       bytea NOT NULL DEFAULT '',                               -- of the open hour's tree
    newest_receipt timestamptz(3),
    next_to_seal   timestamptz NOT NULL,
    next_to_export date NOT NULL,
    CHECK (genesis_hour <= next_to_seal AND next_to_seal <= open_hour)
) WITH (fillfactor = 10);

-- Fixed-width columns come first, so that no space is lost to alignment.
-- The row's hash covers every column, so none needs a check of its own.
CREATE TABLE cdr.records (
    bucket_hour            timestamptz NOT NULL,
    cdr_sequence           bigint NOT NULL,
    event_time_stamp       timestamptz(3) NOT NULL,
    submitted_at           timestamptz(3),
    created_at             timestamptz(3) NOT NULL,
    cdr_id                 uuid NOT NULL,
    source_event_id        uuid NOT NULL,
    message_id             uuid NOT NULL,
    tenant_id              uuid,
    account_id             uuid,
    pricing_table_id       uuid,
    adjustment_of          uuid,
    job_id                 uuid,
    final_state            cdr.final_state NOT NULL,
    direction              cdr.direction NOT NULL,
    encoding               cdr.encoding NOT NULL,
    charge_type            cdr.charge_type NOT NULL,
    billing_indicator      cdr.billing_indicator NOT NULL,
    adjustment_type        cdr.adjustment_type,
    segment_count          smallint NOT NULL,
    utc_offset_minutes     smallint NOT NULL, -- gives localTimeStamp, whatever later zone data say
    operator_id            text COLLATE "C" NOT NULL,
    recording_entity       text NOT NULL,
    service_center_address text NOT NULL,
    smsc_id                text,
    message_reference      text,
    error_code             text,
    raw_stat               text,
    sender_id_raw          text,
    charge_amount          numeric(18, 6),
    charge_delta           numeric(18, 6),
    operator_cost          numeric(18, 6),    -- hashed by way of costDigest
    charge_currency        text NOT NULL,
    tap_tariff_class       text,
    ticket_id              text,
    void_reason            text,
    reason                 text,
    issued_by              text,
    approved_by            text,
    msisdn_hash_to         bytea NOT NULL,
    msisdn_hash_from       bytea,
    numbers                bytea NOT NULL,    -- encrypted; its SHA-256 is numbersDigest
    chain_hash_prev        bytea NOT NULL,
    row_hash               bytea NOT NULL,
    PRIMARY KEY (operator_id, bucket_hour, cdr_sequence)
) PARTITION BY RANGE (bucket_hour);
CREATE INDEX ON cdr.records (cdr_id);

-- The duplicate keys. A unique index on the partitions would have to include
-- the hour, and so would let a repeat into the next one.
CREATE TABLE cdr.receipt_keys (
    bucket_hour     timestamptz NOT NULL,
    cdr_sequence    bigint NOT NULL,
    message_id      uuid PRIMARY KEY,
    source_event_id uuid NOT NULL UNIQUE,
    cdr_id          uuid NOT NULL,
    operator_id     text COLLATE "C" NOT NULL
);

-- What the head knew of an hour with rows when it moved on. It guards the
-- hour until a signed rollup does.
CREATE TABLE cdr.closed_hours (
    operator_id   text COLLATE "C" NOT NULL REFERENCES cdr.chains,
    bucket_hour   timestamptz NOT NULL,
    record_count  bigint NOT NULL,
    last_row_hash cdr.hash NOT NULL,
    bucket_root   cdr.hash NOT NULL,
    PRIMARY KEY (operator_id, bucket_hour)
);

CREATE TABLE cdr.rollups (
    operator_id            text COLLATE "C" NOT NULL REFERENCES cdr.chains,
    bucket_hour            timestamptz NOT NULL,
    rollup_id              uuid NOT NULL,
    record_count           bigint NOT NULL,
    mo_count               bigint NOT NULL,
    mt_count               bigint NOT NULL,
    broadcast_count        bigint NOT NULL,
    international_mt_count bigint NOT NULL,
    p2p_count              bigint NOT NULL,
    a2p_count              bigint NOT NULL,
    adjustment_count       bigint NOT NULL,
    totals                 jsonb NOT NULL,
    empty_bucket           boolean NOT NULL,
    bucket_root            cdr.hash NOT NULL,
    prev_bucket_chain_hash cdr.hash NOT NULL,
    chain_hash             cdr.hash NOT NULL,
    sealed_at              timestamptz(3) NOT NULL,
    signer_key_id          text NOT NULL,
    signature              bytea NOT NULL,
    PRIMARY KEY (operator_id, bucket_hour)
);

-- A file's records are those of its kind and currency from first to last, so no
-- record needs a mark of its own. A notification has none.
CREATE TABLE cdr.exports (
    export_id              uuid PRIMARY KEY,
    position               bigint GENERATED ALWAYS AS IDENTITY, -- the order of delivery
    replaces               uuid UNIQUE REFERENCES cdr.exports,
    export_type            cdr.export_type NOT NULL,
    schema_variant         text NOT NULL,
    operator_id            text COLLATE "C" NOT NULL REFERENCES cdr.chains,
    recording_entity       text NOT NULL,
    sender_roaming_partner text NOT NULL,
    settlement_day         date NOT NULL,
    created_at             timestamptz(3) NOT NULL,
    file_name              text NOT NULL,
    series                 text COLLATE "C" NOT NULL,
    file_sequence_number   bigint NOT NULL CHECK (file_sequence_number > 0),
    file_sha256            cdr.hash NOT NULL,
    previous_file_sha256   cdr.hash,
    byte_size              bigint NOT NULL,
    records_included       bigint NOT NULL,
    quarantined_count      bigint NOT NULL,
    currency               text,
    total_charge           numeric(36, 6) NOT NULL,
    first_record_hour      timestamptz,
    first_record_sequence  bigint,
    last_record_hour       timestamptz,
    last_record_sequence   bigint,
    last_bucket_hour       timestamptz NOT NULL,
    chain_hash             cdr.hash NOT NULL,
    UNIQUE (series, file_sequence_number)
);
CREATE INDEX ON cdr.exports (operator_id, settlement_day);

CREATE TABLE cdr.export_signatures (
    export_id     uuid PRIMARY KEY REFERENCES cdr.exports,
    signer_key_id text NOT NULL,
    manifest      bytea NOT NULL,
    signature     bytea NOT NULL,
    signed_at     timestamptz(3) NOT NULL DEFAULT clock_timestamp()
);

-- Every step of every delivery. See cdr.deliveries.
CREATE TABLE cdr.delivery_steps (
    step_id        bigint GENERATED ALWAYS AS IDENTITY,
    export_id      uuid NOT NULL REFERENCES cdr.export_signatures,
    delivery_state cdr.delivery_state NOT NULL,
    error_reason   text,
    occurred_at    timestamptz(3) NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (export_id, step_id)
);

-- Records that no TAP file can hold.
CREATE TABLE cdr.export_quarantine (
    operator_id  text COLLATE "C" NOT NULL REFERENCES cdr.chains,
    bucket_hour  timestamptz NOT NULL,
    cdr_sequence bigint NOT NULL,
    cdr_id       uuid NOT NULL,
    reason       text NOT NULL,
    created_at   timestamptz(3) NOT NULL DEFAULT clock_timestamp(),
    PRIMARY KEY (operator_id, bucket_hour, cdr_sequence)
);

-- Input that is kept because it made no record: quarantined, or an orphan that
-- waits for its submission. The fingerprint is keyed, so that it gives away no number.
CREATE TABLE cdr.parked (
    parked_id     uuid PRIMARY KEY,
    fingerprint   cdr.hash NOT NULL,
    outcome       text NOT NULL CHECK (outcome IN ('orphaned', 'quarantined')),
    is_submission boolean NOT NULL,
    operator_id   text COLLATE "C" NOT NULL, -- empty if unknown
    hour          timestamptz NOT NULL,      -- that it is counted in
    match_key     text COLLATE "C" NOT NULL, -- of an orphan
    source        text NOT NULL,
    line          bigint NOT NULL,
    reason        text NOT NULL,
    detail        text NOT NULL,
    payload       bytea NOT NULL,            -- encrypted
    parked_at     timestamptz(3) NOT NULL DEFAULT clock_timestamp(),
    -- Only these change.
    times         bigint NOT NULL,           -- how often it came
    state         text NOT NULL DEFAULT 'OPEN' CHECK (state IN ('OPEN', 'RESOLVED', 'WRITTEN_OFF')),
    due           boolean NOT NULL DEFAULT false, -- a submission has come that it may match
    audit_id      uuid,                      -- of the action that closed it, if a person did
    UNIQUE (fingerprint, outcome, is_submission)
);
CREATE INDEX ON cdr.parked (operator_id, match_key) WHERE outcome = 'orphaned' AND state = 'OPEN';
CREATE INDEX ON cdr.parked (hour);
CREATE INDEX ON cdr.parked (hour, parked_id) WHERE due;

-- What was sent, for carriers' bare receipts to be matched with. Pruned when old.
CREATE TABLE cdr.submissions (
    submitted_at timestamptz(3),
    stored_at    timestamptz(3) NOT NULL DEFAULT now(),
    message_id   uuid NOT NULL,
    operator_id  text COLLATE "C" NOT NULL,
    match_key    text COLLATE "C" NOT NULL, -- the operator's id; in decimal, unless it is opaque
    payload      bytea NOT NULL,            -- encrypted
    PRIMARY KEY (match_key, operator_id, message_id)
);
CREATE INDEX ON cdr.submissions (stored_at);

-- Receipts, committed with the batch that they count. Those that were recorded
-- or parked are counted from their own tables, so the sums check each other.
CREATE TABLE cdr.intake_counts (
    hour        timestamptz NOT NULL,      -- the record's; else the receipt's; else that of its input
    operator_id text COLLATE "C" NOT NULL, -- empty if unknown
    counted     text NOT NULL CHECK (counted IN ('received', 'duplicate', 'notFinal')),
    word        text COLLATE "C" NOT NULL, -- the carrier's state, for notFinal
    receipts    bigint NOT NULL,
    PRIMARY KEY (hour, operator_id, counted, word)
) WITH (fillfactor = 70);

-- AES keys, one for each scope and UTC day, wrapped by the scope's Transit key.
CREATE TABLE cdr.data_keys (
    data_key_id uuid PRIMARY KEY,
    scope       text NOT NULL,
    day         date NOT NULL,
    wrapped_key text NOT NULL,
    UNIQUE (scope, day)
);

-- A fingerprint of each key at its first use. A process that brings another
-- key under the same name is stopped before it writes anything with it.
CREATE TABLE cdr.key_pins (
    key_id      text PRIMARY KEY,
    fingerprint cdr.hash NOT NULL
);

-- The months that were given a partition. One that is dropped later is not made again.
CREATE TABLE cdr.months (
    first_hour timestamptz PRIMARY KEY
);

-- +goose StatementBegin
CREATE FUNCTION cdr.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% on %.% is refused: the ledger is append-only', TG_OP, TG_TABLE_SCHEMA, TG_TABLE_NAME
        USING ERRCODE = 'restrict_violation';
END $$;

-- A statement trigger raises even when no row matches. The owner gives up its
-- own privileges too, so that only a superuser gets as far as the trigger.
CREATE FUNCTION cdr.make_append_only(target regclass) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %s
        FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change()', target);
    EXECUTE format('REVOKE DELETE, TRUNCATE ON %s FROM CURRENT_USER', target);
    -- Checking a foreign key locks the row it names, which takes the owner's UPDATE.
    IF NOT EXISTS (SELECT FROM pg_constraint WHERE confrelid = target) THEN
        EXECUTE format('REVOKE UPDATE ON %s FROM CURRENT_USER', target);
    END IF;
END $$;

-- Makes the partitions from genesis to the month after that of the given hour.
-- ATTACH, unlike CREATE ... PARTITION OF, does not hold up appends.
CREATE FUNCTION cdr.make_partitions(through timestamptz) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET timezone = 'UTC' AS $$
DECLARE
    month timestamptz;
    name  text;
BEGIN
    LOCK TABLE cdr.months IN EXCLUSIVE MODE;
    FOR month IN SELECT generate_series(
        coalesce((SELECT max(first_hour) + interval '1 month' FROM cdr.months),
                 (SELECT date_trunc('month', genesis_hour) FROM cdr.ledger)),
        through + interval '1 month', interval '1 month')
    LOOP
        name := 'records_' || to_char(month, 'YYYY_MM');
        EXECUTE format('CREATE TABLE cdr.%I (LIKE cdr.records)', name);
        EXECUTE format('ALTER TABLE cdr.records ATTACH PARTITION cdr.%I FOR VALUES FROM (%L) TO (%L)',
            name, month, month + interval '1 month');
        PERFORM cdr.make_append_only(format('cdr.%I', name)::regclass);
        INSERT INTO cdr.months VALUES (month);
    END LOOP;
END $$;

SELECT cdr.make_append_only(name) FROM unnest('{
    cdr.ledger, cdr.records, cdr.receipt_keys, cdr.closed_hours, cdr.rollups, cdr.exports,
    cdr.export_signatures, cdr.delivery_steps, cdr.export_quarantine,
    cdr.data_keys, cdr.key_pins}'::regclass[]) AS name;

CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE ON cdr.chains
    FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change();
CREATE TRIGGER forward_only BEFORE UPDATE ON cdr.chains FOR EACH ROW
    WHEN ((NEW.operator_id, NEW.genesis_hour) <> (OLD.operator_id, OLD.genesis_hour)
       OR (NEW.open_hour, NEW.record_count) < (OLD.open_hour, OLD.record_count)
       OR (NEW.open_hour, NEW.record_count) = (OLD.open_hour, OLD.record_count)
          AND (NEW.next_prev, NEW.frontier) <> (OLD.next_prev, OLD.frontier)
       OR NEW.next_to_seal < OLD.next_to_seal
       OR NEW.next_to_export < OLD.next_to_export)
    EXECUTE FUNCTION cdr.refuse_change();

CREATE TRIGGER never_emptied BEFORE TRUNCATE OR UPDATE OF parked_id, fingerprint, outcome, is_submission, operator_id,
    hour, match_key, source, line, reason, detail, payload, parked_at ON cdr.parked
    FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change();
CREATE TRIGGER closed_for_good BEFORE UPDATE ON cdr.parked FOR EACH ROW
    WHEN (NEW.times < OLD.times OR OLD.state <> 'OPEN' AND (NEW.state, NEW.audit_id) IS DISTINCT FROM (OLD.state, OLD.audit_id))
    EXECUTE FUNCTION cdr.refuse_change();
CREATE TRIGGER never_dropped BEFORE DELETE ON cdr.parked FOR EACH ROW
    WHEN (OLD.state <> 'RESOLVED' OR OLD.audit_id IS NOT NULL)
    EXECUTE FUNCTION cdr.refuse_change();

-- Roles belong to the cluster: another database may have made them, or be making them now.
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{cdr_reader, cdr_intake, cdr_sealer, cdr_exporter, cdr_signer, cdr_courier}'::text[] LOOP
        CONTINUE WHEN to_regrole(name) IS NOT NULL;
        BEGIN
            EXECUTE format('CREATE ROLE %I NOLOGIN', name);
        EXCEPTION WHEN duplicate_object OR unique_violation THEN
            NULL;
        END;
    END LOOP;
END $$;
-- +goose StatementEnd

REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA cdr FROM PUBLIC;
GRANT USAGE ON SCHEMA cdr TO cdr_reader, cdr_intake, cdr_sealer, cdr_exporter, cdr_signer, cdr_courier;
GRANT SELECT ON cdr.ledger, cdr.chains, cdr.key_pins, public.cdr_migrations
    TO cdr_reader, cdr_intake, cdr_sealer, cdr_exporter, cdr_signer, cdr_courier;

GRANT SELECT ON cdr.records, cdr.receipt_keys, cdr.closed_hours, cdr.rollups, cdr.exports, cdr.export_signatures,
    cdr.delivery_steps, cdr.export_quarantine, cdr.parked, cdr.intake_counts TO cdr_reader;
GRANT SELECT (data_key_id) ON cdr.data_keys TO cdr_reader;

GRANT EXECUTE ON FUNCTION cdr.make_partitions TO cdr_intake, cdr_sealer;
GRANT UPDATE (open_hour, record_count, next_prev, frontier) ON cdr.chains TO cdr_intake, cdr_sealer;

GRANT UPDATE (newest_receipt) ON cdr.chains TO cdr_intake;
GRANT INSERT ON cdr.records, cdr.closed_hours, cdr.key_pins TO cdr_intake;
GRANT SELECT, INSERT ON cdr.receipt_keys, cdr.data_keys TO cdr_intake;
GRANT SELECT, INSERT, DELETE ON cdr.submissions TO cdr_intake;
GRANT SELECT, INSERT, UPDATE (times, state, due, audit_id), DELETE ON cdr.parked TO cdr_intake;
GRANT SELECT, INSERT, UPDATE (receipts) ON cdr.intake_counts TO cdr_intake;

GRANT UPDATE (next_to_seal) ON cdr.chains TO cdr_sealer;
GRANT SELECT ON cdr.records TO cdr_sealer;
GRANT SELECT, INSERT ON cdr.closed_hours, cdr.rollups, cdr.key_pins TO cdr_sealer;

GRANT UPDATE (next_to_export) ON cdr.chains TO cdr_exporter;
GRANT SELECT ON cdr.records, cdr.closed_hours, cdr.rollups, cdr.data_keys TO cdr_exporter;
GRANT SELECT, INSERT ON cdr.exports, cdr.export_quarantine, cdr.key_pins TO cdr_exporter;

GRANT SELECT ON cdr.exports, cdr.export_signatures, cdr.delivery_steps TO cdr_signer, cdr_courier;
GRANT INSERT ON cdr.export_signatures, cdr.key_pins TO cdr_signer;
GRANT INSERT ON cdr.delivery_steps TO cdr_courier;
