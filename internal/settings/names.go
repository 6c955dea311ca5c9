package settings

// Name is a setting's environment variable. docs/settings.md describes each.
type Name string

// The settings.
const (
	DatabaseURL Name = "CDR_DATABASE_URL"
	ConfigFile  Name = "CDR_CONFIG"
	SecretsDir  Name = "CDR_SECRETS_DIR"

	Host           Name = "CDR_HOST"
	Port           Name = "PORT"
	RequestTimeout Name = "CDR_REQUEST_TIMEOUT"
	LogLevel       Name = "CDR_LOG_LEVEL"
	IngestToken    Name = "CDR_INGEST_TOKEN"
	Sink           Name = "K_SINK"

	JWKSURL        Name = "CDR_JWKS_URL"
	JWKSCA         Name = "CDR_JWKS_CA"
	JWKS           Name = "CDR_JWKS"
	JWTIssuer      Name = "CDR_JWT_ISSUER"
	JWTAudience    Name = "CDR_JWT_AUDIENCE"
	JWTTenantClaim Name = "CDR_JWT_TENANT_CLAIM"
	APIRate        Name = "CDR_API_RATE"

	TLSCertificate Name = "CDR_TLS_CERT"
	TLSKey         Name = "CDR_TLS_KEY"
	TLSClientCA    Name = "CDR_TLS_CLIENT_CA"

	NATSURL         Name = "CDR_NATS_URL"
	NATSCredentials Name = "CDR_NATS_CREDS"
	NATSCA          Name = "CDR_NATS_CA"
	NATSAckWait     Name = "CDR_NATS_ACK_WAIT"
	NATSReplicas    Name = "CDR_NATS_REPLICAS"

	ObjectsURL        Name = "CDR_OBJECTS_URL"
	ArchiveURL        Name = "CDR_ARCHIVE_URL"
	S3Endpoint        Name = "CDR_S3_ENDPOINT"
	S3Region          Name = "CDR_S3_REGION"
	S3AccessKeyID     Name = "CDR_S3_ACCESS_KEY_ID"
	S3SecretAccessKey Name = "CDR_S3_SECRET_ACCESS_KEY"
	S3Encryption      Name = "CDR_S3_ENCRYPTION"
	S3KMSKeyID        Name = "CDR_S3_KMS_KEY_ID"

	LogOrigin    Name = "CDR_LOG_ORIGIN"
	Witnesses    Name = "CDR_WITNESSES"
	TimeStampURL Name = "CDR_TSA_URL"
	TimeStampCA  Name = "CDR_TSA_CA"

	KeysDir     Name = "CDR_KEYS_DIR"
	TransitKind Name = "CDR_TRANSIT"
	SignerKind  Name = "CDR_SIGNER"

	VaultAddress   Name = "VAULT_ADDR"
	VaultToken     Name = "VAULT_TOKEN"
	VaultNamespace Name = "VAULT_NAMESPACE"
	VaultCA        Name = "CDR_VAULT_CA"
	VaultMount     Name = "CDR_VAULT_MOUNT"
	VaultRole      Name = "CDR_VAULT_ROLE"
	VaultAuthMount Name = "CDR_VAULT_AUTH_MOUNT"

	PKCS11Module Name = "CDR_PKCS11_MODULE"
	PKCS11Token  Name = "CDR_PKCS11_TOKEN"
	PKCS11PIN    Name = "CDR_PKCS11_PIN"

	SFTPURL     Name = "CDR_SFTP_URL"
	SFTPKey     Name = "CDR_SFTP_KEY"
	SFTPHostKey Name = "CDR_SFTP_HOST_KEY"

	HTTPSURL         Name = "CDR_HTTPS_URL"
	HTTPSCertificate Name = "CDR_HTTPS_CERT"
	HTTPSKey         Name = "CDR_HTTPS_KEY"
	HTTPSCA          Name = "CDR_HTTPS_CA"
)
