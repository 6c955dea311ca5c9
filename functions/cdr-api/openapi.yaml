openapi: 3.0.3
info:
  title: CDR Mediation
  version: "1"
  description: |
    A token needs one of an operation's scopes. A token with a tenant claim may call only the operations marked
    `x-tenants`, and sees only that tenant's data. Those marked `x-heavy` read whole days, and take turns.
    A body may have 1 MiB, or as many as `x-max-body` says. Money is a string with six decimals.
servers:
  - url: /v1/cdr
paths:
  /records:
    get:
      operationId: listRecords
      summary: Records, by operator and then in the order of the chain
      security: [{bearer: ["cdr:read"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/finalState'
        - $ref: '#/components/parameters/jobId'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Records'}
        default: {$ref: '#/components/responses/Problem'}
  /records/search:
    post:
      operationId: searchRecords
      summary: The records from or to a phone number. Audited
      security: [{bearer: ["cdr:read"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/finalState'
        - $ref: '#/components/parameters/jobId'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Search'}}}}
      responses:
        '200': {$ref: '#/components/responses/Records'}
        default: {$ref: '#/components/responses/Problem'}
  /records/{cdrId}:
    get:
      operationId: getRecord
      summary: One record
      security: [{bearer: ["cdr:read"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/cdrId'
      responses:
        '200': {$ref: '#/components/responses/Record'}
        default: {$ref: '#/components/responses/Problem'}
  /records/{cdrId}/proof:
    get:
      operationId: getProof
      summary: The document that proves a record, for `cdrctl audit`
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      x-heavy: true
      parameters:
        - $ref: '#/components/parameters/cdrId'
        - $ref: '#/components/parameters/since'
      responses:
        '200': {$ref: '#/components/responses/Proof'}
        default: {$ref: '#/components/responses/Problem'}
  /checkpoint:
    get:
      operationId: getCheckpoint
      summary: The transparency log's newest checkpoint
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      responses:
        '200': {$ref: '#/components/responses/Checkpoint'}
        default: {$ref: '#/components/responses/Problem'}
  /messages/{messageId}:
    get:
      operationId: getMessage
      summary: Every version of a message, oldest first
      security: [{bearer: ["cdr:read"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/messageId'
      responses:
        '200': {$ref: '#/components/responses/Records'}
        default: {$ref: '#/components/responses/Problem'}
  /rollups:
    get:
      operationId: listRollups
      summary: Signed rollups, by operator and hour
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Rollups'}
        default: {$ref: '#/components/responses/Problem'}
  /status:
    get:
      operationId: getStatus
      summary: How far each operator's chain has come
      security: [{bearer: ["cdr:read"]}]
      responses:
        '200': {$ref: '#/components/responses/Statuses'}
        default: {$ref: '#/components/responses/Problem'}
  /reconciliation/{settlementDay}:
    get:
      operationId: getReconciliation
      summary: Whether a day's receipts and money add up, by operator
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      x-heavy: true
      parameters:
        - $ref: '#/components/parameters/settlementDay'
      responses:
        '200': {$ref: '#/components/responses/Reconciliations'}
        default: {$ref: '#/components/responses/Problem'}
  /audit-entries:
    get:
      operationId: listAuditEntries
      summary: The audit log, oldest first
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      parameters:
        - $ref: '#/components/parameters/entryType'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/AuditEntries'}
        default: {$ref: '#/components/responses/Problem'}
  /adjustments:
    get:
      operationId: listAdjustments
      summary: The records that replace others
      security: [{bearer: ["cdr:read"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/finalState'
        - $ref: '#/components/parameters/jobId'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Records'}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: createAdjustment
      summary: Void, re-rate or correct the latest version of a message
      description: After five adjustments of a message, the answer is a job that waits for approval.
      security: [{bearer: ["cdr:write"]}]
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/AdjustmentRequest'}}}}
      responses:
        '201': {$ref: '#/components/responses/Record'}
        '202': {$ref: '#/components/responses/Job'}
        default: {$ref: '#/components/responses/Problem'}
  /adjustments/{cdrId}:
    get:
      operationId: getAdjustment
      summary: An adjustment, by its cdrId or its adjustmentId, with what it changed and its RAP file
      security: [{bearer: ["cdr:read"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/cdrId'
      responses:
        '200': {$ref: '#/components/responses/Adjustment'}
        default: {$ref: '#/components/responses/Problem'}
  /rerates/dry-run:
    post:
      operationId: previewRerate
      summary: What a bulk re-rate would do
      security: [{bearer: ["cdr:write"]}]
      x-heavy: true
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/ReRate'}}}}
      responses:
        '200': {$ref: '#/components/responses/Effect'}
        default: {$ref: '#/components/responses/Problem'}
  /rerates:
    post:
      operationId: createRerate
      summary: Start a bulk re-rate. A large one waits for approval
      security: [{bearer: ["cdr:write"]}]
      x-heavy: true
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/ReRate'}}}}
      responses:
        '202': {$ref: '#/components/responses/Job'}
        default: {$ref: '#/components/responses/Problem'}
  /jobs:
    get:
      operationId: listJobs
      summary: Jobs, oldest first
      security: [{bearer: ["cdr:read"]}]
      parameters:
        - $ref: '#/components/parameters/jobState'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Jobs'}
        default: {$ref: '#/components/responses/Problem'}
  /jobs/{job}:
    get:
      operationId: getJob
      summary: A job and its progress
      security: [{bearer: ["cdr:read"]}]
      parameters:
        - $ref: '#/components/parameters/job'
      responses:
        '200': {$ref: '#/components/responses/Job'}
        default: {$ref: '#/components/responses/Problem'}
  /jobs/{job}/approve:
    post:
      operationId: approveJob
      summary: Approve another person's job
      security: [{bearer: ["cdr:admin"]}]
      parameters:
        - $ref: '#/components/parameters/job'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Grounds'}}}}
      responses:
        '200': {$ref: '#/components/responses/Job'}
        default: {$ref: '#/components/responses/Problem'}
  /jobs/{job}/cancel:
    post:
      operationId: cancelJob
      summary: Stop a job. What it has done stands
      security: [{bearer: ["cdr:write"]}, {bearer: ["cdr:admin"]}]
      parameters:
        - $ref: '#/components/parameters/job'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Grounds'}}}}
      responses:
        '200': {$ref: '#/components/responses/Job'}
        default: {$ref: '#/components/responses/Problem'}
  /exports:
    get:
      operationId: listExports
      summary: Files and their delivery, oldest first
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/exportType'
        - $ref: '#/components/parameters/deliveryState'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Exports'}
        default: {$ref: '#/components/responses/Problem'}
  /exports/{export}:
    get:
      operationId: getExport
      summary: One file and its delivery
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      parameters:
        - $ref: '#/components/parameters/export'
      responses:
        '200': {$ref: '#/components/responses/Export'}
        default: {$ref: '#/components/responses/Problem'}
  /exports/{export}/content:
    get:
      operationId: downloadExport
      summary: The stored bytes, which may hold phone numbers. Audited
      security: [{bearer: ["cdr:admin"]}, {bearer: ["cdr:verify"]}]
      parameters:
        - $ref: '#/components/parameters/export'
      responses:
        '200': {$ref: '#/components/responses/Bytes'}
        default: {$ref: '#/components/responses/Problem'}
  /exports/{export}/manifest:
    get:
      operationId: getManifest
      summary: The bytes that are signed
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      parameters:
        - $ref: '#/components/parameters/export'
      responses:
        '200': {$ref: '#/components/responses/Manifest'}
        default: {$ref: '#/components/responses/Problem'}
  /exports/{export}/signature:
    get:
      operationId: getSignature
      summary: The Ed25519 signature of the manifest
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:verify"]}]
      parameters:
        - $ref: '#/components/parameters/export'
      responses:
        '200': {$ref: '#/components/responses/Bytes'}
        default: {$ref: '#/components/responses/Problem'}
  /exports/{export}/replay:
    post:
      operationId: replayExport
      summary: Send the stored bytes again or, if the file was rejected, encode it again
      security: [{bearer: ["cdr:admin"]}]
      parameters:
        - $ref: '#/components/parameters/export'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Grounds'}}}}
      responses:
        '202': {$ref: '#/components/responses/Export'}
        default: {$ref: '#/components/responses/Problem'}
  /unexportable:
    get:
      operationId: listUnexportable
      summary: Records that no TAP file can hold, until they are adjusted
      security: [{bearer: ["cdr:read"]}]
      parameters:
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Unexportables'}
        default: {$ref: '#/components/responses/Problem'}
  /answers:
    post:
      operationId: createAnswer
      summary: The regulator's callback
      security: [{bearer: ["cdr:answer"]}]
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Answer'}}}}
      responses:
        '200': {$ref: '#/components/responses/Export'}
        default: {$ref: '#/components/responses/Problem'}
  /schemas:
    get:
      operationId: listSchemas
      summary: The schema variants of each export type
      security: [{bearer: ["cdr:read"]}]
      responses:
        '200': {$ref: '#/components/responses/Schemas'}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: proposeSchema
      summary: Ask for a variant to be made active. It waits for approval
      security: [{bearer: ["cdr:admin"]}]
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/SchemaProposal'}}}}
      responses:
        '202': {$ref: '#/components/responses/Job'}
        default: {$ref: '#/components/responses/Problem'}
  /queues/{queue}:
    get:
      operationId: listParked
      summary: Input that made no record
      security: [{bearer: ["cdr:read"]}]
      parameters:
        - $ref: '#/components/parameters/queue'
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/reasonCode'
        - $ref: '#/components/parameters/overdue'
        - $ref: '#/components/parameters/closed'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/ParkedEntries'}
        default: {$ref: '#/components/responses/Problem'}
  /queues/{queue}/entries/{parkedId}:
    get:
      operationId: getParked
      summary: An entry with its input, numbers masked. Audited
      security: [{bearer: ["cdr:read"]}]
      parameters:
        - $ref: '#/components/parameters/queue'
        - $ref: '#/components/parameters/parkedId'
      responses:
        '200': {$ref: '#/components/responses/Parked'}
        default: {$ref: '#/components/responses/Problem'}
  /queues/{queue}/resubmit:
    post:
      operationId: resubmitParked
      summary: Take entries in again, fixed if need be
      security: [{bearer: ["cdr:write"]}]
      x-heavy: true
      parameters:
        - $ref: '#/components/parameters/queue'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Choice'}}}}
      responses:
        '200': {$ref: '#/components/responses/Taken'}
        default: {$ref: '#/components/responses/Problem'}
  /queues/{queue}/write-off:
    post:
      operationId: writeOffParked
      summary: Close entries for good. It needs a ticket
      security: [{bearer: ["cdr:write"]}]
      parameters:
        - $ref: '#/components/parameters/queue'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Choice'}}}}
      responses:
        '200': {$ref: '#/components/responses/WrittenOff'}
        default: {$ref: '#/components/responses/Problem'}
  /unanswered:
    get:
      operationId: listUnanswered
      summary: Messages that were submitted and have no final receipt
      security: [{bearer: ["cdr:read"]}]
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/overdue'
        - $ref: '#/components/parameters/before'
        - $ref: '#/components/parameters/closed'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/UnansweredMessages'}
        default: {$ref: '#/components/responses/Problem'}
  /unanswered/expire:
    post:
      operationId: expireUnanswered
      summary: Record messages as EXPIRED, and so bill them. It needs a ticket
      security: [{bearer: ["cdr:write"]}]
      x-heavy: true
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/UnansweredChoice'}}}}
      responses:
        '200': {$ref: '#/components/responses/Expired'}
        default: {$ref: '#/components/responses/Problem'}
  /unanswered/write-off:
    post:
      operationId: writeOffUnanswered
      summary: Give up on messages, and never bill them. It needs a ticket
      security: [{bearer: ["cdr:write"]}]
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/UnansweredChoice'}}}}
      responses:
        '200': {$ref: '#/components/responses/WrittenOff'}
        default: {$ref: '#/components/responses/Problem'}
  /replays/stream:
    post:
      operationId: replayStream
      summary: Take up to 1,000,000 messages of a NATS stream in again
      security: [{bearer: ["cdr:admin"]}]
      x-heavy: true
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/StreamRange'}}}}
      responses:
        '200': {$ref: '#/components/responses/Taken'}
        default: {$ref: '#/components/responses/Problem'}
  /replays/verify:
    post:
      operationId: verifyRange
      summary: Verify up to 31 days
      security: [{bearer: ["cdr:verify"]}]
      x-heavy: true
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Range'}}}}
      responses:
        '200': {$ref: '#/components/responses/Findings'}
        default: {$ref: '#/components/responses/Problem'}
  /pricing/{table}:
    get:
      operationId: listPricing
      summary: Tariffs, accounts, costs or exchange rates
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/table'
        - $ref: '#/components/parameters/history'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/PricingRows'}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: loadPricing
      summary: Load a file of them, whole or not at all
      security: [{bearer: ["cdr:finance"]}]
      x-heavy: true
      x-max-body: 8
      parameters:
        - $ref: '#/components/parameters/table'
        - $ref: '#/components/parameters/correction'
        - $ref: '#/components/parameters/ticketId'
        - $ref: '#/components/parameters/reason'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {description: 'JSON, CSV or xlsx, as cdrctl reads them.', content: {'*/*': {}}}
      responses:
        '200': {$ref: '#/components/responses/Loaded'}
        default: {$ref: '#/components/responses/Problem'}
  /pricing/{table}/{rowId}/end:
    post:
      operationId: endPricing
      summary: Give a row an earlier last day
      security: [{bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/table'
        - $ref: '#/components/parameters/rowId'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Ending'}}}}
      responses:
        '200': {$ref: '#/components/responses/Loaded'}
        default: {$ref: '#/components/responses/Problem'}
  /quote:
    get:
      operationId: getQuote
      summary: What a message would be charged, and why
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/segmentCount'
        - $ref: '#/components/parameters/date'
        - $ref: '#/components/parameters/direction'
        - $ref: '#/components/parameters/finalState'
        - $ref: '#/components/parameters/chargeType'
      responses:
        '200': {$ref: '#/components/responses/Quote'}
        default: {$ref: '#/components/responses/Problem'}
  /balances:
    get:
      operationId: listBalances
      summary: Balances, by account
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Balances'}
        default: {$ref: '#/components/responses/Problem'}
  /balances/{account}/movements:
    get:
      operationId: listMovements
      summary: The changes of an account's balance, oldest first
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/account'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Movements'}
        default: {$ref: '#/components/responses/Problem'}
  /top-ups:
    post:
      operationId: createTopUp
      summary: Credit a payment. Its reference again gives 200, and changes nothing
      security: [{bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/TopUp'}}}}
      responses:
        '200': {$ref: '#/components/responses/Movement'}
        '201': {$ref: '#/components/responses/Movement'}
        default: {$ref: '#/components/responses/Problem'}
  /charges:
    get:
      operationId: listCharges
      summary: Each record's price, cost and margin, in the order of the records
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/finalState'
        - $ref: '#/components/parameters/jobId'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Charges'}
        default: {$ref: '#/components/responses/Problem'}
  /usage:
    get:
      operationId: getUsage
      summary: The usage of sealed hours, in up to 20,000 lines
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/by'
        - $ref: '#/components/parameters/format'
      responses:
        '200': {$ref: '#/components/responses/Report'}
        default: {$ref: '#/components/responses/Problem'}
  /margins:
    get:
      operationId: getMargins
      summary: The same with costs and margins
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/operatorId'
        - $ref: '#/components/parameters/day'
        - $ref: '#/components/parameters/from'
        - $ref: '#/components/parameters/to'
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/by'
        - $ref: '#/components/parameters/format'
      responses:
        '200': {$ref: '#/components/responses/Report'}
        default: {$ref: '#/components/responses/Problem'}
  /invoices:
    get:
      operationId: listInvoices
      summary: Invoices, oldest first
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/tenantId'
        - $ref: '#/components/parameters/accountId'
        - $ref: '#/components/parameters/month'
        - $ref: '#/components/parameters/status'
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/cursor'
      responses:
        '200': {$ref: '#/components/responses/Invoices'}
        default: {$ref: '#/components/responses/Problem'}
  /invoices/{invoice}:
    get:
      operationId: getInvoice
      summary: One invoice
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/invoice'
      responses:
        '200': {$ref: '#/components/responses/Invoice'}
        default: {$ref: '#/components/responses/Problem'}
  /invoices/{invoice}/pdf:
    get:
      operationId: downloadInvoice
      summary: Its PDF
      security: [{bearer: ["cdr:read"]}, {bearer: ["cdr:finance"]}]
      x-tenants: true
      parameters:
        - $ref: '#/components/parameters/invoice'
      responses:
        '200': {$ref: '#/components/responses/PDF'}
        default: {$ref: '#/components/responses/Problem'}
  /invoices/{invoice}/void:
    post:
      operationId: voidInvoice
      summary: Void it. This needs a ticket and a reason
      security: [{bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/invoice'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Grounds'}}}}
      responses:
        '200': {$ref: '#/components/responses/Invoice'}
        default: {$ref: '#/components/responses/Problem'}
  /invoices/{invoice}/reissue:
    post:
      operationId: reissueInvoice
      summary: Draft the successor of a void one
      security: [{bearer: ["cdr:finance"]}]
      parameters:
        - $ref: '#/components/parameters/invoice'
        - $ref: '#/components/parameters/Idempotency-Key'
      requestBody: {content: {application/json: {schema: {$ref: '#/components/schemas/Grounds'}}}}
      responses:
        '202': {$ref: '#/components/responses/Invoice'}
        default: {$ref: '#/components/responses/Problem'}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer, bearerFormat: JWT}
  parameters:
    since: {name: since, in: query, schema: {type: integer, minimum: 0}, description: 'The size of an older checkpoint, which the log is shown to have only grown from.'}
    Idempotency-Key: {name: Idempotency-Key, in: header, schema: {type: string, maxLength: 255}, description: 'For 7 days, a repeat by the same caller gets the answer of the first that succeeded.'}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    cursor: {name: cursor, in: query, schema: {type: string}, description: 'The nextCursor of the page before.'}
    operatorId: {name: operatorId, in: query, schema: {type: string}}
    day: {name: day, in: query, schema: {$ref: '#/components/schemas/Day'}, description: 'One settlement day.'}
    from: {name: from, in: query, schema: {$ref: '#/components/schemas/Day'}, description: 'The first settlement day.'}
    to: {name: to, in: query, schema: {$ref: '#/components/schemas/Day'}, description: 'The last settlement day.'}
    tenantId: {name: tenantId, in: query, schema: {$ref: '#/components/schemas/AnyID'}}
    accountId: {name: accountId, in: query, schema: {$ref: '#/components/schemas/AnyID'}}
    finalState: {name: finalState, in: query, schema: {$ref: '#/components/schemas/FinalState'}}
    jobId: {name: jobId, in: query, schema: {$ref: '#/components/schemas/ID'}}
    jobState: {name: jobState, in: query, schema: {$ref: '#/components/schemas/JobState'}}
    exportType: {name: exportType, in: query, schema: {$ref: '#/components/schemas/ExportType'}}
    deliveryState: {name: deliveryState, in: query, schema: {$ref: '#/components/schemas/DeliveryState'}}
    entryType: {name: entryType, in: query, schema: {type: string}}
    reasonCode: {name: reasonCode, in: query, schema: {type: string}}
    overdue: {name: overdue, in: query, schema: {type: boolean}}
    before: {name: before, in: query, schema: {$ref: '#/components/schemas/Day'}, description: 'Submitted before this settlement day.'}
    closed: {name: closed, in: query, schema: {type: boolean}, description: 'Also those that are resolved or written off.'}
    cdrId: {name: cdrId, in: path, required: true, schema: {$ref: '#/components/schemas/ID'}}
    messageId: {name: messageId, in: path, required: true, schema: {$ref: '#/components/schemas/AnyID'}}
    settlementDay: {name: settlementDay, in: path, required: true, schema: {$ref: '#/components/schemas/Day'}}
    job: {name: job, in: path, required: true, schema: {$ref: '#/components/schemas/ID'}}
    export: {name: export, in: path, required: true, schema: {type: string}, description: 'Its exportId or its fileName.'}
    queue: {name: queue, in: path, required: true, schema: {type: string, enum: [quarantine, orphans]}}
    parkedId: {name: parkedId, in: path, required: true, schema: {$ref: '#/components/schemas/ID'}}
    table: {name: table, in: path, required: true, schema: {type: string, enum: [tariffs, accounts, costs, rates]}}
    rowId: {name: rowId, in: path, required: true, schema: {$ref: '#/components/schemas/UUID'}}
    history: {name: history, in: query, schema: {type: boolean}, description: 'Also those that are superseded.'}
    correction: {name: correction, in: query, schema: {type: boolean}, description: 'Supersede the stored rows that it overlaps.'}
    ticketId: {name: ticketId, in: query, schema: {$ref: '#/components/schemas/Ticket'}}
    reason: {name: reason, in: query, schema: {$ref: '#/components/schemas/Reason'}}
    segmentCount: {name: segmentCount, in: query, schema: {type: integer, minimum: 1, maximum: 255}}
    date: {name: date, in: query, schema: {$ref: '#/components/schemas/Day'}}
    direction: {name: direction, in: query, schema: {type: string}}
    chargeType: {name: chargeType, in: query, schema: {type: string}}
    account: {name: account, in: path, required: true, schema: {$ref: '#/components/schemas/AnyID'}}
    by: {name: by, in: query, schema: {type: string, default: account}, description: 'Any of hour, day, tenant, account and operator, with commas between.'}
    format: {name: format, in: query, schema: {type: string, enum: [json, csv]}}
    month: {name: month, in: query, schema: {type: string, pattern: '^[0-9]{4}-[0-9]{2}$'}}
    status: {name: status, in: query, schema: {$ref: '#/components/schemas/InvoiceStatus'}}
    invoice: {name: invoice, in: path, required: true, schema: {type: string}, description: 'Its invoiceId or its invoiceNumber.'}
  responses:
    Proof:
      description: The proof.
      content: {application/json: {schema: {$ref: '#/components/schemas/Proof'}}}
    Checkpoint:
      description: The checkpoint.
      content: {application/json: {schema: {$ref: '#/components/schemas/Checkpoint'}}}
    Problem:
      description: RFC 9457. After 429 or 503, try again.
      content: {application/problem+json: {schema: {$ref: '#/components/schemas/Problem'}}}
    Bytes:
      description: A file.
      content: {application/octet-stream: {schema: {type: string, format: binary}}}
    Manifest:
      description: Canonical JSON.
      content: {application/json: {schema: {type: object, required: [type, fileName, fileSha256, signerKeyId]}}}
    Record:
      description: A record.
      content: {application/json: {schema: {$ref: '#/components/schemas/Record'}}}
    Records:
      description: Records.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Record'}}}}}}
    Charges:
      description: Charges.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Charge'}}}}}}
    Rollups:
      description: Rollups.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Rollup'}}}}}}
    Statuses:
      description: One for each operator.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Status'}}}}}}
    Reconciliations:
      description: One for each operator.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Reconciliation'}}}}}}
    AuditEntries:
      description: Audit entries.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/AuditEntry'}}}}}}
    Adjustment:
      description: An adjustment.
      content: {application/json: {schema: {$ref: '#/components/schemas/Adjustment'}}}
    Effect:
      description: Count and money.
      content: {application/json: {schema: {$ref: '#/components/schemas/Effect'}}}
    Job:
      description: A job.
      content: {application/json: {schema: {$ref: '#/components/schemas/Job'}}}
    Jobs:
      description: Jobs.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Job'}}}}}}
    Export:
      description: A file.
      content: {application/json: {schema: {$ref: '#/components/schemas/Export'}}}
    Exports:
      description: Files.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Export'}}}}}}
    Unexportables:
      description: Records.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Unexportable'}}}}}}
    Schemas:
      description: Variants.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Schema'}}}}}}
    Parked:
      description: An entry.
      content: {application/json: {schema: {$ref: '#/components/schemas/Parked'}}}
    ParkedEntries:
      description: Entries.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Parked'}}}}}}
    UnansweredMessages:
      description: Messages.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Unanswered'}}}}}}
    Expired:
      description: How many were recorded.
      content: {application/json: {schema: {type: object, required: [expired], properties: {expired: {type: integer}}}}}
    Taken:
      description: What became of the input.
      content: {application/json: {schema: {$ref: '#/components/schemas/Taken'}}}
    WrittenOff:
      description: How many were closed.
      content: {application/json: {schema: {$ref: '#/components/schemas/WrittenOff'}}}
    Findings:
      description: What was checked and found.
      content: {application/json: {schema: {$ref: '#/components/schemas/Findings'}}}
    PricingRows:
      description: Rows.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/PricingRow'}}}}}}
    Loaded:
      description: What changed.
      content: {application/json: {schema: {$ref: '#/components/schemas/Loaded'}}}
    Quote:
      description: A price.
      content: {application/json: {schema: {$ref: '#/components/schemas/Quote'}}}
    Balances:
      description: Balances.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Balance'}}}}}}
    Movement:
      description: A movement.
      content: {application/json: {schema: {$ref: '#/components/schemas/Movement'}}}
    Movements:
      description: Movements.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Movement'}}}}}}
    Invoice:
      description: An invoice.
      content: {application/json: {schema: {$ref: '#/components/schemas/Invoice'}}}
    Invoices:
      description: Invoices.
      content: {application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/Invoice'}}}}}}
    Report:
      description: A report.
      content: {text/csv: {}, application/json: {schema: {allOf: [{$ref: '#/components/schemas/Page'}], properties: {items: {type: array, items: {$ref: '#/components/schemas/ReportLine'}}}}}}
    PDF:
      description: An invoice.
      content: {application/pdf: {}}
  schemas:
    Proof:
      type: object
      required: [type, row, chainHashPrev, rowHash, rowPath, rollup]
      additionalProperties: false
      properties:
        type: {type: string, enum: [cdr.proof.v1]}
        row: {type: object, description: The members of the record that its rowHash covers.}
        chainHashPrev: {$ref: '#/components/schemas/Hash'}
        rowHash: {$ref: '#/components/schemas/Hash'}
        rowPath: {type: array, items: {$ref: '#/components/schemas/Hash'}}
        rollup: {$ref: '#/components/schemas/Rollup'}
        log: {$ref: '#/components/schemas/ProofInLog'}
    ProofInLog:
      type: object
      description: Absent until the record's day is anchored.
      required: [laterRoots, anchorPath, anchor, anchorIndex, checkpoint]
      additionalProperties: false
      properties:
        laterRoots: {type: array, items: {$ref: '#/components/schemas/Hash'}}
        anchorPath: {type: array, items: {$ref: '#/components/schemas/Hash'}}
        anchor: {type: object, description: An entry of the log.}
        anchorIndex: {type: string}
        checkpoint: {type: string}
        timeStampBase64: {type: string}
        since: {type: object, required: [checkpoint, path], properties: {checkpoint: {type: string}, path: {type: array, items: {$ref: '#/components/schemas/Hash'}}}}
    Checkpoint:
      type: object
      required: [origin, verifierKey, checkpoint, treeSize]
      additionalProperties: false
      properties:
        origin: {type: string}
        verifierKey: {type: string}
        nextVerifierKey: {type: string}
        checkpoint: {type: string}
        treeSize: {type: integer}
    InvoiceStatus: {type: string, enum: [DRAFT, FINALIZED, VOID]}
    MoneyIfKnown: {type: string, nullable: true, pattern: '^-?[0-9]+\.[0-9]{6}$'}
    ID: {type: string, pattern: '^[a-z]+_[0-7][0-9A-HJKMNP-TV-Z]{25}$'}
    UUID: {type: string, pattern: '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'}
    AnyID: {type: string, description: 'A UUID, or other text of up to 128 characters that stands for one.'}
    OwnID: {type: string, description: 'The text that the accounts file gave in place of the UUID, if it did.'}
    Hash: {type: string, pattern: '^[0-9a-f]{64}$'}
    Money: {type: string, pattern: '^-?[0-9]+(\.[0-9]{1,6})?$'}
    Currency: {type: string, pattern: '^[A-Z]{3}$'}
    Count: {type: string, pattern: '^[0-9]+$', description: A string wherever it is hashed or signed.}
    Day: {type: string, format: date}
    Time: {type: string, format: date-time}
    Ticket: {type: string, maxLength: 24}
    Reason: {type: string, maxLength: 400, description: Runs of six digits or more are masked.}
    FinalState: {type: string, enum: [DELIVERED, FAILED, UNDELIVERED, EXPIRED, REJECTED]}
    AdjustmentType: {type: string, enum: [CORRECTION, VOID, RE_RATE]}
    VoidReason: {type: string, enum: [DUPLICATE_DLR, FRAUD_REVERSAL, TEST_TRAFFIC, BILLED_IN_ERROR, GOODWILL, OTHER]}
    ExportType: {type: string, enum: [TAP_3_12, RAP_1_5, CSV_ANCILLARY]}
    Variant: {type: string, enum: [tap-3-12-standard, atra-tap-v1, atra-tap-v2]}
    Items: {type: array, items: {type: string, enum: [State, Segments, TariffClass, ChargeType, MessageId]}}
    DeliveryState: {type: string, enum: [PENDING, UPLOADING, DELIVERED_SFTP, DELIVERED_API, FAILED, REJECTED, ACKED]}
    Verification: {type: string, enum: [VERIFIED, INTEGRITY_MISMATCH, SCHEMA_REJECTED, UNKNOWN]}
    JobState: {type: string, enum: [AWAITING_APPROVAL, RUNNING, DONE, CANCELLED]}
    Fields: {type: object, additionalProperties: {type: string}, description: Values by the fields of a receipt. An empty one removes the field.}
    Problem:
      type: object
      required: [type, title, detail, status]
      additionalProperties: false
      properties:
        type: {type: string}
        title: {type: string}
        detail: {type: string}
        status: {type: integer}
    Page:
      type: object
      required: [items]
      additionalProperties: false
      properties:
        items: {type: array, items: {}}
        nextCursor: {type: string, description: Absent on the last page.}
    Position:
      type: object
      required: [bucketHour, cdrSequence]
      additionalProperties: false
      properties:
        bucketHour: {$ref: '#/components/schemas/Time'}
        cdrSequence: {$ref: '#/components/schemas/Count'}
    Record:
      type: object
      description: What the rowHash covers, and state, chainHashPrev and rowHash.
      required: [v, cdrId, state, operatorId, bucketHour, createdAt, eventTimeStamp, localTimeStamp, cdrSequence, sourceEventId, messageId, msisdnHashTo, numbersDigest, chainHashPrev, rowHash, recordingEntity, serviceCenterAddress, finalState, segmentCount, encoding, direction, chargeType, billingIndicator, chargeCurrency]
      additionalProperties: false
      properties:
        v: {type: integer}
        cdrId: {$ref: '#/components/schemas/ID'}
        state: {type: string, enum: [RAW, AGGREGATED, EXPORTED, ACKED, ADJUSTED, ARCHIVED]}
        operatorId: {type: string}
        bucketHour: {$ref: '#/components/schemas/Time'}
        createdAt: {$ref: '#/components/schemas/Time'}
        eventTimeStamp: {$ref: '#/components/schemas/Time'}
        localTimeStamp: {$ref: '#/components/schemas/Time'}
        submittedAt: {$ref: '#/components/schemas/Time'}
        cdrSequence: {$ref: '#/components/schemas/Count'}
        sourceEventId: {$ref: '#/components/schemas/UUID'}
        messageId: {$ref: '#/components/schemas/UUID'}
        tenantId: {$ref: '#/components/schemas/UUID'}
        accountId: {$ref: '#/components/schemas/UUID'}
        pricingTableId: {$ref: '#/components/schemas/UUID'}
        msisdnHashTo: {$ref: '#/components/schemas/Hash'}
        msisdnHashFrom: {$ref: '#/components/schemas/Hash'}
        numbersDigest: {$ref: '#/components/schemas/Hash'}
        costDigest: {$ref: '#/components/schemas/Hash'}
        chainHashPrev: {$ref: '#/components/schemas/Hash'}
        rowHash: {$ref: '#/components/schemas/Hash'}
        senderIdRaw: {type: string}
        recordingEntity: {type: string}
        serviceCenterAddress: {type: string}
        smscId: {type: string}
        messageReference: {type: string}
        errorCode: {type: string}
        rawStat: {type: string}
        tapTariffClass: {type: string}
        finalState: {$ref: '#/components/schemas/FinalState'}
        segmentCount: {type: integer}
        encoding: {type: string, enum: [GSM7, UCS2, GSM8_LATIN]}
        direction: {type: string, enum: [MT, MO]}
        chargeType: {type: string, enum: [A2P, P2P, MO, MT, BROADCAST, INTERNATIONAL_MT]}
        billingIndicator: {type: string, enum: [CHARGEABLE, FREE, REVERSE_CHARGED, CPP, MPP]}
        chargeCurrency: {$ref: '#/components/schemas/Currency'}
        chargeAmount: {$ref: '#/components/schemas/Money'}
        chargeDelta: {$ref: '#/components/schemas/Money'}
        adjustmentOf: {$ref: '#/components/schemas/ID'}
        jobId: {$ref: '#/components/schemas/ID'}
        adjustmentType: {$ref: '#/components/schemas/AdjustmentType'}
        voidReason: {$ref: '#/components/schemas/VoidReason'}
        issuedByUserId: {type: string}
        approverUserId: {type: string}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Rollup:
      type: object
      required: [type, operatorId, signerKeyId, signatureBase64, rollupId, bucketHour, sealedAt, recordCount, moCount, mtCount, broadcastCount, internationalMtCount, p2pCount, a2pCount, adjustmentCount, totals, emptyBucket, bucketRoot, prevBucketChainHash, chainHash]
      additionalProperties: false
      properties:
        type: {type: string}
        operatorId: {type: string}
        signerKeyId: {type: string}
        signatureBase64: {type: string}
        rollupId: {$ref: '#/components/schemas/ID'}
        bucketHour: {$ref: '#/components/schemas/Time'}
        sealedAt: {$ref: '#/components/schemas/Time'}
        recordCount: {$ref: '#/components/schemas/Count'}
        moCount: {$ref: '#/components/schemas/Count'}
        mtCount: {$ref: '#/components/schemas/Count'}
        broadcastCount: {$ref: '#/components/schemas/Count'}
        internationalMtCount: {$ref: '#/components/schemas/Count'}
        p2pCount: {$ref: '#/components/schemas/Count'}
        a2pCount: {$ref: '#/components/schemas/Count'}
        adjustmentCount: {$ref: '#/components/schemas/Count'}
        totals: {type: object, description: By currency., additionalProperties: {type: object, required: [chargeableSum, freeSum, netSum], additionalProperties: {$ref: '#/components/schemas/Money'}}}
        emptyBucket: {type: boolean}
        bucketRoot: {$ref: '#/components/schemas/Hash'}
        prevBucketChainHash: {$ref: '#/components/schemas/Hash'}
        chainHash: {$ref: '#/components/schemas/Hash'}
    Status:
      type: object
      required: [records, files, undelivered, acked, rejected, unexportable, quarantined, orphaned]
      additionalProperties: false
      properties:
        operatorId: {type: string}
        openHour: {$ref: '#/components/schemas/Time'}
        sealedThrough: {$ref: '#/components/schemas/Time'}
        exportedThrough: {$ref: '#/components/schemas/Day'}
        records: {type: integer}
        files: {type: integer}
        undelivered: {type: integer}
        acked: {type: integer}
        rejected: {type: integer}
        unexportable: {type: integer}
        quarantined: {type: integer}
        orphaned: {type: integer}
        unanswered: {type: integer}
    Reconciliation:
      type: object
      required: [settlementDay, received, recorded, duplicate, notFinal, orphaned, quarantined, writtenOff, exported, money, differences]
      additionalProperties: false
      properties:
        settlementDay: {$ref: '#/components/schemas/Day'}
        operatorId: {type: string}
        received: {type: integer}
        recorded: {type: integer}
        duplicate: {type: integer}
        notFinal: {type: integer}
        orphaned: {type: integer}
        quarantined: {type: integer}
        writtenOff: {type: integer}
        unanswered: {type: integer, description: Messages of that day that have no final receipt yet.}
        notFinalByState: {type: object, additionalProperties: {type: integer}}
        sealed: {type: boolean}
        exported: {type: boolean}
        money: {type: object, description: By currency., additionalProperties: {type: object, required: [netSum, rollupSum, tapSum, rapSum, unexportableSum, accountsSum, debitedSum, invoicedSum], additionalProperties: {$ref: '#/components/schemas/Money'}}}
        differences: {type: array, items: {type: string}, description: Empty if all adds up.}
    AuditEntry:
      type: object
      required: [auditId, entryType, occurredAt, details]
      additionalProperties: false
      properties:
        auditId: {$ref: '#/components/schemas/UUID'}
        entryType: {type: string}
        operatorId: {type: string}
        actorUserId: {type: string}
        traceId: {type: string}
        bucketHour: {$ref: '#/components/schemas/Time'}
        occurredAt: {$ref: '#/components/schemas/Time'}
        details: {type: object}
    Grounds:
      type: object
      additionalProperties: false
      properties:
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Search:
      type: object
      required: [msisdn]
      additionalProperties: false
      properties:
        msisdn: {type: string}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    AdjustmentRequest:
      type: object
      description: It needs ticketId and reason. Without chargeAmount, the tariffs in force give the price.
      required: [originalCdrId, adjustmentType]
      additionalProperties: false
      properties:
        originalCdrId: {$ref: '#/components/schemas/ID'}
        adjustmentType: {$ref: '#/components/schemas/AdjustmentType'}
        voidReason: {$ref: '#/components/schemas/VoidReason'}
        chargeAmount: {$ref: '#/components/schemas/Money'}
        correctedFields: {$ref: '#/components/schemas/Fields'}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Adjustment:
      type: object
      required: [adjustmentId, originalCdrId, adjustmentType, issuedByUserId, depth, issuedAt, record]
      additionalProperties: false
      properties:
        adjustmentId: {$ref: '#/components/schemas/ID'}
        originalCdrId: {$ref: '#/components/schemas/ID'}
        jobId: {$ref: '#/components/schemas/ID'}
        rapFileId: {$ref: '#/components/schemas/ID'}
        adjustmentType: {$ref: '#/components/schemas/AdjustmentType'}
        issuedByUserId: {type: string}
        approverUserId: {type: string}
        voidReason: {$ref: '#/components/schemas/VoidReason'}
        newPricingTableId: {$ref: '#/components/schemas/UUID'}
        correctedFields: {type: object, description: The new values of the members of the record that changed; null if removed.}
        depth: {type: integer}
        issuedAt: {$ref: '#/components/schemas/Time'}
        rapBatchedAt: {$ref: '#/components/schemas/Time'}
        record: {$ref: '#/components/schemas/Record'}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    ReRate:
      type: object
      description: Every member but newPricingTableId, ticketId and reason narrows the choice. The dates are those of the event.
      additionalProperties: false
      properties:
        operatorId: {type: string}
        tenantId: {$ref: '#/components/schemas/AnyID'}
        accountId: {$ref: '#/components/schemas/AnyID'}
        pricingTableId: {$ref: '#/components/schemas/UUID'}
        newPricingTableId: {$ref: '#/components/schemas/UUID'}
        from: {$ref: '#/components/schemas/Day'}
        to: {$ref: '#/components/schemas/Day'}
        unpriced: {type: boolean}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Effect:
      type: object
      required: [examined, changed]
      additionalProperties: false
      properties:
        examined: {type: integer}
        changed: {type: integer}
        skipped: {type: object, additionalProperties: {type: integer}, description: By cause.}
        money: {type: object, description: By currency., additionalProperties: {type: object, required: [before, after, delta], additionalProperties: {$ref: '#/components/schemas/Money'}}}
    Job:
      type: object
      required: [jobId, kind, state, actor, requestedAt]
      additionalProperties: false
      properties:
        jobId: {$ref: '#/components/schemas/ID'}
        kind: {type: string, enum: [RE_RATE, REPRICE, ADJUSTMENT, SCHEMA_CHANGE]}
        state: {$ref: '#/components/schemas/JobState'}
        reRate:
          allOf: [{$ref: '#/components/schemas/ReRate'}]
          properties: {tenantId: {$ref: '#/components/schemas/UUID'}, accountId: {$ref: '#/components/schemas/UUID'}}
        estimate: {$ref: '#/components/schemas/Effect'}
        progress: {$ref: '#/components/schemas/Effect'}
        adjustment: {$ref: '#/components/schemas/AdjustmentRequest'}
        schema: {$ref: '#/components/schemas/Schema'}
        pricingVersion: {type: integer}
        actor: {type: string}
        approverUserId: {type: string}
        requestedAt: {$ref: '#/components/schemas/Time'}
        approvedAt: {$ref: '#/components/schemas/Time'}
        finishedAt: {$ref: '#/components/schemas/Time'}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Export:
      type: object
      required: [exportId, exportType, schemaVariant, operatorId, recordingEntity, senderRoamingPartner, fileName, objectStoreUri, settlementDay, createdAt, lastBucketHour, fileSequenceNumber, byteSize, recordsIncluded, quarantinedCount, fileSha256, chainHash, totalCharge, deliveryState, retryCount]
      additionalProperties: false
      properties:
        exportId: {$ref: '#/components/schemas/ID'}
        replacesExportId: {$ref: '#/components/schemas/ID'}
        replacedByExportId: {$ref: '#/components/schemas/ID'}
        exportType: {$ref: '#/components/schemas/ExportType'}
        schemaVariant: {$ref: '#/components/schemas/Variant'}
        operatorId: {type: string}
        recordingEntity: {type: string}
        senderRoamingPartner: {type: string}
        fileName: {type: string}
        objectStoreUri: {type: string}
        signerKeyId: {type: string}
        signatureBase64: {type: string}
        lastErrorReason: {type: string}
        atraReceiptId: {type: string}
        settlementDay: {$ref: '#/components/schemas/Day'}
        createdAt: {$ref: '#/components/schemas/Time'}
        lastBucketHour: {$ref: '#/components/schemas/Time'}
        deliveredAt: {$ref: '#/components/schemas/Time'}
        ackedAt: {$ref: '#/components/schemas/Time'}
        fileSequenceNumber: {$ref: '#/components/schemas/Count'}
        byteSize: {$ref: '#/components/schemas/Count'}
        recordsIncluded: {$ref: '#/components/schemas/Count'}
        quarantinedCount: {$ref: '#/components/schemas/Count'}
        fileSha256: {$ref: '#/components/schemas/Hash'}
        previousFileSha256: {$ref: '#/components/schemas/Hash'}
        chainHash: {$ref: '#/components/schemas/Hash'}
        currency: {$ref: '#/components/schemas/Currency'}
        totalCharge: {$ref: '#/components/schemas/Money'}
        firstRecord: {$ref: '#/components/schemas/Position'}
        lastRecord: {$ref: '#/components/schemas/Position'}
        deliveryState: {$ref: '#/components/schemas/DeliveryState'}
        atraVerificationStatus: {$ref: '#/components/schemas/Verification'}
        retryCount: {type: integer}
    Unexportable:
      type: object
      required: [cdrId, operatorId, reason, bucketHour, cdrSequence]
      additionalProperties: false
      properties:
        cdrId: {$ref: '#/components/schemas/ID'}
        operatorId: {type: string}
        reason: {type: string}
        bucketHour: {$ref: '#/components/schemas/Time'}
        cdrSequence: {$ref: '#/components/schemas/Count'}
    Answer:
      type: object
      required: [receiptId, fileName, verificationStatus]
      properties:
        receiptId: {type: string, maxLength: 64}
        fileName: {type: string}
        detail: {type: string}
        fileSha256: {$ref: '#/components/schemas/Hash'}
        verificationStatus: {$ref: '#/components/schemas/Verification'}
    Schema:
      type: object
      required: [exportType, schemaVariant, utcTimes, items]
      additionalProperties: false
      properties:
        exportType: {$ref: '#/components/schemas/ExportType'}
        schemaVariant: {$ref: '#/components/schemas/Variant'}
        utcTimes: {type: boolean}
        active: {type: boolean}
        items: {$ref: '#/components/schemas/Items'}
    SchemaProposal:
      type: object
      required: [exportType, schemaVariant, ticketId, reason]
      additionalProperties: false
      properties:
        exportType: {$ref: '#/components/schemas/ExportType'}
        schemaVariant: {$ref: '#/components/schemas/Variant'}
        utcTimes: {type: boolean}
        items: {$ref: '#/components/schemas/Items'}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Parked:
      type: object
      required: [outcome, source, reason, detail]
      additionalProperties: false
      properties:
        parkedId: {$ref: '#/components/schemas/ID'}
        outcome: {type: string, enum: [quarantined, orphaned]}
        state: {type: string, enum: [OPEN, RESOLVED, WRITTEN_OFF]}
        operatorId: {type: string}
        operatorMessageId: {type: string}
        source: {type: string}
        reason: {type: string}
        detail: {type: string}
        input: {type: string}
        hour: {$ref: '#/components/schemas/Time'}
        line: {type: integer}
        submission: {type: boolean}
        receivedAt: {$ref: '#/components/schemas/Time'}
        resolvedAt: {$ref: '#/components/schemas/Time'}
        resolvedCdrId: {$ref: '#/components/schemas/ID'}
        overdue: {type: boolean}
    Choice:
      type: object
      description: Only a resubmission has set and replace.
      additionalProperties: false
      properties:
        parkedIds: {type: array, maxItems: 1000, items: {$ref: '#/components/schemas/ID'}}
        reasonCode: {type: string}
        operatorId: {type: string}
        overdue: {type: boolean}
        all: {type: boolean}
        replace: {type: boolean, description: Make each that conflicts with a record the latest version of its message. It needs a ticket.}
        set: {$ref: '#/components/schemas/Fields'}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Unanswered:
      type: object
      required: [messageId, operatorId, submittedAt, state]
      additionalProperties: false
      properties:
        messageId: {$ref: '#/components/schemas/UUID'}
        operatorId: {type: string}
        operatorMessageId: {type: string}
        accountId: {$ref: '#/components/schemas/UUID'}
        submittedAt: {$ref: '#/components/schemas/Time'}
        state: {type: string, enum: [OPEN, EXPIRED, WRITTEN_OFF], description: EXPIRED means that its expiry is in quarantine.}
        overdue: {type: boolean}
    UnansweredChoice:
      type: object
      additionalProperties: false
      properties:
        messageIds: {type: array, maxItems: 1000, items: {type: string}}
        operatorId: {type: string}
        overdue: {type: boolean}
        before: {$ref: '#/components/schemas/Day'}
        all: {type: boolean}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Taken:
      type: object
      required: [received, recorded, duplicate, notFinal, orphaned, quarantined, late, unpriced, submissions, submissionsQuarantined, resolved, stillParked]
      additionalProperties: false
      properties:
        received: {type: integer}
        recorded: {type: integer}
        duplicate: {type: integer}
        notFinal: {type: integer}
        orphaned: {type: integer}
        quarantined: {type: integer}
        late: {type: integer}
        unpriced: {type: integer}
        negativeMargin: {type: integer}
        submissions: {type: integer}
        submissionsQuarantined: {type: integer}
        resolved: {type: integer}
        stillParked: {type: integer}
        moved: {type: integer, description: Those of resolved that only left one queue for the other.}
        replaced: {type: integer, description: Those that took the place of a version of their message.}
        unknownAccount: {type: integer, description: Recorded on an account that is not loaded.}
        early: {type: integer, description: 'Recorded, though their times do not fit their submissions.'}
        suspect: {type: integer, description: With an ignored member that looks like a missing one that sets the price.}
        refused: {type: array, items: {$ref: '#/components/schemas/Parked'}, description: The first five.}
    WrittenOff:
      type: object
      required: [writtenOff]
      additionalProperties: false
      properties:
        writtenOff: {type: integer}
    StreamRange:
      type: object
      required: [firstSequence, lastSequence]
      additionalProperties: false
      properties:
        subject: {type: string, enum: [sms.dlr.inbound, sms.message.submitted], default: sms.dlr.inbound}
        firstSequence: {type: integer}
        lastSequence: {type: integer}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Range:
      type: object
      required: [from, to]
      additionalProperties: false
      properties:
        operatorId: {type: string}
        from: {$ref: '#/components/schemas/Day'}
        to: {$ref: '#/components/schemas/Day'}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Findings:
      type: object
      required: [records, rollups, files, breaks]
      additionalProperties: false
      properties:
        records: {type: integer}
        rollups: {type: integer}
        files: {type: integer}
        breaks: {type: integer}
        firstBreaks: {type: array, maxItems: 100, items: {type: object, required: [problem]}}
    PricingRow:
      type: object
      required: [id, values, addedIn, createdBy]
      additionalProperties: false
      properties:
        id: {$ref: '#/components/schemas/UUID'}
        values: {type: object, description: By the columns of that table's files.}
        addedIn: {type: integer}
        supersededIn: {type: integer}
        createdBy: {type: string}
        ownAccountId: {$ref: '#/components/schemas/OwnID'}
        ownTenantId: {$ref: '#/components/schemas/OwnID'}
    Loaded:
      type: object
      required: [added, unchanged, outdated, superseded]
      additionalProperties: false
      properties:
        added: {type: integer}
        unchanged: {type: integer}
        outdated: {type: integer}
        superseded: {type: integer}
    Ending:
      type: object
      required: [effectiveTo]
      additionalProperties: false
      properties:
        effectiveTo: {$ref: '#/components/schemas/Day'}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Quote:
      type: object
      required: [currency, chargeAmount, operatorCost, margin, explanation]
      additionalProperties: false
      properties:
        currency: {$ref: '#/components/schemas/Currency'}
        chargeAmount: {$ref: '#/components/schemas/MoneyIfKnown'}
        operatorCost: {$ref: '#/components/schemas/MoneyIfKnown'}
        margin: {$ref: '#/components/schemas/MoneyIfKnown'}
        pricingTableId: {$ref: '#/components/schemas/UUID'}
        explanation: {type: array, items: {type: string}}
    Balance:
      type: object
      required: [accountId, currency, balance, standing]
      additionalProperties: false
      properties:
        accountId: {$ref: '#/components/schemas/UUID'}
        tenantId: {$ref: '#/components/schemas/UUID'}
        currency: {$ref: '#/components/schemas/Currency'}
        balance: {$ref: '#/components/schemas/Money'}
        standing: {type: string, enum: [OK, LOW, SUSPENDED]}
        ownAccountId: {$ref: '#/components/schemas/OwnID'}
        ownTenantId: {$ref: '#/components/schemas/OwnID'}
    Movement:
      type: object
      required: [movementId, accountId, currency, amount, createdAt]
      additionalProperties: false
      properties:
        movementId: {$ref: '#/components/schemas/Count'}
        accountId: {$ref: '#/components/schemas/UUID'}
        currency: {$ref: '#/components/schemas/Currency'}
        amount: {$ref: '#/components/schemas/Money'}
        operatorId: {type: string}
        reference: {type: string}
        bucketHour: {$ref: '#/components/schemas/Time'}
        createdAt: {$ref: '#/components/schemas/Time'}
    TopUp:
      type: object
      required: [accountId, amount, reference]
      additionalProperties: false
      properties:
        accountId: {$ref: '#/components/schemas/AnyID'}
        amount: {$ref: '#/components/schemas/Money'}
        currency: {$ref: '#/components/schemas/Currency'}
        reference: {type: string, maxLength: 64}
        ticketId: {$ref: '#/components/schemas/Ticket'}
        reason: {$ref: '#/components/schemas/Reason'}
    Charge:
      type: object
      required: [cdrId, operatorId, bucketHour, cdrSequence, messageId, currency, direction, segmentCount, customerPrice, operatorCost, margin, negativeMargin, chargedAt, createdAt]
      additionalProperties: false
      properties:
        cdrId: {$ref: '#/components/schemas/ID'}
        adjustmentOf: {$ref: '#/components/schemas/ID'}
        replacedByCdrId: {$ref: '#/components/schemas/ID'}
        operatorId: {type: string}
        bucketHour: {$ref: '#/components/schemas/Time'}
        cdrSequence: {$ref: '#/components/schemas/Count'}
        messageId: {$ref: '#/components/schemas/UUID'}
        tenantId: {$ref: '#/components/schemas/UUID'}
        accountId: {$ref: '#/components/schemas/UUID'}
        pricingTableId: {$ref: '#/components/schemas/UUID'}
        currency: {$ref: '#/components/schemas/Currency'}
        direction: {type: string, enum: [MT, MO]}
        segmentCount: {type: integer}
        customerPrice: {$ref: '#/components/schemas/MoneyIfKnown'}
        operatorCost: {$ref: '#/components/schemas/MoneyIfKnown'}
        margin: {$ref: '#/components/schemas/MoneyIfKnown'}
        negativeMargin: {type: boolean, description: Billed below cost and not meant to be given away.}
        chargedAt: {$ref: '#/components/schemas/Time'}
        createdAt: {$ref: '#/components/schemas/Time'}
        ownAccountId: {$ref: '#/components/schemas/OwnID'}
        ownTenantId: {$ref: '#/components/schemas/OwnID'}
    ReportLine:
      type: object
      required: [currency, messageCount, segmentCount, adjustmentCount, unpricedCount, totalCustomerPrice]
      additionalProperties: false
      properties:
        bucketHour: {$ref: '#/components/schemas/Time'}
        settlementDay: {$ref: '#/components/schemas/Day'}
        operatorId: {type: string}
        tenantId: {$ref: '#/components/schemas/UUID'}
        accountId: {$ref: '#/components/schemas/UUID'}
        currency: {$ref: '#/components/schemas/Currency'}
        messageCount: {type: integer}
        segmentCount: {type: integer}
        adjustmentCount: {type: integer}
        unpricedCount: {type: integer}
        uncostedCount: {type: integer}
        negativeMarginCount: {type: integer}
        totalCustomerPrice: {$ref: '#/components/schemas/Money'}
        knownMargin: {$ref: '#/components/schemas/Money'}
        totalOperatorCost: {$ref: '#/components/schemas/MoneyIfKnown'}
        margin: {$ref: '#/components/schemas/MoneyIfKnown'}
        ownAccountId: {$ref: '#/components/schemas/OwnID'}
        ownTenantId: {$ref: '#/components/schemas/OwnID'}
    Invoice:
      type: object
      required: [invoiceId, accountId, status, currency, periodStart, periodEnd, totalMessages, totalSegments, exactAmount, subtotalAmount, creditNote]
      additionalProperties: false
      properties:
        invoiceId: {$ref: '#/components/schemas/UUID'}
        tenantId: {$ref: '#/components/schemas/UUID'}
        accountId: {$ref: '#/components/schemas/UUID'}
        replacesInvoiceId: {$ref: '#/components/schemas/UUID'}
        invoiceNumber: {type: string}
        s3Key: {type: string}
        status: {$ref: '#/components/schemas/InvoiceStatus'}
        currency: {$ref: '#/components/schemas/Currency'}
        periodStart: {$ref: '#/components/schemas/Day'}
        periodEnd: {$ref: '#/components/schemas/Day'}
        totalMessages: {type: integer}
        totalSegments: {type: integer}
        exactAmount: {$ref: '#/components/schemas/Money'}
        subtotalAmount: {$ref: '#/components/schemas/Money'}
        creditNote: {type: boolean}
        pdfSha256: {$ref: '#/components/schemas/Hash'}
        generatedAt: {$ref: '#/components/schemas/Time'}
        voidedAt: {$ref: '#/components/schemas/Time'}
        ownAccountId: {$ref: '#/components/schemas/OwnID'}
        ownTenantId: {$ref: '#/components/schemas/OwnID'}
