-- +goose Up

-- The signing keys that have succeeded the first of their role. The newest signs.
CREATE TABLE cdr.signing_keys (
    key_id    text PRIMARY KEY,
    first_id  text NOT NULL,
    position  bigint GENERATED ALWAYS AS IDENTITY
);

-- The transparency log. An entry has its index here before any tile holds it,
-- so whoever writes the tiles writes the same ones.
CREATE TABLE cdr.log_entries (
    log_index      bigint PRIMARY KEY CHECK (log_index >= 0),
    operator_id    text COLLATE "C" NOT NULL,
    settlement_day date, -- of an anchor; null if it lists only manifests
    entry          bytea NOT NULL,
    UNIQUE (operator_id, settlement_day)
);
CREATE TABLE cdr.logged_manifests (
    export_id uuid PRIMARY KEY,
    log_index bigint NOT NULL
);
CREATE TABLE cdr.checkpoints (
    tree_size bigint PRIMARY KEY,
    note      bytea NOT NULL
);
-- A witness's line for a checkpoint or, with no witness, its RFC 3161 time stamp.
CREATE TABLE cdr.attestations (
    tree_size bigint NOT NULL,
    witness   text NOT NULL,
    evidence  bytea NOT NULL,
    PRIMARY KEY (tree_size, witness)
);

-- The objects of the archive. Each holds some sealed hours of one chain.
CREATE TABLE cdr.volumes (
    operator_id  text COLLATE "C" NOT NULL,
    first_hour   timestamptz NOT NULL,
    last_hour    timestamptz NOT NULL,
    record_count bigint NOT NULL,
    version_id   text NOT NULL,
    sha256       cdr.hash NOT NULL,
    byte_size    bigint NOT NULL,
    least_id     uuid, -- these two tell where to look for a record
    greatest_id  uuid,
    data_keys    uuid[] NOT NULL,
    PRIMARY KEY (operator_id, first_hour)
);

SELECT cdr.make_append_only(name) FROM unnest('{
    cdr.signing_keys, cdr.log_entries, cdr.logged_manifests, cdr.checkpoints, cdr.attestations, cdr.volumes}'::regclass[]) AS name;

-- The volumes that were read back for the month that is about to be dropped.
CREATE TABLE cdr.volume_checks (
    operator_id text COLLATE "C" NOT NULL,
    first_hour  timestamptz NOT NULL,
    checked_at  timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (operator_id, first_hour)
);
CREATE VIEW cdr.unchecked_volumes AS
SELECT v.* FROM cdr.volumes v LEFT JOIN cdr.volume_checks USING (operator_id, first_hour)
WHERE checked_at IS NULL OR checked_at < now() - interval '7 days';

-- The UTC months whose rows live in the archive.
CREATE TABLE cdr.archived_months (
    first_hour    timestamptz PRIMARY KEY,
    index_version text NOT NULL,
    index_sha256  cdr.hash NOT NULL,
    archived_at   timestamptz(3) NOT NULL DEFAULT now()
);

CREATE TABLE cdr.legal_holds (
    first_hour timestamptz NOT NULL, -- of a month
    ticket_id  text NOT NULL,
    reason     text NOT NULL,
    PRIMARY KEY (first_hour, ticket_id)
);

-- The days in which verification found a break. A verification that no longer finds it lifts the hold.
CREATE TABLE cdr.export_holds (
    operator_id    text COLLATE "C" NOT NULL,
    settlement_day date NOT NULL,
    problem        text NOT NULL,
    confirmed      boolean NOT NULL DEFAULT true, -- by the newest verification
    waived         boolean NOT NULL DEFAULT false,
    PRIMARY KEY (operator_id, settlement_day)
);

CREATE VIEW cdr.evidence_health AS
SELECT operator_id,
       (SELECT max(settlement_day) FROM cdr.log_entries e
        WHERE e.operator_id = c.operator_id AND log_index < (SELECT max(tree_size) FROM cdr.checkpoints)) AS anchored_through,
       coalesce((SELECT last_hour + interval '1 hour' FROM cdr.volumes v
                 WHERE v.operator_id = c.operator_id ORDER BY first_hour DESC LIMIT 1), genesis_hour) AS next_to_mirror
FROM cdr.chains c;

