-- +goose Up
CREATE SCHEMA billing;
CREATE EXTENSION IF NOT EXISTS btree_gist WITH SCHEMA billing;

-- The bounds keep every charge within numeric(18, 6): at most 1,998 units and a fee.
CREATE DOMAIN billing.price AS numeric(18, 6) CHECK (VALUE BETWEEN 0 AND 100000000);
CREATE DOMAIN billing.units AS integer CHECK (VALUE BETWEEN 1 AND 1000);

-- Counts the loads that changed something. Its row lock puts loads in order.
-- Every other row names the version that added it and the one that superseded
-- it, so several statements can read one version without a lock.
CREATE TABLE billing.pricing_version (
    singleton boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    version   bigint NOT NULL
);
INSERT INTO billing.pricing_version (version) VALUES (0);

CREATE TABLE billing.pricing_tables (
    pricing_table_id uuid PRIMARY KEY,
    account_tier     text COLLATE "C" NOT NULL CHECK (account_tier IN ('STARTER', 'GROWTH', 'ENTERPRISE', 'CUSTOM', '*')),
    operator_id      text COLLATE "C" NOT NULL,
    direction        cdr.direction NOT NULL,
    currency         text COLLATE "C" NOT NULL CHECK (currency ~ '^[A-Z]{3}$'),
    pricing_model    text NOT NULL CHECK (pricing_model IN ('PER_SEGMENT', 'FLAT_PER_MESSAGE')),
    unit_price       billing.price NOT NULL,
    setup_fee        billing.price NOT NULL,
    minimum_units    billing.units NOT NULL,
    increment_units  billing.units NOT NULL,
    charge_failed    boolean NOT NULL,
    tap_tariff_class text NOT NULL,                           -- empty if none
    effective_from   date NOT NULL,
    effective_to     date CHECK (effective_to >= effective_from),
    remainder_of     uuid REFERENCES billing.pricing_tables,  -- the corrected row whose price this one carries on
    added_in         bigint NOT NULL,
    superseded_in    bigint CHECK (superseded_in > added_in),
    created_at       timestamptz(3) NOT NULL DEFAULT now(),
    created_by       text NOT NULL DEFAULT session_user,
    EXCLUDE USING gist (account_tier WITH =, operator_id WITH =, direction WITH =, currency WITH =,
        daterange(effective_from, effective_to, '[]') WITH &&) WHERE (superseded_in IS NULL)
);

CREATE TABLE billing.operator_costs (
    operator_cost_id uuid PRIMARY KEY,
    operator_id      text COLLATE "C" NOT NULL,
    direction        cdr.direction NOT NULL,
    currency         text COLLATE "C" NOT NULL CHECK (currency ~ '^[A-Z]{3}$'),
    cost_per_segment billing.price NOT NULL,
    effective_from   date NOT NULL,
    effective_to     date CHECK (effective_to >= effective_from),
    remainder_of     uuid REFERENCES billing.operator_costs,
    added_in         bigint NOT NULL,
    superseded_in    bigint CHECK (superseded_in > added_in),
    created_at       timestamptz(3) NOT NULL DEFAULT now(),
    created_by       text NOT NULL DEFAULT session_user,
    -- No currency here: a message has one cost, whatever its account is billed in.
    EXCLUDE USING gist (operator_id WITH =, direction WITH =,
        daterange(effective_from, effective_to, '[]') WITH &&) WHERE (superseded_in IS NULL)
);

CREATE TABLE billing.exchange_rates (
    exchange_rate_id uuid PRIMARY KEY,
    from_currency    text COLLATE "C" NOT NULL CHECK (from_currency ~ '^[A-Z]{3}$'),
    to_currency      text COLLATE "C" NOT NULL CHECK (to_currency ~ '^[A-Z]{3}$' AND to_currency <> from_currency),
    rate             numeric(18, 9) NOT NULL CHECK (rate > 0 AND rate <= 100000000),
    effective_from   date NOT NULL,
    effective_to     date CHECK (effective_to >= effective_from),
    remainder_of     uuid REFERENCES billing.exchange_rates,
    added_in         bigint NOT NULL,
    superseded_in    bigint CHECK (superseded_in > added_in),
    created_at       timestamptz(3) NOT NULL DEFAULT now(),
    created_by       text NOT NULL DEFAULT session_user,
    EXCLUDE USING gist (from_currency WITH =, to_currency WITH =,
        daterange(effective_from, effective_to, '[]') WITH &&) WHERE (superseded_in IS NULL)
);

CREATE TABLE billing.accounts (
    account_row_id uuid PRIMARY KEY,
    account_id     uuid NOT NULL,
    tenant_id      uuid NOT NULL,
    account_tier   text COLLATE "C" NOT NULL CHECK (account_tier IN ('STARTER', 'GROWTH', 'ENTERPRISE', 'CUSTOM')),
    currency       text COLLATE "C" NOT NULL CHECK (currency ~ '^[A-Z]{3}$'),
    name           text NOT NULL, -- empty if none
    low_balance    numeric(18, 6),
    suspend_below  numeric(18, 6),
    added_in       bigint NOT NULL,
    superseded_in  bigint CHECK (superseded_in > added_in),
    created_at     timestamptz(3) NOT NULL DEFAULT now(),
    created_by     text NOT NULL DEFAULT session_user
);
CREATE UNIQUE INDEX ON billing.accounts (account_id) WHERE superseded_in IS NULL;

CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE ON billing.pricing_version
    FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change();
CREATE TRIGGER forward_only BEFORE UPDATE ON billing.pricing_version
    FOR EACH ROW WHEN (NEW.version <= OLD.version) EXECUTE FUNCTION cdr.refuse_change();

-- +goose StatementBegin
DO $$
DECLARE
    target regclass;
BEGIN
    FOREACH target IN ARRAY '{billing.pricing_tables, billing.operator_costs, billing.exchange_rates, billing.accounts}'::regclass[] LOOP
        EXECUTE format('CREATE TRIGGER never_removed BEFORE DELETE OR TRUNCATE ON %s
            FOR EACH STATEMENT EXECUTE FUNCTION cdr.refuse_change()', target);
        EXECUTE format($trigger$CREATE TRIGGER only_superseded BEFORE UPDATE ON %s FOR EACH ROW
            WHEN (OLD.superseded_in IS NOT NULL OR to_jsonb(NEW) - 'superseded_in' <> to_jsonb(OLD) - 'superseded_in')
            EXECUTE FUNCTION cdr.refuse_change()$trigger$, target);
        EXECUTE format('REVOKE DELETE, TRUNCATE ON %s FROM CURRENT_USER', target);
    END LOOP;

    -- Roles belong to the cluster: another database may have made this one, or be making it now.
    IF to_regrole('cdr_pricing') IS NULL THEN
        BEGIN
            CREATE ROLE cdr_pricing NOLOGIN;
        EXCEPTION WHEN duplicate_object OR unique_violation THEN
            NULL;
        END;
    END IF;
END $$;
-- +goose StatementEnd

GRANT USAGE ON SCHEMA billing TO cdr_intake, cdr_pricing;
GRANT SELECT ON ALL TABLES IN SCHEMA billing TO cdr_intake, cdr_pricing;

GRANT SELECT ON public.cdr_migrations TO cdr_pricing;
GRANT UPDATE (version) ON billing.pricing_version TO cdr_pricing;
GRANT INSERT, UPDATE (superseded_in) ON billing.pricing_tables, billing.operator_costs, billing.exchange_rates, billing.accounts TO cdr_pricing;
