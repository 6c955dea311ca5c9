package postgres

import (
	"errors"
	"fmt"
	"net/url"
	"os/user"
	"path"
)

const (
	superuser = "postgres"
	database  = "cdr"
	port      = "5432" // only part of the socket's name
)

const rewrittenNotice = "# Rewritten at every start.\n"

// tuning suits bulk COPY into indexes of random keys on a small machine.
const tuning = rewrittenNotice + `# Use ALTER SYSTEM to change a setting.
max_connections = 200
shared_buffers = 128MB
work_mem = 16MB
maintenance_work_mem = 64MB
wal_buffers = 16MB
min_wal_size = 32MB
max_wal_size = 2GB
checkpoint_timeout = 30min
random_page_cost = 1.1
jit = off
timezone = 'UTC'
log_timezone = 'UTC'
log_checkpoints = off
`

// serverArguments returns the settings that durability and privacy depend on.
// They go on the command line, where no file can override them.
func serverArguments(socketDir string, kind kind) []string {
	fsync := "on"
	if kind == scratch {
		fsync = "off"
	}
	return []string{
		"--cluster_name=cdr",
		"--listen_addresses=",
		"--port=" + port,
		"--unix_socket_directories=" + socketDir,
		"--unix_socket_permissions=0700",
		"--fsync=" + fsync,
		"--synchronous_commit=on",
		"--full_page_writes=on",
		// Statements, their parameters and an error's detail can all quote a row.
		"--log_min_error_statement=panic",
		"--log_parameter_max_length=0",
		"--log_parameter_max_length_on_error=0",
		"--log_error_verbosity=terse",
	}
}

// configure writes the server's configuration files anew, since the folder may have
// changed hands. Only the server's account and root can reach the socket, so usually
// every caller is trusted. If the account is borrowed, peer authentication admits root alone.
func (f *folder) configure() error {
	method := "trust"
	userMap := ""
	if f.account.borrowed {
		root, err := user.LookupId("0")
		if err != nil {
			return err
		}
		method = "peer map=owner"
		userMap = fmt.Sprintf("owner %q %s\n", root.Username, superuser)
	}
	write := func(name, content string) error {
		return f.write(path.Join(dataDir, name), content, f.account.ids)
	}
	return errors.Join(
		write("postgresql.conf", tuning),
		write("pg_hba.conf", rewrittenNotice+"local all all "+method+"\n"),
		write("pg_ident.conf", rewrittenNotice+userMap),
	)
}

func connectionURL(socketDir string) string {
	query := url.Values{"host": {socketDir}, "port": {port}, "user": {superuser}}
	return "postgres:///" + database + "?" + query.Encode()
}
