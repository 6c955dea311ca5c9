-- +goose Up

-- The text that an accounts file gave for an account or a tenant, in place of a UUID.
-- The UUID is derived from the text, so a row is true for good, whatever becomes of the account.
CREATE TABLE billing.own_ids (
    id     uuid PRIMARY KEY,
    own_id text NOT NULL CHECK (own_id <> '')
);
SELECT cdr.make_append_only('billing.own_ids');

GRANT SELECT ON billing.own_ids TO cdr_reader, cdr_pricing;
GRANT INSERT ON billing.own_ids TO cdr_pricing;
