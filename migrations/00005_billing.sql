-- +goose Up

-- One row an account and currency. Whoever changes several takes them in the
-- order of the key, and last in the transaction, so that no two deadlock.
CREATE TABLE billing.balances (
    account_id    uuid NOT NULL,
    currency      text COLLATE "C" NOT NULL,
    balance       numeric(36, 6) NOT NULL DEFAULT 0,
    low_balance   numeric(18, 6), -- these two are copied from the account
    suspend_below numeric(18, 6),
    standing      text NOT NULL DEFAULT 'OK' CHECK (standing IN ('OK', 'LOW', 'SUSPENDED')), -- as last announced
    PRIMARY KEY (account_id, currency)
) WITH (fillfactor = 30);
CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE ON billing.balances
    FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change();

-- Every change of a balance: a top-up, or what one batch added to one hour of one chain.
CREATE TABLE billing.movements (
    movement_id bigint GENERATED ALWAYS AS IDENTITY,
    created_at  timestamptz(3) NOT NULL DEFAULT now(),
    bucket_hour timestamptz,
    account_id  uuid NOT NULL,
    amount      numeric(36, 6) NOT NULL,
    currency    text COLLATE "C" NOT NULL,
    operator_id text COLLATE "C",
    reference   text, -- of a top-up
    PRIMARY KEY (account_id, movement_id),
    CHECK ((reference IS NULL) <> (bucket_hour IS NULL))
);
CREATE UNIQUE INDEX ON billing.movements (account_id, reference) WHERE reference IS NOT NULL;
CREATE INDEX ON billing.movements USING brin (bucket_hour) WITH (autosummarize = on);

-- What each sealed hour adds, written with its rollup. An adjustment takes away
-- the version that it replaces and adds its own, so a count can be negative.
CREATE TABLE billing.usage (
    bucket_hour timestamptz NOT NULL,
    messages    bigint NOT NULL,
    segments    bigint NOT NULL,
    adjustments bigint NOT NULL,
    unpriced    bigint NOT NULL,
    uncosted    bigint NOT NULL,
    loss_making bigint NOT NULL,
    tenant_id   uuid NOT NULL, -- these two are the nil UUID if absent
    account_id  uuid NOT NULL,
    operator_id text COLLATE "C" NOT NULL,
    currency    text COLLATE "C" NOT NULL,
    price       numeric(36, 6) NOT NULL,
    cost        numeric(36, 6) NOT NULL,
    margin      numeric(36, 6) NOT NULL,
    PRIMARY KEY (bucket_hour, operator_id, account_id, tenant_id, currency)
);
CREATE INDEX ON billing.usage (account_id, bucket_hour);

-- The months whose invoices have been drafted.
CREATE TABLE billing.periods (
    period_start date PRIMARY KEY,
    first_hour   timestamptz NOT NULL,
    last_hour    timestamptz NOT NULL
);

SELECT cdr.make_append_only(name) FROM unnest('{billing.movements, billing.usage}'::regclass[]) AS name;

CREATE TABLE billing.invoices (
    invoice_id   uuid PRIMARY KEY,
    account_id   uuid NOT NULL,
    currency     text COLLATE "C" NOT NULL,
    period_start date NOT NULL REFERENCES billing.periods,
    messages     bigint NOT NULL,
    segments     bigint NOT NULL,
    exact_amount numeric(36, 6) NOT NULL,
    replaces     uuid UNIQUE REFERENCES billing.invoices,
    status       text NOT NULL DEFAULT 'DRAFT' CHECK (status IN ('DRAFT', 'FINALIZED', 'VOID')),
    -- Set when it is finalized.
    number       bigint UNIQUE CHECK (number > 0),
    tenant_id    uuid,
    total        numeric,
    pdf_key      text,
    pdf_sha256   cdr.hash,
    generated_at timestamptz(3),
    voided_at    timestamptz(3),
    CHECK (num_nulls(number, tenant_id, total, pdf_key, pdf_sha256, generated_at) = CASE status WHEN 'DRAFT' THEN 6 ELSE 0 END)
);
CREATE UNIQUE INDEX ON billing.invoices (period_start, account_id, currency) WHERE status <> 'VOID';
CREATE INDEX ON billing.invoices (period_start, account_id) WHERE status = 'DRAFT';
SELECT cdr.make_append_only('billing.periods');
CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE OR UPDATE OF invoice_id, account_id, currency, period_start,
    messages, segments, exact_amount, replaces ON billing.invoices FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change();
CREATE TRIGGER forward_only BEFORE UPDATE ON billing.invoices FOR EACH ROW
    WHEN (NOT (OLD.status = 'DRAFT' AND NEW.status = 'FINALIZED'
        OR OLD.status = 'FINALIZED' AND NEW.status = 'VOID' AND to_jsonb(NEW) - '{status, voided_at}'::text[] = to_jsonb(OLD) - '{status, voided_at}'::text[]))
    EXECUTE FUNCTION cdr.refuse_change();

CREATE VIEW billing.margin_health AS
SELECT operator_id, greatest(sum(loss_making), 0)::bigint AS loss_making FROM billing.usage
WHERE bucket_hour > now() - interval '25 hours' GROUP BY operator_id;

-- +goose StatementBegin
DO $$
BEGIN
    IF to_regrole('cdr_invoicer') IS NULL THEN
        CREATE ROLE cdr_invoicer NOLOGIN IN ROLE cdr_reader;
    END IF;
EXCEPTION WHEN duplicate_object OR unique_violation THEN
    NULL;
END $$;
-- +goose StatementEnd

GRANT USAGE ON SCHEMA billing TO cdr_reader, cdr_sealer;
GRANT SELECT ON ALL TABLES IN SCHEMA billing TO cdr_reader, cdr_pricing;
GRANT SELECT ON billing.margin_health TO cdr_intake;

GRANT SELECT, INSERT, UPDATE (balance, standing) ON billing.balances TO cdr_intake, cdr_adjuster, cdr_pricing;
GRANT INSERT ON billing.movements TO cdr_intake, cdr_adjuster, cdr_pricing;

GRANT SELECT ON cdr.adjustment_keys TO cdr_sealer;
GRANT INSERT ON billing.usage TO cdr_sealer;

GRANT UPDATE (low_balance, suspend_below) ON billing.balances TO cdr_pricing;
GRANT INSERT ON cdr.audit_entries TO cdr_pricing;
GRANT INSERT, UPDATE (status, voided_at) ON billing.invoices TO cdr_pricing;

GRANT INSERT ON billing.periods TO cdr_invoicer;
GRANT INSERT, UPDATE (status, number, tenant_id, total, pdf_key, pdf_sha256, generated_at) ON billing.invoices TO cdr_invoicer;
GRANT SELECT, INSERT, UPDATE (sent_to), DELETE ON cdr.outbox TO cdr_invoicer;
GRANT SELECT, INSERT, UPDATE (cause), DELETE ON cdr.failing_functions TO cdr_invoicer;
