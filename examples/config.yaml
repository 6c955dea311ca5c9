# Every top-level key is optional, and this file sets each to its default.
# docs/settings.md describes them.

settlementZone: Asia/Kabul # fixed once a ledger exists
region: AF                 # of phone numbers written in national form

# Placeholders make test files (TD). Live files (CD) need real values for these
# two, and for the tadig and recordingEntity of every operator.
sender: XXX00
serviceCenter: "+9990000000"
live: false

limits:
  eventsPerFile: 200000
  receiptsPerBatch: 20000
  unapprovedRerates: 100000

issuer: # of invoices; issuer.yaml has an address and terms too
  name: National SMS Backbone

ancillaryCsv: true
receiptEvents: false # true publishes dlr.* and billing.events for each receipt

conflicts: # which receipts replace their message's record by themselves
  deliveryWins: false
  failedPartWins: false

# unanswered:
#   expireAfterDays: 3 # by default a message waits for its receipt, or for a person

# Without these, input that depends on them is refused.
# files:
#   encoding: windows-1256 # of text that is not UTF-8
#   dateOrder: day-first   # of dates like 03/04/2026

# How to read a sender that has names of its own; see docs/sources.md.
# kannel and jasmin are built in.
# sources:
#   kannel: {zone: UTC}    # for a log with access-log-time = gmt
#   portal:
#     items: results       # where a JSON document's list is
#     columns: {Mobile: to, status.group: finalState, Notes: ignore} # theirs: ours
#     states: {success: DELIVERED, pending: UNKNOWN}
#     set: {operatorId: AWCC}
#     zone: UTC
#     idSpace: portal

operators:
  AWCC:
    tadig: XXX01
    recordingEntity: "9999901"
    aliases: [AFGHAN_WIRELESS]
    # zone: UTC            # of its times that have no offset; by default the settlement zone
    # submissionIds: hex   # with receiptIds, if it writes one id in two bases; by default opaque
    # receiptIds: decimal
    # dateLayout: YYYYMMDDhhmm # by default YYMMDDhhmmss
    # states: {"1": DELIVERED, HELD: UNKNOWN}
    # networks: ["41201"]      # its MCC and MNC; this one is built in
    # prefixes: ["+9370"]      # of its numbers, for input that names no operator
  MTN_AF:
    tadig: XXX02
    recordingEntity: "9999902"
    aliases: [MTN]
  ETS:
    tadig: XXX03
    recordingEntity: "9999903"
    aliases: [ETISALAT]
  ROSHAN:
    tadig: XXX04
    recordingEntity: "9999904"
  SALAAM:
    tadig: XXX05
    recordingEntity: "9999905"
    aliases: [SALAM]
  INTL_IN:
    tadig: XXX06
    recordingEntity: "9999906"
  INTL_OUT:
    tadig: XXX07
    recordingEntity: "9999907"