-- +goose StatementBegin
-- Says why a month must stay in the database. A settlement day ends within a day of the UTC date of its name.
CREATE FUNCTION cdr.archive_obstacles(month timestamptz) RETURNS SETOF text LANGUAGE sql STABLE
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET timezone = 'UTC' AS $$
    WITH span AS (SELECT month + interval '1 month' AS ending, month::date - 1 AS first_day, (month + interval '1 month')::date AS last_day)
    SELECT 'it ended less than 13 months ago' FROM span WHERE ending + interval '13 months' > now()
    UNION ALL
    SELECT 'it is under legal hold ' || ticket_id FROM cdr.legal_holds WHERE first_hour = month
    UNION ALL
    SELECT format('it is not %s to its end for %s', step, string_agg(operator_id, ', ' ORDER BY operator_id))
    FROM span, cdr.chains JOIN cdr.evidence_health USING (operator_id), LATERAL (VALUES
        ('mirrored', next_to_mirror >= ending), ('exported', next_to_export > last_day), ('anchored', anchored_through >= last_day)) steps (step, done)
    WHERE genesis_hour < ending AND done IS NOT true GROUP BY step
    UNION ALL
    SELECT format('%s has a break on %s', operator_id, settlement_day) FROM span, cdr.export_holds
    WHERE settlement_day BETWEEN first_day AND last_day AND NOT waived
    UNION ALL
    SELECT format('%s of its files are not delivered, or are rejected and not replaced', count(*))
    FROM span, cdr.exports JOIN cdr.deliveries USING (export_id)
    WHERE last_bucket_hour >= month AND settlement_day <= last_day AND (due AND state <> 'ACKED' OR unreplaced) HAVING count(*) > 0
    UNION ALL
    SELECT format('%s of its records have no price, or are in export quarantine; re-rate, correct or void them', count(*))
    FROM (SELECT operator_id, bucket_hour, cdr_sequence FROM cdr.records WHERE charge_amount IS NULL
          UNION ALL SELECT operator_id, bucket_hour, cdr_sequence FROM cdr.export_quarantine) r
    WHERE bucket_hour >= month AND bucket_hour < month + interval '1 month' AND NOT EXISTS (
        SELECT FROM cdr.adjustment_keys k WHERE (k.operator_id, original_hour, original_sequence) = (r.operator_id, r.bucket_hour, r.cdr_sequence))
    HAVING count(*) > 0
$$;

-- Drops a month's partition. Adjustments, and the versions that they replace, stay behind in
-- a remnant, since RAP files and usage are checked against those pairs.
CREATE FUNCTION cdr.drop_month(month timestamptz, index_version text, index_sha256 bytea) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET timezone = 'UTC' SET lock_timeout = '2s' AS $$
DECLARE
    whole    text := 'records_' || to_char(month, 'YYYY_MM');
    remnant  text := 'remnant_' || to_char(month, 'YYYY_MM');
    ending   timestamptz := month + interval '1 month';
    obstacle text;
