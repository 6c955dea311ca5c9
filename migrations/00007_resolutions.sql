-- +goose Up

-- When parked input was resolved, and the record that it made or turned out to repeat.
ALTER TABLE cdr.parked ADD resolved_at timestamptz(3), ADD resolved_cdr_id uuid;
CREATE TRIGGER resolved_once BEFORE UPDATE OF resolved_at, resolved_cdr_id ON cdr.parked FOR EACH ROW
    WHEN (OLD.state <> 'OPEN' OR NEW.state <> 'RESOLVED')
    EXECUTE FUNCTION cdr.refuse_change();
GRANT UPDATE (resolved_at, resolved_cdr_id) ON cdr.parked TO cdr_intake;

-- Each sealed adjustment of a version that had no cost. A view lets whoever may read
-- the usage see that, without any right to the records. Each LIMIT pins a step to one index probe.
CREATE VIEW billing.uncosted_replaced AS
SELECT n.bucket_hour, n.operator_id, o.bucket_hour AS original_hour, o.tenant_id, o.account_id, o.charge_currency AS currency
FROM cdr.records n JOIN cdr.chains USING (operator_id),
LATERAL (SELECT original_hour, original_sequence FROM cdr.adjustment_keys WHERE message_id = n.message_id AND cdr_id = n.cdr_id LIMIT 1) k,
LATERAL (SELECT bucket_hour, tenant_id, account_id, charge_currency, operator_cost FROM cdr.records
         WHERE operator_id = n.operator_id AND bucket_hour = original_hour AND cdr_sequence = original_sequence LIMIT 1) o
WHERE n.adjustment_of IS NOT NULL AND n.bucket_hour < next_to_seal AND o.operator_cost IS NULL;
GRANT SELECT ON billing.uncosted_replaced TO cdr_reader, cdr_pricing;
