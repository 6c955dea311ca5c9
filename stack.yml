# The functions on OpenFaaS; see docs/deployment.md. Schedules are in UTC.
# Events reach each function through its own JetStream consumer, not a connector.
version: "1.0"
provider:
  name: openfaas

functions:
  project-dlr:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/project-dlr:${VERSION:-latest}
    build_args: {PROGRAM: functions/project-dlr}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_CONFIG: /var/openfaas/secrets/cdr-config.yaml
      VAULT_ADDR: ${VAULT_ADDR}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/project-dlr-database-url-cdr-intake
      CDR_NATS_URL_FILE: /var/openfaas/secrets/project-dlr-nats-url
      VAULT_TOKEN_FILE: /var/openfaas/secrets/project-dlr-vault-token
      CDR_JWKS_URL: ${CDR_JWKS_URL}
      CDR_JWT_ISSUER: ${CDR_JWT_ISSUER}
    secrets:
      - project-dlr-database-url-cdr-intake
      - project-dlr-nats-url
      - project-dlr-vault-token
      - cdr-config.yaml

  seal-hour:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/seal-hour:${VERSION:-latest}
    build_args: {PROGRAM: functions/seal-hour}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "5 * * * *"
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_PKCS11_MODULE: ${CDR_PKCS11_MODULE}
      CDR_PKCS11_TOKEN: ${CDR_PKCS11_TOKEN}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/seal-hour-database-url-cdr-sealer
      CDR_NATS_URL_FILE: /var/openfaas/secrets/seal-hour-nats-url
      CDR_PKCS11_PIN_FILE: /var/openfaas/secrets/seal-hour-hsm-pin
      CDR_ARCHIVE_URL: ${CDR_ARCHIVE_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/seal-hour-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/seal-hour-s3-secret-access-key
    secrets:
      - seal-hour-database-url-cdr-sealer
      - seal-hour-nats-url
      - seal-hour-hsm-pin
      - seal-hour-s3-access-key-id
      - seal-hour-s3-secret-access-key

  encode-tap:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/encode-tap:${VERSION:-latest}
    build_args: {PROGRAM: functions/encode-tap}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "30 21 * * *" # 02:00 in Kabul
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_CONFIG: /var/openfaas/secrets/cdr-config.yaml
      VAULT_ADDR: ${VAULT_ADDR}
      CDR_OBJECTS_URL: ${CDR_OBJECTS_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/encode-tap-database-url-cdr-exporter
      CDR_NATS_URL_FILE: /var/openfaas/secrets/encode-tap-nats-url
      VAULT_TOKEN_FILE: /var/openfaas/secrets/encode-tap-vault-token
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/encode-tap-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/encode-tap-s3-secret-access-key
    secrets:
      - encode-tap-database-url-cdr-exporter
      - encode-tap-nats-url
      - encode-tap-vault-token
      - encode-tap-s3-access-key-id
      - encode-tap-s3-secret-access-key
      - cdr-config.yaml

  sign-export:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/sign-export:${VERSION:-latest}
    build_args: {PROGRAM: functions/sign-export}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "*/10 * * * *"
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_PKCS11_MODULE: ${CDR_PKCS11_MODULE}
      CDR_PKCS11_TOKEN: ${CDR_PKCS11_TOKEN}
      CDR_OBJECTS_URL: ${CDR_OBJECTS_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/sign-export-database-url-cdr-signer
      CDR_NATS_URL_FILE: /var/openfaas/secrets/sign-export-nats-url
      CDR_PKCS11_PIN_FILE: /var/openfaas/secrets/sign-export-hsm-pin
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/sign-export-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/sign-export-s3-secret-access-key
    secrets:
      - sign-export-database-url-cdr-signer
      - sign-export-nats-url
      - sign-export-hsm-pin
      - sign-export-s3-access-key-id
      - sign-export-s3-secret-access-key

  deliver-export:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/deliver-export:${VERSION:-latest}
    build_args: {PROGRAM: functions/deliver-export}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "*/10 * * * *"
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_OBJECTS_URL: ${CDR_OBJECTS_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_SFTP_URL: ${CDR_SFTP_URL}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/deliver-export-database-url-cdr-courier
      CDR_NATS_URL_FILE: /var/openfaas/secrets/deliver-export-nats-url
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/deliver-export-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/deliver-export-s3-secret-access-key
      CDR_SFTP_KEY_FILE: /var/openfaas/secrets/deliver-export-sftp-key
      CDR_SFTP_HOST_KEY_FILE: /var/openfaas/secrets/deliver-export-sftp-host-key
    secrets:
      - deliver-export-database-url-cdr-courier
      - deliver-export-nats-url
      - deliver-export-s3-access-key-id
      - deliver-export-s3-secret-access-key
      - deliver-export-sftp-key
      - deliver-export-sftp-host-key

  verify-chain:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/verify-chain:${VERSION:-latest}
    build_args: {PROGRAM: functions/verify-chain}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "30 23 * * *" # 04:00 in Kabul
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_OBJECTS_URL: ${CDR_OBJECTS_URL}
      CDR_ARCHIVE_URL: ${CDR_ARCHIVE_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_KEYS_DIR: /var/openfaas/secrets
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/verify-chain-database-url-cdr-verifier
      CDR_NATS_URL_FILE: /var/openfaas/secrets/verify-chain-nats-url
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/verify-chain-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/verify-chain-s3-secret-access-key
    secrets:
      - verify-chain-database-url-cdr-verifier
      - verify-chain-nats-url
      - verify-chain-s3-access-key-id
      - verify-chain-s3-secret-access-key
      - cdr-rollup-signer-v1.pub.pem
      - cdr-export-signer-v1.pub.pem
      - cdr-log-signer-v1.pub.pem

  cdr-api:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/cdr-api:${VERSION:-latest}
    build_args: {PROGRAM: functions/cdr-api}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_CONFIG: /var/openfaas/secrets/cdr-config.yaml
      CDR_KEYS_DIR: /var/openfaas/secrets
      VAULT_ADDR: ${VAULT_ADDR}
      CDR_OBJECTS_URL: ${CDR_OBJECTS_URL}
      CDR_ARCHIVE_URL: ${CDR_ARCHIVE_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_JWKS_URL: ${CDR_JWKS_URL}
      CDR_JWT_ISSUER: ${CDR_JWT_ISSUER}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/cdr-api-database-url-cdr-api
      CDR_NATS_URL_FILE: /var/openfaas/secrets/cdr-api-nats-url
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/cdr-api-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/cdr-api-s3-secret-access-key
      VAULT_TOKEN_FILE: /var/openfaas/secrets/cdr-api-vault-token
    secrets:
      - cdr-api-database-url-cdr-api
      - cdr-api-nats-url
      - cdr-api-s3-access-key-id
      - cdr-api-s3-secret-access-key
      - cdr-api-vault-token
      - cdr-config.yaml
      - cdr-rollup-signer-v1.pub.pem
      - cdr-export-signer-v1.pub.pem
      - cdr-log-signer-v1.pub.pem

  rerate-cdr:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/rerate-cdr:${VERSION:-latest}
    build_args: {PROGRAM: functions/rerate-cdr}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "*/10 * * * *"
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/rerate-cdr-database-url-cdr-adjuster
      CDR_NATS_URL_FILE: /var/openfaas/secrets/rerate-cdr-nats-url
    secrets:
      - rerate-cdr-database-url-cdr-adjuster
      - rerate-cdr-nats-url

  issue-invoices:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/issue-invoices:${VERSION:-latest}
    build_args: {PROGRAM: functions/issue-invoices}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "30 22 * * *" # 03:00 in Kabul
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_CONFIG: /var/openfaas/secrets/cdr-config.yaml
      CDR_OBJECTS_URL: ${CDR_OBJECTS_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/issue-invoices-database-url-cdr-invoicer
      CDR_NATS_URL_FILE: /var/openfaas/secrets/issue-invoices-nats-url
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/issue-invoices-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/issue-invoices-s3-secret-access-key
    secrets:
      - issue-invoices-database-url-cdr-invoicer
      - issue-invoices-nats-url
      - issue-invoices-s3-access-key-id
      - issue-invoices-s3-secret-access-key
      - cdr-config.yaml

  anchor-daily:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/anchor-daily:${VERSION:-latest}
    build_args: {PROGRAM: functions/anchor-daily}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "45 19 * * *" # 00:15 in Kabul
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_OBJECTS_URL: ${CDR_OBJECTS_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_PKCS11_MODULE: ${CDR_PKCS11_MODULE}
      CDR_PKCS11_TOKEN: ${CDR_PKCS11_TOKEN}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/anchor-daily-database-url-cdr-anchorer
      CDR_NATS_URL_FILE: /var/openfaas/secrets/anchor-daily-nats-url
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/anchor-daily-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/anchor-daily-s3-secret-access-key
      CDR_PKCS11_PIN_FILE: /var/openfaas/secrets/anchor-daily-hsm-pin
    secrets:
      - anchor-daily-database-url-cdr-anchorer
      - anchor-daily-nats-url
      - anchor-daily-s3-access-key-id
      - anchor-daily-s3-secret-access-key
      - anchor-daily-hsm-pin

  archive-partition:
    lang: dockerfile
    handler: .
    image: ${IMAGE_PREFIX:-cdr-mediation}/archive-partition:${VERSION:-latest}
    build_args: {PROGRAM: functions/archive-partition}
    readonly_root_filesystem: true
    limits: {memory: 256Mi}
    labels: {com.openfaas.scale.min: "1", com.openfaas.scale.zero: "false"}
    annotations:
      com.openfaas.ready.http.path: /_/ready
      topic: cron-function
      schedule: "0 6 2 * *"
    environment:
      CDR_REQUEST_TIMEOUT: ${CDR_REQUEST_TIMEOUT:-60s}
      CDR_KEYS_DIR: /var/openfaas/secrets
      CDR_ARCHIVE_URL: ${CDR_ARCHIVE_URL}
      CDR_S3_REGION: ${CDR_S3_REGION}
      CDR_DATABASE_URL_FILE: /var/openfaas/secrets/archive-partition-database-url-cdr-archiver
      CDR_NATS_URL_FILE: /var/openfaas/secrets/archive-partition-nats-url
      CDR_S3_ACCESS_KEY_ID_FILE: /var/openfaas/secrets/archive-partition-s3-access-key-id
      CDR_S3_SECRET_ACCESS_KEY_FILE: /var/openfaas/secrets/archive-partition-s3-secret-access-key
    secrets:
      - archive-partition-database-url-cdr-archiver
      - archive-partition-nats-url
      - archive-partition-s3-access-key-id
      - archive-partition-s3-secret-access-key
      - cdr-rollup-signer-v1.pub.pem
      - cdr-export-signer-v1.pub.pem
      - cdr-log-signer-v1.pub.pem