BEGIN
    LOCK TABLE cdr.legal_holds IN SHARE MODE;
    SELECT * INTO obstacle FROM cdr.archive_obstacles(month) UNION ALL
    SELECT 'a volume has not been read back' FROM cdr.unchecked_volumes WHERE first_hour >= month AND first_hour < ending UNION ALL
    SELECT 'it has other rows than its volumes; run `cdrctl verify`'
    WHERE (SELECT count(*) FROM cdr.records WHERE bucket_hour >= month AND bucket_hour < ending)
       <> (SELECT coalesce(sum(record_count), 0) FROM cdr.volumes WHERE first_hour >= month AND first_hour < ending);
    IF FOUND THEN
        RAISE EXCEPTION 'the month is not dropped: %', obstacle USING ERRCODE = 'restrict_violation';
    END IF;

    PERFORM pg_advisory_xact_lock(hashtextextended('cdr adjustments', 0));
    EXECUTE format('CREATE TABLE cdr.%I (LIKE cdr.records INCLUDING INDEXES)', remnant);
    EXECUTE format('INSERT INTO cdr.%I SELECT * FROM cdr.%I WHERE adjustment_of IS NOT NULL UNION ALL
        SELECT r.* FROM cdr.adjustment_keys k JOIN cdr.%2$I r
            ON (k.operator_id, original_hour, original_sequence) = (r.operator_id, r.bucket_hour, r.cdr_sequence)
        WHERE adjustment_of IS NULL AND original_hour >= $1 AND original_hour < $2', remnant, whole) USING month, ending;
    PERFORM cdr.swap_partition(month, whole, remnant);
    INSERT INTO cdr.archived_months VALUES (month, index_version, index_sha256);
    DELETE FROM cdr.volume_checks WHERE first_hour >= month AND first_hour < ending;
END $$;

-- Appends queue behind a wait for this lock, so it is given up soon.
CREATE FUNCTION cdr.swap_partition(month timestamptz, old text, new text) RETURNS void LANGUAGE plpgsql
SET timezone = 'UTC' SET lock_timeout = '2s' AS $$
BEGIN
    EXECUTE format('ALTER TABLE cdr.%I ADD CHECK (bucket_hour >= %L AND bucket_hour < %L)', new, month, month + interval '1 month');
    EXECUTE format('DROP TABLE cdr.%I', old);
    EXECUTE format('ALTER TABLE cdr.records ATTACH PARTITION cdr.%I FOR VALUES FROM (%L) TO (%L)', new, month, month + interval '1 month');
    PERFORM cdr.make_append_only(format('cdr.%I', new)::regclass);
END $$;

-- Fails a query whose hours were archived since its caller looked, rather than let it miss rows.
CREATE FUNCTION cdr.require_hot(first timestamptz, last timestamptz) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF EXISTS (SELECT FROM cdr.archived_months WHERE first_hour BETWEEN date_trunc('month', first, 'UTC') AND last) THEN
        RAISE EXCEPTION 'the month has just been archived' USING ERRCODE = 'serialization_failure';
    END IF;
    RETURN true;
END $$;

-- An adjustment commits before its original's remnant is made, or not at all.
CREATE FUNCTION cdr.refuse_archived() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(hashtextextended('cdr adjustments', 0));
    PERFORM cdr.require_hot(original_hour, original_hour) FROM (SELECT DISTINCT original_hour FROM added) hours;
    RETURN NULL;
END $$;
CREATE TRIGGER of_hot_rows AFTER INSERT ON cdr.adjustment_keys REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_archived();

DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{cdr_anchorer, cdr_archiver}'::text[] LOOP
        CONTINUE WHEN to_regrole(name) IS NOT NULL;
        BEGIN
            EXECUTE format('CREATE ROLE %I NOLOGIN IN ROLE cdr_reader', name);
        EXCEPTION WHEN duplicate_object OR unique_violation THEN
            NULL;
        END;
    END LOOP;
END $$;
-- +goose StatementEnd

REVOKE EXECUTE ON FUNCTION cdr.archive_obstacles, cdr.drop_month, cdr.swap_partition FROM PUBLIC;
GRANT EXECUTE ON FUNCTION cdr.archive_obstacles TO cdr_reader;
GRANT SELECT ON cdr.log_entries, cdr.logged_manifests, cdr.checkpoints, cdr.attestations, cdr.months, cdr.legal_holds TO cdr_reader;
GRANT SELECT ON cdr.signing_keys TO cdr_reader, cdr_sealer, cdr_signer;
GRANT SELECT ON cdr.archived_months, cdr.volumes TO cdr_reader, cdr_sealer, cdr_exporter;
GRANT SELECT ON cdr.export_holds TO cdr_reader, cdr_exporter, cdr_signer, cdr_courier;
GRANT SELECT ON cdr.evidence_health TO cdr_reader, cdr_intake, cdr_sealer;
GRANT INSERT ON cdr.volumes TO cdr_sealer;
GRANT INSERT, UPDATE (problem, confirmed), DELETE ON cdr.export_holds TO cdr_verifier;

GRANT INSERT ON cdr.log_entries, cdr.logged_manifests, cdr.checkpoints, cdr.attestations, cdr.key_pins TO cdr_anchorer;
GRANT SELECT ON cdr.unchecked_volumes, cdr.data_keys TO cdr_archiver;
GRANT SELECT, INSERT, UPDATE (checked_at) ON cdr.volume_checks TO cdr_archiver;
GRANT EXECUTE ON FUNCTION cdr.drop_month TO cdr_archiver;
GRANT INSERT ON cdr.audit_entries TO cdr_anchorer, cdr_archiver;
GRANT SELECT, INSERT, UPDATE (sent_to), DELETE ON cdr.outbox TO cdr_anchorer, cdr_archiver;
GRANT SELECT, INSERT, UPDATE (cause), DELETE ON cdr.failing_functions TO cdr_anchorer, cdr_archiver;
