package settings

// Name is a setting's environment variable. docs/settings.md describes each.
type Name string

// The settings.
const (
	DatabaseURL Name = "CDR_DATABASE_URL"
	ConfigFile  Name = "CDR_CONFIG"
	secretsDir  Name = "CDR_SECRETS_DIR"

	Host           Name = "CDR_HOST"
	Port           Name = "PORT"
	RequestTimeout Name = "CDR_REQUEST_TIMEOUT"
	LogLevel       Name = "CDR_LOG_LEVEL"
	IngestToken    Name = "CDR_INGEST_TOKEN"
	Sink           Name = "K_SINK"

	JWKSURL        Name = "CDR_JWKS_URL"
	jwksCA         Name = "CDR_JWKS_CA"
	JWKS           Name = "CDR_JWKS"
	JWTIssuer      Name = "CDR_JWT_ISSUER"
	jwtAudience    Name = "CDR_JWT_AUDIENCE"
	jwtTenantClaim Name = "CDR_JWT_TENANT_CLAIM"
	APIRate        Name = "CDR_API_RATE"

	tlsCertificate Name = "CDR_TLS_CERT"
	tlsKey         Name = "CDR_TLS_KEY"
	TLSClientCA    Name = "CDR_TLS_CLIENT_CA"

	NATSURL         Name = "CDR_NATS_URL"
	natsCredentials Name = "CDR_NATS_CREDS"
	natsCA          Name = "CDR_NATS_CA"
	natsAckWait     Name = "CDR_NATS_ACK_WAIT"
	natsReplicas    Name = "CDR_NATS_REPLICAS"

	ObjectsURL        Name = "CDR_OBJECTS_URL"
	ArchiveURL        Name = "CDR_ARCHIVE_URL"
	s3Endpoint        Name = "CDR_S3_ENDPOINT"
	s3Region          Name = "CDR_S3_REGION"
	s3AccessKeyID     Name = "CDR_S3_ACCESS_KEY_ID"
	s3SecretAccessKey Name = "CDR_S3_SECRET_ACCESS_KEY"
	s3Encryption      Name = "CDR_S3_ENCRYPTION"
	s3KMSKeyID        Name = "CDR_S3_KMS_KEY_ID"

	LogOrigin    Name = "CDR_LOG_ORIGIN"
	witnessList  Name = "CDR_WITNESSES"
	timeStampURL Name = "CDR_TSA_URL"
	timeStampCA  Name = "CDR_TSA_CA"

	KeysDir     Name = "CDR_KEYS_DIR"
	TransitKind Name = "CDR_TRANSIT"
	SignerKind  Name = "CDR_SIGNER"

	vaultAddress   Name = "VAULT_ADDR"
	vaultToken     Name = "VAULT_TOKEN"
	vaultNamespace Name = "VAULT_NAMESPACE"
	vaultCA        Name = "CDR_VAULT_CA"
	vaultMount     Name = "CDR_VAULT_MOUNT"
	vaultRole      Name = "CDR_VAULT_ROLE"
	vaultAuthMount Name = "CDR_VAULT_AUTH_MOUNT"

	pkcs11Module Name = "CDR_PKCS11_MODULE"
	pkcs11Token  Name = "CDR_PKCS11_TOKEN"
	pkcs11PIN    Name = "CDR_PKCS11_PIN"

	SFTPURL     Name = "CDR_SFTP_URL"
	SFTPKey     Name = "CDR_SFTP_KEY"
	SFTPHostKey Name = "CDR_SFTP_HOST_KEY"

	HTTPSURL         Name = "CDR_HTTPS_URL"
	httpsCertificate Name = "CDR_HTTPS_CERT"
	httpsKey         Name = "CDR_HTTPS_KEY"
	httpsCA          Name = "CDR_HTTPS_CA"
)
